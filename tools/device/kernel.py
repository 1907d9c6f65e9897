"""Compiles the kernel outside Python's build, and writes trips for C programs."""

import ast
import struct
import subprocess
from collections.abc import Iterable
from pathlib import Path

from spotfix import Event, SpotfixError

ROOT = Path(__file__).resolve().parents[2]
NATIVE = ROOT / "native"
SOURCES = sorted((NATIVE / "src").glob("*.c"))
MODEM_SOURCES = sorted((NATIVE / "modem").glob("*.c"))
HEADERS = [NATIVE / "include" / "spotfix.h", NATIVE / "modem" / "include" / "spotfix_modem.h"]
COMMON_FLAGS = ["-std=c99", *(f"-I{header.parent}" for header in HEADERS)]
SANITIZERS = ["-g", "-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
_EVENT_SIZE, _CELL_SIZE = 48, 32


def shipped_flags() -> list[str]:
    """The flags that an install compiles the kernel with."""
    for node in ast.parse((ROOT / "setup.py").read_text()).body:
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "FLAGS":
            return list(ast.literal_eval(node.value))
    raise LookupError("setup.py defines no FLAGS")


def run(*command: object, cwd: Path | None = None, timeout_s: float = 600) -> str:
    """Run a tool and return what it printed."""
    words = [str(word) for word in command]
    try:
        done = subprocess.run(
            words,
            cwd=cwd,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=timeout_s,
        )
    except FileNotFoundError:
        raise SpotfixError(
            f"{words[0]} is not installed; docs/contributing.md lists the tools"
        ) from None
    if done.returncode:
        # A crash in WebAssembly prints a line of 100 KB.
        lines = [line[:300] for line in (done.stdout + done.stderr).splitlines()[-60:]]
        raise SpotfixError("\n".join([f"{words[0]} ended with status {done.returncode}:", *lines]))
    return done.stdout


def compile_kernel(
    compiler: str, flags: list[str], folder: Path, sources: list[Path] = SOURCES
) -> list[Path]:
    """An object file in `folder` for each source."""
    folder.mkdir(parents=True, exist_ok=True)
    run(compiler, *COMMON_FLAGS, *flags, "-c", *sources, cwd=folder)
    return [folder / f"{source.stem}.o" for source in sources]


def cmake(source: Path, folder: Path, *options: str) -> None:
    run("cmake", "-S", source, "-B", folder, *options)
    run("cmake", "--build", folder)


def trip_bytes(events: Iterable[Event]) -> bytes:
    """The counts of events and cells, then the two arrays that `spotfix_locate` takes."""
    from spotfix.backends.kernel import pack_trip

    packed, cells, _ = pack_trip(events)
    counts = struct.pack("<II", len(packed) // _EVENT_SIZE, len(cells) // _CELL_SIZE)
    return counts + packed + cells
