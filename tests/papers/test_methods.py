"""What all six methods promise, through the Tracker."""

import gc
import math
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spotfix import Cell, Gps, Map, Scan, SpotfixError, Step, Tracker
from spotfix.methods.papers.level_match import LevelMatch
from spotfix_tools.evaluation.scores import compare, evaluate, hide_gps, score
from spotfix_tools.mapping.build import build_map
from spotfix_tools.mapping.reader import decode
from spotfix_tools.simulation.motion import Track
from spotfix_tools.simulation.steps import add_steps

MOBILITY = ["mt1", "mt2", "lbc", "smc"]
METHODS = ["walk", "kalman", *MOBILITY]


@pytest.fixture(scope="module")
def drive(town):
    return add_steps(town.trip(0, "drive", 240), distance_bias=0.03, heading_bias_deg=3)


def error_m(town, fix, x_m, y_m):
    return math.dist(town.plane.to_xy(fix.lat_e7, fix.lon_e7), (x_m, y_m))


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_it_beats_cell_id_with_a_radius_that_holds(town_map, drive, method):
    ours, cell = evaluate(town_map, [drive], method), evaluate(town_map, [drive], "cell")
    assert ours.fix_rate > 0.99
    assert ours.median_m < 0.5 * cell.median_m
    assert ours.radius_holds >= 0.9
    assert ours.median_radius_m < cell.median_radius_m


@pytest.mark.parametrize("method", METHODS)
def test_the_same_input_gives_the_same_fixes_whatever_is_asked_between(town_map, drive, method):
    events, tracker, fixes = hide_gps(drive)[:80], Tracker(town_map, method), []
    for event in events:
        fixes.append(tracker.feed(event))
        tracker.predict(3)
    assert [fix for fix in fixes if fix] == Tracker(town_map, method).locate(events)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("cells", [[], [Cell("GSM", cell=7, dbm=-70, serving=True)]])
def test_nothing_known_is_no_fix_and_a_reason(town_map, method, cells):
    (fix,) = Tracker(town_map, method).locate([Step(0, 1, 0), Scan(0, cells)])
    assert (fix.source, fix.lat, bool(fix.reason)) == ("none", None, True)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_it_starts_afresh_after_an_hour(town, town_map, drive, method):
    tracker = Tracker(town_map, method)
    tracker.locate(hide_gps(drive))
    later = add_steps(town.trip(5, "drive", 20))
    assert score(compare(tracker.locate(hide_gps(later)), later)).radius_holds >= 0.9


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_an_outage_begins_where_gps_left_off(town_map, drive, method):
    lost_ms = drive[0].time_ms + 60_000
    events = [event for event in drive if not isinstance(event, Gps) or event.time_ms <= lost_ms]
    outcomes = compare(Tracker(town_map, method).locate(events), drive)
    first = next(outcome for outcome in outcomes if outcome.fix.source != "gps")
    assert first.fix.time_ms - lost_ms <= 5000
    assert first.error_m < 60


@pytest.mark.parametrize("method", ["kalman", *MOBILITY])
def test_speed_and_prediction_on_a_straight_road(town, town_map, method):
    time_s = np.arange(0, 70, 0.5)
    trip = town.along(0, Track(time_s, 12 * time_s - 450, np.zeros(len(time_s))))
    tracker = Tracker(town_map, method)
    fixes = tracker.locate([trip[0], *hide_gps(trip)])
    headings = np.radians([fix.heading_deg for fix in fixes[40:]])
    east_mps = np.mean(np.sin(headings) * [fix.speed_mps for fix in fixes[40:]])
    assert east_mps == pytest.approx(12, abs=4)
    last, near, far = fixes[-1], tracker.predict(2), tracker.predict(10)
    moved_m = error_m(town, far, *town.plane.to_xy(last.lat_e7, last.lon_e7))
    assert moved_m == pytest.approx(10 * last.speed_mps, rel=0.25)
    assert last.accuracy_m < near.accuracy_m < far.accuracy_m


@pytest.mark.parametrize("method", MOBILITY)
def test_a_map_with_no_towers_is_refused(town, method):
    surveyed = Map(build_map([town.trip(0, duration_s=60)]).data)
    with pytest.raises(SpotfixError, match=r"no towers.*--towers"):
        Tracker(surveyed, method)


