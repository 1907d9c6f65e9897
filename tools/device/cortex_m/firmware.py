"""Builds the kernel for a Cortex-M, and measures it on a recorded trip under QEMU."""

import functools
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from device import kernel
from device.cortex_m.example import QEMU
from device.reader import SOURCES
from spotfix import Event, Fix, Map, Scan, Tracker, reasons

COMPILER = "arm-none-eabi-gcc"
FOLDER = kernel.ROOT / "build" / "cortex-m"
M4 = ("-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16")
M0_PLUS = ("-mcpu=cortex-m0plus", "-mthumb")
FUSED_ALONE = ("-DSPOTFIX_NO_BAYES", "-DSPOTFIX_NO_HMM")
# As docs/c-api.md gives them.
FLAGS = ("-Os", "-ffreestanding", "-fno-math-errno", "-fno-trapping-math", "-ffp-contract=off")
_HERE = Path(__file__).parent
_LINK_FLAGS = ("-nostartfiles", "--specs=nano.specs", "-Wl,--gc-sections")
_WARNINGS = ("-pedantic", "-Werror", "-Wall", "-Wextra", "-Wconversion")
# With -icount an instruction takes 1 ns, and the board's clock runs at 25 MHz.
_INSTRUCTIONS_PER_CYCLE = 40


class Setting(NamedTuple):
    method: str = "fused"
    memory_bytes: int = 16000
    particles: int = 256  # or 0 for as many as the memory holds


class Run(NamedTuple):
    fixes: list[Fix]  # with the radius in whole metres, and no velocity
    instructions: list[int]  # for each scan, with the events since the one before
    stack_bytes: int
    ram_bytes: int  # the open map and the tracker


def public_functions(headers: Iterable[Path] = kernel.HEADERS[:1]) -> list[str]:
    text = "".join(header.read_text() for header in headers)
    return re.findall(r"^\w[\w *]*\b(spotfix_\w+)\(", text, re.MULTILINE)


@functools.cache
def _objects(folder: Path, flags: tuple[str, ...], *sources: Path) -> list[Path]:
    own = folder / re.sub(r"\W+", "-", " ".join(["objects", *flags]))
    return kernel.compile_kernel(COMPILER, [*flags, *FLAGS], own, list(sources))


def link_library(
    folder: Path,
    cpu: tuple[str, ...] = M4,
    switches: tuple[str, ...] = (),
    reader: tuple[str, ...] | None = None,
) -> Path:
    """Every public function, and whatever those take from the compiler's libraries.

    With `reader`, which is its switches, the modem reader is there too.
    """
    objects = _objects(folder, cpu + switches, *kernel.SOURCES)
    if reader is not None:
        objects = objects + _objects(folder, cpu + reader, *kernel.MODEM_SOURCES)
    functions = public_functions(kernel.HEADERS[: 1 if reader is None else 2])
    kept = [f"-Wl,--undefined={function}" for function in functions]
    image = folder / "library.elf"
    kernel.run(COMPILER, *cpu, *_LINK_FLAGS, "-Wl,-e,spotfix_scan", *kept, *objects, "-o", image)
    return image


def run_trip(folder: Path, map_data: bytes, trip: list[Event] | bytes, setting: Setting) -> Run:
    """`trip` is events, or a modem's text with a second a scan."""
    objects = _objects(folder, M4, *kernel.SOURCES)
    flags = [f"-DMETHOD=SPOTFIX_{setting.method.upper()}", f"-DPARTICLES={setting.particles}"]
    flags += [f"-DMEMORY_BYTES={setting.memory_bytes}", *kernel.COMMON_FLAGS, *M4, *FLAGS]
    if isinstance(trip, bytes):
        flags.append("-DFROM_TEXT")
        objects = objects + _objects(folder, M4, *kernel.MODEM_SOURCES)
    (folder / "spots.map").write_bytes(map_data)
    (folder / "trip.bin").write_bytes(trip if isinstance(trip, bytes) else kernel.trip_bytes(trip))
    sources = [_HERE / name for name in ("measure.c", "board.c", "flash.S")]
    link = [*_LINK_FLAGS, "-T", _HERE / "board.ld", "-o", "measure.elf"]
    kernel.run(COMPILER, *flags, *_WARNINGS, *sources, *objects, *link, cwd=folder)
    *lines, last = kernel.run(
        *(*QEMU, "-serial", "none", "-icount", "shift=0", "-kernel", folder / "measure.elf"),
        *("-chardev", "stdio,id=console", "-semihosting-config", "enable=on,chardev=console"),
    ).splitlines()
    rows = [list(map(int, line.split())) for line in lines]
    times_ms = [1000 * number for number in range(len(rows))]
    if not isinstance(trip, bytes):
        times_ms = [event.time_ms for event in trip if isinstance(event, Scan)]
    stack_bytes, ram_bytes = map(int, re.findall(r"\d+", last))
    return Run(
        [_fix(time_ms, *row[:-1]) for time_ms, row in zip(times_ms, rows, strict=True)],
        [row[-1] * _INSTRUCTIONS_PER_CYCLE for row in rows],
        stack_bytes,
        ram_bytes,
    )


def run_on_host(map_data: bytes, trip: Iterable[Event], setting: Setting) -> list[Fix]:
    """The fixes of the Python API, cut to what measure.c prints."""
    method, memory_bytes, particles = setting
    options: dict[str, Any] = {"particles": particles} if method == "fused" and particles else {}
    fixes = Tracker(Map(map_data), method, "c", memory_bytes=memory_bytes, **options).locate(trip)
    for fix in fixes:
        fix.accuracy_m = fix.accuracy_m and int(fix.accuracy_m)
        fix.speed_mps = fix.heading_deg = None
    return fixes


def _fix(time_ms: int, lat_e7: int, lon_e7: int, radius_m: int, source: int, reason: int) -> Fix:
    why = reasons.BY_NUMBER[reason]
    if not source:
        return Fix(time_ms, reason=why)
    return Fix(time_ms, lat_e7, lon_e7, radius_m, source=SOURCES[source], reason=why)
