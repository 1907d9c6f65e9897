"""The Tracker as its users see it."""

import gc
import math
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from roadside import Road, scans_of
from spotfix import Cell, Fix, Gps, Map, Scan, SpotfixError, Step, Tracker, reasons
from spotfix.events import RADIOS

ROAD = Road()
SCANS = scans_of(ROAD.drive(9, 200, 800))
STRANGER = Cell("GSM", 262, 1, 9, 9, dbm=-70, serving=True)
each_method = pytest.mark.parametrize("method", ["fused", "cell", "bayes", "hmm"])


def mixed_trip():
    """GPS for ten seconds, then steps, with a silence."""
    events = []
    for second, scan in enumerate(SCANS[:40]):
        x_m = 200 + 10 * second
        events.append(ROAD.gps(scan.time_ms, x_m) if second < 10 else Step(scan.time_ms, 10, 90))
        events.append(Scan(scan.time_ms, []) if 20 < second < 25 else scan)
    return events


@each_method
def test_a_trip_is_located_within_its_radius(road_map, backend, method):
    fixes = Tracker(road_map, method, backend).locate(SCANS)
    assert [fix.time_ms for fix in fixes] == [scan.time_ms for scan in SCANS]
    errors_m = np.array([ROAD.error_m(fix, 200 + 10 * n) for n, fix in enumerate(fixes)])
    assert np.median(errors_m) < {"fused": 20, "bayes": 30}.get(method, 150)
    assert np.mean(errors_m <= [fix.accuracy_m for fix in fixes]) >= 0.8


@each_method
def test_the_batch_call_equals_single_calls(road_map, backend, method):
    events = mixed_trip()
    single, batch = (Tracker(road_map, method, backend) for _ in range(2))
    fixes = [single.feed(event) for event in events]
    assert [fix is not None for fix in fixes] == [isinstance(event, Scan) for event in events]
    in_parts = batch.locate(iter(events[:33])) + batch.locate([]) + batch.locate(events[33:])
    assert in_parts == [fix for fix in fixes if fix]
    assert batch.predict(3) == single.predict(3)


@each_method
def test_reset_is_a_cold_start_and_predicting_changes_nothing(road_map, backend, method):
    tracker, events, again = Tracker(road_map, method, backend), mixed_trip(), []
    first = tracker.locate(events)
    tracker.reset()
    assert tracker.predict(0) == Fix(0, reason=reasons.NO_SCAN)
    for event in events:
        again.append(tracker.feed(event))
        tracker.predict(7)
    assert [fix for fix in again if fix] == first


def test_another_seed_gives_other_particles(road_map, backend):
    first, second = (Tracker(road_map, "fused", backend, seed=n).locate(SCANS[:9]) for n in (1, 2))
    assert first != second


@each_method
def test_a_prediction_grows_vaguer_and_then_lapses(road_map, backend, method):
    tracker = Tracker(road_map, method, backend)
    last = tracker.locate(SCANS)[-1]
    soon, later = tracker.predict(2), tracker.predict(20)
    assert soon == tracker.fix_at(last.time_ms + 2000)
    assert last.accuracy_m < soon.accuracy_m < later.accuracy_m
    assert ROAD.error_m(later, 990) < later.accuracy_m
    assert tracker.predict(600) == Fix(last.time_ms + 600_000, reason=reasons.STALE)


def test_fused_predicts_along_its_course(road_map, backend):
    tracker = Tracker(road_map, backend=backend)
    last = tracker.locate(SCANS)[-1]
    assert last.speed_mps == pytest.approx(10, abs=3) and abs(last.heading_deg - 90) < 15
    assert ROAD.error_m(tracker.predict(10), 890) < 50


@each_method
@pytest.mark.parametrize(
    ("cells", "reason"), [([], reasons.NOTHING_HEARD), ([STRANGER], reasons.UNKNOWN_CELLS)]
)
def test_a_useless_scan_gives_a_reason_and_loses_no_track(road_map, backend, method, cells, reason):
    tracker = Tracker(road_map, method, backend)
    assert tracker.feed(Scan(0, cells)) == Fix(0, reason=reason)
    tracker.locate(SCANS[:30])
    fix = tracker.feed(Scan(SCANS[30].time_ms, cells))
    assert fix.reason == reason
    assert fix.source == "none" or ROAD.error_m(fix, 500) < fix.accuracy_m
    fix = tracker.feed(SCANS[31])
    assert ROAD.error_m(fix, 510) < min(fix.accuracy_m, 200)


