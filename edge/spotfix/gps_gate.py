"""Decides whether to believe GPS. It is set aside when it is frozen, when it lies where the cells
cannot be heard, and when it keeps disagreeing with the position that the cells give."""

from spotfix import model, reasons
from spotfix.estimate import Estimate
from spotfix.events import Gps
from spotfix.matching import Matcher
from spotfix.projection import compass_deg


def seconds_between(from_ms: int, to_ms: int) -> float:
    return max(-2_000_000_000, min(to_ms - from_ms, 2_000_000_000)) / 1000


class GpsGate:
    """`scan` is the matcher that holds the last scan."""

    def __init__(self, scan: Matcher) -> None:
        self._scan = scan
        self.trusting = False  # GPS is never set aside because the cells' fix disagrees
        self.reading: Gps | None = None
        self.here = Estimate()  # the reading on the plane, with a velocity where there is one
        self.verdict: str | None = None  # why the reading is not believed
        self.used = self.paired = False  # by a scan, and by one with the reading's own stamp
        self.trusted = Estimate()  # the last reading that was neither frozen nor far
        self.origin = Estimate()  # where the velocity is measured from
        self.time_ms = self.moved_ms = self.trusted_ms = self.origin_ms = 0
        self.moved = self.ever_trusted = self.changed = self.leapt = self.disagrees = False
        self.reference: list[tuple[int, float]] = []  # heard when the position began to repeat
        self.stepped_m = 0.0  # since then
        self.contradicted_s = 0.0  # for which the cells have contradicted the repeats
        self.disagreed_s = 0.0  # for which they have disagreed with the readings, less agreement

    def take(self, gps: Gps) -> None:
        here, last = self.here, self.reading
        if last is None or gps.lat_e7 != last.lat_e7 or gps.lon_e7 != last.lon_e7:
            x_m, y_m = self._scan.map.plane.to_xy(gps.lat_e7, gps.lon_e7)
            reach_m = model.MAX_SPEED_MPS * abs(seconds_between(self.time_ms, gps.time_ms))
            if last and here.distance_m(x_m, y_m) > model.DISAGREE_M + reach_m:
                self.leapt = True
            here.x_m, here.y_m = x_m, y_m
            self._work_out_velocity(gps.time_ms)
            # The jump that ends a freeze is the receiver catching up.
            if self.verdict == reasons.GPS_FROZEN:
                self.verdict = None
            if self.ever_trusted:
                self.trusted_ms = min(self.trusted_ms, self.moved_ms)
            self.moved, self.moved_ms = True, gps.time_ms
            self.stepped_m = self.contradicted_s = 0.0
        elif seconds_between(self.moved_ms, gps.time_ms) >= model.OVERDUE_S:
            here.speed_mps, self.origin_ms = 0.0, gps.time_ms
        if gps.speed_mps is not None and gps.speed_mps >= 0:
            here.speed_mps = min(gps.speed_mps, model.MAX_READING_MPS)
        if gps.heading_deg is not None and gps.heading_deg % 360 >= 0:
            here.heading_deg = gps.heading_deg % 360
        stated_m = gps.accuracy_m or 0.0
        stated_m = stated_m if stated_m > 0 else model.DEFAULT_ACCURACY_M
        here.radius_m = min(stated_m, model.MAX_ACCURACY_M)
        here.source = "gps"
        self.reading, self.time_ms = gps, gps.time_ms
        self.used = self.paired = False

    def carried_on(self, time_ms: int) -> Estimate:
        """The reading, moved on to a time by its velocity."""
        moved = Estimate()
        moved.copy_from(self.here)
        moved.go_ahead((moved.speed_mps or 0.0) * seconds_between(self.time_ms, time_ms))
        return moved

    def is_fresh(self, time_ms: int) -> bool:
        fresh_s = model.USED_FRESH_S if self.used else model.FRESH_S
        fresh_s = model.PAIRED_FRESH_S if self.paired else fresh_s
        return self.reading is not None and abs(seconds_between(self.time_ms, time_ms)) <= fresh_s

    def judge(self, time_ms: int, elapsed_s: float, cells: Estimate) -> bool:
        """Judges the reading against the scan and the last estimate. True if it is believed."""
        self.paired = self.paired or time_ms == self.time_ms
        if not self.trusting:
            self._hear_witness(cells, elapsed_s)
        return self._conclude(self._is_frozen(elapsed_s, cells), self._is_far(0.0))

    def judge_alone(self, scan_ms: int, scanned: bool) -> bool:
        """The same between scans, when the last scan may be old."""
        frozen = self.verdict == reasons.GPS_FROZEN or self._steps_contradict()
        scan_age_s = abs(seconds_between(scan_ms, self.time_ms))
        # Unjudged by any scan, a reading starts no track that would widen the margin later.
        if not (scanned or frozen):
            return True
        if scan_age_s > model.DISAGREE_S:  # with the modem gone, there is no witness
            self.disagrees, self.disagreed_s = False, 0.0
        return self._conclude(frozen, self._is_far(scan_age_s))

    def beyond_cells(self, position: Estimate) -> bool:
        """The scan's cells cannot be heard there. Codes repeat, so only an id can say that."""
        margin_m = model.TRACK_MARGIN_M if self.ever_trusted else model.UNSURVEYED_REACH_M
        return self._scan.lead_has_id and self._past_cells_m(position) > margin_m

    def _hear_witness(self, cells: Estimate, elapsed_s: float) -> None:
        """Compares the reading with the method's last estimate, which owes nothing to it.

        Hysteresis: the time of disagreement must reach DISAGREE_S, and then fall all the way to 0.
        """
        gap_m = cells.apart_m(self.here) - self.here.radius_m - (cells.speed_mps or 0) * elapsed_s
        agrees = cells.source != "none" and gap_m <= min(cells.radius_m, model.DISAGREE_M)
        rate = -model.AGREEMENT_WEIGHT if agrees else -1.0
        if cells.source != "none" and gap_m > max(cells.radius_m, model.DISAGREE_M):
            rate = 1.0 if gap_m > model.DISAGREE_RADII * cells.radius_m else 0.0
        # One side of a leap is false, so the cells need only a moment to say which.
        if self.leapt:
            self.leapt, self.disagreed_s = False, 0.0 if agrees else model.DISAGREE_S - 1
        disagreed_s = self.disagreed_s + rate * min(elapsed_s, model.MAX_HEARING_S)
        self.disagreed_s = max(0.0, min(disagreed_s, model.DISAGREE_S))
        self.disagrees = disagreed_s >= model.DISAGREE_S or (self.disagrees and disagreed_s > 0)

    def _conclude(self, frozen: bool, far: bool) -> bool:
        self.verdict = reasons.GPS_DISAGREES if self.disagrees else None
        if frozen or far:
            self.verdict = reasons.GPS_FROZEN if frozen else reasons.GPS_FAR
        else:
            self.trusted.copy_from(self.here)
            self.trusted_ms, self.ever_trusted = self.time_ms, True
        return self.verdict is None

    def _work_out_velocity(self, time_ms: int) -> None:
        here, origin = self.here, self.origin
        elapsed_s = seconds_between(self.origin_ms, time_ms) if self.reading else -1.0
        if 0 <= elapsed_s < model.PAIRED_FRESH_S:
            return
        speed_mps = here.apart_m(origin) / max(elapsed_s, model.PAIRED_FRESH_S)
        here.speed_mps = here.heading_deg = None
        if 0 < elapsed_s < model.VELOCITY_SPAN_S and speed_mps <= model.MAX_SPEED_MPS:
            here.speed_mps = speed_mps
            here.heading_deg = compass_deg(here.x_m - origin.x_m, here.y_m - origin.y_m)
        origin.copy_from(here)
        self.origin_ms = time_ms

    def _past_cells_m(self, position: Estimate) -> float:
        """How far a position is outside the nearest area in which a cell of the scan is known."""
        nearest_m = 1e9
        for rank in range(len(self._scan.order)):
            x_m, y_m, _, reach_m = self._scan.map.area(self._scan.cell_at(rank))
            nearest_m = min(nearest_m, position.distance_m(x_m, y_m) - reach_m)
        return nearest_m - position.radius_m

    def _is_far(self, scan_age_s: float) -> bool:
        if not self._scan.lead_has_id:
            return False
        here, margin_m = self.here, model.UNSURVEYED_REACH_M
        since_s = abs(seconds_between(self.trusted_ms, self.time_ms))
        if self.ever_trusted and since_s < model.STALE_S:
            allowed_m = model.MAX_SPEED_MPS * since_s + model.SCATTER_M + here.radius_m
            jumped = here.apart_m(self.trusted) > allowed_m + self.trusted.radius_m
            if jumped and since_s <= model.OVERDUE_S:
                return True
            suspect = jumped or self.verdict == reasons.GPS_FAR
            margin_m = model.JUMP_MARGIN_M if suspect else model.TRACK_MARGIN_M
        return self._past_cells_m(here) > margin_m + model.MAX_SPEED_MPS * scan_age_s

    def _repeats(self) -> bool:
        """Receivers that update slowly repeat a position for a moment while they move."""
        return seconds_between(self.moved_ms, self.time_ms) >= model.OVERDUE_S

    def _steps_contradict(self) -> bool:
        return self._repeats() and abs(self.stepped_m) > model.SCATTER_M

    def _change_db(self, shift_db: float) -> float:
        """How far the levels have moved since the position began to repeat, besides `shift_db`."""
        levels, total_db = dict(self._scan.levels()), 0.0
        for cell, dbm in self.reference:
            cell_db = abs(levels[cell] - dbm - shift_db) if cell in levels else model.LOST_CELL_DB
            total_db += min(cell_db, model.MAX_CHANGE_DB)
        return total_db / len(self.reference) if self.reference else model.LOST_CELL_DB

    def _cells_changed(self) -> bool:
        """A garage or a pocket shifts all levels alike, which three cells can tell from a move."""
        enough = len(self.reference) >= model.SHIFT_CELLS
        shift_db = self._scan.dbm_at(0) - self.reference[0][1] if enough else 0
        return min(self._change_db(0), self._change_db(shift_db)) >= model.FROZEN_CHANGE_DB

    def _is_frozen(self, elapsed_s: float, cells: Estimate) -> bool:
        if self.moved:
            self.reference = self._scan.levels()[: model.KEPT_CELLS]
            self.moved = self.changed = False
        if not self._repeats():
            return False
        if self._steps_contradict():
            return True
        if self._scan.order:
            self.changed = self._cells_changed()
        allowed_m = cells.radius_m + self.here.radius_m + model.SCATTER_M
        outside = cells.source != "none" and cells.apart_m(self.here) > allowed_m
        if self.changed and outside:
            self.contradicted_s += min(elapsed_s, model.FROZEN_SCAN_S)
        elif not self.changed and not outside:
            self.contradicted_s = 0.0
        return self.contradicted_s >= model.FROZEN_S
