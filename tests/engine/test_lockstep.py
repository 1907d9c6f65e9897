"""`fused` on both backends, event by event: from one state and with the same random numbers, they
must reach the same state and the same fix."""

import math
import random
from functools import cache

import numpy as np
import pytest

from benchmarks.accuracy import scenarios
from device import samples
from engine.open_kernel import Twins
from engine.outcomes import edited, no_cells, no_gps, no_steps
from roadside import Road
from spotfix import Cell, Gps, Map, Scan, Step
from spotfix_tools import build_map
from spotfix_tools.mapping.reader import decode
from spotfix_tools.mapping.writer import encode
from spotfix_tools.simulation.steps import add_cheap_steps, add_steps

pytestmark = [pytest.mark.usefixtures("kernel"), pytest.mark.slow]
ROAD = Road()
# Rounding can put a particle on either side of a line, and then other particles are drawn. That is
# chance, so the event is tried again, a little shaken; a true difference stays.
TRIES = 6
# By the end of a name: an amount, and a share. The kernel's angles are good to 0.1 degree.
TOLERANCES = {
    ("x_m", "y_m"): (0.1, 0),
    ("ahead.lat_e7", "ahead.lon_e7"): (200, 0),
    ("e7",): (40, 0),
    ("_m",): (0.1, 0.01),
    ("deg",): (0.5, 0),
    ("mps", "surprise", "east", "north"): (0.02, 0.01),
    ("rad", "db", "loss"): (5e-3, 0.01),
    ("rad_s", "off_map", "turns"): (1e-4, 0.01),
    ("spot",): (0, 0),
    ("",): (1e-6, 0.01),
}
WHOLE_TURNS = {"deg": 360, "rad": 2 * math.pi, "turns": 1}


@cache
def tolerance(name):
    amount, share = next(value for ends, value in TOLERANCES.items() if name.endswith(ends))
    return amount, share, WHOLE_TURNS.get(name.split("_")[-1], math.inf)


def apart(name, a, b):
    amount, share, turn = tolerance(name)
    allowed = amount + share * abs(a)
    return ((abs(a - b) <= allowed) | (abs(turn - abs(a - b)) <= allowed)) ^ True


def differences(in_c, in_python):
    found = {}
    for name in in_c.keys() | in_python.keys():
        a, b = in_c.get(name), in_python.get(name)
        if isinstance(a, np.ndarray):
            if a.shape != b.shape:
                found[name] = a.shape, b.shape
            elif len(at := apart(name, a, b).nonzero()[0]):
                found[name] = f"{a[at[0]]} and {b[at[0]]} at particles {at[:5]}"
        elif a != b:
            rounded = (isinstance(a, float) or name.endswith("e7")) and None not in (a, b)
            if not rounded or apart(name, a, b):
                found[name] = a, b
    return found


def fields(prefix, fix):
    return {f"{prefix}.{name}": getattr(fix, name) for name in fix.FIELDS} if fix else {}


def step_both(twins, event, ahead_ms):
    twins.copy_to_python()
    found = {
        "c": fields("fix", twins.feed_kernel(event)),
        "numpy": fields("fix", twins.python.feed(event)),
    }
    for backend, fix_at in ("c", twins.kernel_fix_at), ("numpy", twins.python.fix_at):
        found[backend].update(twins.scalars(backend))
        found[backend].update(twins.particles(backend) if twins.f.alive else {})
        found[backend].update(fields("ahead", fix_at(event.time_ms + ahead_ms)))
    return differences(found["c"], found["numpy"])


def follow(spot_map, events, **options):
    twins, ahead = Twins(spot_map, **options), random.Random(0)
    for number, event in enumerate(events):
        before = twins.ffi.buffer(twins.memory)[:]
        ahead_ms = ahead.choice([0, 1000, 1125, 20_000, 200_000])
        for attempt in range(TRIES):
            twins.ffi.memmove(twins.memory, before, len(before))
            twins.shake(attempt)
            if not (found := step_both(twins, event, ahead_ms)):
                break
        assert not found, f"at event {number}, in C and in Python: {sorted(found.items())}"


def sample(kind):
    map_data, trip = samples.sample(kind, 800, 120)
    return Map(map_data), no_steps(trip)


@pytest.mark.parametrize("kind", samples.KINDS)
def test_a_drive_with_gps_an_outage_and_a_silence(kind):
    spot_map, trip = sample(kind)
    follow(spot_map, no_cells(no_gps(no_gps(trip, 0, 20), 35), 60, 75), particles=256)


@pytest.mark.parametrize("sensor", ["odometer", "gyro", "compass"])
def test_a_sensor_that_is_calibrated_dies_and_comes_back(sensor):
    spot_map, trip = sample("lte")
    fed = no_steps(no_gps(add_cheap_steps(trip, sensor), 30), 60, 70)
    follow(spot_map, edited(fed, Scan, lambda _: None, 85, 105))


@pytest.mark.parametrize("sensor", ["odometer", "compass"])
def test_a_sensor_that_halts_reverses_and_sticks(road_map, sensor):
    places_m = [*range(300, 500, 10), 500, 503, *[504] * 15, *range(504, 474, -3)]
    trip = add_cheap_steps(ROAD.along([*places_m, *range(480, 1200, 12)]), sensor)
    stuck = edited(trip, Step, lambda step: Step(step.time_ms, 0, step.heading_deg), 65, 90)
    follow(road_map, no_gps(stuck, 15))


