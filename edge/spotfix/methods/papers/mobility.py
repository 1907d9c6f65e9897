"""What `mt1`, `mt2`, `lbc` and `smc` share: starting, observability, the radius and prediction.

They are from Zaidi and Mark, "Real-Time Mobility Tracking Algorithms for Cellular Networks Based
on Kalman Filtering". Each follows Singer's motion model through the path loss of towers.
"""

import math

from spotfix.errors import SpotfixError
from spotfix.events import Scan
from spotfix.map.reader import Map
from spotfix.methods.base import Estimate, Method
from spotfix.methods.papers.commands import LEVEL_VARIANCE
from spotfix.methods.papers.singer import Singer
from spotfix.methods.papers.singer_filter import Information, SingerFilter, X, Y
from spotfix.methods.papers.stations import Stations

NO_STATION = "no cell with a level and a known tower was heard"
UNOBSERVABLE = "unobservable: only one known mast is heard, and tracking needs two"

_UNKNOWN_SPEED_MPS = 10.0
_GPS_SPEED_MPS = 0.5
# After this long with no station, the track says less than the next scan does alone.
_FORGET_S = 90.0
# Masts heard in turn within this time and this many scans count as heard together.
_TOGETHER_S = 10.0
_TOGETHER_SCANS = 5
# A track this many serving radii from the serving cell has diverged.
_DIVERGED = 1.5
_MISFIT_MEMORY_S = 20.0
# A real tower's place, aim and slope are off too, which about doubles the error of shadowing.
_MODEL_ERROR = 2.0
_ESTIMATED_TOWER_M = 400.0  # the error of a tower that was placed from measurements
# The squared 95% radius of a round Gaussian, over the sum of its two variances.
_RADIUS_SQUARED = 3.0


