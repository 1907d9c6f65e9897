"""What steps give `fused`, and what a faulty sensor may cost, in a simulated town."""

import math
from statistics import fmean, median

import pytest

from benchmarks.accuracy.scenarios import serving_only, slowed
from device import samples
from engine.outcomes import edited, no_cells, no_gps, no_steps, run, runs
from roadside import Road
from spotfix import Map, Step, Tracker, reasons
from spotfix_tools import build_map
from spotfix_tools.simulation.steps import SENSORS, add_cheap_steps, add_steps
from spotfix_tools.simulation.town import make_town

ROAD = Road()
each_sensor = pytest.mark.parametrize("sensor", SENSORS)
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def grid():
    """The map of a street grid, and a drive in heavy traffic. Both have the serving cell alone."""
    streets = make_town(5, "LTE", size_m=800)
    surveys = [serving_only(streets.survey(day)) for day in range(2)]
    return Map(build_map(surveys).data), slowed(serving_only(streets.trip(2, duration_s=200)), 2)


@pytest.mark.parametrize(("sensor", "share"), [("odometer", 0.9), ("gyro", 0.6), ("compass", 0.5)])
def test_a_sensor_helps_from_a_cold_start(grid, backend, sensor, share):
    spot_map, trip = grid
    plain = runs(spot_map, backend, no_gps(trip), trip)
    aided = runs(spot_map, backend, no_gps(add_cheap_steps(trip, sensor)), trip)
    assert median(r.median_m for r in aided) < share * median(r.median_m for r in plain)
    assert fmean(r.holds for r in aided) >= 0.9


@each_sensor
def test_steps_follow_a_change_of_speed_that_no_cell_tells_of(road_map, backend, sensor):
    trip = ROAD.along([*range(100, 700, 10), *range(700, 900, 4), *range(900, 1500, 20)])
    fed = no_cells(no_gps(add_cheap_steps(trip, sensor), 50), 55)
    silent = run(Tracker(road_map, backend=backend), fed, trip)[55:]
    assert max(silent.errors_m) < 40 and silent.holds >= 0.9
    assert (silent.fixes[-1].source, silent.fixes[-1].reason) == ("steps", reasons.NOTHING_HEARD)


@pytest.mark.parametrize(
    ("sensor", "fault"),
    [
        ("gyro", {"distance_bias": 0.08}),
        ("gyro", {"turn_bias_dps": 0.5}),
        ("compass", {"heading_bias_deg": 8}),
    ],
    ids=["scale", "gyro bias", "compass bias"],
)
def test_what_gps_taught_is_carried_into_an_outage_off_the_map(road_map, backend, sensor, fault):
    """Taken as they are, the steps of the last minute would end 48, 157 and 84 m off, or more."""
    trip = ROAD.along(range(0, 2100, 10), y_m=1500)
    steps = add_steps(trip, sensor, distance_noise=0.01, turn_noise_deg=0.05, **fault)
    fed = no_cells(no_gps(steps, 150))
    outage = run(Tracker(road_map, backend=backend), fed, trip)[150:]
    assert outage.errors_m[-1] < 35
    assert outage.holds >= 0.9


@each_sensor
def test_standing_still_is_evidence(road_map, backend, sensor):
    trip = ROAD.along([*range(300, 790, 10), 788, 794, 798, *[800] * 200])
    fed = no_cells(no_gps(add_cheap_steps(trip, sensor), 45), 48)
    standing = run(Tracker(road_map, backend=backend), fed, trip)[55:]
    assert max(standing.errors_m) < 15
    assert standing.fixes[-1].accuracy_m < 100 and standing.fixes[-1].speed_mps < 0.5