@pytest.mark.parametrize("method", MOBILITY)
@pytest.mark.parametrize(
    ("turns", "observable"),
    [([[0]], False), ([[0, 1, 2]], False), ([[0, 3]], True), ([[0], [3]], True)],
)
def test_one_mast_is_unobservable(town, town_map, method, turns, observable):
    ids = [cell.cell for cell, _ in town.network.cells]
    scans = [
        Scan(1000 * n, [Cell("GSM", cell=ids[k], dbm=-75) for k in turns[n % len(turns)]])
        for n in range(20)
    ]
    reasons = [fix.reason or "" for fix in Tracker(town_map, method).locate(scans)]
    assert {"unobservable" not in reason for reason in reasons[1:]} == {observable}


@pytest.mark.slow
@pytest.mark.parametrize("method", MOBILITY)
def test_a_level_offset_costs_little(town_map, drive, town, method):
    weak = town.trip(0, "drive", 240)
    for scan in weak[1::2]:
        for cell in scan.cells:
            cell.dbm -= 12
    assert (
        evaluate(town_map, [weak], method).median_m
        < 2 * evaluate(town_map, [drive], method).median_m
    )


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("walk", {"candidates": 0}),
        ("kalman", {"match_variance_m2": math.nan}),
        ("mt1", {"alpha_per_s": 0}),
        ("smc", {"particles": 2.5}),
        ("lbc", {"colour": 1}),
    ],
)
def test_a_bad_option_is_named(town_map, method, options):
    with pytest.raises(SpotfixError, match=next(iter(options))):
        Tracker(town_map, method, **options)


def test_the_local_match_is_the_least_squares_spot(town, town_map, drive):
    model, match = decode(town_map), LevelMatch(town_map)
    numbers = {cell.identity.cell: number for number, cell in enumerate(model.cells)}
    levels_dbm = np.full((len(model.cells), len(model.spots)), np.inf)
    levels_dbm[model.heard.cell, model.heard.spot] = model.heard.mean
    near = np.hypot(model.spots.x_m - 100, model.spots.y_m + 50) <= 200
    for scan in [event for event in drive if isinstance(event, Scan)][::10]:
        squares = [(levels_dbm[numbers[cell.cell]] - cell.dbm) ** 2 for cell in scan.cells]
        cost = np.minimum(squares, 18**2).sum(axis=0)
        assert match.read(scan)
        best = cost[near].min()
        assert match.search_near(100, -50, 200) == (best < 18**2 * len(scan.cells))
        assert match.spot < 0 or (near[match.spot] and cost[match.spot] == pytest.approx(best))


cells = st.builds(
    Cell,
    cell=st.integers(1000, 1020),
    dbm=st.none() | st.sampled_from([0, -225, math.nan]) | st.floats(-156, -20),
    serving=st.booleans(),
)
happenings = st.one_of(
    st.builds(Scan, st.just(0), st.lists(cells, max_size=12)),
    st.builds(Step, st.just(0), st.floats(-9000, 9000) | st.floats(0, 20), st.floats(-720, 720)),
    st.builds(Gps, st.just(0), st.integers(549_900_000, 550_100_000), st.just(30_000_000)),
)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=25)
@given(st.lists(st.tuples(st.sampled_from([0, 1, 1000, 60_000, 10**8]), happenings), max_size=25))
def test_any_events_give_finite_fixes(town_map, method, timed):
    tracker, time_ms = Tracker(town_map, method), 0
    for elapsed_ms, event in timed:
        event.time_ms = time_ms = time_ms + elapsed_ms
        for fix in (tracker.feed(event), tracker.predict(30)):
            assert fix is None or fix.reason or fix.source != "none"
            assert fix is None or fix.source == "none" or 0 < fix.accuracy_m < math.inf


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_memory_does_not_grow(town_map, drive, method):
    events, tracker = hide_gps(drive), Tracker(town_map, method)

    def held_after(part):
        tracker.locate(part)
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        before = held_after(events[:260])  # by then the caches are full
        assert held_after(events[260:460]) - before < 3000
    finally:
        tracemalloc.stop()
