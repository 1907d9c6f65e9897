"""All that a log knows about one gap in its GPS."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spotfix.projection import Plane
from spotfix_tools.arrays import Floats, Ints
from spotfix_tools.mapping.dark.curves import RADIUS_PER_SIGMA, Points
from spotfix_tools.mapping.dark.spans import Darkness
from spotfix_tools.mapping.model import Columns
from spotfix_tools.mapping.survey.cleaning import BRIDGED_MS, GpsReadings, Track, on_plane
from spotfix_tools.mapping.survey.logs import Log, Readings, Steps
from spotfix_tools.mapping.survey.statistics import expand

_GOOD_SIGMA_M = 3.0
# The GPS and the steps of this long on each side of a gap calibrate the sensors.
_LEAD_S = 120.0
_SPEED_S = 3.0
_HEADING_M = 20.0
_HEADING_S = 90.0
# Where the modem does not even answer for this long, it counts as hearing nothing.
_MUTE_S = 30.0


@dataclass
class GpsPoints(Columns):
    """GPS readings on the map's plane."""

    time_s: Floats
    at: Points
    sigma_m: Floats

    def during(self, begin_s: float, end_s: float) -> "GpsPoints":
        return self.take(between(self.time_s, begin_s, end_s))


class Door(NamedTuple):
    """The last good reading before a gap, or the first after it."""

    at: complex
    speed_mps: float | None
    direction: complex  # of travel: of length 1, or 0 if unknown


def between(ascending: Floats, low: float, high: float) -> slice:
    """The values from `low` to `high`, both included."""
    return slice(np.searchsorted(ascending, low), np.searchsorted(ascending, high, side="right"))


class Journey:
    """One log on the map's plane, in order of time."""

    def __init__(
        self, log: Log, darkness: Darkness, plane: Plane, readings: Readings, starts: Ints
    ) -> None:
        """`starts` gives each scan's first row in `readings`."""
        order = np.argsort(log.scan_ms, kind="stable")
        self.scan_s, self.scan = log.scan_ms[order] / 1000, log.scan[order]
        self._readings, self._starts = readings, starts
        self.steps = log.steps.take(np.argsort(log.steps.time_ms, kind="stable"))
        self.step_s = self.steps.time_ms / 1000

        def points(gps: Track | GpsReadings, sigma_m: Floats) -> GpsPoints:
            x_m, y_m = on_plane(gps, plane)
            return GpsPoints(gps.time_ms / 1000, x_m + 1j * y_m, sigma_m)

        self.good = points(darkness.good, np.full(len(darkness.good.time_ms), _GOOD_SIGMA_M))
        self.poor = points(darkness.poor, darkness.poor.accuracy_m / RADIUS_PER_SIGMA)
        speeds_mps = np.abs(np.diff(self.good.at)) / np.diff(self.good.time_s)
        moving_mps = speeds_mps[speeds_mps > 0.3]
        self.cruise_mps = float(np.quantile(moving_mps, 0.7)) if len(moving_mps) else 1.4

    def readings(self, rows: Ints) -> Readings:
        """Of these scans, numbered in the order given. A row of -1 is a scan that heard nothing."""
        real = np.flatnonzero(rows >= 0)
        row, owner = expand(self._starts, self.scan[rows[real]])
        readings = self._readings.take(row)
        readings.scan = real[owner]
        return readings

    @cached_property
    def lit_runs_s(self) -> Floats:
        """Rows of the first and last time of each run of good readings."""
        time_s = self.good.time_s
        breaks = np.flatnonzero(np.diff(time_s) > BRIDGED_MS / 1000)
        return np.column_stack([time_s[np.append(0, breaks + 1)], time_s[np.append(breaks, -1)]])

    def lit_run_s(self, time_s: float) -> tuple[float, float]:
        """The run that has the good reading of this time."""
        first_s, last_s = self.lit_runs_s[np.searchsorted(self.lit_runs_s[:, 1], time_s)]
        return float(first_s), float(last_s)


class Gap:
    """GPS between the two times is ignored, so a trial can make a gap on lit ground."""

    def __init__(
        self,
        journey: Journey,
        begin_s: float,
        end_s: float,
        doors: tuple[bool, bool] = (True, True),
    ) -> None:
        """`doors` says whether there is a good reading at each end."""
        self.journey, self.begin_s, self.end_s = journey, begin_s, end_s
        self.lasted_s = end_s - begin_s
        before = journey.good.during(begin_s - _LEAD_S, begin_s if doors[0] else -np.inf)
        after = journey.good.during(end_s if doors[1] else np.inf, end_s + _LEAD_S)
        self.entry = _door(before.take(slice(None, None, -1)), -1) if doors[0] else None
        self.exit = _door(after, 1) if doors[1] else None
        self.leads = before, after
        self.poor = journey.poor.during(begin_s, end_s)

        inside = between(journey.scan_s, begin_s + 1e-4 * doors[0], end_s - 1e-4 * doors[1])
        self.scan_count = int(inside.stop - inside.start)
        edges_s = np.concatenate([[begin_s], journey.scan_s[inside], [end_s]])
        mute_s = [
            np.linspace(edges_s[n], edges_s[n + 1], int(np.ceil(apart_s / 5)) + 1)[1:-1]
            for n in np.flatnonzero(np.diff(edges_s) > (_MUTE_S if self.scan_count else 0))
            if (apart_s := edges_s[n + 1] - edges_s[n])
        ]
        time_s = np.concatenate([journey.scan_s[inside], *mute_s])
        rows = np.full(len(time_s), -1)
        rows[: self.scan_count] = np.arange(inside.start, inside.stop)
        order = np.argsort(time_s, kind="stable")
        # The times to find a place for, and the journey's scan at each, or -1.
        self.time_s, self.rows = time_s[order], rows[order]

    def steps(self, begin_s: float, end_s: float) -> Steps:
        """Those that moved the device between the two times."""
        return self.journey.steps.take(between(self.journey.step_s, begin_s + 1e-4, end_s))

    def from_nearer_door(self, gone_m: Floats, whole_m: float) -> Floats:
        back_m, on_m = gone_m if self.entry else np.inf, whole_m - gone_m if self.exit else np.inf
        return np.asarray(np.minimum(back_m, on_m))

    def travelled_m(self, time_s: Floats) -> Floats:
        """By the steps, since the gap began."""
        steps = self.steps(self.begin_s - 2 * _LEAD_S, self.end_s + 2 * _LEAD_S)
        step_s, total_m = steps.time_ms / 1000, np.cumsum(steps.distance_m)
        return np.asarray(
            np.interp(time_s, step_s, total_m) - np.interp(self.begin_s, step_s, total_m)
        )


def _door(gps: GpsPoints, sense: int) -> Door:
    """`gps` lead away from the gap: forwards in time if `sense` is 1, and backwards if -1."""
    at = complex(gps.at[0])
    away_s = np.abs(gps.time_s - gps.time_s[0])
    unbroken = np.cumsum(np.diff(away_s, prepend=0) > BRIDGED_MS / 1000) == 0
    away_s, offset = away_s[unbroken], gps.at[unbroken] - at
    if len(away_s) < 2:
        return Door(at, None, 0)
    timed = min(np.searchsorted(away_s, _SPEED_S), len(away_s) - 1)
    far = offset[(np.abs(offset) >= _HEADING_M) & (away_s <= _HEADING_S)]
    direction = complex(sense * far[0] / abs(far[0])) if len(far) else 0
    return Door(at, float(abs(offset[timed]) / away_s[timed]), direction)