@each_sensor
def test_a_halt_too_sudden_to_be_real_is_not_believed(road_map, backend, sensor):
    trip = ROAD.drive(9, 100, 1900)
    fed = edited(add_cheap_steps(trip, sensor), Step, at_zero, 60)
    stuck = run(Tracker(road_map, backend=backend), no_cells(no_gps(fed, 45), 48), trip)[60:]
    assert stuck.confidently_wrong == 0 and stuck.holds >= 0.9


@each_sensor
def test_reversing_loses_no_track(road_map, backend, sensor):
    places_m = [*range(300, 800, 10), 800, *range(800, 680, -3), 680, *range(680, 1000, 10)]
    trip = ROAD.along(places_m)
    angles_deg = {"odometer": (), "gyro": (None, 0), "compass": (90,)}[sensor]
    fed = []
    for second, (gps, scan) in enumerate(zip(trip[::2], trip[1::2])):
        step = Step(scan.time_ms, places_m[second] - places_m[max(second - 1, 0)], *angles_deg)
        fed += [step, gps, scan]
    outage = run(Tracker(road_map, backend=backend), no_gps(fed, 30), trip)[30:]
    assert max(outage.errors_m) < 30 and outage.holds >= 0.9


def at_zero(step):
    return Step(step.time_ms, 0, step.heading_deg, step.turn_deg and 0)


def turned_by(angle_deg):
    return lambda step: Step(
        step.time_ms,
        step.distance_m,
        None if step.heading_deg is None else step.heading_deg + angle_deg,
        None if step.turn_deg is None else step.turn_deg + angle_deg,
    )


FAULTS = {
    "dies": lambda trip: no_steps(trip, 60),
    "comes back": lambda trip: no_steps(trip, 60, 100),
    "sticks at zero": lambda trip: edited(trip, Step, at_zero, 60),
    "sticks for a while": lambda trip: edited(trip, Step, at_zero, 60, 100),
}


def recovered(spot_map, backend, fed, trip):
    """The runs from the fault on, once it is checked that they find the track again."""
    faulty = [r[60:] for r in runs(spot_map, backend, no_gps(fed, 30), trip)]
    assert all(r.confidently_wrong == 0 and r[-40:].median_m < 50 for r in faulty)
    return faulty


@pytest.mark.parametrize("fault", FAULTS)
@each_sensor
def test_a_failing_sensor_costs_accuracy_only_for_a_while(road_map, backend, sensor, fault):
    trip = ROAD.drive(9, 100, 1900)
    faulty = recovered(road_map, backend, FAULTS[fault](add_cheap_steps(trip, sensor)), trip)
    assert fmean(r.holds for r in faulty) >= 0.5
    assert median(r[-40:].holds for r in faulty) >= 0.85


@pytest.mark.parametrize("angle_deg", [40, 90, 180])
@pytest.mark.parametrize(("sensor", "to_s"), [("compass", math.inf), ("gyro", 61)])
def test_so_does_one_that_is_turned_in_its_mount(road_map, backend, sensor, to_s, angle_deg):
    """A compass is wrong from then on. A gyro reports one turn that the vehicle did not make."""
    trip = ROAD.drive(9, 100, 1900)
    fed = edited(add_cheap_steps(trip, sensor), Step, turned_by(angle_deg), 60, to_s)
    ends = [r[-40:] for r in recovered(road_map, backend, fed, trip)]
    # The new track grows from a few particles, whose spread is less than its error.
    assert median(r.median_m / r.median_radius_m for r in ends) < 1.5


@pytest.mark.parametrize(("sensor", "limit_m"), [("odometer", 90), ("gyro", 20), ("compass", 20)])
def test_sensors_hold_it_to_the_streets_of_a_map_with_no_survey(backend, sensor, limit_m):
    map_data, trip = samples.sample("predicted", 800, 200)
    fed = no_gps(add_cheap_steps(trip, sensor), 30)
    outages = [r[30:] for r in runs(Map(map_data), backend, fed, trip)]
    assert median(r.median_m for r in outages) < limit_m
    assert median(r.holds for r in outages) >= 0.9
