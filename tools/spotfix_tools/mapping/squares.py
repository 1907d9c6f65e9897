"""A square of a grid as one number, its key: row * 65536 + column."""

import numpy as np
from numpy.typing import NDArray

from spotfix.map import layout
from spotfix_tools.arrays import Bools, Floats, Ints, positions_of

# What to add to a key for the square to the north, for each link, and for the nine around it.
NORTH = 65536
LINK_KEYS = [north * NORTH + east for east, north in layout.LINK_STEPS]
AROUND = [north * NORTH + east for north in (-1, 0, 1) for east in (-1, 0, 1)]


def square_keys(x_m: Floats, y_m: Floats, size_m: float) -> NDArray[np.int64]:
    column = np.floor(np.asarray(x_m, np.float64) / size_m).astype(np.int64)
    row = np.floor(np.asarray(y_m, np.float64) / size_m).astype(np.int64)
    return (row + layout.GRID_ORIGIN) * NORTH + column + layout.GRID_ORIGIN


def from_origin(keys: Ints) -> tuple[Ints, Ints]:
    """How many squares east and north of the origin each square begins."""
    return (keys & 0xFFFF) - layout.GRID_ORIGIN, (keys >> 16) - layout.GRID_ORIGIN


def keys_within(reach: int) -> list[int]:
    """What to add to a key for each square that is up to `reach` away on both axes."""
    steps = range(-reach, reach + 1)
    return [north * NORTH + east for north in steps for east in steps]


def touching(keys: Ints, others: Ints) -> Bools:
    """Whether each square is one of `others`, or beside one."""
    return np.isin(keys, np.unique(others)[:, None] + AROUND)


def follow_links(keys: Ints, links: Ints) -> list[tuple[Ints, Ints]]:
    """For each direction, the rows whose link leads to one of `keys`, and the rows it leads to."""
    order = np.argsort(keys)
    pairs: list[tuple[Ints, Ints]] = []
    for direction, step in enumerate(LINK_KEYS):
        start = np.flatnonzero(links >> direction & 1)
        end = positions_of(keys[order], keys[start] + step)
        pairs.append((start[end >= 0], order[end[end >= 0]]))
    return pairs