class MobilityMethod(Method):
    """A subclass implements `advance`, and leaves its mean and covariance in `filter`.

    The options are the strongest command, and the rate and spread of the random acceleration.
    """

    def __init__(
        self,
        spot_map: Map,
        acceleration_mps2: float = 1.0,
        alpha_per_s: float = 1.0,
        jostle_mps2: float = 1.0,
    ) -> None:
        super().__init__(spot_map)
        if not (0 <= acceleration_mps2 <= 100 and 0.001 <= jostle_mps2 <= 100):
            raise SpotfixError("acceleration_mps2 must be 0 to 100, and jostle_mps2 0.001 to 100")
        if not 0.001 <= alpha_per_s <= 10000:
            raise SpotfixError("alpha_per_s must be from 0.001 to 10000")
        self.stations = Stations(spot_map, self.matcher)
        self.acceleration_mps2 = acceleration_mps2
        self.command_variance = LEVEL_VARIANCE * acceleration_mps2**2
        self.filter = SingerFilter(Singer(alpha_per_s, jostle_mps2))
        self.information = Information()
        self._ahead = SingerFilter(Singer(alpha_per_s, jostle_mps2))
        self._started = False
        self._gps_after_s = 0.0  # from the last scan to the GPS position that the filter holds
        self._silent_s = self._alone_s = self._mast_x_m = self._mast_y_m = 0.0
        self._alone_scans = 0
        self._misfit = 1.0
        self._last_radius_m = 0.0
        self._at_estimate = Information()  # the same after the update, for the radius

    def forget(self) -> None:
        """Drop all other state, as `filter` has just been started afresh."""

    def advance(self, elapsed_s: float) -> None:
        """Predict over `elapsed_s`, and correct by `stations`, which may be empty."""
        raise NotImplementedError

    def take_gps(self, gps: Estimate) -> None:
        speed_mps, heading = gps.speed_mps or 0.0, math.radians(gps.heading_deg or 0.0)
        known = gps.speed_mps is not None and (gps.heading_deg is not None or speed_mps < 1)
        self.filter.start(
            gps.x_m,
            gps.y_m,
            gps.radius_m / math.sqrt(2 * _RADIUS_SQUARED),
            speed_mps * math.sin(heading) if known else 0.0,
            speed_mps * math.cos(heading) if known else 0.0,
            _GPS_SPEED_MPS if known else _UNKNOWN_SPEED_MPS,
        )
        self.forget()
        self._last_radius_m = gps.radius_m
        self._started, self._gps_after_s, self._silent_s = True, self.since_scan_s, 0.0

    def scan(self, scan: Scan, elapsed_s: float, out: Estimate) -> None:
        stations = self.stations
        stations.read(scan)
        self._note_masts(elapsed_s)
        moved_s, self._gps_after_s = max(0.0, elapsed_s - self._gps_after_s), 0.0
        self._silent_s += moved_s
        if self._silent_s > _FORGET_S:
            self._started = False
        if stations.count == 0:
            if self._started:
                before_m2 = _position_variance(self.filter)
                self.advance(moved_s)
                self._write(_grown_m(self._last_radius_m, before_m2, self.filter), out)
                out.reason = NO_STATION
            else:
                out.refuse(NO_STATION)
            return

        self._silent_s = 0.0
        centre_x_m, centre_y_m, cell_m, _ = self.map.area(stations.lead)
        cell_m = max(cell_m * self.map.tuning["cell_scale"], self.map.spot_size_m)
        state = self.filter.state
        if self._started:
            self.advance(moved_s)
        if not (self._started and self._off_m(centre_x_m, centre_y_m) <= _DIVERGED * cell_m):
            self._restart(centre_x_m, centre_y_m, cell_m)
        self.matcher.near = state[X], state[Y]
        self._note_fit(elapsed_s)
        # The device is within `cell_m` of the centre, which bounds the error whatever the levels.
        radius_m = self._off_m(centre_x_m, centre_y_m) + cell_m
        if self._alone_s > _TOGETHER_S and self._alone_scans > _TOGETHER_SCANS:
            self._write(radius_m, out)
            out.reason = UNOBSERVABLE
        else:
            self._write(min(radius_m, self._radius_m(cell_m)), out)

    def predict(self, ahead_s: float, out: Estimate) -> None:
        """The paper's (29) and (30): s = A s, and M = A M A' + B B' var(u) + Q."""
        if not self._started:
            super().predict(ahead_s, out)
            return
        now, then = self.filter, self._ahead
        then.copy_from(now)
        then.predict(max(0.0, ahead_s - self._gps_after_s), self.command_variance)
        out.x_m, out.y_m = then.state[X], then.state[Y]
        out.set_velocity(then.state[X + 1], then.state[Y + 1])
        out.radius_m = _grown_m(out.radius_m, _position_variance(now), then)

    def _off_m(self, x_m: float, y_m: float) -> float:
        state = self.filter.state
        return math.sqrt((state[X] - x_m) ** 2 + (state[Y] - y_m) ** 2)

    def _restart(self, centre_x_m: float, centre_y_m: float, cell_m: float) -> None:
        x_m, y_m = self.stations.centroid()
        if (x_m - centre_x_m) ** 2 + (y_m - centre_y_m) ** 2 > cell_m**2:
            x_m, y_m = centre_x_m, centre_y_m
        self.filter.start(x_m, y_m, cell_m / 4, 0.0, 0.0, _UNKNOWN_SPEED_MPS)
        self.forget()
        self._started = True

    def _note_masts(self, elapsed_s: float) -> None:
        """Count how long only one mast has been heard. Two, even in turn, make it observable."""
        stations = self.stations
        first, fresh = stations.heard[0], self._alone_scans == 0 or elapsed_s > _FORGET_S
        self._alone_s += elapsed_s
        self._alone_scans += 1
        if stations.count == 0:
            self._alone_scans -= 1
            return
        if fresh:
            self._mast_x_m, self._mast_y_m = first.x_m, first.y_m
            self._alone_s, self._alone_scans = 2 * _TOGETHER_S, 2 * _TOGETHER_SCANS
        if stations.any_apart_from(self._mast_x_m, self._mast_y_m):
            self._alone_s, self._alone_scans = 0.0, 1
        self._mast_x_m, self._mast_y_m = first.x_m, first.y_m

    def _note_fit(self, elapsed_s: float) -> None:
        state = self.filter.state
        for index in range(self.stations.count):
            station = self.stations.heard[index]
            station.variance_db2 = station.shadowing_db2
        misfit = self.stations.linearise(state[X], state[Y], self._at_estimate)
        self._misfit += (misfit - self._misfit) * (1 - math.exp(-elapsed_s / _MISFIT_MEMORY_S))

    def _radius_m(self, cell_m: float) -> float:
        """The filter's covariance, plus the error of one scan: shadowing does not average out."""
        prior = 1 / cell_m**2
        scale = max(1.0, self._misfit) * _MODEL_ERROR**2
        seen = self._at_estimate
        xx, xy, yy = seen.ixx / scale + prior, seen.ixy / scale, seen.iyy / scale + prior
        one_scan_m2 = (xx + yy) / max(xx * yy - xy * xy, prior * (xx + yy) / 2)
        if self.stations.heard[0].estimated:
            one_scan_m2 += _ESTIMATED_TOWER_M**2
        return math.sqrt(_RADIUS_SQUARED * (_position_variance(self.filter) + one_scan_m2))

    def _write(self, radius_m: float, out: Estimate) -> None:
        state = self.filter.state
        self._last_radius_m = radius_m
        out.place(state[X], state[Y], radius_m, "towers")
        out.set_velocity(state[X + 1], state[Y + 1])


def _grown_m(radius_m: float, before_m2: float, kalman: SingerFilter) -> float:
    growth_m2 = max(0.0, _position_variance(kalman) - before_m2)
    return math.sqrt(radius_m * radius_m + _RADIUS_SQUARED * growth_m2)


def _position_variance(kalman: SingerFilter) -> float:
    return kalman.covariance[X][X] + kalman.covariance[Y][Y]
