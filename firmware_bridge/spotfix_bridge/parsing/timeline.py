"""Gives each line of a log a time: from its stamp, else from GNSS, else by counting scans."""

from spotfix_bridge.parsing.calendar import DAY_MS
from spotfix_bridge.parsing.readings import Gnss

# What a stamp tells: date and time, time of day, time since the log began, or when it began.
DATED, TIME_OF_DAY, ELAPSED, BANNER = range(4)

_ZONE_STEP_MS = 900_000
_JITTER_MS = 5000
_COASTING_MS = 60_000


def _nearest_day(day_ms: int, near_ms: int) -> int:
    """The moment with this time of day that is nearest to another."""
    return near_ms + (day_ms - near_ms + DAY_MS // 2) % DAY_MS - DAY_MS // 2


class Timeline:
    def __init__(self, interval_ms: int) -> None:
        self.clock = "interval"
        self.dated = False
        self.now_ms = 0
        self._interval_ms = self._step_ms = interval_ms
        self._fresh = True  # the clock has spoken since the last scan
        self._scan_ms: int | None = None
        self._scan_was_told = False
        self._scans_this_tick = 0
        self._stamp_kind = DATED
        self._offset_ms = 0

    def _tick(self, time_ms: int) -> None:
        if time_ms != self.now_ms:
            # Where scans come faster than the clock ticks, share the tick among them.
            share_ms = (time_ms - self.now_ms) // max(self._scans_this_tick, 1)
            crowded = self._scans_this_tick > 1 and 0 < share_ms < self._interval_ms
            self._step_ms = share_ms if crowded else self._interval_ms
            self._scans_this_tick = 0
        self.now_ms, self._fresh = time_ms, True

    def stamp(self, time_ms: int, kind: int) -> None:
        if kind == BANNER:
            if self.clock == "interval":
                self.now_ms, self._fresh, self.dated = time_ms, True, True
            return
        if kind == DATED:
            self.dated = True
        elif self.clock != "stamps":
            self.dated = False
        else:
            time_ms += self._offset_ms
            if kind == TIME_OF_DAY:
                time_ms = max(_nearest_day(time_ms, self.now_ms), time_ms % DAY_MS)
        self.clock, self._stamp_kind = "stamps", kind
        self._tick(time_ms)

    def gnss(self, reading: Gnss) -> int:
        """Take a receiver's time. Returns how far that moved the times given out before."""
        if reading.day_ms is None:
            return 0
        if reading.date_ms is not None:
            time_ms = reading.date_ms + reading.day_ms
        else:
            time_ms = max(_nearest_day(reading.day_ms, self.now_ms), reading.day_ms)
            if not reading.gps and not 0 <= time_ms - self.now_ms < _COASTING_MS:
                return 0  # a receiver that has never had a fix counts from anywhere
        first_date = reading.date_ms is not None and not self.dated
        self.dated |= first_date
        if self.clock == "stamps":
            return self._date_stamps(time_ms) if first_date else 0
        shift_ms = 0
        if self.clock == "interval":
            shift_ms = time_ms - self.upcoming_ms()
        elif first_date:
            shift_ms = time_ms - _nearest_day(time_ms, self.now_ms)
        self._shift(shift_ms)
        if self.clock == "interval" or time_ms != self.now_ms:
            self._tick(time_ms)
        self.clock = "gnss"
        return shift_ms

    def _date_stamps(self, time_ms: int) -> int:
        shift_ms = time_ms - self.now_ms
        if self._stamp_kind == TIME_OF_DAY:  # a wall clock is off by whole days and a time zone
            shift_ms = (shift_ms + _ZONE_STEP_MS // 2) // _ZONE_STEP_MS * _ZONE_STEP_MS
        self._offset_ms = shift_ms
        self._shift(shift_ms)
        return shift_ms

    def _shift(self, shift_ms: int) -> None:
        self.now_ms += shift_ms
        if self._scan_ms is not None:
            self._scan_ms += shift_ms

    def repeats_stamp(self) -> bool:
        same = self._fresh and self._scan_was_told and self.now_ms == self._scan_ms
        return same and self.clock == "stamps"

    def upcoming_ms(self) -> int:
        """The time of a scan that began now."""
        last_ms = self._scan_ms
        if last_ms is None:
            return self.now_ms
        if not self._fresh:
            return last_ms + self._step_ms
        return last_ms + 1 if 0 <= last_ms - self.now_ms < _JITTER_MS else self.now_ms

    def take_scan_ms(self) -> int:
        self._scan_ms = time_ms = self.upcoming_ms()
        self._scan_was_told, self._fresh = self._fresh, False
        self._scans_this_tick += 1
        return time_ms
