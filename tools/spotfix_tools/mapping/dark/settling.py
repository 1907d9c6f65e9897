"""Widens a gap to take in GPS that drifted before it went, or after it came back.

A smooth drift looks like a bend. Only steps or streets can tell them apart.
"""

import numpy as np

from spotfix_tools.arrays import Bools
from spotfix_tools.mapping.dark.curves import interpolate
from spotfix_tools.mapping.dark.gaps import Gap, GpsPoints
from spotfix_tools.mapping.dark.network import Network
from spotfix_tools.mapping.dark.reckoning import has_directions, reckon

_SETTLING_S = 30.0
_DRIFT_M = 15.0
_SETTLED_M = 8.0


def settled(gap: Gap, streets: Network | None) -> Gap:
    if not (gap.entry and gap.exit):
        return gap
    journey = gap.journey
    # Half of each lit run is left to the gap at its other end.
    first_s, last_s = journey.lit_run_s(gap.begin_s)[0], journey.lit_run_s(gap.end_s)[1]
    before = journey.good.during(
        max(gap.begin_s - _SETTLING_S, (first_s + gap.begin_s) / 2), gap.begin_s
    )
    after = journey.good.during(gap.end_s, min(gap.end_s + _SETTLING_S, (last_s + gap.end_s) / 2))
    sides = before.take(slice(None, None, -1)), after
    wide = Gap(journey, float(before.time_s[0]), float(after.time_s[-1]))
    steps = wide.steps(wide.begin_s, wide.end_s)
    if min(map(len, sides)) < 3 or len(wide.time_s) == 0:
        return gap
    if len(steps) > 1 and has_directions(steps) and (reckoned := reckon(wide)):
        misses_m = [
            np.abs(interpolate(side.time_s, wide.time_s, reckoned.at) - side.at)
            - 0.5 * np.interp(side.time_s, wide.time_s, reckoned.error_m)
            for side in sides
        ]
    elif streets:
        misses_m = [np.array([streets.distance_m(at) for at in side.at.tolist()]) for side in sides]
    else:
        return gap
    begin_s, end_s = (
        _door_s(side, miss_m > _SETTLED_M) if miss_m[:3].min() > _DRIFT_M else float(side.time_s[0])
        for side, miss_m in zip(sides, misses_m)
    )
    return gap if (begin_s, end_s) == (gap.begin_s, gap.end_s) else Gap(journey, begin_s, end_s)


def _door_s(side: GpsPoints, drifted: Bools) -> float:
    """A little past the first reading that has settled. If none has, the streets are at fault."""
    return float(side.time_s[0 if drifted.all() else min(int(drifted.argmin()) + 3, len(side) - 1)])
