"""The compiled bundle on real MicroPython with ulab."""

import itertools
import re

import pytest

from benchmarks.accuracy import sets
from device import samples
from device.micropython import emulator
from device.micropython.figures import BOARD_PARTICLES, HEAP_JITTER, end_to_end
from engine.outcomes import no_gps
from roadside import Road
from spotfix import METHODS, Fix, Map, Scan, Tracker
from spotfix.methods import TABLE
from spotfix_bridge import LogParser
from spotfix_tools.cli.bundle import write_bundle
from spotfix_tools.evaluation.scores import compare, hide_gps, score
from spotfix_tools.simulation.steps import add_cheap_steps
from support import real_data, tool

pytestmark = pytest.mark.slow


def on_desktop(map_data, log, method, **options):
    parser = LogParser()
    return Tracker(Map(map_data), method, **options).locate(parser.feed(log) + parser.flush())


def share_alike(fixes, expected):
    assert len(fixes) == len(expected)
    return sum(map(emulator.same_place, fixes, expected)) / len(fixes)


@pytest.fixture(scope="module")
def suburb():
    """A real map of about 1,000 spots, and a real trip that it has not seen."""
    real_data("trips", "lte-suburban-tmobile")
    data = sets.load("lte-suburban-tmobile")
    return bytes(data.map.data), data.test[0]


def test_every_module_of_the_bundle_imports(bundle):
    files = sorted((bundle / "lib").rglob("*.mpy"))
    names = [".".join(file.relative_to(bundle / "lib").with_suffix("").parts) for file in files]
    names = [name.removesuffix(".__init__") for name in names]
    job = f"def main():\n for name in {names}:\n  __import__(name)\n  print(name)\n  yield"
    assert emulator.run(bundle, job, {}) == names
    assert {"spotfix.methods." + one.path.rpartition(".")[0] for one in TABLE} <= set(names)


@pytest.mark.parametrize("method", ["bayes", "hmm"])
def test_a_real_trip_gives_the_desktops_fixes(bundle, suburb, method):
    log = emulator.as_log(hide_gps(suburb[1])[:400], stamped=False)
    fixes, heap = emulator.locate(bundle, suburb[0], log, method, in_flash=True)
    assert share_alike(fixes, on_desktop(suburb[0], log, method)) >= 0.99  # but for ties
    assert max(heap.live) < emulator.HEAP_LIMIT
    assert heap.tracker_garbage < 16_000


def test_fused_is_as_good_as_the_desktops_and_its_heap_does_not_grow(bundle, suburb):
    map_data, trip = suburb
    events = list(itertools.islice(end_to_end([trip[:1200]]), 2400))
    log = emulator.as_log(hide_gps(events), stamped=False)
    fixes, heap = emulator.locate(bundle, map_data, log, "fused", in_flash=True)
    expected = on_desktop(map_data, log, "fused", particles=BOARD_PARTICLES)
    assert score(compare(fixes, events)).median_m < 1.25 * score(compare(expected, events)).median_m
    half = len(heap.live) // 2
    assert max(heap.live[half:]) <= max(heap.live[:half]) + HEAP_JITTER
    assert max(heap.live) < emulator.HEAP_LIMIT
    assert heap.tracker_garbage < 45_000


@pytest.mark.parametrize("method", METHODS)
def test_each_method_gives_what_numpy_gives_through_gps_steps_and_silence(bundle, method):
    map_data, trip = samples.sample("predicted", 500, 100)
    log = emulator.as_log(samples.with_outages(trip))
    options = {"fused": {"particles": 64}, "smc": {"particles": 100}}.get(method, {})
    fixes, _ = emulator.locate(bundle, map_data, log, method, **options)
    assert share_alike(fixes, on_desktop(map_data, log, method, backend="numpy", **options)) > 0.9
    assert {"gps", "none"} < {"none", *(fix.source for fix in fixes)}


