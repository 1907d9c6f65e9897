"""Scores a case's fixes. Every part is a logarithm, so that a gain of 1% counts alike on each set.

accuracy = 2 log(mean of sqrt(error)), on surveyed ground; the root weighs median and tail alike
radius   = mean of log(radius) + 20 m + 5 m^2, with m = max(0, log(error / radius))

The second is least where the radius holds about 95% of the errors, and none is far outside it.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tuning.cases import Case

_NONE, _GPS = 0, 1
_M_PER_E7 = 0.011132
# What no fix counts as: an error on surveyed ground, and a radius.
_NO_FIX_ERROR_M, _NO_FIX_RADIUS_M = 1500.0, 5000.0
_RADIUS_WEIGHT = 0.35
_SET_ASIDE_WEIGHT = 10.0
# Scenarios that are not listed have the weight 1.
_WEIGHTS = {"plain": 10.0, "half map": 4.0, "offset": 3.0}
_WEIGHTS |= dict.fromkeys(("gyro", "odometer", "pavements", "slow"), 2.0)
_WEIGHTS |= dict.fromkeys(("backwards", "true GPS", "half map, true GPS"), 0.4)


class Result(NamedTuple):
    case: Case
    loss: float
    median_m: float
    p95_m: float
    radius_m: float
    holds: float
    blunders: float  # fixes over five radii and 200 m out
    set_aside: float


def judge(case: Case, fixes: NDArray[np.void]) -> Result:
    known = ~np.isnan(case.lat_e7)
    if case.scenario.endswith("true GPS"):
        set_aside = float(np.mean(fixes["source"][known] != _GPS))
        return Result(case, _SET_ASIDE_WEIGHT * set_aside, 1, 1, 1, 1, 0, set_aside)
    scored = known & (fixes["source"] != _GPS)
    if not scored.any():
        return Result(case, 0, 1, 1, 1, 1, 0, 0)
    fixes, lat_e7, lon_e7 = fixes[scored], case.lat_e7[scored], case.lon_e7[scored]
    east_e7 = (fixes["lon_e7"] - lon_e7) * np.cos(np.radians(lat_e7[0] / 1e7))
    given = fixes["source"] != _NONE
    error_m = np.maximum(_M_PER_E7 * np.hypot(east_e7, fixes["lat_e7"] - lat_e7), 1.0)
    error_m = np.where(given, error_m, _NO_FIX_ERROR_M)
    radius_m = np.where(given, fixes["accuracy_m"], _NO_FIX_RADIUS_M)
    on_map_m = error_m[case.surveyed[scored]] if case.surveyed[scored].any() else np.ones(1)
    accuracy = 2 * np.log(np.sqrt(np.minimum(on_map_m, _NO_FIX_ERROR_M)).mean())
    missed = np.maximum(np.log(error_m / radius_m), 0)
    radius = np.mean(np.log(radius_m) + 20 * missed + 5 * missed**2)
    fixes_given = max(int(given.sum()), 1)
    return Result(
        case,
        float(accuracy + _RADIUS_WEIGHT * radius),
        float(np.median(on_map_m)),
        float(np.quantile(on_map_m, 0.95)),
        float(np.median(radius_m)),
        1 - float(np.sum(error_m > radius_m)) / fixes_given,
        float(np.sum(error_m > np.maximum(5 * radius_m, 200))) / fixes_given,
        0,
    )


def weights(cases: Sequence[Case]) -> list[float]:
    """A scenario's weight is shared among its cases."""
    counts = Counter(case.scenario for case in cases)
    return [_WEIGHTS.get(case.scenario, 1.0) / counts[case.scenario] for case in cases]


def total(results: Sequence[Result]) -> float:
    losses = [result.loss for result in results]
    return float(np.average(losses, weights=weights([result.case for result in results])))
