"""`spotfix bundle`: write the files to copy to a MicroPython board."""

import argparse
import importlib.util
import shlex
import shutil
import subprocess
from pathlib import Path

import spotfix
import spotfix_bridge
import spotfix_tools
from spotfix import Map, SpotfixError
from spotfix_tools.cli.terminal import say
from spotfix_tools.outputs.atomic import write_atomically

_HOST_ONLY_FOLDERS = {"kernel", "live", "virtual"}
_MAIN = Path(spotfix_tools.__file__).parent / "board" / "main.py"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default="spotfix-board",
        metavar="FOLDER",
        help="where to write it; a main.py that is there is kept (default: spotfix-board)",
    )
    parser.add_argument("--map", metavar="MAP", help="a map to put in it, as spotfix.map")
    parser.add_argument(
        "--source", action="store_true", help="write .py files, for the board to compile"
    )


def run(args: argparse.Namespace) -> int:
    folder: Path = args.output
    spot_map = Map.open(args.map) if args.map else None
    compiled = not args.source and importlib.util.find_spec("mpy_cross") is not None
    kept_main = (folder / "main.py").exists()
    files = write_bundle(folder, compiled)
    if spot_map:
        write_atomically(folder / "spotfix.map", bytes(spot_map.data))

    size_bytes = sum(file.stat().st_size for file in files)
    say(f"wrote {folder / 'lib'}: {len(files)} files, {size_bytes:,} bytes")
    if not compiled and not args.source:
        say(
            "These are source files, which take more of the board's heap than compiled ones. "
            "To compile them, run `pip install mpy-cross` and then this command again."
        )
    if not (folder / "spotfix.map").exists():
        say("It has no map yet: give one with --map.")
    main = shlex.quote(str(folder / "main.py"))
    say(f"kept {main}" if kept_main else f"Set your UART and pins at the top of {main}.")
    say("To copy it to a board that has ulab and ROMFS:")
    say(f"  mpremote romfs deploy {shlex.quote(str(folder))} + cp {main} : + reset")
    return 0


def write_bundle(folder: Path, compiled: bool = True) -> list[Path]:
    """Write the two packages under `lib`, and `main.py` unless one is there with its pins set."""
    files = []
    for module in (spotfix, spotfix_bridge):
        package = Path(module.__path__[0])
        target = folder / "lib" / package.name
        if target.resolve() == package.resolve():
            raise SpotfixError(f"{target} is the installed package; choose another folder")
        shutil.rmtree(target, ignore_errors=True)
        for source in sorted([*package.rglob("*.py"), *package.rglob("*.profile")]):
            name = source.relative_to(package.parent)
            if _HOST_ONLY_FOLDERS.isdisjoint(name.parent.parts):
                files.append(_write_module(source, name, folder / "lib", compiled))
    if not (folder / "main.py").exists():
        shutil.copyfile(_MAIN, folder / "main.py")
    return files


def _write_module(source: Path, name: Path, lib: Path, compiled: bool) -> Path:
    (lib / name).parent.mkdir(parents=True, exist_ok=True)
    if not compiled or source.suffix != ".py":
        return Path(shutil.copyfile(source, lib / name))
    import mpy_cross

    target = lib / name.with_suffix(".mpy")
    # -O3 leaves out line numbers, which would take 2 KB of the heap.
    arguments = ["-O3", "-s", name.as_posix(), "-o", str(target), str(source)]
    compiler = mpy_cross.run(*arguments, stderr=subprocess.PIPE, text=True)
    _, complaint = compiler.communicate()
    if compiler.returncode:
        raise SpotfixError(
            f"{source}: mpy-cross cannot compile it: {complaint.strip()}. Upgrade mpy-cross, "
            "or give --source."
        )
    return target
