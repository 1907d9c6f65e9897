"""Chooses which scans are kept for learning, and where one trip ends and the next begins."""

from collections import deque
from collections.abc import Callable

from spotfix import Fix, Gps, Scan, Step, reasons
from spotfix_tools.service.false_gps import BEFORE_ALARM_MS, elapsed_ms
from spotfix_tools.service.parking import Parking
from spotfix_tools.service.storage.journal import Journal
from spotfix_tools.service.storage.trips import Row, Verdict

# Runs a job that writes to the disk, now or in another thread, in the order given.
Submit = Callable[[Callable[[], None]], object]

_WRITE_EVERY_MS = 30_000
_LEAD_IN_MS = 120_000  # of parking, kept at the start of the next trip
_LONGEST_DARK_MS = 1_860_000  # the builder's limit, and a little more
# A long drive is learned in parts. Each has good GPS around its end, unless that never comes.
_PART_MS, _LONGEST_PART_MS = 1_800_000, 7_200_000
_LIT_AROUND_END_MS = 60_000
_SPIKE_MS = 3000
_GPS_EVERY_MS = 900
_MOST_BETWEEN_SCANS = 1000
_VERDICTS: dict[str | None, Verdict] = {
    reasons.GPS_FROZEN: Verdict.FROZEN,
    reasons.GPS_FAR: Verdict.FAR,
    reasons.GPS_DISAGREES: Verdict.DISAGREES,
}


def verdict_of(fix: Fix) -> Verdict:
    return Verdict.BELIEVED if fix.source == "gps" else _VERDICTS.get(fix.reason, Verdict.ABSENT)


class Recorder:
    """Between trips it rests: it writes nothing until GPS shows the device somewhere else."""

    def __init__(self, journal: Journal, submit: Submit) -> None:
        self._journal, self._submit = journal, submit
        self._motion = deque[Gps | Step](maxlen=_MOST_BETWEEN_SCANS)
        self._scans = deque[tuple[int, list[Row]]]()  # not written yet, each with its `_now_ms`
        self._is_resting = False
        self._gps: Gps | None = None
        self._parking = Parking()
        self._stamp_ms: int | None = None
        self._gps_ms = 0
        # On a clock of its own, which no wrong stamp can move far.
        self._now_ms = self._began_ms = self._written_ms = self._heard_ms = 0
        self._lit_ms = self._unlit_ms = 0
        self._marked_ms: int | None = None

    @property
    def is_parked(self) -> bool:
        return self._parking.is_parked

    def take_motion(self, event: Gps | Step) -> None:
        if isinstance(event, Gps):
            self._gps = event
            if abs(event.time_ms - self._gps_ms) < _GPS_EVERY_MS:
                return
            self._gps_ms = event.time_ms
        self._motion.append(event)

    def take_scan(self, scan: Scan, fix: Fix) -> None:
        passed_ms, verdict = self._advance(scan.time_ms), verdict_of(fix)
        self._scans.append((self._now_ms, [Row(one, verdict) for one in (*self._motion, scan)]))
        self._motion.clear()
        if scan.cells:
            self._heard_ms = self._now_ms
        if verdict is Verdict.BELIEVED and self._gps:
            self._lit_ms = self._now_ms
            if self._parking.follow(self._gps, passed_ms) and self._is_resting and scan.cells:
                self._is_resting, self._began_ms = False, self._now_ms
        elif self._now_ms - self._lit_ms > _SPIKE_MS:
            self._unlit_ms = self._now_ms
            is_near_mark = self._now_ms - (self._marked_ms or 0) < _LIT_AROUND_END_MS
            if is_near_mark or verdict in (Verdict.FAR, Verdict.DISAGREES):
                self._marked_ms = None
        self._review()

    def take_silence(self, time_ms: int) -> None:
        """An interval has passed with no scan."""
        self._advance(time_ms)
        self._review()

    def _advance(self, time_ms: int) -> int:
        passed_ms = elapsed_ms(self._stamp_ms, time_ms)
        if self._is_resting and abs(time_ms - (self._stamp_ms or time_ms)) > _LEAD_IN_MS:
            self._scans.clear()  # what came before a long gap leads into nothing
        self._stamp_ms = time_ms
        self._now_ms += passed_ms
        return passed_ms

    def _review(self) -> None:
        now_ms = self._now_ms
        if self._is_resting:
            while self._scans and now_ms - self._scans[0][0] > _LEAD_IN_MS:
                self._scans.popleft()
            return
        is_useless = now_ms - min(self._lit_ms, self._heard_ms) > _LONGEST_DARK_MS
        if is_useless or self._parking.is_parked:
            self.end_trip()
        elif now_ms - self._written_ms >= _WRITE_EVERY_MS:
            self._write()
            self._end_part()

    def _write(self) -> None:
        rows = [row for _, rows in self._scans for row in rows]
        self._scans.clear()
        self._written_ms = self._now_ms
        self._submit(lambda: self._journal.append(rows))

    def _end_part(self) -> None:
        """A part ends some way back, where a false-GPS alarm can no longer reach it."""
        now_ms = self._now_ms
        is_due = now_ms >= max(self._began_ms + _PART_MS, self._unlit_ms + _LIT_AROUND_END_MS)
        if self._marked_ms is not None and now_ms - self._marked_ms >= BEFORE_ALARM_MS:
            self._submit(self._journal.close_at_mark)
            self._began_ms, self._marked_ms = self._marked_ms, None
        elif now_ms - self._began_ms >= _LONGEST_PART_MS:
            self._submit(self._journal.close)
            self._began_ms, self._marked_ms = now_ms, None
        elif self._marked_ms is None and is_due:
            self._submit(self._journal.mark)
            self._marked_ms = now_ms

    def end_trip(self) -> None:
        """Write what is left of it, and rest."""
        if not self._is_resting:
            self._write()
            self._submit(self._journal.close)
        self._scans.clear()
        self._motion.clear()
        self._is_resting, self._marked_ms = True, None
