"""The parts of a map that are worth a view of their own, such as two distant towns."""

from typing import NamedTuple

import numpy as np

from spotfix_tools.arrays import Floats, Ints, sum_by

M_PER_DEG = 111_200.0
# Spots are counted in blocks of this side. An empty block between two places parts them.
_BLOCK_DEG = 0.02
# In a view wider than this, a town is a smudge. Its busiest places then get views too.
_WIDEST_BLOCKS = 20
_TOWN_BLOCKS = 4  # from a town's middle to its edge
_BUSY = 2.5  # times the usual block, which on a long trip holds one road
_MOST_AREAS = 8
AROUND = [north * 65536 + east for north in (-1, 0, 1) for east in (-1, 0, 1)]


class Box(NamedTuple):
    """In degrees. Across the date line, longitudes run on past 180."""

    west: float
    south: float
    east: float
    north: float

    @property
    def span_deg(self) -> float:
        return max(self.east - self.west, self.north - self.south)

    @staticmethod
    def around(lat: Floats, lon: Floats) -> "Box":
        return Box(float(lon.min()), float(lat.min()), float(lon.max()), float(lat.max()))


def blocks_of(lat: Floats, lon: Floats) -> Ints:
    """One number for each point's block. Add one of AROUND to get a neighbour's."""
    return np.asarray(lat // _BLOCK_DEG * 65536 + lon // _BLOCK_DEG + 32768, np.int64)


def find_areas(lat: Floats, lon: Floats, weights: Floats) -> list[Box]:
    """The boxes around separate groups of points, the heaviest first."""
    blocks, block_of = np.unique(blocks_of(lat, lon), return_inverse=True)
    totals = sum_by(block_of, weights)
    groups = [part for group in _touching(blocks) for part in _towns(group, blocks, totals)]
    groups.sort(key=lambda group: -totals[group].sum())
    members = (np.isin(block_of, group) for group in groups[:_MOST_AREAS])
    areas = [Box.around(lat[inside], lon[inside]) for inside in members]
    whole = Box.around(lat, lon)
    is_one_town = whole.span_deg < min(2 * areas[0].span_deg, _WIDEST_BLOCKS * _BLOCK_DEG)
    return [whole] if is_one_town else areas


def _touching(blocks: Ints) -> list[Ints]:
    unseen = {block: index for index, block in enumerate(blocks.tolist())}
    groups = []
    while unseen:
        group = [unseen.popitem()]
        for block, _ in group:
            group += [(block + s, unseen.pop(block + s)) for s in AROUND if block + s in unseen]
        groups.append(np.array([index for _, index in group]))
    return groups


def _towns(group: Ints, blocks: Ints, totals: Floats) -> list[Ints]:
    """The group itself or, if a long road has joined towns into one group, those towns."""
    rows, columns = np.divmod(blocks[group], 65536)
    if max(np.ptp(rows), np.ptp(columns)) <= _WIDEST_BLOCKS:
        return [group]
    towns: list[Ints] = []
    left = totals[group]
    busy = _BUSY * np.median(left)
    while left.max() > busy and len(towns) < _MOST_AREAS:
        middle = left.argmax()
        near = np.maximum(abs(rows - rows[middle]), abs(columns - columns[middle])) <= _TOWN_BLOCKS
        towns.append(group[near & (left > busy / 2)])
        left = np.where(near, 0, left)
    return towns if len(towns) > 1 else [group, *towns]
