"""The names of numpy's arrays, and two small operations on them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


def positions_of(keys: Ints, wanted: Ints) -> NDArray[np.int64]:
    """Where each of `wanted` stands in the sorted `keys`, or -1."""
    if len(keys) == 0:
        return np.full(np.shape(wanted), -1)
    at = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where(keys[at] == wanted, at, -1)


def sum_by(group: Ints, values: Floats | Bools, count: int = 0) -> Floats:
    """The sum of `values` in each of at least `count` groups. numpy's own is integer when empty."""
    return np.asarray(np.bincount(group, values, count), np.float64)
