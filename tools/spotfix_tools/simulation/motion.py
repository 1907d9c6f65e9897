"""Where a traveller is at each scan."""

from dataclasses import dataclass

import numpy as np

from spotfix_tools.arrays import Floats
from spotfix_tools.mapping.model import Columns

_SAMPLE_M = 1.0
_CREEP_MPS = 0.5
_CORNER_DEG = 35.0
_PACE_CHANGE_M = 200.0


@dataclass
class Track(Columns):
    time_s: Floats
    x_m: Floats
    y_m: Floats


@dataclass(frozen=True)
class Pace:
    """How one kind of traveller moves along a street."""

    cruise_mps: float
    corner_mps: float
    acceleration_mps2: float
    variation: float = 0.15  # of the cruising speed, from one stretch to the next
    stop_every_m: float = np.inf
    longest_stop_s: float = 25.0


PACES = {
    "walk": Pace(1.4, 1.4, 1.0, variation=0.08, stop_every_m=600, longest_stop_s=15),
    "cycle": Pace(5.0, 3.0, 0.8, stop_every_m=1000),
    "drive": Pace(12.0, 5.0, 1.5, stop_every_m=900),
}


def follow(route: Floats, pace: Pace, interval_s: float, rng: np.random.Generator) -> Track:
    """Travel a route of points, slowing for its corners and stopping now and then."""
    legs = np.diff(route, axis=0)
    point_m = np.concatenate([[0], np.cumsum(np.hypot(*legs.T))])
    along_m = np.linspace(0, point_m[-1], int(point_m[-1] / _SAMPLE_M) + 2)

    knots_m = np.arange(0, point_m[-1] + _PACE_CHANGE_M, _PACE_CHANGE_M)
    cruise_mps = pace.cruise_mps * (1 + pace.variation * rng.uniform(-1.7, 1.7, len(knots_m)))
    limit_mps = np.interp(along_m, knots_m, cruise_mps)
    turn_deg = np.degrees(np.diff(np.unwrap(np.arctan2(*legs.T))))
    corners = np.searchsorted(along_m, point_m[1:-1][np.abs(turn_deg) > _CORNER_DEG])
    limit_mps[corners] = np.minimum(limit_mps[corners], pace.corner_mps)
    stops = rng.random(len(along_m)) < _SAMPLE_M / pace.stop_every_m
    limit_mps[stops] = _CREEP_MPS

    # v^2 may change by at most 2 a s, after a limit and before one.
    gain = 2 * pace.acceleration_mps2 * along_m
    squared = np.minimum.accumulate(limit_mps**2 - gain) + gain
    speed_mps = np.sqrt(np.minimum.accumulate((squared + gain)[::-1])[::-1] - gain)
    taken_s = 2 * np.diff(along_m) / (speed_mps[1:] + speed_mps[:-1])
    taken_s += stops[1:] * rng.uniform(0, pace.longest_stop_s, len(taken_s))
    reached_s = np.concatenate([[0], np.cumsum(taken_s)])

    time_s = np.arange(0, reached_s[-1], interval_s)
    at_m = np.interp(time_s, reached_s, along_m)
    return Track(
        time_s, np.interp(at_m, point_m, route[:, 0]), np.interp(at_m, point_m, route[:, 1])
    )
