"""Pools what an old and a new map know of the same ground, in proportion to their passes."""

from dataclasses import dataclass

import numpy as np

from spotfix_tools.arrays import Floats, Ints, sum_by
from spotfix_tools.mapping.model import Columns, Entries, Spots
from spotfix_tools.mapping.squares import square_keys
from spotfix_tools.mapping.survey.statistics import Quantity, Smoother

# An offset is drawn towards 0 as if this many more levels had agreed.
_OFFSET_PRIOR_ENTRIES = 20.0


@dataclass
class Contribution:
    """What one map brings to each of the common spots. Its nearest stands in for one it lacks."""

    source: Ints  # the map's own spot, or -1 with none in reach
    passes: Floats  # behind its statistics there, which are smoothed

    @staticmethod
    def of(own: Ints, evidence: Floats, smoother: Smoother) -> "Contribution":
        """`own` is the map's number for each common spot, or -1; `evidence` is by that number."""
        owner = np.repeat(np.arange(len(own)), np.diff(smoother.starts))
        closeness = np.where(own[smoother.others] >= 0, smoother.weights, 0)
        nearest = smoother.others[np.lexsort((-closeness, owner))[smoother.starts[:-1]]]
        passes = smoother.spread_out(np.where(own >= 0, evidence[own], 0))
        return Contribution(
            np.where(own >= 0, own, own[nearest]), passes * smoother.passes_per_weight
        )

    def entries(self, own: Entries) -> Entries:
        """The map's entries, by common spot."""
        covered = np.flatnonzero(self.source >= 0)
        sources = self.source[covered]
        return own.take(np.isin(own.spot, sources)).copied(sources, covered)


@dataclass
class _Sums(Columns):
    pair: Ints
    seen: Floats
    measured: Floats
    mean: Floats
    variance: Floats


def level_offset_db(old: Entries, old_passes: Floats, new: Entries, new_passes: Floats) -> float:
    """How much higher the new levels are, as with another modem.

    It is a weighted median, so that a change of one cell's power is learned and not taken out.
    """
    _, old_rows, new_rows = np.intersect1d(old.pair_keys(), new.pair_keys(), return_indices=True)
    old, new = old.take(old_rows), new.take(new_rows)
    differences_db = new.mean - old.mean
    seen = np.minimum(
        old.probability * old_passes[old.spot], new.probability * new_passes[new.spot]
    )
    known = ~np.isnan(differences_db) & (seen > 0)
    if not known.any():
        return 0.0
    order = np.argsort(differences_db[known])
    weights = np.cumsum(np.minimum(seen[known], 1)[order])
    median_db = differences_db[known][order][np.searchsorted(weights, weights[-1] / 2)]
    return float(median_db * weights[-1] / (weights[-1] + _OFFSET_PRIOR_ENTRIES))


def pool_entries(
    old: Entries, old_passes: Floats, new: Entries, new_passes: Floats, quantity: Quantity
) -> Entries:
    """What the builder would have made of both sets of passes together."""
    sums = _Sums.join([_sums(old, old_passes), _sums(new, new_passes)])
    keys, pair = np.unique(sums.pair, return_inverse=True)
    spot = keys & 0xFFFFFFFF
    passes = sum_by(pair, sums.measured, len(keys))
    share = sums.measured / np.maximum(passes, 1e-12)[pair]
    mean = sum_by(pair, share * sums.mean, len(keys))

    # The builder's variance is (scatter + k prior) / (passes + k), so what it has over the prior,
    # times passes + k, adds up. A prediction is wide with no passes behind it, and must give way.
    k, prior = quantity.prior_passes, quantity.prior_spread**2
    over = sums.variance - prior
    excess = over * (sums.measured + k * np.where(over > 0, share, share > 0))
    excess += sums.measured * (sums.mean - mean[pair]) ** 2
    least = prior * k / (passes + k)
    variance = np.maximum(prior + sum_by(pair, excess, len(keys)) / (passes + k), least)

    probability = sum_by(pair, sums.seen, len(keys)) / (old_passes + new_passes)[spot]
    pooled = Entries(
        keys >> 32, spot, probability, np.where(passes > 0, mean, np.nan), np.sqrt(variance)
    )
    # A cell that is new to a well-known spot starts rare, and needs the chance to grow.
    return pooled.take((probability >= quantity.least_probability) | np.isin(keys, new.pair_keys()))


def _sums(entries: Entries, passes: Floats) -> _Sums:
    seen = entries.probability * passes[entries.spot].astype(float)
    measured = seen * ~np.isnan(entries.mean)
    mean, spread = (np.nan_to_num(column) for column in (entries.mean, entries.spread))
    return _Sums(entries.pair_keys(), seen, measured, mean, spread**2)


def pool_spots(old: Spots, new: Spots, size_m: float) -> Spots:
    """One spot for each square, in order of square. Their evidence weighs them, and adds up."""
    both = Spots.join([old, new])
    keys, first, spot = np.unique(
        square_keys(both.x_m, both.y_m, size_m), return_index=True, return_inverse=True
    )
    weight = both.evidence + 1e-6

    def mean(values: Floats, weights: Floats = weight) -> Floats:
        return sum_by(spot, weights * values) / np.maximum(sum_by(spot, weights), 1e-12)

    # An axis has no sense, so it is averaged as a vector at twice its angle.
    angle = np.radians(2 * both.axis_deg)
    cosine, sine = (mean(both.straightness * part(angle)) for part in (np.cos, np.sin))
    moving = both.speed_mps > 0
    log_speed = mean(np.log(np.where(moving, both.speed_mps, 1)), weight * moving)
    links = both.links[first].astype(np.int64)
    np.bitwise_or.at(links, spot, both.links)
    return Spots(
        x_m=mean(both.x_m),
        y_m=mean(both.y_m),
        axis_deg=np.degrees(np.arctan2(sine, cosine)) / 2 % 180,
        straightness=np.hypot(sine, cosine),
        speed_mps=np.exp(log_speed) * (sum_by(spot, moving) > 0),
        stop=mean(both.stop),
        links=links,
        evidence=sum_by(spot, both.evidence, len(keys)),
    )
