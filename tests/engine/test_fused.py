"""What `fused` promises, on a made-up road whose truth is known."""

import random
from statistics import median

import pytest

from benchmarks.accuracy.scenarios import identities_only
from engine.outcomes import no_gps, run
from roadside import START_MS, Road, gsm
from spotfix import Map, Scan, Step, Tracker, reasons
from spotfix_tools import build_map
from spotfix_tools.simulation.town import make_town

ROAD = Road()
pytestmark = pytest.mark.slow


@pytest.fixture
def tracker(road_map, backend):
    return Tracker(road_map, backend=backend)


def travel(tracker, places_m, *, interval_s=1.0, scan=ROAD.scan, steps=None, start_s=0):
    """The fixes along the road, and their errors. `steps` is their scale and heading bias."""
    noise, fixes, last_m = random.Random(7), [], None
    for index, x_m in enumerate(places_m):
        time_ms = START_MS + round(1000 * (start_s + index * interval_s))
        if steps and last_m is not None:
            tracker.feed(Step(time_ms, (x_m - last_m) * steps[0], 90 + steps[1]))
        fixes.append(tracker.feed(scan(time_ms, x_m, noise)))
        last_m = x_m
    return fixes, [fix.lat and ROAD.error_m(fix, x_m) for fix, x_m in zip(fixes, places_m)]


def holds(fixes, errors_m):
    given = [error_m <= fix.accuracy_m for fix, error_m in zip(fixes, errors_m) if fix.lat]
    return sum(given) / len(given)


def course(speed_mps, interval_s=1.0, length_m=1800):
    count = min(int(length_m / abs(speed_mps * interval_s)), 300)
    return [(100 if speed_mps > 0 else 1900) + speed_mps * interval_s * i for i in range(count)]


@pytest.mark.parametrize("speed_mps", [1.4, 5, 10, -10, 20, 35])
def test_any_speed_and_direction_is_followed_with_no_mode(tracker, speed_mps):
    fixes, errors_m = travel(tracker, course(speed_mps))
    settled = fixes[len(fixes) // 3 :]
    assert median(errors_m) < 30
    assert holds(fixes, errors_m) >= 0.7
    assert median(fix.speed_mps for fix in settled) == pytest.approx(abs(speed_mps), 0.3, 1.5)
    assert median(fix.heading_deg for fix in settled) == pytest.approx(
        90 if speed_mps > 0 else 270, abs=15
    )


@pytest.mark.parametrize(("interval_s", "limit_m"), [(0.5, 25), (10, 35), (60, 80)])
def test_scans_may_come_at_any_rate(tracker, interval_s, limit_m):
    _, errors_m = travel(tracker, course(5, interval_s), interval_s=interval_s)
    assert median(errors_m) < limit_m


def test_a_parked_device_stays_put_and_on_the_map(tracker):
    fixes, errors_m = travel(tracker, [*range(100, 900, 10), *[900] * 400])
    parked = fixes[120:]
    assert median(errors_m[120:]) < 35
    assert median(fix.speed_mps for fix in parked) < 2
    assert median(fix.accuracy_m for fix in parked) < 150


@pytest.mark.parametrize("offset_db", [-10, 10])
def test_another_modems_level_offset_is_learned(tracker, offset_db):
    def shifted(*arguments):
        scan = ROAD.scan(*arguments)
        for cell in scan.cells:
            cell.dbm += offset_db
        return scan

    fixes, errors_m = travel(tracker, course(10), scan=shifted)
    assert median(errors_m) < 15
    assert median(fix.accuracy_m for fix in fixes) < 100


def test_biased_steps_carry_it_through_a_tunnel(tracker):
    def tunnel(time_ms, x_m, noise):
        return Scan(time_ms, []) if x_m > 1300 else ROAD.scan(time_ms, x_m, noise)

    fixes, errors_m = travel(tracker, course(10), scan=tunnel, steps=(1.06, 4))
    # Taken as they are, the steps of the last 590 m would end 55 m off.
    assert errors_m[-1] < 25
    assert (fixes[-1].source, fixes[-1].reason) == ("steps", reasons.NOTHING_HEARD)
    assert errors_m[-1] <= fixes[-1].accuracy_m


def test_an_outage_begins_where_gps_ended(tracker):
    for event in ROAD.drive(9, 100, 1000, speed_mps=20):
        tracker.feed(event)
    fix = tracker.feed(ROAD.scan(event.time_ms + 1000, 1000))
    assert fix.source == "map" and ROAD.error_m(fix, 1000) < 10
    assert (fix.speed_mps, fix.heading_deg) == (pytest.approx(20, 0.2), pytest.approx(90, abs=10))


def test_a_prediction_moves_on_and_widens(tracker):
    fixes, _ = travel(tracker, range(100, 1001, 10))
    ahead = tracker.predict(5)
    assert ROAD.error_m(ahead, 1050) < min(30, ahead.accuracy_m)
    assert ahead.accuracy_m > fixes[-1].accuracy_m


def test_past_the_end_of_the_map_it_is_not_sure_and_back_on_it_soon_is(tracker):
    out = list(range(1000, 3000, 10))
    fixes, errors_m = travel(tracker, out)
    assert holds(fixes[100:], errors_m[100:]) >= 0.85
    assert fixes[-1].reason in (reasons.OFF_MAP, reasons.UNKNOWN_CELLS)
    fixes, errors_m = travel(tracker, out[::-1], start_s=len(out))
    assert max(errors_m[115:]) < 60
    assert max(fix.accuracy_m for fix in fixes[115:]) < 200


def test_a_network_whose_cells_were_swapped_gives_no_confident_fix(tracker):
    order = random.Random(1).sample(range(40), 40)
    renumbered = Road(lambda mast, serving: gsm(order[mast] % 16, serving))
    assert holds(*travel(tracker, course(10), scan=renumbered.scan)) >= 0.85


def test_memory_is_within_the_default_and_the_least_still_tracks(road_map, kernel):
    assert Tracker(road_map).memory_bytes <= 32 * 1024
    small = Tracker(road_map, memory_bytes=6 * 1024)
    assert small.memory_bytes <= 6 * 1024
    assert median(travel(small, course(10))[1]) < 20


@pytest.fixture(scope="module")
def blocks():
    """A survey and a drive round and round a few blocks, where the levels have no lasting trend."""
    town = make_town(0, "GSM", size_m=600)
    survey = [town.survey(day, interval_s=2.5) for day in range(3)]
    return survey, town.trip(5, duration_s=900, interval_s=2.5)


@pytest.mark.parametrize(("edit", "limit_m"), [(list, 15), (identities_only, 50)])
def test_a_drive_round_the_block_is_not_taken_for_a_halt(blocks, backend, edit, limit_m):
    survey, trip = blocks
    spot_map, trip = Map(build_map(map(edit, survey)).data), edit(trip)
    drive = run(Tracker(spot_map, backend=backend), no_gps(trip), trip)
    assert all(fix.speed_mps > 0 for fix in drive.fixes)
    assert drive.median_m < limit_m and drive.holds >= 0.9
    assert drive.median_radius_m < 10 * limit_m
