"""Trips on disk: JSON lines in gzip members, so a torn write costs only its own member.

A trip is NUMBER.gz, and NUMBER.open while it is being recorded. Numbers give the order of
trips, since the clock may be wrong.
"""

import enum
import gzip
import json
import re
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from spotfix import Cell, Event, Gps, Scan, Step

_NAME = re.compile(r"\d{8,}\.(gz|open)")
_GZIP = 31


class Verdict(enum.IntEnum):
    """What the tracker made of GPS at a scan."""

    ABSENT = 0
    BELIEVED = 1
    FROZEN = 2
    FAR = 3
    DISAGREES = 4


class Row(NamedTuple):
    """An event, with the verdict at the scan that came next. No event marks a cut in the trip."""

    event: Event | None
    verdict: Verdict = Verdict.ABSENT


def trip_path(folder: Path, number: int, is_open: bool = False) -> Path:
    return folder / f"{number:08d}.{'open' if is_open else 'gz'}"


def trip_number(path: Path) -> int:
    return int(path.stem)


def list_trips(folder: Path, with_open: bool = False) -> list[Path]:
    """The oldest first."""
    found = [path for path in folder.iterdir() if _NAME.fullmatch(path.name)]
    return sorted((path for path in found if with_open or path.suffix == ".gz"), key=trip_number)


def _values(event: Event | Cell) -> list[Any]:
    return [getattr(event, name) for name in event.FIELDS]


def _line(row: Row) -> list[Any]:
    event, verdict = row
    if event is None:
        return ["cut", 0]
    if isinstance(event, Scan):
        return ["scan", verdict, event.time_ms, *map(_values, event.cells)]
    return ["gps" if isinstance(event, Gps) else "step", verdict, *_values(event)]


def _row(line: list[Any]) -> Row:
    kind, verdict, *values = line
    if kind == "cut":
        return Row(None)
    if kind == "scan":
        return Row(Scan(values[0], [Cell(*cell) for cell in values[1:]]), Verdict(verdict))
    return Row(Gps(*values) if kind == "gps" else Step(*values), Verdict(verdict))


def pack(rows: Iterable[Row]) -> bytes:
    text = "".join([json.dumps(_line(row), separators=(",", ":")) + "\n" for row in rows])
    return gzip.compress(text.encode(), 6, mtime=0)


def read_rows(path: Path) -> Iterator[Row]:
    """As far as the file is whole."""
    try:
        data = path.read_bytes()
        while data:
            member = zlib.decompressobj(_GZIP)
            text = member.decompress(data)
            if not member.eof:
                return
            yield from [_row(json.loads(line)) for line in text.splitlines()]
            data = member.unused_data
    except (FileNotFoundError, zlib.error, ValueError, TypeError, IndexError):
        return


def count_scans(events: Iterable[Event | None]) -> int:
    return sum(isinstance(event, Scan) for event in events)
