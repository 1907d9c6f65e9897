"""Programs written against the release keep working: in Python, in C, and on a board."""

import re
import shutil
import subprocess
import sys

import pytest

from device import kernel
from device.micropython import emulator
from spotfix import Gps, Scan
from spotfix_tools import read_events
from support import tool

pytestmark = pytest.mark.slow


def trip(kind):
    return [event for event in read_events("trip.csv") if isinstance(event, kind)]


def assert_near_the_end(lat, lon, radius_m):
    end = trip(Gps)[-1]
    off_m = abs(complex(float(lat) - end.lat, 0.574 * (float(lon) - end.lon))) * 111_300
    assert off_m < min(float(radius_m), 150)


def test_a_program_that_uses_all_of_the_python_api(frozen):
    assert kernel.run(sys.executable, "program.py") == "all passed\n"


def test_the_c_example_built_as_its_manual_said(frozen):
    (frozen / "spotfix.h").unlink()
    flags = [
        "-O3",
        "-fno-math-errno",
        "-fno-trapping-math",
        "-ffp-contract=off",
        "-Wall",
        "-Werror",
    ]
    include = f"-I{kernel.NATIVE / 'include'}"
    kernel.run(tool("cc"), *flags, include, *kernel.SOURCES, "locate.c", "-o", "locate")
    text = "".join(
        f"{scan.time_ms} {' '.join(f'{c.area} {c.cell} {c.dbm}' for c in scan.cells)}\n"
        for scan in trip(Scan)
    )
    done = subprocess.run(["./locate", "town.map"], input=text, capture_output=True, text=True)
    fixes = re.findall(r"(\S+) (\S+) within (\d+) m", done.stdout)
    assert len(fixes) == 40
    assert_near_the_end(*fixes[-1])


def test_the_header_keeps_every_declaration_value_and_field(frozen):
    header = re.sub(r"/\*.*?\*/", "", (frozen / "spotfix.h").read_text(), flags=re.DOTALL)
    # C refuses a second declaration of a function with another type.
    declarations = re.findall(r"^\w[\w *]*\bspotfix_\w+\([^;]*;", header, re.MULTILINE)
    constants = set(re.findall(r"\bSPOTFIX_\w+", header)) - {"SPOTFIX_H", "SPOTFIX_CELL_UNKNOWN"}
    values = sorted(constants)
    # Programs fill these by position too, so a field keeps its place. A map's fields are private.
    for body, name in re.findall(r"typedef struct \{(.*?)\} (\w+);", header, re.DOTALL):
        if name != "spotfix_map":
            for field in set(re.findall(r"(\w+);", body)) - {"reserved"}:
                values += [f"offsetof({name}, {field})", f"sizeof((({name} *)0)->{field})"]
    assert len(declarations) == 11 and len(values) > 80
    prints = [f'printf("{value} %lld\\n", (long long){value});' for value in sorted(values)]
    lines = ["#include <stdio.h>", "#include <spotfix.h>", *declarations, "int main(void) {"]
    (frozen / "values.c").write_text("\n".join([*lines, *prints, "}"]))

    def printed_with(folder):
        kernel.run(tool("cc"), "-Werror", f"-I{folder}", "values.c", "-o", "values")
        return kernel.run("./values").splitlines()

    assert printed_with(kernel.NATIVE / "include") == printed_with(frozen)


def test_a_boards_main_py_with_todays_bundle(frozen, bundle):
    board = shutil.copytree(bundle, frozen / "board")
    shutil.copy("main.py", board)
    map_data = (frozen / "town.map").read_bytes()
    lines, _ = emulator.run_example(board, map_data, trip(Scan), "sim800", in_flash=False)
    fixes = re.findall(r"(\S+) (\S+) within (\d+) m from map", "\n".join(lines))
    assert len(fixes) >= 37
    assert_near_the_end(*fixes[-1])
