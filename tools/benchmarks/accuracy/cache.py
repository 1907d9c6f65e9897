"""Keeps maps and baselines between runs, under a digest of all that they are made from."""

import hashlib
import os
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path

folder: Path | None = None  # with none, nothing is kept


@cache
def digest(*roots: Path) -> str:
    """Of the files named, and of those in the folders named."""
    found = hashlib.sha256()
    for root in roots:
        for path in sorted(root.rglob("*")) if root.is_dir() else [root]:
            if path.is_file() and "__pycache__" not in path.parts:
                found.update(f"{path.relative_to(root)} {path.stat().st_size} ".encode())
                found.update(path.read_bytes())
    return found.hexdigest()


def kept(name: str, made_from: Iterable[str], make: Callable[[], bytes]) -> bytes:
    if folder is None:
        return make()
    path = folder / f"{name}-{hashlib.sha256(' '.join(made_from).encode()).hexdigest()[:16]}"
    if not path.exists():
        folder.mkdir(parents=True, exist_ok=True)
        partial = path.with_name(f"{path.name}.{os.getpid()}")
        partial.write_bytes(make())
        partial.replace(path)
    return path.read_bytes()
