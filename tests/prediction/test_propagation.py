import math

import numpy as np
import pytest

from spotfix import Cell
from spotfix.projection import Plane
from spotfix_tools.mapping.towers.levels import Hearing, predict_map
from spotfix_tools.mapping.towers.spots import area_spots, open_spots
from spotfix_tools.mapping.towers.transmitters import Antennas, Transmitter
from spotfix_tools.radio import reception
from spotfix_tools.radio.propagation import hata, make_tower, mean_level_dbm


@pytest.mark.parametrize(
    ("frequency_mhz", "terrain", "loss_db"),
    [
        (900, "urban", 126.4),
        (900, "suburban", 116.5),
        (900, "open", 97.9),
        (1800, "urban", 136.2),
        (1800, "city", 139.2),
    ],
)
def test_hata_gives_the_textbook_losses_for_a_30_m_mast(frequency_mhz, terrain, loss_db):
    assert hata(frequency_mhz, 30, terrain) == pytest.approx((loss_db, 3.522), abs=0.06)


def test_log_distance_with_exponent_2_is_friis():
    tower = make_tower("GSM", 0, 0, power_dbm=30, frequency_mhz=900, exponent=2)
    friis_db = 20 * math.log10(4 * math.pi * 2500 * 900e6 / 299_792_458)
    level = mean_level_dbm(tower, np.array([1500.0]), np.array([2000.0]))
    assert level == pytest.approx([30 + 15 - friis_db], abs=0.01)


def test_a_sector_points_by_the_compass_and_is_3_db_down_at_half_its_width():
    tower = make_tower("LTE", 0, 0, azimuth_deg=350, beam_deg=60)
    bearings = np.radians([350, 20, 320, 170])
    levels = mean_level_dbm(tower, 1000 * np.sin(bearings), 1000 * np.cos(bearings))
    assert levels - tower.level_1km_dbm == pytest.approx([0, -3, -3, -20])


def test_many_towers_at_once_equal_one_at_a_time():
    towers = [make_tower("GSM", 10, 20, azimuth_deg=200), make_tower("GSM", -900, 5, beam_deg=360)]
    x_m, y_m = np.random.default_rng(0).uniform(-2000, 2000, (2, 200))
    antennas = Antennas.of([Transmitter(Cell(), tower) for tower in towers])
    expected = np.array([mean_level_dbm(tower, x_m, y_m) for tower in towers]).T
    assert antennas.level_dbm(x_m[:, None], y_m[:, None]) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(("count", "window_db"), [(30, 25), (30, 8), (6, 25), (30, math.inf)])
def test_the_closed_forms_agree_with_drawing_the_shadowing(count, window_db):
    rng = np.random.default_rng(count)
    mean_dbm = -68 - 35 * np.log10(np.sqrt(rng.uniform(0.02, 16, count)))
    drawn = mean_dbm + 8 * rng.standard_normal((20_000, count))
    ranked = np.sort(drawn)
    heard = drawn >= np.maximum(ranked[:, -1:] - window_db, ranked[:, [-min(7, count)]]).clip(-108)

    serves = reception.serving(mean_dbm[None], 8, -108)[0]
    chance = reception.heard(mean_dbm[None], 8, -108, window_db, 7)[0]
    level_dbm, spread_db = reception.level_when_heard(mean_dbm, np.full(count, 8.0), chance)

    assert serves == pytest.approx((drawn == ranked[:, -1:]).mean(axis=0), abs=0.1)
    assert chance == pytest.approx(heard.mean(axis=0), abs=0.13)
    often = heard.mean(axis=0) > 0.2
    reported = np.where(heard, drawn, np.nan)[:, often]
    assert level_dbm[often] == pytest.approx(np.nanmean(reported, axis=0), abs=2)
    widening = spread_db[often] / np.nanstd(reported, axis=0)
    assert np.all((widening > 0.9) & (widening < 1.5))  # it may err wide, but not narrow


def _entry(entries, cell, spot):
    rows = entries.take((entries.cell == cell) & (entries.spot == spot))
    return (rows.probability[0], rows.mean[0]) if len(rows) else (0, None)


def test_each_sector_serves_in_front_of_it_with_the_ta_of_the_range():
    cells = [(Cell("LTE", cell=n), make_tower("LTE", 0, 0, azimuth_deg=120 * n)) for n in range(3)]
    spots = open_spots(np.array([0.0, 676.4, -676.4]), np.array([781.0, -390.5, -390.5]))
    model = predict_map(Plane(0, 0), 25, spots, cells)
    for number in range(3):
        probability, ta = _entry(model.served, number, number)
        assert probability > 0.9
        assert ta == pytest.approx(10, abs=0.01)
        assert _entry(model.served, number, (number + 1) % 3)[0] < 0.05


def test_operators_do_not_compete():
    near, far = make_tower("GSM", 0, 0, beam_deg=360), make_tower("GSM", 3000, 0, beam_deg=360)
    spots = open_spots(np.array([100.0, 2900.0]), np.zeros(2))

    def far_serves(mnc):
        cells = [(Cell("GSM", 1, 1, 1, 1), near), (Cell("GSM", 1, mnc, 1, 2), far)]
        return _entry(predict_map(Plane(0, 0), 25, spots, cells).served, 1, 0)[0]

    assert far_serves(1) == 0
    assert far_serves(2) > 0.9


def test_an_lte_cell_with_no_code_is_expected_only_where_it_serves():
    towers = [make_tower("LTE", x_m, 0, beam_deg=360) for x_m in (-500, 500)]
    cells = [(Cell("LTE", cell=1), towers[0]), (Cell("LTE", cell=2, code=7), towers[1])]
    model = predict_map(Plane(0, 0), 25, open_spots(np.zeros(1), np.zeros(1)), cells)
    assert _entry(model.heard, 0, 0)[0] == pytest.approx(0.5, abs=0.01)
    assert _entry(model.heard, 1, 0)[0] > 0.75


@pytest.mark.slow
def test_leaving_out_distant_towers_changes_nothing_that_matters():
    places = np.random.default_rng(1).uniform(-15_000, 15_000, (300, 2))
    towers = [make_tower("GSM", *place, azimuth_deg=n * 50) for n, place in enumerate(places)]
    cells = [(Cell("GSM", cell=n), tower) for n, tower in enumerate(towers)]
    spots = area_spots(-6000, -6000, 6000, 6000, 150)

    def every_level(cell, x_m, y_m):
        return mean_level_dbm(towers[cell], x_m, y_m)

    def table(levels):
        heard = predict_map(Plane(0, 0), 150, spots, cells, levels=levels, hearing=Hearing()).heard
        dense = np.zeros((len(cells), len(spots)))
        dense[heard.cell, heard.spot] = heard.probability
        return dense

    difference = np.abs(table(None) - table(every_level))
    assert difference.max() < 0.15
    assert difference.sum(axis=0).mean() < 0.3
