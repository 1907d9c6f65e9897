"""Geometry of lines whose points are complex numbers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from spotfix_tools.arrays import Floats

Points = NDArray[np.complexfloating[Any, Any]]
# A 95% radius over the standard deviation of one coordinate.
RADIUS_PER_SIGMA = 2.45
_CHUNK_PAIRS = 1_000_000


def as_points(x_m: Floats, y_m: Floats) -> Points:
    return np.asarray(x_m + 1j * y_m, complex)


def running(amounts: Floats) -> Floats:
    """The running total, from 0."""
    return np.append(0.0, np.cumsum(amounts))


def along_m(line: Points) -> Floats:
    return running(np.abs(np.diff(line)))


def interpolate(wanted: Floats, known: Floats, points: Points) -> Points:
    return np.asarray(np.interp(wanted, known, points), complex)


def at_shares(line: Points, shares: Floats) -> Points:
    """The points at these shares of the line's length."""
    distance_m = along_m(line)
    return interpolate(shares * distance_m[-1], distance_m, line)


def nearest_on(line: Points, points: Points) -> Points:
    """For each of `points`, the nearest place on the line."""
    start, leg = line, np.diff(line, append=line[-1])
    nearest = []
    for part in np.array_split(points, 1 + len(points) * len(line) // _CHUNK_PAIRS):
        offset = part[:, None] - start
        share = ((offset * leg.conj()).real / (np.abs(leg) ** 2 + 1e-9)).clip(0, 1)
        miss = share * leg - offset
        nearest.append(part + miss[np.arange(len(part)), np.abs(miss).argmin(axis=1)])
    return np.concatenate(nearest)


def smoothed(values: NDArray[Any], reach: int) -> NDArray[Any]:
    """A triangular mean over `reach` values on each side."""
    bell = reach + 1.0 - np.abs(np.arange(-reach, reach + 1))
    return np.convolve(np.pad(values, reach, mode="edge"), bell / bell.sum(), "valid")