@pytest.mark.parametrize("gps_s", [0, 30])
def test_parking_and_driving_off(road_map, gps_s):
    trip = ROAD.along([*range(300, 450, 10), *[450] * 90, *range(450, 750, 10)])
    follow(road_map, no_gps(trip, gps_s))


@pytest.mark.parametrize("sensor", [None, "gyro"])
def test_leaving_the_map_and_coming_back(road_map, sensor):
    trip = ROAD.along([*range(1500, 3900, 30), *range(3900, 1500, -60)])
    follow(road_map, no_gps(add_cheap_steps(trip, sensor) if sensor else trip, 5))


@pytest.mark.parametrize("trust_gps", [False, True])
def test_gps_that_jumps_freezes_and_comes_between_scans(road_map, trust_gps):
    trip = ROAD.drive(9, 100, 1700)
    fed = edited(trip, Gps, lambda gps: Gps(gps.time_ms, gps.lat_e7, gps.lon_e7 + 70_000), 10, 40)
    fed = edited(fed, Gps, lambda gps: ROAD.gps(gps.time_ms, 800), 70, 115)
    fed = edited(fed, Scan, lambda scan: Scan(scan.time_ms + 250, scan.cells), 120)
    fed = no_gps(edited(fed, Scan, lambda _: None, 130, 145), 150)
    follow(road_map, [ROAD.gps(trip[0].time_ms - 5000, 0, 90_000), *fed], trust_gps=trust_gps)


def test_a_gyro_whose_drift_shows_at_rest(road_map):
    trip = ROAD.along([300, 308, 314, 318, 320, *[321] * 15, *range(325, 400, 5)])
    follow(road_map, add_steps(trip, "gyro", turn_bias_dps=1.0))


@pytest.mark.parametrize("early_ms", [0, 500])
def test_a_first_reading_that_is_far_from_the_cells(road_map, early_ms):
    trip = no_gps(ROAD.drive(9, 500, 560))
    follow(road_map, [ROAD.gps(trip[0].time_ms - early_ms, 500, 20_000), *trip])


def test_gps_that_freezes_while_the_steps_go_on(road_map):
    trip = add_cheap_steps(ROAD.drive(9, 300, 500), "gyro")
    follow(road_map, edited(trip, Gps, lambda gps: ROAD.gps(gps.time_ms, 350), 5))


def test_another_modem():
    spot_map, trip = sample("gsm")
    follow(spot_map, no_gps(scenarios.serving_only(scenarios.with_offset(trip, 8))))


def test_a_survey_by_a_modem_with_no_neighbours():
    spot_map = Map(build_map([scenarios.serving_only(ROAD.drive(day)) for day in range(2)]).data)
    follow(spot_map, no_gps(ROAD.drive(9, 100, 700)))


def test_dark_silent_and_predicted_spots(road_map):
    model = decode(road_map)
    silent = abs(model.spots.x_m + 300) < 150
    model.heard = model.heard.take(~silent[model.heard.spot])
    model.served = model.served.take(~silent[model.served.spot])
    model.spots.placement_m = np.where(abs(model.spots.x_m + 200) < 300, 80.0, 0.0)
    model.spots.evidence[model.spots.x_m > 200] = 0
    model.cells[0].tower = decode(sample("predicted")[0]).cells[0].tower
    trip = ROAD.along([*range(400, 1150, 10), *range(1700, 1900, 10), *range(700, 1000, 10)])
    fed = no_cells(no_gps(trip, 5), 16, 44)
    follow(Map(encode(model)), fed)
    follow(Map(encode(model)), add_cheap_steps(fed[:70], "compass"))


def test_a_rough_stream():
    """Uneven gaps, a clock that is set back, unknown cells and sectors, and lost fields."""
    spot_map, trip = sample("lte")
    rng, time_ms, events = random.Random(1), 0, []
    for event in scenarios.with_offset(no_gps(trip), 0):
        time_ms += rng.choices([1000, 500, 4000, 30_000, 3_600_000, -750], [80, 8, 8, 2, 1, 2])[0]
        cells, fault = event.cells, rng.randrange(16)
        if fault < 2:
            cells[0].cell += [1 << 20, 7][fault]
            del cells[rng.choice([1, 9]) :]
        elif fault == 2:
            cells[:] = [Cell(cell=1001, dbm=-70)]
        elif fault == 3:
            cells[0].ta = cells[-1].dbm = None
        elif fault == 4:
            del cells[0]
        events.append(Scan(time_ms, cells))
    follow(spot_map, events)


def test_a_warm_start(road_map):
    twins = Twins(road_map)
    gps, calibration = ROAD.gps(0, 900), (3.0, 1.1, 4.0, 0.25)
    twins.backend.resume(Gps(0, gps.lat_e7, gps.lon_e7, None, 90.0, 12.0), calibration)
    saved = twins.ffi.new(
        "spotfix_snapshot *", ((gps.lat_e7, gps.lon_e7, 12, -1, 90), *calibration)
    )
    assert twins.lib.spotfix_resume(twins.t, saved) == 0
    assert not differences(twins.scalars("c"), twins.scalars("numpy"))
    assert not step_both(twins, ROAD.scan(0, 900), 0)
    twins.lib.spotfix_save(twins.t, saved)
    in_c = saved.level_offset_db, saved.step_scale, saved.compass_bias_deg, saved.gyro_bias_dps
    assert twins.backend.calibration() == pytest.approx(in_c, rel=1e-3)
