"""`kalman`: a local least-squares match of levels to the map, smoothed by a Kalman filter.

From Hellebrandt and Mathar, "Location Tracking of Mobiles in Cellular Radio Networks".
"""

import math

from spotfix.errors import SpotfixError
from spotfix.events import Scan
from spotfix.map.reader import Map
from spotfix.methods.base import Estimate, Method
from spotfix.methods.papers.level_match import LevelMatch
from spotfix.methods.papers.novelty import Novelty
from spotfix.methods.papers.velocity_filter import VelocityFilter

NO_LEVEL = "no cell that the map knows was heard with a level"

# The search covers this many standard deviations around the prediction.
_SEARCH_SIGMAS = 3.0
_MIN_SEARCH_M = 150.0
_FORGET_S = 30.0
# The track is given up when scans have put this much of their weight elsewhere, of late.
_LOST_SHARE = 0.9
_MEMORY_SCANS = 5
_RADIUS_SIGMAS = 1.73  # in root-mean-square errors


class Kalman(Method):
    """`match_variance_m2` is the variance of a match on each axis, 22000 in the paper.

    By default it is worked out for each scan, from how sharp the minimum is.
    """

    def __init__(self, spot_map: Map, match_variance_m2: float | None = None) -> None:
        super().__init__(spot_map)
        if match_variance_m2 is not None and not 1 <= match_variance_m2 <= 1e9:
            raise SpotfixError("match_variance_m2 must be from 1 to 1e9")
        self.match = LevelMatch(spot_map, self.matcher)
        self._novelty = Novelty(self.matcher)
        self.filter = VelocityFilter()
        self._fixed_variance_m2 = match_variance_m2
        self._started = False
        self._gps_after_s = 0.0  # from the last scan to the GPS position that the filter holds
        self._silent_s = self._outside = self._square_error_m2 = self._variance_m2 = 0.0
        self._source = "map"

    def take_gps(self, gps: Estimate) -> None:
        kalman = self.filter
        kalman.start(gps.x_m, gps.y_m, gps.radius_m**2 / 6)
        if gps.speed_mps is not None and gps.heading_deg is not None:
            kalman.east_mps = gps.speed_mps * math.sin(math.radians(gps.heading_deg))
            kalman.north_mps = gps.speed_mps * math.cos(math.radians(gps.heading_deg))
            kalman.vv = 1.0
        self._started, self._gps_after_s = True, self.since_scan_s
        self._silent_s = self._outside = self._square_error_m2 = 0.0

    def scan(self, scan: Scan, elapsed_s: float, out: Estimate) -> None:
        moved_s, self._gps_after_s = max(0.0, elapsed_s - self._gps_after_s), 0.0
        self._silent_s += moved_s
        self._started = self._started and self._silent_s <= _FORGET_S
        if self._started:
            self.filter.predict(moved_s)
        has_levels = self.match.read(scan)
        self._novelty.note(scan)
        if has_levels and (self._follow() or self._restart()):
            self._silent_s = 0.0
            self._source = "map" if self.map.planes["evidence"][self.match.spot] else "towers"
            self._write(out)
        elif self._started:
            self._write(out)
            out.radius_m += _manoeuvre_m(self._silent_s)
            out.reason = NO_LEVEL
        else:
            out.refuse(NO_LEVEL)

    def predict(self, ahead_s: float, out: Estimate) -> None:
        if not self._started:
            super().predict(ahead_s, out)
            return
        kalman, ahead_s = self.filter, max(0.0, ahead_s - self._gps_after_s)
        out.x_m = kalman.x_m + ahead_s * kalman.east_mps
        out.y_m = kalman.y_m + ahead_s * kalman.north_mps
        growth_m2 = max(0.0, ahead_s * (2 * kalman.pv + ahead_s * kalman.vv))
        out.radius_m = math.sqrt(out.radius_m**2 + 6 * growth_m2) + _manoeuvre_m(ahead_s)

    def _follow(self) -> bool:
        if not self._started:
            return False
        kalman, match = self.filter, self.match
        reach_m = _SEARCH_SIGMAS * math.sqrt(kalman.pp + self._variance_m2)
        reach_m = max(reach_m, _MIN_SEARCH_M, 2 * self.map.spot_size_m)
        if not match.search_near(kalman.x_m, kalman.y_m, reach_m):
            return False
        self._outside += (match.outside - self._outside) / _MEMORY_SCANS
        if self._outside > _LOST_SHARE:
            return False
        kalman.update(match.x_m, match.y_m, self._match_variance_m2())
        error_m2 = match.square_error_m2(kalman.x_m, kalman.y_m)
        self._square_error_m2 += (error_m2 - self._square_error_m2) / _MEMORY_SCANS
        return True

    def _restart(self) -> bool:
        match = self.match
        if not match.search_cell():
            return False
        self.filter.start(match.x_m, match.y_m, self._match_variance_m2())
        self._square_error_m2 = match.square_error_m2(match.x_m, match.y_m)
        self._started, self._outside = True, 0.0
        return True

    def _match_variance_m2(self) -> float:
        match = self.match
        self._variance_m2 = (
            self._fixed_variance_m2 or match.square_error_m2(match.x_m, match.y_m) / 2
        )
        return self._variance_m2

    def _write(self, out: Estimate) -> None:
        """The filter takes matches for independent, which shadowing makes them not. So the radius
        comes from what single scans say of the estimate, and is never below the filter's own,
        nor below what the best method managed on the survey."""
        kalman = self.filter
        radius_m = _RADIUS_SIGMAS * math.sqrt(max(self._square_error_m2, 2 * kalman.pp))
        radius_m = max(radius_m, self.map.expected_p95_m)
        out.place(kalman.x_m, kalman.y_m, radius_m, self._source)
        out.set_velocity(kalman.east_mps, kalman.north_mps)
        self._novelty.widen(out)
        self.matcher.near = kalman.x_m, kalman.y_m


def _manoeuvre_m(elapsed_s: float) -> float:
    """How far turning and braking take a vehicle from a straight line."""
    return min(elapsed_s * elapsed_s / 2, 15 * elapsed_s)
