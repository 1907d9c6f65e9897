"""The kernel from C alone: its own tests on each processor, and what it links."""

import re
import subprocess
import sys
import textwrap

import pytest

from device import kernel, samples
from spotfix import Cell, Gps, Map, Scan, Tracker, default_backend
from spotfix_tools import build_map
from spotfix_tools.evaluation.scores import compare, score
from support import ROOT, tool

pytestmark = pytest.mark.slow
needs_kernel = pytest.mark.skipif(default_backend() != "c", reason="the kernel is not compiled")


@pytest.mark.parametrize("kind", ["gsm", "lte"])
@pytest.mark.parametrize("name", ["sanitized", "host", "aarch64", "arm32"])
def test_the_c_tests_pass(build, files, name, kind):
    output = kernel.run(*build(name).program("tests/test_kernel.c"), *files(kind))
    assert output.endswith("all passed\n")


# Any C compiler may call the first three by itself; the rest come with the compiler.
COMPILER_NEEDS = ("memset", "memcpy", "memmove", "__aeabi_", "__stack_chk_", "_GLOBAL_OFFSET_")


def unwanted_symbols(compiler, objects, folder):
    """What the objects need from outside, can write to, or export without the prefix."""
    kernel.run(compiler, "-r", "-nostdlib", *objects, "-o", folder / "whole.o")
    lines = kernel.run(tool("nm"), "--portability", folder / "whole.o").splitlines()
    kinds = dict(line.split()[:2] for line in lines if not line.startswith(("$", ".L")))
    assert kinds["spotfix_scan"] == "T"
    allowed = {"U": COMPILER_NEEDS, "T": "spotfix_", "R": "spotfix_", "t": "", "r": ""}
    return {name for name, kind in kinds.items() if not name.startswith(allowed.get(kind, ()))}


@pytest.mark.parametrize("name", ["host", "clang", "aarch64", "arm32"])
def test_it_links_no_allocator_or_libc_and_has_no_mutable_globals(build, name, tmp_path):
    objects = build(name).objects + build(name).reader_objects()
    assert unwanted_symbols(build(name).compiler, objects, tmp_path) == set()


def test_an_allocator_or_a_global_would_be_noticed(build, tmp_path):
    made = build("host")
    source = "#include <stdlib.h>\nstatic int calls; void *grab(void) { return malloc(++calls); }"
    (tmp_path / "extra.c").write_text(source)
    objects = [*made.objects, tmp_path / "extra.c"]
    assert unwanted_symbols(made.compiler, objects, tmp_path) == {"malloc", "calls", "grab"}


@pytest.mark.parametrize("name", ["gcc", "clang", "aarch64-linux-gnu-gcc"])
def test_it_compiles_with_no_c_library_headers(name):
    own_headers = kernel.run(tool(name), "-print-file-name=include").strip()
    flags = ["-ffreestanding", "-nostdinc", "-isystem", own_headers, "-pedantic-errors"]
    sources = kernel.SOURCES + kernel.MODEM_SOURCES
    kernel.run(tool(name), *kernel.COMMON_FLAGS, *flags, "-fsyntax-only", *sources)


def test_cpp_can_use_the_header(build, tmp_path):
    source = """#include "spotfix.h"
        int main() {
            spotfix_cell cell = SPOTFIX_CELL_UNKNOWN;
            spotfix_map map;
            return spotfix_map_open(&map, &cell, sizeof cell) != SPOTFIX_ERR_NOT_A_MAP;
        }"""
    (tmp_path / "main.cpp").write_text(source)
    flags = ["-Wall", "-Werror", "-pedantic", f"-I{kernel.NATIVE / 'include'}"]
    kernel.run(tool("g++"), *flags, "main.cpp", *build("host").objects, cwd=tmp_path)
    kernel.run(tmp_path / "a.out")


