"""`fused` on numpy against `fused` in the kernel. Their random numbers differ."""

import re
import statistics

import pytest

from benchmarks.accuracy import sets
from device import samples
from roadside import START_MS, Road
from spotfix import Gps, Map, Scan, Step, Tracker, kernel, model
from spotfix.methods.fused import model as fused_model
from spotfix.methods.fused import particles_within
from spotfix_tools import evaluate
from spotfix_tools.evaluation.scores import compare, score
from support import ROOT, real_data

pytestmark = [
    pytest.mark.skipif(not kernel.AVAILABLE, reason="the kernel is not compiled"),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
]
BACKENDS = ("c", "numpy")


def test_every_constant_is_used():
    text = "".join(path.read_text() for path in (ROOT / "edge").rglob("*.py"))
    for name in filter(str.isupper, [*vars(model), *vars(fused_model)]):
        assert len(re.findall(rf"\b{name}\b", text)) > 1, name


@pytest.mark.parametrize(
    "memory_bytes", [6144, 7000, 8192, 10240, 12000, 16384, 22000, 32768, 10**6, 10**8]
)
def test_a_budget_buys_as_many_particles(memory_bytes):
    spot_map = Road().map()
    sized = Tracker(spot_map, particles=particles_within(memory_bytes))
    assert sized.memory_bytes == Tracker(spot_map, memory_bytes=memory_bytes).memory_bytes


def test_real_trips_have_the_same_errors_and_radii():
    real_data("trips", "lte-urban-tmobile")
    data = sets.load("lte-urban-tmobile")
    ours = evaluate(data.map, data.test, backend="numpy")
    theirs = [evaluate(data.map, data.test, backend="c", seed=seed) for seed in range(8)]
    for figure in ("median_m", "p95_m", "median_radius_m", "radius_holds", "fix_rate"):
        expected = statistics.mean(getattr(one, figure) for one in theirs)
        assert getattr(ours, figure) == pytest.approx(expected, rel=0.15), figure


@pytest.mark.parametrize("kind", samples.KINDS)
def test_gps_steps_and_silence_are_taken_alike(kind):
    map_data, trip = samples.sample(kind)
    events = samples.with_outages(trip)
    theirs, ours = (Tracker(Map(map_data), backend=one).locate(events) for one in BACKENDS)
    alike = [(a.source, a.reason) == (b.source, b.reason) for a, b in zip(theirs, ours)]
    assert statistics.mean(alike) > 0.95
    assert "steps" in {fix.source for fix in ours}
    theirs, ours = score(compare(theirs, trip)), score(compare(ours, trip))
    assert ours.median_m < 1.5 * theirs.median_m
    assert ours.median_radius_m == pytest.approx(theirs.median_radius_m, rel=0.25)


def test_leaving_the_map_and_coming_back_are_noticed_alike():
    road = Road()
    places_m = [*range(1500, 4500, 15), *range(1000, 1300, 15)]
    events = [road.scan(START_MS + 1000 * at, x_m) for at, x_m in enumerate(places_m)]
    theirs, ours = (Tracker(road.map(), backend=one).locate(events) for one in BACKENDS)
    assert statistics.mean(a.reason == b.reason for a, b in zip(theirs, ours)) > 0.9
    assert len({fix.reason for fix in ours}) >= 3
    assert road.error_m(ours[-1], places_m[-1]) < 60


def test_predictions_agree_and_change_no_state():
    road = Road()
    scans = [event for event in road.drive(day=9, to_m=900) if isinstance(event, Scan)]
    theirs, ours, untouched = (Tracker(road.map(), backend=one) for one in (*BACKENDS, "numpy"))
    for scan in scans:
        theirs.feed(scan)
        assert ours.feed(scan) == untouched.feed(scan)
        ours.predict(3)
    for ahead_s in (0, 5, 30):
        a, b = theirs.predict(ahead_s), ours.predict(ahead_s)
        assert abs(a.lon_e7 - b.lon_e7) * road.map().plane.east_m_per_e7 < 0.5 * a.accuracy_m
        assert b.accuracy_m == pytest.approx(a.accuracy_m, rel=0.3)
        assert a.reason == b.reason
    assert ours.predict(200).source == theirs.predict(200).source == "none"


def test_a_seed_decides_the_fixes():
    road = Road()
    scans = [event for event in road.drive(day=9, to_m=200) if isinstance(event, Scan)]
    first, again, other = (
        Tracker(road.map(), backend="numpy", seed=seed).locate(scans) for seed in (1, 1, 2)
    )
    assert first == again != other


@pytest.mark.parametrize("particles", [32, 65536])
def test_extreme_events_leave_it_able_to_track(particles):
    road = Road()
    tracker = Tracker(road.map(), backend="numpy", particles=particles)
    wild = road.scan(START_MS + 3000, 500)
    wild.cells[0].ta, wild.cells[1].dbm = 65534, float("nan")
    for event in [
        Gps(START_MS, 900_000_000, -1_800_000_000, 1e9, float("nan"), 1e-9),
        Scan(START_MS, []),
        Step(START_MS + 1000, 10_000, -1e8),
        Step(START_MS + 1000, -10_000, 0),
        Gps(START_MS + 2000, 0, 0, float("nan"), None, 1e12),
        wild,
        Scan(START_MS - 10**12, []),
    ]:
        tracker.feed(event)
    fixes = tracker.locate(road.scan(START_MS + 1000 * at, 600) for at in range(4))
    assert road.error_m(fixes[-1], 600) < fixes[-1].accuracy_m < 500
