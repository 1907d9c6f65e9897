"""How far along a gap each scan was taken, where no odometer says."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spotfix_tools.arrays import Floats, Ints
from spotfix_tools.mapping.dark.curves import interpolate, running
from spotfix_tools.mapping.dark.gaps import Gap, Journey, between

_WINDOWS_S = (4.0, 7.0, 11.0)  # on each side
_SAMPLE_SCANS = 4000
_CHUNK_SCANS = 500
_CLASSES = 10
_USUAL_SIGMA = 0.3
_LEAST_SIGMA = 0.1
# The speed strays from the expected for about this long.
_SPEED_S = 30.0
_MOST_OVER_USUAL = 1.4
_GRID_POINTS = 120
_LIMIT_POWER = 0.8
_DELAY_POWER = 1.5


def _unrest_db(journey: Journey, rows: Ints, time_s: Floats) -> Floats:
    """The levels' spread in the quietest window that holds each scan; NaN if it heard nothing.

    A window centred on the scan would blur both ends of a halt.
    """
    readings = journey.readings(rows)
    readings = readings.take(~np.isnan(readings.dbm))
    keys, column = np.unique(readings.key, return_inverse=True)
    sums = np.zeros((3, len(rows) + 1, len(keys)))
    sums[:, readings.scan + 1, column] = readings.dbm.astype(float) ** np.arange(3)[:, None]
    sums = sums.cumsum(axis=1)
    interval_s = max(float(np.median(np.diff(time_s))), 0.05) if len(rows) > 1 else 1.0
    scan, roots = np.arange(len(rows)), []
    for reach_s in _WINDOWS_S:
        reach = max(round(reach_s / interval_s), 1)
        first, end = (scan - reach).clip(0), (scan + reach + 1).clip(max=len(rows))
        count, total, squares = sums[:, end] - sums[:, first]
        scatter = (squares - total**2 / count.clip(1)).sum(axis=1).clip(0)
        freedom = (count - 1).clip(0).sum(axis=1)
        root = np.where(freedom >= reach, (scatter / freedom.clip(1)) ** 0.25, np.inf)
        roots.append(sliding_window_view(np.pad(root, reach, "edge"), 2 * reach + 1).min(axis=1))
    unrest_db = np.mean(roots, axis=0) ** 2
    return np.where(np.isin(scan, readings.scan) & np.isfinite(unrest_db), unrest_db, np.nan)


def _lit_samples(journeys: list[Journey]) -> Iterator[Floats]:
    """Rows of the unrest and of the pace, at some scans that have GPS."""
    room = _SAMPLE_SCANS
    for journey in journeys:
        for begin_s, end_s in journey.lit_runs_s.tolist():
            lit, good = between(journey.scan_s, begin_s, end_s), journey.good.during(begin_s, end_s)
            for first in range(lit.start, lit.stop - _CLASSES, _CHUNK_SCANS):
                rows = np.arange(first, min(first + _CHUNK_SCANS, lit.stop))
                time_s = journey.scan_s[rows]
                before, after = (interpolate(time_s + s, good.time_s, good.at) for s in (-2, 2))
                pace = np.abs(after - before) / 4 / journey.cruise_mps
                yield np.array([_unrest_db(journey, rows, time_s), pace.clip(max=2)])
                if (room := room - len(rows)) <= 0:
                    return


class Speedometer:
    """Levels that stop changing mark a halt. How well they do is learned where GPS works.

    A pace is a speed as a share of the journey's cruising speed.
    """

    def __init__(self, journeys: list[Journey]) -> None:
        unrest_db, pace = np.hstack([np.zeros((2, 0)), *_lit_samples(journeys)])
        order = np.argsort(unrest_db)[: np.count_nonzero(~np.isnan(unrest_db))]
        # Columns of an unrest, and the mean and standard deviation of the pace at it.
        self._table = np.array([[0.0], [1.0], [_USUAL_SIGMA]])
        if len(order) < 10 * _CLASSES:
            return
        classes = np.array_split(order, _CLASSES)
        table = np.array([(unrest_db[c].mean(), pace[c].mean(), pace[c].std()) for c in classes]).T
        rising = np.maximum.accumulate(table[1]) + np.minimum.accumulate(table[1, ::-1])[::-1]
        table[1] = (rising / 2).clip(0.02)
        if table[1, 0] > 0.5 * table[1, -1]:
            # The survey seldom halted, but levels far steadier than it ever saw still say so.
            least_db, slowest = table[:2, 0]
            halts = [[0.7 * least_db, 0.9 * least_db], [0.05, slowest], [_USUAL_SIGMA] * 2]
            table = np.hstack([halts, table])
        self._table = table

    def pace(self, gap: Gap, time_s: Floats) -> tuple[Floats, Floats]:
        """The mean and standard deviation to expect at each time."""
        unrest_db = _unrest_db(gap.journey, gap.rows, gap.time_s)
        mean, sigma = (
            np.where(np.isnan(unrest_db), np.median(row), np.interp(unrest_db, self._table[0], row))
            for row in self._table[1:]
        )
        return np.interp(time_s, gap.time_s, mean), np.interp(time_s, gap.time_s, sigma)


class Timing:
    """The speed through a gap, on an even grid of times."""

    def __init__(self, gap: Gap, speedometer: Speedometer) -> None:
        self._gap = gap
        self._grid_s = np.linspace(gap.begin_s, gap.end_s, _GRID_POINTS + 1)
        self._step_s = gap.lasted_s / _GRID_POINTS
        self._middle_s = self._grid_s[1:] - self._step_s / 2
        pace, self._sigma = speedometer.pace(gap, self._middle_s)
        self._speed_mps = pace * gap.journey.cruise_mps

    @property
    def expected_m(self) -> float:
        return float(self._speed_mps.sum() * self._step_s)

    def progress(self, length_m: float, usual_mps: Floats | None = None) -> tuple[Floats, Floats]:
        """For each scan, the share of a way of this length behind it, and its 95% error in metres.

        The speed is a Gaussian process about the expected one, given the length and the speeds at
        the doors. `usual_mps` are the way's own speeds at even distances along it.
        """
        gap, speed_mps = self._gap, self._speed_mps
        cruise_mps = max(gap.journey.cruise_mps, length_m / gap.lasted_s)
        if length_m > _MOST_OVER_USUAL * self.expected_m:
            # Under one repeater the levels stand still while the vehicle moves.
            spare_mps = (_MOST_OVER_USUAL * cruise_mps - speed_mps).clip(0.01 * cruise_mps)
            missing_m = length_m - self.expected_m
            speed_mps = speed_mps + spare_mps * missing_m / (spare_mps.sum() * self._step_s)
        if usual_mps is not None:
            # Traffic evens out the speed limits, so they count only in part.
            share = running(speed_mps)[1:] / speed_mps.sum()
            limit_mps = np.interp(share, np.linspace(0, 1, len(usual_mps)), usual_mps)
            speed_mps = speed_mps * (limit_mps / limit_mps.mean()) ** _LIMIT_POWER

        sigma_mps = cruise_mps * np.hypot(self._sigma**2 / _USUAL_SIGMA, _LEAST_SIGMA)
        apart_s = np.abs(self._middle_s[:, None] - self._middle_s)
        covariance = np.outer(sigma_mps, sigma_mps) * np.exp(-apart_s / _SPEED_S)
        known = [(np.full(_GRID_POINTS, self._step_s), length_m, 1.0)]
        for door, row in ((gap.entry, 0), (gap.exit, -1)):
            if door and door.speed_mps is not None:
                known.append((np.eye(_GRID_POINTS)[row], door.speed_mps, 0.1 * cruise_mps))
        for weights, value, sigma in known:
            column = covariance @ weights
            gain = column / (weights @ column + sigma**2)
            speed_mps = speed_mps + gain * (value - weights @ speed_mps)
            covariance = covariance - np.outer(gain, column)

        behind = running(speed_mps.clip(1e-6))
        variance = np.append(0, covariance.cumsum(axis=0).cumsum(axis=1).diagonal())
        # A pass that was held up may have halts that the levels hid.
        delay = np.clip(cruise_mps * gap.lasted_s / length_m, 1, 2) ** _DELAY_POWER
        error_m = 1.5 * delay * self._step_s * np.sqrt(variance.clip(0))
        return (
            np.interp(gap.time_s, self._grid_s, behind / behind[-1]),
            np.interp(gap.time_s, self._grid_s, error_m),
        )

    def reach_m(self) -> Floats:
        """How far from the nearer door each scan can be."""
        gap = self._gap
        gone_m = np.interp(gap.time_s, self._grid_s, running(self._speed_mps) * self._step_s)
        return gap.from_nearer_door(gone_m, self.expected_m)