@each_method
def test_an_unknown_serving_cell_leaves_the_neighbours_to_go_by(road_map, backend, method):
    fix = Tracker(road_map, method, backend).feed(Scan(0, [STRANGER, *SCANS[30].cells[1:]]))
    assert ROAD.error_m(fix, 500) < fix.accuracy_m


@each_method
@pytest.mark.parametrize("gap_ms", [3_600_000, -3_600_000, 2**45], ids=["hour", "back", "ages"])
def test_after_a_long_gap_the_old_place_is_forgotten(road_map, backend, method, gap_ms):
    tracker = Tracker(road_map, method, backend)
    time_ms = tracker.locate(SCANS[:20])[-1].time_ms + gap_ms
    fix = tracker.feed(ROAD.scan(time_ms, 1650))
    assert ROAD.error_m(fix, 1650) < min(fix.accuracy_m, 200)


def test_a_long_scan_keeps_its_serving_cell_and_the_strongest():
    cells = [Cell(cell=n, dbm=-140 + n, serving=n == 3) for n in range(50)] + [Cell(cell=99, dbm=0)]
    assert [cell.cell for cell in Scan(0, cells).cells] == [3, *range(49, 18, -1)]


def optional(values):
    return st.none() | values


CELLS = st.builds(
    Cell,
    optional(st.sampled_from(RADIOS[:2])),
    cell=optional(st.integers(103, 112)),
    channel=optional(st.integers(13, 22)),
    dbm=optional(st.floats(-250, 10) | st.just(math.nan)),
    ta=optional(st.integers(0, 1282)),
    serving=st.booleans(),
)
TIMES = st.integers(0, 20_000) | st.integers(-(2**50), 2**50)
EVENTS = (
    st.builds(Scan, TIMES, st.lists(CELLS, max_size=4))
    | st.builds(Step, TIMES, st.floats(-10_000, 10_000), st.floats(-1000, 1000))
    | st.builds(ROAD.gps, TIMES, st.floats(-3000, 3000))
    | st.builds(
        Gps.from_degrees,
        *(TIMES, st.floats(-90, 90), st.floats(-180, 180)),
        *[optional(st.floats())] * 3,
    )
)


@pytest.mark.slow
@each_method
@pytest.mark.parametrize("backend", ["c", "numpy"])
@settings(max_examples=40, phases=[Phase.generate])
@given(events=st.lists(EVENTS, max_size=12))
def test_any_events_give_a_whole_fix_or_a_reason(road_map, backend, method, events):
    tracker = Tracker(road_map, method, backend)
    for event in events:
        fix = tracker.feed(event) or tracker.predict(1)
        if fix.source == "none":
            assert fix == Fix(fix.time_ms, reason=fix.reason) and fix.reason
        else:
            assert abs(fix.lat) <= 90 and abs(fix.lon) <= 180 and 0 < fix.accuracy_m < math.inf
            assert 0 <= (fix.speed_mps or 0) < math.inf and 0 <= (fix.heading_deg or 0) <= 360


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "magic"}, "unknown method 'magic'; choose one of fused"),
        ({"backend": "gpu"}, "unknown backend"),
        ({"memory_bytes": 4096}, "from 6 KiB"),
        ({"particles": 5}, "particles must be from 32"),
        ({"method": "hmm", "particles": 64}, "hmm has no option 'particles'"),
        ({"method": "hmm", "likelihood": "sum"}, "product or distance"),
    ],
)
def test_a_bad_setting_is_named(road_map, options, message):
    with pytest.raises(SpotfixError, match=message):
        Tracker(road_map, **options)


@pytest.mark.usefixtures("kernel")
@each_method
def test_the_kernel_stays_within_the_memory_given(road_map, method):
    assert Tracker(road_map, method, memory_bytes=8192).memory_bytes <= 8192
    assert Tracker(road_map, method).memory_bytes <= 32 * 1024


def test_a_tracker_keeps_its_map_alive(road_map, backend, tmp_path):
    path = tmp_path / "road.map"
    path.write_bytes(road_map.data)
    tracker = Tracker(Map.open(path), "bayes", backend)
    path.unlink()
    gc.collect()
    assert tracker.locate(SCANS) == Tracker(road_map, "bayes", backend).locate(SCANS)


@pytest.mark.usefixtures("kernel")
def test_the_kernel_needs_no_numpy(road_map):
    script = (
        "import sys, spotfix as s\n"
        "s.Tracker(s.Map(sys.stdin.buffer.read())).feed(s.Scan(0, []))\n"
        "sys.exit('numpy' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], input=bytes(road_map.data), check=True)
