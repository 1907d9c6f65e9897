"""Lays spots along ways, or over open ground."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from spotfix.map import layout
from spotfix_tools.arrays import Floats, Ints
from spotfix_tools.inputs.streets.ways import MAX_OVERLAP, Way
from spotfix_tools.mapping.model import Spots
from spotfix_tools.mapping.squares import LINK_KEYS, from_origin, square_keys
from spotfix_tools.mapping.writer import check_limits

_SAMPLES_PER_SPOT = 3
_BATCH_SAMPLES = 500_000


class _Sums(NamedTuple):
    """Per square: the links, and sums over its samples of 1, x, y, speed and the doubled angle."""

    keys: Ints
    links: Ints
    totals: Floats

    def plus(self, other: "_Sums") -> "_Sums":
        keys, square = np.unique(np.append(self.keys, other.keys), return_inverse=True)
        links = np.zeros(len(keys), np.int64)
        np.bitwise_or.at(links, square, np.append(self.links, other.links))
        rows = np.hstack([self.totals, other.totals])
        totals = np.array([np.bincount(square, row, len(keys)) for row in rows], float)
        return _Sums(keys, links, totals)


def length_m(ways: Iterable[Way]) -> float:
    return sum(float(np.hypot(np.diff(way.x_m), np.diff(way.y_m)).sum()) for way in ways)


def street_spots(ways: Iterable[Way], spot_size_m: float) -> Spots:
    """One spot in each square that a way passes through, linked in chains without gaps."""
    ways = list(ways)
    reach_m = max((max(np.abs(way.x_m).max(), np.abs(way.y_m).max()) for way in ways), default=0)
    estimate = round(length_m(ways) / spot_size_m)
    check_limits(estimate if estimate > MAX_OVERLAP * layout.MAX_SPOTS else 0, reach_m, spot_size_m)

    sums = _Sums(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros((6, 0)))
    for batch in _batches(ways, spot_size_m):
        sums = sums.plus(batch)
        if len(sums.keys) > layout.MAX_SPOTS:
            check_limits(max(estimate, len(sums.keys)), reach_m, spot_size_m)
    x_m, y_m, speed_mps, cosine, sine = sums.totals[1:] / sums.totals[0]
    east, north = from_origin(sums.keys)
    return Spots(
        x_m=_within_square(x_m, east, spot_size_m),
        y_m=_within_square(y_m, north, spot_size_m),
        axis_deg=np.degrees(np.arctan2(sine, cosine)) / 2 % 180,
        straightness=np.hypot(cosine, sine),
        speed_mps=speed_mps,
        stop=np.zeros(len(x_m)),
        links=sums.links,
        evidence=np.zeros(len(x_m)),
    )


def _within_square(metres: Floats, square: Ints, spot_size_m: float) -> Floats:
    """A way along a line of the grid has means that rounding can put in the next square."""
    start_m = square * spot_size_m
    return np.clip(metres, start_m + 0.002 * spot_size_m, start_m + 0.998 * spot_size_m)


def _batches(ways: list[Way], spot_size_m: float) -> Iterator[_Sums]:
    if not ways:
        return
    points = np.concatenate([np.column_stack([way.x_m, way.y_m]) for way in ways])
    owner = np.repeat(np.arange(len(ways)), [len(way.x_m) for way in ways])
    steps = np.diff(points, axis=0)
    lengths_m = np.hypot(*steps.T)
    segments = np.flatnonzero((owner[1:] == owner[:-1]) & (lengths_m > 0))
    counts = np.ceil(lengths_m[segments] * _SAMPLES_PER_SPOT / spot_size_m).astype(np.int64) + 1
    speeds_mps = np.array([way.speed_mps for way in ways])
    cuts = np.flatnonzero(np.diff(np.cumsum(counts) // _BATCH_SAMPLES)) + 1
    for batch, count in zip(np.split(segments, cuts), np.split(counts, cuts)):
        segment = np.repeat(batch, count)
        sample = np.arange(len(segment)) - np.repeat(np.cumsum(count) - count, count)
        share = (sample / np.repeat(count - 1, count))[:, None]
        x_m, y_m = ((1 - share) * points[segment] + share * points[segment + 1]).T
        x_m, y_m = x_m.round(6), y_m.round(6)
        keys = square_keys(x_m, y_m, spot_size_m)
        links = np.zeros(len(keys), np.int64)
        for direction, offset in enumerate(LINK_KEYS):
            moved = (np.diff(keys) == offset) & (sample[1:] > 0)
            links[:-1] |= moved << direction
            links[1:] |= moved << (direction ^ 4)
        doubled = 2 * np.arctan2(*steps[segment].T)
        values = [np.ones(len(keys)), x_m, y_m, speeds_mps[owner[segment]]]
        yield _Sums(keys, links, np.array([*values, np.cos(doubled), np.sin(doubled)]))


def area_spots(
    west_m: float, south_m: float, east_m: float, north_m: float, spot_size_m: float
) -> Spots:
    """A spot in the middle of every square of a rectangle, with no direction and no speed."""
    columns, rows = (
        range(first := math.floor(low / spot_size_m), max(math.ceil(high / spot_size_m), first + 1))
        for low, high in ((west_m, east_m), (south_m, north_m))
    )
    reach_m = max(map(abs, (west_m, south_m, east_m, north_m)))
    check_limits(len(columns) * len(rows), reach_m, spot_size_m)
    column, row = np.meshgrid(columns, rows)
    return open_spots((column.ravel() + 0.5) * spot_size_m, (row.ravel() + 0.5) * spot_size_m)


def open_spots(x_m: Floats, y_m: Floats) -> Spots:
    """Spots that lead to all their neighbours; the writer drops links that lead nowhere."""
    axis_deg, straightness, speed_mps, stop, evidence = np.zeros((5, len(x_m)))
    return Spots(
        x_m, y_m, axis_deg, straightness, speed_mps, stop, np.full(len(x_m), 255), evidence
    )
