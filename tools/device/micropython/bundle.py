"""Builds the files to copy to a MicroPython board: `python -m device.micropython.bundle`."""

import argparse
import shutil
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[2]
_PACKAGES = (ROOT / "edge" / "spotfix", ROOT / "firmware_bridge" / "spotfix_bridge")
_DESKTOP_ONLY = {"live", "virtual"}


def build(folder: Path) -> None:
    """Writes the two packages under `lib`, and `main.py` unless one is there with its pins set."""
    for package in _PACKAGES:
        shutil.rmtree(folder / "lib" / package.name, ignore_errors=True)
        for source in sorted([*package.rglob("*.py"), *package.rglob("*.profile")]):
            name = source.relative_to(package.parent)
            if not _DESKTOP_ONLY.intersection(name.with_suffix("").parts):
                _install(source, name, folder / "lib" / name)
    if not (folder / "main.py").exists():
        shutil.copyfile(HERE / "example.py", folder / "main.py")


def _install(source: Path, name: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    if source.suffix != ".py":
        shutil.copyfile(source, target)
        return
    import mpy_cross  # type: ignore[import-untyped, unused-ignore]

    # -O3 leaves out line numbers, which would take 2 KB of the heap.
    arguments = ["-O3", "-s", name.as_posix(), "-o", str(target.with_suffix(".mpy")), str(source)]
    if mpy_cross.run(*arguments).wait():
        sys.exit(f"{source}: mpy-cross cannot compile it")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", type=Path, default=ROOT / "build" / "micropython")
    folder = parser.parse_args().output.resolve()
    try:
        build(folder)
    except ImportError:
        sys.exit("mpy-cross is not installed; run `pip install mpy-cross`")
    except OSError as error:
        sys.exit(f"{error.filename}: cannot write the bundle: {error.strerror}")
    files = [path for path in (folder / "lib").rglob("*") if path.is_file()]
    print(f"{folder}: {len(files)} files, {sum(path.stat().st_size for path in files):,} bytes")
    print("Set the UART in its main.py, then copy it and your map to a board that has ulab:")
    print(f"  mpremote cp -r {folder / 'lib'} {folder / 'main.py'} : + cp MAP :spotfix.map")


if __name__ == "__main__":
    main()