@pytest.mark.parametrize("sensor", ["odometer", "gyro"])
def test_cheap_sensors_give_what_numpy_gives_and_fit_the_heap(bundle, sensor):
    map_data, trip = samples.sample("lte", 800, 120)
    log = emulator.as_log(no_gps(add_cheap_steps(trip, sensor), 20))
    fixes, heap = emulator.locate(bundle, map_data, log, "fused", in_flash=True)
    expected = on_desktop(map_data, log, "fused", backend="numpy", particles=BOARD_PARTICLES)
    assert share_alike(fixes, expected) > 0.9
    assert max(heap.live) < emulator.HEAP_LIMIT


def test_a_snapshot_is_taken_and_resumed(bundle):
    road = Road()
    gps = road.gps(0, 500)
    job = f"""
import json
from spotfix import Gps, Map, Scan, Tracker
def main():
    first, second = Tracker(Map.open("map")), Tracker(Map.open("map"))
    first.feed(Gps(0, {gps.lat_e7}, {gps.lon_e7}))
    second.resume(json.loads(json.dumps(first.snapshot())))
    fix = second.feed(Scan(0, []))
    print(fix.lat_e7, fix.lon_e7)
    yield
"""
    (line,) = emulator.run(bundle, job, {"map": bytes(road.map().data)})
    assert road.error_m(Fix(0, *map(int, line.split())), 500) < 10


@pytest.mark.parametrize("likelihood", ["product", "distance"])
def test_hmm_follows_part_of_a_map_that_is_too_large(bundle, likelihood):
    map_data, trip = samples.sample("gsm")
    log, options = emulator.as_log(hide_gps(trip)[:200]), {"likelihood": likelihood}
    assert Map(map_data).spot_count > 128
    fixes, _ = emulator.locate(bundle, map_data, log, "hmm", memory_bytes=8192, **options)
    assert share_alike(fixes, on_desktop(map_data, log, "hmm", memory_bytes=8192, **options)) > 0.97


def test_a_damaged_map_is_refused_by_name(bundle):
    map_data = bytearray(samples.sample("gsm").map_data)
    map_data[-40] ^= 1
    with pytest.raises(RuntimeError, match=r"spotfix.map: the map is damaged \(wrong checksum"):
        emulator.run_example(bundle, bytes(map_data), [None], "sim800", in_flash=False)


@pytest.mark.parametrize("in_flash", [False, True])
def test_the_example_polls_a_modem_and_carries_on_through_its_silence(bundle, in_flash):
    tool("mpremote")
    road = Road(lat=-33.0, lon=-0.01)
    seconds = [None if 30 <= at < 36 else road.scan(0, 500 + 10 * at) for at in range(55)]
    lines, _ = emulator.run_example(bundle, bytes(road.map().data), seconds, "sim800", in_flash)
    found = [re.fullmatch(r"(\d+) (\S+) (\S+) within (\d+) m from map", line) for line in lines]
    fixes = [
        Fix(int(one[1]), round(float(one[2]) * 1e7), round(float(one[3]) * 1e7), int(one[4]))
        for one in found
        if one
    ]
    assert len(fixes) >= 52
    assert all(0 < b.time_ms - a.time_ms <= 1600 for a, b in itertools.pairwise(fixes))
    for fix in fixes[10:]:
        assert road.error_m(fix, 500 + fix.time_ms / 100) < min(fix.accuracy_m, 100)


@pytest.mark.parametrize("speed_mps", [None, 10], ids=["alone", "with an IMU"])
def test_the_whole_example_fits_the_heap_from_flash(bundle, suburb, speed_mps):
    tool("mpremote")
    seconds = [event for event in suburb[1] if isinstance(event, Scan)][:40]
    lines, live = emulator.run_example(bundle, suburb[0], seconds, "nordic", True, speed_mps)
    assert re.search("from (map|steps)", lines[-1])
    assert live < emulator.HEAP_LIMIT


def test_building_again_keeps_the_pins_set_in_main_and_drops_old_modules(bundle, tmp_path):
    (tmp_path / "lib" / "spotfix").mkdir(parents=True)
    (tmp_path / "lib" / "spotfix" / "old.mpy").touch()
    (tmp_path / "main.py").write_text("# edited")
    write_bundle(tmp_path)
    assert (tmp_path / "main.py").read_text() == "# edited"
    assert not (tmp_path / "lib" / "spotfix" / "old.mpy").exists()
