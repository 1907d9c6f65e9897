"""Runs the bundle on real MicroPython with ulab, built for WebAssembly, under node."""

import json
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from spotfix import Event, Fix, Scan
from spotfix_bridge.dialects.dialect import find_dialect
from spotfix_bridge.virtual.render import best_dialect, log_text
from spotfix_bridge.virtual.replies import find_writer

HERE = Path(__file__).resolve().parent
FIRMWARE = HERE / "node_modules" / "@micropython" / "micropython-webassembly-pyscript"
HEAP_LIMIT = 128 * 1024
_MOUNT = """
import sys, vfs
image = open("flash.romfs", "rb").read()
vfs.mount(vfs.VfsRom(image), "/rom")
sys.path.insert(0, "/rom/lib")
"""


class Heap(NamedTuple):
    """In bytes. `live` leaves out the map and the interpreter, and takes in the code loaded."""

    live: list[int]  # after every hundredth scan
    tracker_garbage: float  # per scan
    parser_garbage: float


def run(bundle: Path, job: str, files: dict[str, bytes], in_flash: bool = False) -> list[str]:
    """The lines that a job prints. It is a module whose `main` is a generator; see run.mjs.

    With `in_flash`, the code and any `spotfix.map` are in a ROMFS image made by mpremote.
    """
    with tempfile.TemporaryDirectory() as name:
        folder, flash = Path(name, "board"), Path(name, "flash")
        shutil.copytree(bundle, folder)
        boot = _MOUNT if in_flash else ""
        for file, data in {**files, "boot.py": boot.encode(), "job.py": job.encode()}.items():
            (folder / file).write_bytes(data)
        if in_flash:
            flash.mkdir()
            for path in [folder / "lib", *folder.glob("spotfix.map")]:
                path.rename(flash / path.name)
            image = folder / "flash.romfs"
            _call(sys.executable, "-m", "mpremote", "romfs", "-o", image, "build", flash)
        return _call("node", HERE / "run.mjs", folder).splitlines()


def _call(*command: str | Path) -> str:
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{command[0]} failed: {done.stdout[-500:]}{done.stderr[-2000:]}")
    return done.stdout


def as_log(events: list[Event], stamped: bool = True) -> bytes:
    """A trip as the text of the modem that loses least of it. A UART gives it with no stamps."""
    dialect = best_dialect(next(event for event in events if isinstance(event, Scan)))
    text = "".join(log_text(event, dialect) for event in events)
    return (text if stamped else re.sub(r"(?m)^\[.*?\] ", "", text)).encode()


def locate(
    bundle: Path, map_data: bytes, log: bytes, method: str, in_flash: bool = False, **options: Any
) -> tuple[list[Fix], Heap]:
    """From a serial log's text to fixes."""
    files = {"map": map_data, "log": log, "settings": json.dumps([method, options]).encode()}
    *lines, garbage = run(bundle, (HERE / "locate_job.py").read_text(), files, in_flash)
    printed = [json.loads(line) for line in lines]
    fixes = [Fix(*fields) for fields in printed if isinstance(fields, list)]
    return fixes, Heap([live for live in printed if isinstance(live, int)], *json.loads(garbage))


def run_example(
    bundle: Path,
    map_data: bytes,
    seconds: Iterable[Scan | None],
    dialect: str,
    in_flash: bool,
    speed_mps: float | None = None,
) -> tuple[list[str], int]:
    """What main.py prints, and its largest live heap beside the map. None is a silent second.

    With `speed_mps` the board has an IMU and a speed sensor, in a vehicle that drives straight on.
    """
    speaker = find_writer(find_dialect(dialect))
    polls = [scan and {"ATI": [speaker.model], **speaker.replies(scan.cells)} for scan in seconds]
    files = {"spotfix.map": map_data, "polls": "\n".join(map(json.dumps, polls)).encode()}
    sample = None if speed_mps is None else [(0, 0, 9.81), (0, 0, 0), None, speed_mps]
    files["sample"] = json.dumps(sample).encode()
    *lines, live = run(bundle, (HERE / "board_job.py").read_text(), files, in_flash)
    return lines, int(live) - (0 if in_flash else len(map_data))


def same_place(one: Fix, other: Fix) -> bool:
    """To 5 cm, which is what the kernel's 32-bit floats allow, and with the same verdict."""
    return (
        (one.time_ms, one.source, one.reason) == (other.time_ms, other.source, other.reason)
        and abs((one.lat_e7 or 0) - (other.lat_e7 or 0)) <= 5
        and abs((one.lon_e7 or 0) - (other.lon_e7 or 0)) <= 5
    )
