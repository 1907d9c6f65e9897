"""Uses GPS that is present in a gap but poor, as in a street canyon."""

from collections.abc import Callable

import numpy as np

from spotfix_tools.arrays import Floats
from spotfix_tools.mapping.dark.curves import (
    RADIUS_PER_SIGMA,
    Points,
    interpolate,
)
from spotfix_tools.mapping.dark.gaps import Gap
from spotfix_tools.mapping.dark.network import STREET_M
from spotfix_tools.mapping.dark.passes import Means, Placed, Placement

_POOR_EVERY_S = 6.0


def with_poor_gps(
    gap: Gap, placed: Placed, distance_m: Floats, hold: Callable[[Points], Points] | None = None
) -> Placed:
    """Draws a guess towards poor readings, as far as their stated accuracy earns.

    The guess's error is a Gaussian process in `distance_m`. `hold` puts places back on the way.
    """
    guess, poor = placed.placement, gap.poor
    if len(poor) == 0:
        return placed
    # The errors of readings close in time are alike, so those are averaged and count as one.
    every_s = max(_POOR_EVERY_S, gap.lasted_s / 200)
    group = np.unique((poor.time_s - gap.begin_s) // every_s, return_inverse=True)[1]
    mean = (group == np.arange(group.max() + 1)[:, None]) / poor.sigma_m**2
    mean /= mean.sum(axis=1, keepdims=True)
    miss = mean @ (poor.at - interpolate(poor.time_s, gap.time_s, guess.at))
    time_s = gap.begin_s + mean @ (poor.time_s - gap.begin_s)

    # A halt must not pin all of its scans together, as it may have been none.
    steady_m = (gap.time_s - gap.begin_s) * gap.journey.cruise_mps
    distance_m = 0.7 * np.append(0, np.cumsum(np.abs(np.diff(distance_m)))) + 0.3 * steady_m
    scale_m = np.clip(distance_m[-1] / 3, 30, 60 * gap.journey.cruise_mps)
    sigma_m = np.hypot(guess.error_m, STREET_M) / RADIUS_PER_SIGMA
    seen_m, seen_sigma_m = (np.interp(time_s, gap.time_s, v) for v in (distance_m, sigma_m))

    def covariance(where_m: Floats, spread_m: Floats) -> Floats:
        apart = np.abs(where_m[:, None] - seen_m) * np.sqrt(3) / scale_m
        return np.asarray(np.outer(spread_m, seen_sigma_m) * (1 + apart) * np.exp(-apart))

    across = covariance(distance_m, sigma_m)
    noise = np.diag(2 * mean @ poor.sigma_m**2)
    gain = np.linalg.solve(covariance(seen_m, seen_sigma_m) + noise, across.T).T
    left = np.sqrt((1 - (gain * across).sum(axis=1) / sigma_m**2).clip(0))
    at = guess.at + gain @ miss
    if hold:
        placement = Placement(
            hold(at), guess.own_m * left, np.hypot(guess.shared_m * left, STREET_M)
        )
    else:
        # A canyon bends the signals alike on every pass, so half of what is left is shared.
        half_m = RADIUS_PER_SIGMA * sigma_m * left / np.sqrt(2)
        placement = Placement(at, half_m, half_m.copy())
    helped = Means.POOR_GPS if np.median(left) < 0.7 else Means.TIME
    return Placed(placement, placed.means | helped)
