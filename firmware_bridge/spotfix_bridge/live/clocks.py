"""The three clocks of a live run. Each stamps lines, and says when the next poll is due.

`host_ms` is the host's monotonic time throughout.
"""

import time
from collections.abc import Callable

from spotfix_bridge.parsing.readings import Gnss

_NTP_STEP_MS = 60_000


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

    def now_ms(self, host_ms: int) -> int:
        return host_ms + self._offset_ms

    def take_gnss(self, reading: Gnss, host_ms: int) -> None:
        """A receiver told the time."""

    def advance(self, host_ms: int, polled: bool) -> None:
        """A poll has been stamped, or an interval has passed without one."""
        # A Pi has no battery clock, and learns the date some time after it starts.
        if self._wall() - self.now_ms(host_ms) > _NTP_STEP_MS:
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
    """The receiver's time.

    A replay of one scan per poll tells a later time whenever it is asked, so it is polled at full
    speed, and an outage counts in intervals. A receiver that tells the same time twice is real:
    from then on polls keep their interval, and the host's clock carries the time between readings.
    """

    def __init__(self, interval_ms: int, host_ms: int, wall: Callable[[], int] = wall_ms) -> None:
        super().__init__(interval_ms, host_ms, wall)
        self._time_ms = 0
        self._told_ms: int | None = None
        self._told_at_last_poll_ms: int | None = None
        self._told_since_poll = self._is_real = False

    def now_ms(self, host_ms: int) -> int:
        return self._time_ms if self.hurries else super().now_ms(host_ms)

    def take_gnss(self, reading: Gnss, host_ms: int) -> None:
        if reading.date_ms is None or reading.day_ms is None:
            return
        told_ms = reading.date_ms + reading.day_ms
        self._told_since_poll = True
        if told_ms != self._told_ms:
            self._told_ms = self._time_ms = told_ms
            self._offset_ms = told_ms - host_ms
        self.hurries = not self._is_real

    def advance(self, host_ms: int, polled: bool) -> None:
        if self._told_since_poll and self._told_ms == self._told_at_last_poll_ms:
            self.settle()
        self._told_at_last_poll_ms, self._told_since_poll = self._told_ms, False
        if polled:  # such a replay stands still while it is silent
            self._time_ms += self._interval_ms

    def settle(self) -> None:
        """The receiver runs in real time."""
        self._is_real, self.hurries = True, False


CLOCKS = {"monotonic": MonotonicClock, "interval": IntervalClock, "gnss": GnssClock}
