"""`fused` on numpy against `fused` in the kernel, each with its own random numbers."""

import re
import statistics

import pytest

from benchmarks.accuracy import sets
from roadside import START_MS, Road
from spotfix import Gps, Scan, Step, Tracker, kernel
from spotfix.methods.fused import particles_within
from spotfix_tools import evaluate
from support import ROOT, real_data
from tuning import constants

pytestmark = [
    pytest.mark.skipif(not kernel.AVAILABLE, reason="the kernel is not compiled"),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
]


@pytest.mark.slow
def test_every_constant_is_used():
    text = "".join(path.read_text() for path in (ROOT / "edge").rglob("*.py"))
    for header in constants.PYTHON_COPIES:
        for constant in constants.read(header):
            assert len(re.findall(rf"\b{constant.name}\b", text)) > 1, constant.name


@pytest.mark.parametrize(
    "memory_bytes", [6144, 7000, 8192, 10240, 12000, 16384, 22000, 32768, 10**6, 10**8]
)
def test_a_budget_buys_as_many_particles(memory_bytes):
    spot_map = Road().map()
    sized = Tracker(spot_map, particles=particles_within(memory_bytes))
    assert sized.memory_bytes == Tracker(spot_map, memory_bytes=memory_bytes).memory_bytes


@pytest.mark.slow
def test_real_trips_have_the_same_errors_and_radii():
    real_data("trips", "lte-urban-tmobile")
    data = sets.load("lte-urban-tmobile")
    ours = evaluate(data.map, data.test, backend="numpy")
    theirs = [evaluate(data.map, data.test, backend="c", seed=seed) for seed in range(8)]
    for figure in ("median_m", "p95_m", "median_radius_m", "radius_holds", "fix_rate"):
        expected = statistics.mean(getattr(one, figure) for one in theirs)
        assert getattr(ours, figure) == pytest.approx(expected, rel=0.15), figure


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
