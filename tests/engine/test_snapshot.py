"""A warm start: what one tracker has learned is handed to the next."""

import json
import math

import pytest

from benchmarks.accuracy import scenarios
from engine.outcomes import no_cells, no_gps, run
from roadside import Road
from spotfix import SpotfixError, Tracker
from spotfix_tools.simulation.steps import add_steps

ROAD = Road()


def snapshot_after(spot_map, backend, events):
    """As it is after being stored as JSON."""
    tracker = Tracker(spot_map, backend=backend)
    tracker.locate(events)
    return json.loads(json.dumps(tracker.snapshot(), allow_nan=False))


def resumed(spot_map, backend, snapshot):
    tracker = Tracker(spot_map, backend=backend)
    tracker.resume(snapshot)
    return tracker


@pytest.fixture(scope="module")
def at_900_m(road_map):
    return snapshot_after(road_map, None, ROAD.along([*range(500, 900, 10), *[900] * 10]))


def test_a_tracker_that_knows_nothing_has_no_snapshot(road_map, backend):
    assert Tracker(road_map, backend=backend).snapshot() is None


@pytest.mark.parametrize("other_map", [False, True], ids=["on the same map", "on another"])
def test_it_starts_where_it_stopped(road_map, backend, at_900_m, other_map):
    spot_map = Road(length_m=3000).map() if other_map else road_map
    trip = scenarios.serving_only(ROAD.along([900] * 5, day=10))
    cold = run(Tracker(spot_map, backend=backend), no_gps(trip), trip)
    warm = run(resumed(spot_map, backend, at_900_m), no_gps(trip), trip)
    assert max(warm.errors_m) < 20 and warm.holds == 1
    assert warm.median_m < cold.median_m


def test_a_device_that_was_moved_while_off_is_soon_found(road_map, backend, at_900_m):
    trip = ROAD.drive(10, 1600, 1900)
    warm = run(resumed(road_map, backend, at_900_m), no_gps(trip), trip)
    assert warm.confidently_wrong == 0 and max(warm[15:].errors_m) < 60


def test_the_sensors_calibration_is_kept(road_map, backend):
    """Taken as they are, the steps would end 95 m off."""

    def miscalibrated(trip):
        return add_steps(trip, distance_noise=0.01, distance_bias=0.08, heading_bias_deg=8)

    snapshot = snapshot_after(road_map, backend, miscalibrated(ROAD.along(range(0, 1500, 10))))
    trip = ROAD.along(range(1490, 2090, 10), y_m=0, day=10)
    fed = no_cells(no_gps(miscalibrated(trip), 1))
    assert run(resumed(road_map, backend, snapshot), fed, trip).errors_m[-1] < 35


def test_both_backends_save_the_same(road_map, kernel):
    trip = scenarios.with_offset(add_steps(ROAD.drive(9, 100, 1100), distance_bias=0.08), 8)
    in_c, in_numpy = (snapshot_after(road_map, backend, trip) for backend in ("c", "numpy"))
    assert in_c.keys() == in_numpy.keys()
    for name in "lat_e7", "lon_e7":
        assert in_c[name] == pytest.approx(in_numpy[name], abs=1000)
    for saved in in_c, in_numpy:
        assert saved["level_offset_db"] == pytest.approx(8, abs=2)
        assert saved["step_scale"] == pytest.approx(1 / 1.08, abs=0.03)


@pytest.mark.parametrize("value", [None, "north", math.nan, 1e30])
def test_a_damaged_snapshot_is_refused_and_changes_nothing(road_map, backend, at_900_m, value):
    tracker, scans = Tracker(road_map, backend=backend), no_gps(ROAD.drive(9, 100, 130))
    for name in at_900_m:
        with pytest.raises(SpotfixError, match=f"snapshot.*{name}"):
            tracker.resume({**at_900_m, name: value})
    assert tracker.locate(scans) == Tracker(road_map, backend=backend).locate(scans)
