"""The kernel and the numpy backend: one stream through both, compared at every step."""

import random
import re
from copy import deepcopy

import pytest

from spotfix import Cell, Gps, Step, Tracker, reasons
from spotfix.events import MAX_CELLS, RADIOS
from spotfix.map import layout
from support import ROOT

pytestmark = pytest.mark.usefixtures("kernel")


def roughened(scans):
    """With uneven gaps, silences, strangers, repeats, lost levels and lost serving cells."""
    rng, time_ms, rough = random.Random(1), 0, list(map(deepcopy, scans))
    for scan in rough:
        time_ms += rng.choices([1000, 500, 4000, 60_000, 3_600_000, -700], [80, 8, 8, 2, 1, 1])[0]
        scan.time_ms = time_ms
        match rng.randrange(25):
            case 0:
                scan.cells.clear()
            case 1:
                scan.cells[0].cell = scan.cells[0].code = 1001
            case 2:
                scan.cells.append(Cell(cell=1001, dbm=-70))
            case 3:
                scan.cells.append(deepcopy(scan.cells[-1]))
            case 4:
                rng.choice(scan.cells).dbm = rng.choice([None, 0, -225])
            case 5:
                del scan.cells[0]
            case 6:
                scan.cells[0].ta = rng.choice([None, 60])
    return rough


def steps_of(spot_map, events, method, **options):
    trackers = [Tracker(spot_map, method, backend, **options) for backend in ("c", "numpy")]
    for event in events:
        fixes = [tracker.feed(event) for tracker in trackers]
        if fixes[0]:
            assert (fixes[0].source, fixes[0].reason) == (fixes[1].source, fixes[1].reason)
            yield fixes, trackers


def beliefs(trackers):
    return [tracker._worker.belief() for tracker in trackers]


def together(fixes, units=5):
    in_c, in_numpy = fixes
    return in_c.source == "none" or (
        abs(in_c.lat_e7 - in_numpy.lat_e7) + abs(in_c.lon_e7 - in_numpy.lon_e7) <= units
        and in_c.accuracy_m == pytest.approx(in_numpy.accuracy_m, rel=2e-3)
    )


@pytest.mark.slow
@pytest.mark.parametrize("memory_bytes", [None, 8192], ids=["whole map", "active set"])
@pytest.mark.parametrize("likelihood", ["product", "distance"])
def test_hmm_beliefs_agree(town, likelihood, memory_bytes):
    spot_map, scans = town
    options, agreed = {"likelihood": likelihood, "memory_bytes": memory_bytes}, []
    for fixes, trackers in steps_of(spot_map, roughened(scans), "hmm", **options):
        agreed.append(together(fixes))
        if fixes[0].source != "none":
            in_c, in_numpy = beliefs(trackers)
            assert in_c == pytest.approx(in_numpy, rel=2e-4, abs=1e-7)
            assert sum(in_c.values()) == pytest.approx(1, abs=1e-4)
            assert len(in_c) <= 128 if memory_bytes else len(in_c) > 128
    # Rounding decides between spots that are as good as tied.
    assert sum(agreed) >= 0.97 * len(scans)


@pytest.mark.slow
@pytest.mark.parametrize("outsiders", [True, False])
def test_bayes_beliefs_agree(town, outsiders):
    spot_map, scans = town
    for fixes, trackers in steps_of(spot_map, roughened(scans), "bayes", outsiders=outsiders):
        in_c, in_numpy = beliefs(trackers)
        assert sorted(in_c.values()) == pytest.approx(sorted(in_numpy.values()), rel=1e-4)
        # Of spots that tie exactly, either may be kept.
        assert together(fixes) or in_c.keys() != in_numpy.keys()


def test_cell_and_the_gps_gate_agree_on_a_wild_stream(town):
    spot_map, scans = town
    rng, events, place = random.Random(2), [], (0, 0)
    for scan in roughened(scans * 3):
        if rng.random() < 0.2:
            place = rng.choice([100, 100, 100, 2500, 90_000]) * rng.random(), 0
        if rng.random() < 0.2:
            events.append(Step(scan.time_ms - 100, rng.uniform(0, 50), 90))
        if rng.random() < 0.8:
            events.append(Gps(scan.time_ms - rng.choice([0, 50]), *spot_map.plane.to_e7(*place)))
        events.append(scan)
    seen = set()
    for fixes, _ in steps_of(spot_map, events, "cell"):
        # The kernel carries a reading on over a sphere, and Python over the ellipsoid.
        assert together(fixes, 100 if fixes[0].source == "gps" else 5)
        seen.add(fixes[0].reason or fixes[0].source)
    assert seen >= {"gps", "map", reasons.GPS_FAR, reasons.GPS_FROZEN}


def test_reasons_have_the_same_numbers_and_texts():
    from spotfix.kernel import ffi, lib

    numbers = ffi.typeof("enum spotfix_reason").elements
    assert len(numbers) == len(reasons.BY_NUMBER)
    for number, name in numbers.items():
        text = ffi.string(lib.spotfix_reason_text(number)).decode() or None
        named = getattr(reasons, name.removeprefix("SPOTFIX_REASON_"), None)
        assert text == named == reasons.BY_NUMBER[number]


def c_constants(*paths):
    """The numbers that C sources name, in defines and enums."""
    text = re.sub(r"/\*.*?\*/", "", "".join((ROOT / p).read_text() for p in paths), flags=re.S)
    found = {n: float(v) for n, v in re.findall(r"#define (\w+) +(-?[\d.]+)f?\s", text)}
    for body in re.findall(r"enum \w* ?{(.*?)}", text, re.S):
        value = -1
        for name, given in re.findall(r"([A-Z]\w*)(?: = (-?\d+))?", body):
            found[name] = value = int(given) if given else value + 1
    return found


def test_the_layout_is_the_same_in_c():
    sources = "include/spotfix.h", "src/maths.h", "src/map.h", "src/map_open.c"
    in_c = c_constants(*(f"native/{path}" for path in sources))
    shared = {name for name in vars(layout) if name in in_c} - {"INFO", "CELL", "TILE"}
    assert len(shared) >= 15
    assert {name: in_c[name] for name in shared} == {name: vars(layout)[name] for name in shared}
    assert (in_c["SPOTFIX_MAP_VERSION"], in_c["LANES"]) == (layout.FORMAT_VERSION, layout.BLOCK)
    assert in_c["SPOTFIX_MAX_CELLS"] == MAX_CELLS
    assert [in_c[f"SPOTFIX_{radio}"] for radio in RADIOS] == list(range(1, 7))
    tunings = [in_c[f"TUNE_{name.upper()}"] for name, _ in layout.TUNING]
    assert tunings == list(range(in_c["TUNING_COUNT"]))
    starts = [in_c[name.upper()] for name in layout.WIDE_PLANES + layout.BYTE_PLANES]
    assert starts == [0, 2, 4, 6, *range(8, layout.SPOT_SIZE)]
