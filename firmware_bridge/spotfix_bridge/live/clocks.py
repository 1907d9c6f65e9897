"""The three clocks of a live run. Each stamps lines, and says when the next poll is due.

`host_ms` is the host's monotonic time throughout.
"""

import time
from collections.abc import Callable

from spotfix_bridge.parsing.readings import Gnss

# A clock that falls back by less than this is waited for.
JITTER_MS = 5000
_STEP_MS = 60_000
_FIRST_READING_MS = 2500
_PROOFS = 2


def wall_ms() -> int:
    return time.time_ns() // 1_000_000


def monotonic_ms() -> int:
    return time.monotonic_ns() // 1_000_000


class MonotonicClock:
    """The wall clock at the start, carried on by the monotonic one."""

    hurries = False  # whether to poll again at once, as a fast replay wants

    def __init__(self, interval_ms: int, host_ms: int, wall: Callable[[], int] = wall_ms) -> None:
        self._interval_ms = interval_ms
        self._wall = wall
        self._offset_ms = wall() - host_ms

    def is_set(self, host_ms: int) -> bool:
        """False while a better time is expected, and a stamp might have to be taken back."""
        return True

    def now_ms(self, host_ms: int) -> int:
        return host_ms + self._offset_ms

    def settle(self) -> None:
        """A receiver spoke without being asked, so it runs in real time."""

    def take_gnss(self, reading: Gnss, host_ms: int) -> None:
        """A receiver told the time."""

    def advance(self, host_ms: int, polled: bool) -> None:
        """A poll has been stamped, or an interval has passed without one."""
        # A Pi has no battery clock, and learns the date some time after it starts.
        if self._wall() - self.now_ms(host_ms) > _STEP_MS:
            self._offset_ms = self._wall() - host_ms


class IntervalClock(MonotonicClock):
    """Each poll is one interval after the last, however long it took."""

    hurries = True

    def __init__(self, interval_ms: int, host_ms: int, wall: Callable[[], int] = wall_ms) -> None:
        super().__init__(interval_ms, host_ms, wall)
        self._time_ms = wall() // 1000 * 1000

    def now_ms(self, host_ms: int) -> int:
        return self._time_ms

    def advance(self, host_ms: int, polled: bool) -> None:
        self._time_ms += self._interval_ms


class GnssClock(MonotonicClock):
    """The receiver's time, carried between readings by the host's monotonic clock.

    A replay of one scan per poll tells a later time whenever it is asked, so it is polled at full
    speed, and an outage counts in intervals. It is known by a time that outruns the host's. Any
    other receiver is real: polls keep their interval, and once it has had a fix, time only rises.
    """

    def __init__(self, interval_ms: int, host_ms: int, wall: Callable[[], int] = wall_ms) -> None:
        super().__init__(interval_ms, host_ms, wall)
        self._wait_until_ms = host_ms + _FIRST_READING_MS
        self._counted_ms: int | None = None  # a replay's time
        self._told_ms: int | None = None
        self._last_poll: tuple[int, int] | None = None  # the told time and the host's
        self._told_since_poll = self._had_fix = self._is_real = False
        self._outruns = self._lags = 0
        self._leap_ms = 0  # a jump that the next reading has yet to confirm

    def is_set(self, host_ms: int) -> bool:
        return self._told_ms is not None or host_ms >= self._wait_until_ms

    def now_ms(self, host_ms: int) -> int:
        return super().now_ms(host_ms) if self._counted_ms is None else self._counted_ms

    def take_gnss(self, reading: Gnss, host_ms: int) -> None:
        if reading.date_ms is None or reading.day_ms is None:
            return
        told_ms = reading.date_ms + reading.day_ms
        self._told_since_poll = True
        if told_ms != self._told_ms and self._believes(told_ms - super().now_ms(host_ms)):
            self._offset_ms = told_ms - host_ms
            self._had_fix |= reading.gps is not None
            if not self._is_real:
                self._counted_ms, self.hurries = told_ms, True
        self._told_ms = told_ms

    def _believes(self, ahead_ms: int) -> bool:
        if self._told_ms is None or not self._is_real or -JITTER_MS < ahead_ms < _STEP_MS:
            self._leap_ms = 0
            return True
        confirmed, self._leap_ms = abs(ahead_ms - self._leap_ms) < JITTER_MS, ahead_ms
        return confirmed and (ahead_ms > 0 or not self._had_fix)

    def advance(self, host_ms: int, polled: bool) -> None:
        if self._told_ms is None:
            super().advance(host_ms, polled)
            return
        if self._last_poll and not self._is_real:
            self._judge(self._told_ms - self._last_poll[0], host_ms - self._last_poll[1])
        self._last_poll, self._told_since_poll = (self._told_ms, host_ms), False
        if self._outruns < _PROOFS:
            self._counted_ms = None
        elif polled and self._counted_ms is not None:  # a replay stands still while it is silent
            self._counted_ms += self._interval_ms

    def _judge(self, told_ms: int, elapsed_ms: int) -> None:
        """By how much the receiver's time and the host's have moved since the last poll."""
        if told_ms > 2 * elapsed_ms:
            self._outruns += 1
        elif self._outruns < _PROOFS:
            self._lags += 1
            self.hurries = self._told_since_poll
        if self._lags > _PROOFS or (self._told_since_poll and not told_ms):
            self.settle()

    def settle(self) -> None:
        self._is_real, self.hurries, self._counted_ms = True, False, None


CLOCKS = {"monotonic": MonotonicClock, "interval": IntervalClock, "gnss": GnssClock}
