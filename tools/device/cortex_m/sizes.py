"""Print flash, stack and RAM on a Cortex-M4, and fail past a limit: `make sizes`."""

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


def example_sizes(folder: Path, family: str, gnss: bool = True) -> Sizes:
    """Without the map. The static bytes take in the stack that the linker sets aside."""
    map_data = samples.sample("lte").map_data
    sizes = measure(example.build(folder / family, map_data, family, gnss), ["board_reset"])
    return sizes._replace(flash_bytes=sizes.flash_bytes - len(map_data))


def example_rows(folder: Path, families: Iterable[str]) -> list[Row]:
    built = {family: example_sizes(folder, family) for family in families}
    largest = max(built, key=lambda family: built[family].flash_bytes)
    without_gnss = example_sizes(folder, largest, gnss=False)
    stack_bytes = example.stack_bytes(folder / largest / "firmware.elf")
    return [
        *(Row(f"flash, {family}", one.flash_bytes, 40 * KIB) for family, one in built.items()),
        Row(f"flash, {largest}, no GPS input", without_gnss.flash_bytes),
        Row("stack", max(one.deepest.stack_bytes for one in built.values()), stack_bytes),
        Row("RAM, with the stack", max(one.static_bytes for one in built.values()), 8 * KIB),
    ]


def main() -> int:
    print(f"Cortex-M4F, GCC {kernel.run(firmware.COMPILER, '-dumpversion').strip()} -Os, in bytes")
    groups = {
        "The kernel, with every call": kernel_rows(firmware.FOLDER),
        "The example, without its map": example_rows(firmware.FOLDER, FAMILIES),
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
