"""Marks by which a map knows the trips that went into it. They hold no place."""

from collections.abc import Iterable

import numpy as np

from spotfix import Event
from spotfix_tools.arrays import Ints, sum_by
from spotfix_tools.mapping.survey.logs import Logs, read_logs

_MOST_MARKS = 4096
_SCANS_PER_MARK = 4
_MIXER = np.uint64(0x9E3779B97F4A7C15)


def _marks(logs: Logs, every_ms: int) -> Ints:
    """For the first scan of each `every_ms`, a hash of its time and of the levels from there on."""
    levels = sum_by(logs.readings.scan, np.rint(np.nan_to_num(logs.readings.dbm)), logs.scan_count)
    marks = [np.zeros(0, np.uint64)]
    for log in logs.logs:
        rows = np.flatnonzero(np.diff(log.scan_ms // every_ms, prepend=-2) != 0)
        rows = rows[log.heard[rows]]
        mark = (log.scan_ms[rows] // 1000).astype(np.uint64)
        for ahead in range(_SCANS_PER_MARK):
            scan = log.scan[np.minimum(rows + ahead, len(log.scan) - 1)]
            mark = (mark ^ mark >> np.uint64(29)) * _MIXER + (-levels[scan]).astype(np.uint64)
        marks.append(mark * _MIXER >> np.uint64(16))
    return np.concatenate(marks).astype(np.int64)


def _stored(marks: bytes) -> Ints:
    return np.frombuffer(marks, "<i8", len(marks) // 8)


def with_marks(marks: bytes, logs: Logs) -> bytes:
    """With one more for each minute of `logs`. Past the limit, the older ones are thinned."""
    both = np.append(_stored(marks), _marks(logs, 60_000))
    while len(both) > _MOST_MARKS:
        both = np.append(both[: len(both) // 2 : 2], both[len(both) // 2 :])
    return both.astype("<i8").tobytes()


def has_marks_of(marks: bytes, logs: Logs) -> bool:
    return bool(np.isin(_stored(marks), _marks(logs, 1)).any())


def has_seen(marks: bytes, trip: Iterable[Event]) -> bool:
    return has_marks_of(marks, read_logs([trip]))
