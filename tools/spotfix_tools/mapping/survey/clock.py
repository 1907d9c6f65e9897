"""Finds the scans of a log that were stamped by a wrong clock."""

import time
from typing import NamedTuple

import numpy as np

from spotfix_tools.arrays import Bools, Ints
from spotfix_tools.outputs.text import counted, iso_time

DAY_MS = 86_400_000
_YEAR_MS = 365 * DAY_MS
# Unset clocks count from 1970 or, in GPS receivers and modems, from 1980.
_UNSET_BEFORE_MS = 11 * _YEAR_MS
# Fewer scans than this are no trip of their own.
_FEW_SCANS = 60
_GPS_NEAR_MS = 60_000


class Period(NamedTuple):
    """Scans in a row whose stamps are less than a day apart."""

    first_ms: int
    last_ms: int
    scans: int

    def spares(self, time_ms: Ints) -> Bools:
        return (time_ms < self.first_ms - _GPS_NEAR_MS) | (time_ms > self.last_ms + _GPS_NEAR_MS)

    def __str__(self) -> str:
        stamps = " to ".join(dict.fromkeys(map(iso_time, (self.first_ms, self.last_ms))))
        return (
            f"left out {counted(self.scans, 'scan(s)')} stamped {stamps}, far from the rest of "
            "the trip: the clock was wrong"
        )


def _is_possible(time_ms: Ints) -> Bools:
    """Neither unset nor in the future. This machine's clock counts only if it has been set."""
    now_ms = time.time() * 1000
    latest_ms = now_ms + _YEAR_MS if now_ms > _UNSET_BEFORE_MS else np.inf
    return np.asarray((time_ms >= _UNSET_BEFORE_MS) & (time_ms <= latest_ms))


def is_dated(time_ms: int) -> bool:
    return bool(_is_possible(np.array(time_ms)))


def survey_dates_ms(time_ms: Ints) -> tuple[int, int]:
    """The first and last time that a right clock could have given; zeros if there is none."""
    dated_ms = time_ms[_is_possible(time_ms)]
    return (int(dated_ms.min()), int(dated_ms.max())) if len(dated_ms) else (0, 0)


def wrong_periods(scan_ms: Ints) -> list[Period]:
    """A few scans that are undated, in the future, or out of line with those around them."""
    starts = np.flatnonzero(np.abs(np.diff(scan_ms, prepend=scan_ms[:1])) > DAY_MS)
    if len(starts) == 0:
        return []
    starts = np.append(0, starts)
    first_ms, last_ms = np.minimum.reduceat(scan_ms, starts), np.maximum.reduceat(scan_ms, starts)
    scans = np.diff(starts, append=len(scan_ms))
    possible = _is_possible(first_ms)
    wrong = ~possible & possible.any()

    main = np.argmax(np.where(wrong, 0, scans))
    by_time = np.argsort(first_ms)
    years_apart = np.diff(first_ms[by_time]) > _YEAR_MS
    alone = np.empty(len(starts), bool)
    alone[by_time] = np.append(True, years_apart) & np.append(years_apart, True)
    # The scans after an interruption go on from those before it.
    resumes_ms = first_ms[2:] - last_ms[:-2]
    interrupts = np.pad((resumes_ms >= 0) & (resumes_ms < _FEW_SCANS * 10_000), 1)
    interrupts[1:-1] &= ~wrong[:-2]
    wrong |= (alone | interrupts) & (scans < np.minimum(_FEW_SCANS, scans[main]))
    return [Period(int(first_ms[n]), int(last_ms[n]), int(scans[n])) for n in np.flatnonzero(wrong)]
