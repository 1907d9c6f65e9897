"""How far along a gap each scan was taken, where no odometer says."""

import numpy as np

from spotfix_tools.mapping.dark.curves import interpolate, running, smoothed
from spotfix_tools.mapping.dark.gaps import Gap, Journey, between
from spotfix_tools.mapping.model import Floats, Ints

_CHANGE_S = 4.0
_SMOOTHING_S = 7.0
_SAMPLE_SCANS = 4000
_CHUNK_SCANS = 500
_CLASSES = 10
# The speed strays from the expected by this share of the cruising speed, for about this long.
_SPEED_SHARE = 0.3
_SPEED_S = 15.0
_MOST_OVER_USUAL = 1.4
_GRID_POINTS = 120


def _level_change_db(journey: Journey, rows: Ints, time_s: Floats) -> Floats:
    """How much the levels after each scan differ from those before it; NaN where none is heard."""
    readings = journey.readings(rows)
    readings = readings.take(~np.isnan(readings.dbm))
    keys, column = np.unique(readings.key, return_inverse=True)
    sums = np.zeros((2, len(rows) + 1, len(keys)), np.float32)
    sums[0, readings.scan + 1, column], sums[1, readings.scan + 1, column] = readings.dbm, 1
    sums = sums.cumsum(axis=1)
    interval_s = max(float(np.median(np.diff(time_s))), 0.05) if len(rows) > 1 else 1.0
    scan, reach = np.arange(len(rows)), max(round(_CHANGE_S / interval_s), 1)
    before = sums[:, scan] - sums[:, np.maximum(scan - reach, 0)]
    after = sums[:, np.minimum(scan + reach, len(rows))] - sums[:, scan]
    both = (before[1] > 0) & (after[1] > 0)
    change_db = np.abs(after[0] / after[1].clip(1) - before[0] / before[1].clip(1))
    known = both.any(axis=1)
    root = np.sqrt((change_db * both).sum(axis=1) / both.sum(axis=1).clip(1))
    reach = round(_SMOOTHING_S / interval_s)
    mean = smoothed(root, reach) / smoothed(known * 1.0, reach).clip(1e-9)
    return np.where(known, mean**2, np.nan)


class Speedometer:
    """Levels that stop changing mark a halt. How well they do is learned where GPS works."""

    def __init__(self, journeys: list[Journey]) -> None:
        changes_db: list[Floats] = [np.zeros(0)]
        paces, room = [np.zeros(0)], _SAMPLE_SCANS
        runs = ((journey, run_s) for journey in journeys for run_s in journey.lit_runs_s)
        for journey, (begin_s, end_s) in runs:
            lit = between(journey.scan_s, begin_s, end_s)
            rows = np.arange(lit.start, lit.stop)[:room]
            for part in (
                np.array_split(rows, 1 + len(rows) // _CHUNK_SCANS) if len(rows) > 9 else ()
            ):
                time_s, good = journey.scan_s[part], journey.good.during(begin_s, end_s)
                before, after = (interpolate(time_s + s, good.time_s, good.at) for s in (-2, 2))
                paces.append(np.abs(after - before) / 4 / journey.cruise_mps)
                changes_db.append(_level_change_db(journey, part, time_s))
                room -= len(part)
            if room <= 0:
                break
        change_db, pace = np.concatenate(changes_db), np.concatenate(paces)
        order = np.argsort(change_db)[: np.count_nonzero(~np.isnan(change_db))]
        self._change_db, self._pace = np.zeros(1), np.ones(1)
        if len(order) >= 10 * _CLASSES:
            classes = np.array_split(order, _CLASSES)
            self._change_db = np.array([change_db[rows].mean() for rows in classes])
            means = np.array([pace[rows].mean() for rows in classes])
            self._pace = (
                np.maximum.accumulate(means) + np.minimum.accumulate(means[::-1])[::-1]
            ) / 2
            self._pace = self._pace.clip(0.02)
            if self._pace[0] > 0.5 * self._pace[-1] > 0:
                # The survey seldom halted, but levels that change far less than ever still say so.
                self._change_db = np.append(
                    self._change_db[0] * np.array([0.5, 0.8]), self._change_db
                )
                self._pace = np.append([0.05, self._pace[0]], self._pace)

    def pace(self, gap: Gap, time_s: Floats) -> Floats:
        """The speed to expect at each time, as a share of the journey's cruising speed."""
        change_db = _level_change_db(gap.journey, gap.rows, gap.time_s)
        usual = np.median(self._pace)
        pace = np.where(
            np.isnan(change_db), usual, np.interp(change_db, self._change_db, self._pace)
        )
        return np.asarray(np.interp(time_s, gap.time_s, pace))


class Timing:
    """The speed through a gap, on an even grid of times."""

    def __init__(self, gap: Gap, speedometer: Speedometer) -> None:
        self._gap = gap
        self._grid_s = np.linspace(gap.begin_s, gap.end_s, _GRID_POINTS + 1)
        self._step_s = gap.lasted_s / _GRID_POINTS
        self._middle_s = self._grid_s[1:] - self._step_s / 2
        self._speed_mps = speedometer.pace(gap, self._middle_s) * gap.journey.cruise_mps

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
            slowness = running(usual_mps**-0.5)
            hours = running(speed_mps) / speed_mps.sum() * slowness[-1]
            speed_mps = np.diff(np.interp(hours, slowness, np.arange(len(slowness))))
        speed_mps = speed_mps * length_m / (speed_mps.sum() * self._step_s)

        sigma_mps = _SPEED_SHARE * np.sqrt(speed_mps * cruise_mps + (0.1 * cruise_mps) ** 2)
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
        error_m = 2 * self._step_s * np.sqrt(variance.clip(0))
        return (
            np.interp(gap.time_s, self._grid_s, behind / behind[-1]),
            np.interp(gap.time_s, self._grid_s, error_m),
        )

    def reach_m(self) -> Floats:
        """How far from the nearer door each scan can be."""
        gap = self._gap
        gone_m = np.interp(gap.time_s, self._grid_s, running(self._speed_mps) * self._step_s)
        return gap.from_nearer_door(gone_m, self.expected_m)