MILLION_UPDATES = """
    import itertools, resource, sys
    from device import samples
    from spotfix import Map, Tracker

    def resident_kib():
        with open("/proc/self/statm") as file:
            return int(file.read().split()[1]) * resource.getpagesize() // 1024

    data, trip = samples.sample("lte", 200)
    trip = samples.with_outages(trip)
    trackers = [
        Tracker(Map(data), method, "c", memory_bytes=8192)
        for method in ("fused", "cell", "bayes", "hmm")
    ]
    scans, readings = 0, []
    while scans < 1_000_000:
        for event, tracker in itertools.product(trip, trackers):
            scans += tracker.feed(event) is not None
        for event in trip:
            event.time_ms += 300_000
        readings.append(resident_kib())
    print(max(readings) - readings[5])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@needs_kernel
def test_a_million_updates_leave_memory_flat():
    script = textwrap.dedent(MILLION_UPDATES)
    growth_kib = int(kernel.run(sys.executable, "-c", script, cwd=ROOT / "tools"))
    assert growth_kib < 256  # a byte lost per update would be 1,000


@needs_kernel
def test_the_example_built_as_the_manual_says_gives_the_fixes_of_the_python_api(files, tmp_path):
    manual = (ROOT / "docs" / "c-api.md").read_text()
    tool("cc")
    (tmp_path / "native").symlink_to(kernel.NATIVE)
    kernel.run("sh", "-c", re.search(r"^cc (.*\\\n)*.*", manual, re.MULTILINE)[0], cwd=tmp_path)

    data, trip = samples.sample("gsm")
    scans = [Scan(0, [])] + [as_the_example_reads(e) for e in trip if isinstance(e, Scan)]
    text = "".join(
        f"{scan.time_ms} {' '.join(f'{c.area} {c.cell} {c.dbm}' for c in scan.cells)}\n"
        for scan in scans
    )
    command = [tmp_path / "locate", files("gsm")[0]]
    done = subprocess.run(command, input=text, capture_output=True, text=True, check=True)
    assert done.stdout.splitlines() == ["no fix: no cell heard"] + [
        f"{fix.lat:.7f} {fix.lon:.7f} within {fix.accuracy_m:.0f} m"
        for fix in Tracker(Map(data), backend="c").locate(scans)[1:]
    ]

    rxlev = " ".join(f"{c.area} {c.cell} {c.dbm + 111}" for c in scans[1].cells)
    done = subprocess.run(command, input=f"0 {rxlev}\n", capture_output=True, text=True)
    assert "not in dBm" in done.stderr and "within" in done.stdout
    done = subprocess.run(command, input="0 1a4 3fc -70\n", capture_output=True, text=True)
    assert "in decimal: 0 1a4" in done.stderr and not done.stdout


@needs_kernel
@pytest.mark.parametrize("middle_e7", [1_799_990_000, -1_799_990_000])
def test_a_town_on_the_date_line_is_followed_across_it(middle_e7):
    trip = samples.sample("gsm").trip
    readings = [event for event in trip if isinstance(event, Gps)]
    shift_e7 = middle_e7 - (min(g.lon_e7 for g in readings) + max(g.lon_e7 for g in readings)) // 2

    def moved(gps):
        lon_e7 = (gps.lon_e7 + shift_e7 + 1_800_000_000) % 3_600_000_000 - 1_800_000_000
        return Gps(gps.time_ms, gps.lat_e7, lon_e7)

    trip = [moved(event) if isinstance(event, Gps) else event for event in trip]
    fixes = Tracker(Map(build_map([trip]).data), backend="c").locate(samples.with_outages(trip))
    assert {fix.lon_e7 // 1_000_000 for fix in fixes} == {1799, -1800}
    assert score(compare(fixes, trip)).p95_m < 100


def as_the_example_reads(scan):
    cells = [
        Cell("GSM", area=cell.area, cell=cell.cell, dbm=cell.dbm, serving=not place)
        for place, cell in enumerate(scan.cells)
    ]
    return Scan(scan.time_ms, cells)


def test_the_manual_names_all_that_the_headers_offer():
    header = "".join(path.read_text() for path in kernel.HEADERS)
    manual = (ROOT / "docs" / "c-api.md").read_text()
    names = re.findall(r"\b(spotfix_\w+)\(", header) + re.findall(r"SPOTFIX_ERR_\w+", header)
    assert len(names) > 15
    assert [name for name in names if name not in manual] == []
