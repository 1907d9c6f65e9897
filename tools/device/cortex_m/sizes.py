"""Print flash, stack and RAM on a Cortex-M4, and fail past a limit: `make sizes`."""

import re
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from device import kernel, samples
from device.cortex_m import example, firmware
from device.cortex_m.firmware import FUSED_ALONE, Setting
from device.cortex_m.stack import CallGraph, Chain
from spotfix import SpotfixError

KIB = 1024
FAMILIES = ("sim800", "sim7600", "quectel", "nordic", "generic")


class Sizes(NamedTuple):
    flash_bytes: int
    static_bytes: int
    deepest: Chain


class Row(NamedTuple):
    label: str
    size_bytes: int
    limit_bytes: int | None = None

    @property
    def over(self) -> bool:
        return self.limit_bytes is not None and self.size_bytes > self.limit_bytes


def measure(image: Path, entries: Iterable[str]) -> Sizes:
    code, data, bss = kernel.run("arm-none-eabi-size", image).splitlines()[1].split()[:3]
    graph = CallGraph(kernel.run("arm-none-eabi-objdump", "-d", "--no-show-raw-insn", image))
    return Sizes(int(code) + int(data), int(data) + int(bss), max(map(graph.deepest, entries)))


def kernel_rows(folder: Path) -> list[Row]:
    functions = firmware.public_functions()
    alone = measure(firmware.link_library(folder, switches=FUSED_ALONE), functions)
    whole = measure(firmware.link_library(folder), functions)
    data, trip = samples.sample("lte")
    run = firmware.run_trip(folder, data, samples.with_outages(trip), Setting())
    return [
        Row("flash, fused alone", alone.flash_bytes, 32 * KIB),
        Row("flash, all four methods", whole.flash_bytes),
        Row("static data", whole.static_bytes, 0),
        Row("stack, deepest call chain", whole.deepest.stack_bytes, KIB),
        Row("RAM, fused at 256 particles", run.ram_bytes, 16 * KIB),
    ]


def example_rows(folder: Path, family: str) -> list[Row]:
    """The linker refuses more than 8 KiB of RAM, which takes in the stack that it sets aside."""
    map_data = samples.sample("lte").map_data
    sizes = measure(example.build(folder, map_data, family), ["board_reset"])
    script = (example.SOURCE / "board.ld").read_text()
    stack_bytes = int(re.findall(r"\. \+= (\d+)", script)[0])
    return [
        Row(f"flash without the map, {family}", sizes.flash_bytes - len(map_data), 40 * KIB),
        Row(f"stack, {family}", sizes.deepest.stack_bytes, stack_bytes),
        Row(f"RAM with the stack, {family}", sizes.static_bytes, 8 * KIB),
    ]


def main() -> int:
    print(f"Cortex-M4F, GCC {kernel.run(firmware.COMPILER, '-dumpversion').strip()} -Os, in bytes")
    groups = {
        "The kernel, with every call": kernel_rows(firmware.FOLDER),
        "The example, from modem text to NMEA": sorted(
            row for name in FAMILIES for row in example_rows(firmware.FOLDER / name, name)
        ),
    }
    for title, rows in groups.items():
        print(title)
        for row in rows:
            limit = "" if row.limit_bytes is None else f" of {row.limit_bytes:6,}"
            print(f"  {row.label:32} {row.size_bytes:7,}{limit}{'  OVER' if row.over else ''}")
    return int(any(row.over for rows in groups.values() for row in rows))


if __name__ == "__main__":
    try:
        sys.exit(main())
    except SpotfixError as error:
        sys.exit(str(error))
