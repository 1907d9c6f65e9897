"""Works out how each cell is heard at each spot, smoothed over the spots around it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from spotfix_tools.arrays import Floats, Ints, positions_of, sum_by
from spotfix_tools.mapping.model import Entries, Spots
from spotfix_tools.mapping.squares import keys_within, square_keys
from spotfix_tools.mapping.survey.paths import Visits

_CHUNK_ROWS = 20_000
_LEAST_WIDTH_SQUARES = 0.5
_MAX_REACH_SQUARES = 8
# The skirt: its height over the bell's, and its width and where it is cut, in the bell's widths.
_SKIRT = 0.06
_SKIRT_WIDTH = 2.5
_REACH = 5.0


@dataclass(frozen=True)
class Quantity:
    """How a level or a TA varies where the survey has too few passes to show it."""

    prior_spread: float
    prior_passes: float
    least_probability: float


LEVEL = Quantity(prior_spread=1.8, prior_passes=2.0, least_probability=0.03)
TA = Quantity(prior_spread=0.35, prior_passes=2.0, least_probability=0.01)


def expand(starts: Ints, rows: Ints) -> tuple[Ints, Ints]:
    """For lists that begin at `starts`: each member of the lists `rows`, and whose it is."""
    counts = starts[rows + 1] - starts[rows]
    owner = np.repeat(np.arange(len(rows)), counts)
    return np.arange(len(owner)) + (starts[rows] - np.cumsum(counts) + counts)[owner], owner


class Smoother:
    """A bell of `width_m` between spots, with a wider skirt for spots that saw little."""

    def __init__(self, spots: Spots, size_m: float, width_m: float) -> None:
        keys = square_keys(spots.x_m, spots.y_m, size_m)
        width_m = max(width_m, _LEAST_WIDTH_SQUARES * size_m)
        reach = min(math.ceil(_REACH * width_m / size_m - 0.5), _MAX_REACH_SQUARES)
        pairs = []
        for step in keys_within(reach):
            other = positions_of(keys, keys + step)
            own = np.flatnonzero(other >= 0)
            other = other[own]
            z = np.hypot(spots.x_m[own] - spots.x_m[other], spots.y_m[own] - spots.y_m[other])
            z /= width_m
            weight = np.exp(-0.5 * z**2) + _SKIRT * np.exp(-0.5 * (z / _SKIRT_WIDTH) ** 2)
            near = z <= _REACH
            pairs.append(
                (
                    own[near].astype(np.int32),
                    other[near].astype(np.int32),
                    weight[near].astype(np.float32),
                )
            )
        # A spot stands at most once in each part, so the lists fill without a sort or a copy.
        counts = np.zeros(len(keys), np.int64)
        for owners, _, _ in pairs:
            counts[owners] += 1
        self.starts = np.append(0, np.cumsum(counts))
        self.others = np.empty(self.starts[-1], np.int32)
        self.weights = np.empty(self.starts[-1], np.float32)
        free = self.starts[:-1].copy()
        for owners, others, weights in pairs:
            self.others[free[owners]], self.weights[free[owners]] = others, weights
            free[owners] += 1
        # Passes are counted per spot, not per bell, so that wide bells do not feign certainty.
        self.passes_per_weight = min(1.0, size_m / (math.sqrt(math.tau) * width_m))

    def spread_out(self, values: Floats) -> Floats:
        return np.add.reduceat(
            values.astype(np.float32)[self.others] * self.weights, self.starts[:-1]
        )


def _chunks(cell: Ints) -> Iterator[Ints]:
    """The rows in groups of whole cells, to bound memory."""
    order = np.argsort(cell, kind="stable")
    in_order, start = cell[order], 0
    while start < len(order):
        last = in_order[min(start + _CHUNK_ROWS, len(order)) - 1]
        end = int(np.searchsorted(in_order, last, side="right"))
        yield order[start:end]
        start = end


def _add_up(keys: Ints, columns: list[Floats]) -> tuple[Ints, list[Floats]]:
    unique, group = np.unique(keys, return_inverse=True)
    return unique, [sum_by(group, column) for column in columns]


def summarise(
    scan: Ints, cell: Ints, value: Floats, visits: Visits, smoother: Smoother, quantity: Quantity
) -> Entries:
    """Entries from readings: that `cell` was seen in `scan`, with a `value` that may be NaN."""
    spot_count = len(smoother.starts) - 1
    scan_count = int(visits.scan[-1]) + 1
    visit_starts = np.searchsorted(visits.scan, np.arange(scan_count + 1))
    chances = smoother.spread_out(sum_by(visits.spot, visits.weight, spot_count))
    parts = [Entries.empty()]
    for rows in _chunks(cell):
        visit, row = expand(visit_starts, scan[rows])
        row = rows[row]
        weight, known = visits.weight[visit].astype(float), np.nan_to_num(value[row]).astype(float)
        measured = weight * ~np.isnan(value[row])
        keys, sums = _add_up(
            cell[row].astype(np.int64) << 32 | visits.spot[visit],
            [weight, measured, measured * known, measured * known**2],
        )
        pair, row = expand(smoother.starts, keys & 0xFFFFFFFF)
        keys, (seen, measured, total, squares) = _add_up(
            keys[row] >> 32 << 32 | smoother.others[pair],
            [column[row] * smoother.weights[pair] for column in sums],
        )
        spot = keys & 0xFFFFFFFF
        mean = total / np.where(measured > 0, measured, np.nan)
        passes = measured * smoother.passes_per_weight
        scatter = np.maximum(squares - total * mean, 0) * smoother.passes_per_weight
        variance = (scatter + quantity.prior_passes * quantity.prior_spread**2) / (
            passes + quantity.prior_passes
        )
        entries = Entries(
            (keys >> 32).astype(np.int32),
            spot.astype(np.int32),
            np.minimum(seen / chances[spot], 1).astype(np.float32),
            mean.astype(np.float32),
            np.sqrt(variance).astype(np.float32),
        )
        parts.append(entries.take(entries.probability >= quantity.least_probability))
    return Entries.join(parts[1:] or parts)
