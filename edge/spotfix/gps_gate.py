"""Decides whether to believe GPS. native/src/gps.c does the same in the kernel."""

import math

from spotfix import reasons
from spotfix.events import Gps, Scan
from spotfix.map.reader import Map
from spotfix.matching import Levels, Matcher
from spotfix.methods.base import STALE_S, Estimate

DEFAULT_ACCURACY_M = 10.0
MAX_SPEED_MPS = 70.0
# A reading stamped like a scan belongs to that scan; any other lasts until the next is overdue.
PAIRED_FRESH_S = 0.95
FRESH_S = 2.0
# Receivers that update slowly repeat a position for this long while moving.
REPEAT_S = 2.5
# A survey sees only part of a cell. These say how far past that part a reading may lie: after an
# impossible jump, with no history, and on an unbroken track from a believed reading.
MARGIN_AFTER_JUMP_M = 300.0
MARGIN_M = 3000.0
MARGIN_ON_TRACK_M = 35000.0
SPIKE_S = 3.0
# What shows that a device with a repeating position has moved.
FROZEN_STEPS_M = 30.0
CHANGED_DB = 7.0
CONTRADICTED_S = 4.0


class GpsGate:
    def __init__(self, spot_map: Map) -> None:
        self._map = spot_map
        self._matcher = Matcher(spot_map)
        self.reading: Gps | None = None
        self.here = Estimate()  # the reading on the plane, with a velocity where there is one
        self.verdict: str | None = None  # why the reading is not believed
        self._time_ms = self._moved_ms = 0
        self._trusted: tuple[int, float, float] | None = None  # time, x and y
        self._origin = (0, 0.0, 0.0)  # where the velocity is measured from
        self._reference = Levels()  # heard when the position began to repeat
        self._stepped_x_m = self._stepped_y_m = self._contradicted_s = 0.0
        self._moved = self._paired = self._changed = False

    def take(self, gps: Gps) -> None:
        here, last = self.here, self.reading
        if last is None or gps.lat_e7 != last.lat_e7 or gps.lon_e7 != last.lon_e7:
            here.x_m, here.y_m = self._map.plane.to_xy(gps.lat_e7, gps.lon_e7)
            self._work_out_velocity(gps.time_ms)
            # The jump that ends a freeze is the receiver catching up.
            if self.verdict == reasons.GPS_FROZEN:
                self.verdict = None
            if self._trusted is not None and self._trusted[0] > self._moved_ms:
                self._trusted = (self._moved_ms, self._trusted[1], self._trusted[2])
            self._moved, self._moved_ms = True, gps.time_ms
            self._stepped_x_m = self._stepped_y_m = self._contradicted_s = 0.0
        elif gps.time_ms - self._moved_ms > 1000 * REPEAT_S:
            here.speed_mps = 0.0
            self._origin = (gps.time_ms, self._origin[1], self._origin[2])
        if gps.speed_mps is not None and gps.speed_mps >= 0:
            here.speed_mps = min(gps.speed_mps, 1000.0)
        if gps.heading_deg is not None and abs(gps.heading_deg) < 1e9:
            here.heading_deg = gps.heading_deg % 360
        accuracy_m = gps.accuracy_m or 0.0
        here.radius_m = min(accuracy_m, 1e5) if accuracy_m > 0 else DEFAULT_ACCURACY_M
        here.source = "gps"
        self.reading, self._time_ms, self._paired = gps, gps.time_ms, False

    def step(self, distance_m: float, heading_deg: float) -> None:
        self._stepped_x_m += distance_m * math.sin(math.radians(heading_deg))
        self._stepped_y_m += distance_m * math.cos(math.radians(heading_deg))

    def is_fresh(self, time_ms: int) -> bool:
        limit_s = PAIRED_FRESH_S if self._paired else FRESH_S
        return self.reading is not None and abs(time_ms - self._time_ms) <= 1000 * limit_s

    def judge(self, scan: Scan, elapsed_s: float, cells: Estimate) -> bool:
        """Judge the reading by a scan and the last estimate. True if it may anchor the method."""
        self._paired = self._paired or scan.time_ms == self._time_ms
        self._matcher.match(scan)
        return self._conclude(self._is_frozen(elapsed_s, cells), self._is_far(0.0))

    def judge_alone(self, scan: Scan | None) -> bool:
        """The same between scans, when the last scan may be old."""
        frozen = self.verdict == reasons.GPS_FROZEN or self._steps_contradict()
        if scan is None:
            # Unjudged by any scan, a reading starts no track that would widen the margin later.
            return not frozen or self._conclude(True, False)
        self._matcher.match(scan)
        return self._conclude(frozen, self._is_far(abs(self._time_ms - scan.time_ms) / 1000))

    def _conclude(self, frozen: bool, far: bool) -> bool:
        self.verdict = reasons.GPS_FROZEN if frozen else reasons.GPS_FAR if far else None
        if frozen or far:
            return False
        self._trusted = (self._time_ms, self.here.x_m, self.here.y_m)
        # While the cells change under a repeating position, the method must be free to follow them.
        return self._moved or not self._changed

    def _work_out_velocity(self, time_ms: int) -> None:
        here, (origin_ms, x_m, y_m) = self.here, self._origin
        elapsed_s = (time_ms - origin_ms) / 1000 if self.reading else -1
        if 0 <= elapsed_s < 0.9:
            return
        here.speed_mps = here.heading_deg = None
        if 0 < elapsed_s < 65 and here.distance_m(x_m, y_m) <= MAX_SPEED_MPS * elapsed_s:
            here.set_velocity((here.x_m - x_m) / elapsed_s, (here.y_m - y_m) / elapsed_s)
        self._origin = (time_ms, here.x_m, here.y_m)

    def _is_far(self, scan_age_s: float) -> bool:
        # Codes repeat across a network, so only an id can speak against GPS.
        if not self._matcher.has_id:
            return False
        here, margin_m = self.here, MARGIN_M
        since_s = abs(self._time_ms - self._trusted[0]) / 1000 if self._trusted else STALE_S
        if self._trusted and since_s < STALE_S:
            allowed_m = MAX_SPEED_MPS * since_s + 50 + here.radius_m
            jumped = here.distance_m(self._trusted[1], self._trusted[2]) > allowed_m
            if jumped and since_s <= SPIKE_S:
                return True
            doubted = jumped or self.verdict == reasons.GPS_FAR
            margin_m = MARGIN_AFTER_JUMP_M if doubted else MARGIN_ON_TRACK_M
        margin_m += here.radius_m + MAX_SPEED_MPS * scan_age_s
        for rank in range(len(self._matcher.order)):
            x_m, y_m, _, reach_m = self._map.area(self._matcher.cell_at(rank))
            if here.distance_m(x_m, y_m) - reach_m <= margin_m:
                return False
        return True

    def _repeats(self) -> bool:
        return self._time_ms - self._moved_ms > 1000 * REPEAT_S

    def _steps_contradict(self) -> bool:
        return self._repeats() and self._stepped_x_m**2 + self._stepped_y_m**2 > FROZEN_STEPS_M**2

    def _cells_changed(self) -> bool:
        """A garage or a pocket shifts all levels alike, which three cells can tell from a move."""
        before, now = self._reference, self._matcher
        shift_db = now.dbm_at(0) - before.dbm[0] if before.count >= 3 else 0
        return min(before.change_db(now), before.change_db(now, shift_db)) >= CHANGED_DB

    def _is_frozen(self, elapsed_s: float, cells: Estimate) -> bool:
        here = self.here
        if self._moved:
            self._reference.remember(self._matcher)
            self._moved = self._changed = False
        if not self._repeats():
            return False
        if self._steps_contradict():
            return True
        if self._matcher.order:
            self._changed = self._cells_changed()
        apart_m = here.distance_m(cells.x_m, cells.y_m)
        outside = cells.source != "none" and apart_m > cells.radius_m + here.radius_m + 30
        if self._changed and outside:
            self._contradicted_s += min(elapsed_s, 0.5 * CONTRADICTED_S)
        elif not self._changed and not outside:
            self._contradicted_s = 0.0
        return self._contradicted_s >= CONTRADICTED_S
