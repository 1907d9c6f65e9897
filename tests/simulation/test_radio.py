import numpy as np
import pytest

from spotfix import Gps, Scan
from spotfix_tools.radio.propagation import make_tower, mean_level_dbm
from spotfix_tools.simulation.motion import Track
from spotfix_tools.simulation.network import Network
from spotfix_tools.simulation.receiver import Receiver, listen, serving_cells
from spotfix_tools.simulation.shadowing import RandomField
from spotfix_tools.simulation.town import NOWHERE, make_town


def scans(events):
    return [event for event in events if isinstance(event, Scan)]


@pytest.mark.parametrize("apart_m", [0, 10, 50, 150])
def test_shadowing_decorrelates_exponentially(apart_m):
    rng = np.random.default_rng(0)
    field = RandomField(50, rng)
    x_m, y_m = rng.uniform(-5000, 5000, (2, 20000))
    angle = rng.uniform(0, 2 * np.pi, len(x_m))
    there = field.at(x_m + apart_m * np.cos(angle), y_m + apart_m * np.sin(angle))
    assert np.mean(field.at(x_m, y_m) * there) == pytest.approx(np.exp(-apart_m / 50), abs=0.05)


def test_sectors_share_their_shadowing_and_masts_a_part_of_it():
    towers = [make_tower("GSM", x_m, 0, azimuth_deg=a) for x_m, a in ((0, 0), (0, 120), (900, 0))]
    x_m, y_m = np.random.default_rng(0).uniform(-5000, 5000, (2, 20000))
    shadowing = Network("GSM", towers, 0).levels_dbm(x_m, y_m).T
    shadowing -= [mean_level_dbm(tower, x_m, y_m) for tower in towers]
    assert shadowing.std(axis=1) == pytest.approx([8, 8, 8], rel=0.05)
    assert np.corrcoef(shadowing)[0, 1:] == pytest.approx([1, 0.3], abs=0.05)


def standing(radio, x_m, receiver, count=3000):
    network = Network(radio, [make_tower(radio, 0, 0, beam_deg=360, shadowing_db=0)], 0)
    track = Track(np.arange(count), np.full(count, x_m), np.zeros(count))
    return scans(listen(network, NOWHERE, track, receiver, np.random.default_rng(0)))


def test_one_look_fades_as_rayleigh():
    levels = [scan.cells[0].dbm for scan in standing("GSM", 800, Receiver(looks=1)) if scan.cells]
    assert np.std(levels) == pytest.approx(10 / np.log(10) * np.pi / np.sqrt(6), rel=0.05)


@pytest.mark.parametrize(("radio", "ta"), [("GSM", 2), ("LTE", 14), ("WIMAX", None)])
def test_timing_advance_counts_the_radios_steps(radio, ta):
    assert {scan.cells[0].ta for scan in standing(radio, 1100, Receiver(echo_m=0), 20)} == {ta}


def test_out_of_range_is_an_empty_scan():
    assert [scan.cells for scan in standing("LTE", 50_000, Receiver(), 3)] == [[], [], []]


def test_handover_needs_the_margin_for_the_trigger_time():
    rival_dbm = [-90, -77, -77, -77, -70, -80, -70, -70, -70, -83, -83, -83, -120]
    levels = np.array([(-80, level) for level in rival_dbm], float)
    receiver = Receiver(hysteresis_db=4, trigger_s=2)
    assert serving_cells(levels, np.arange(13.0), -110, receiver) == [0] * 8 + [1] * 4 + [0]


def test_identities_are_as_each_radio_gives_them():
    heard = {
        radio: [cell for scan in scans(make_town(0, radio).trip(0)) for cell in scan.cells]
        for radio in ("GSM", "LTE", "WIMAX")
    }
    assert all(cell.cell < 2**16 and cell.code < 64 and cell.area for cell in heard["GSM"])
    assert all(2**40 < cell.cell < 2**48 and cell.mcc is None for cell in heard["WIMAX"])
    assert {(cell.serving, cell.cell is None) for cell in heard["LTE"]} == {
        (True, False),
        (False, True),
    }


def test_a_seed_decides_everything():
    trip = make_town(3).trip(1, duration_s=30)
    assert trip == make_town(3).trip(1, duration_s=30)
    assert [type(event) for event in trip] == [Gps, Scan] * 30
    assert scans(trip) != scans(make_town(4).trip(1, duration_s=30))
