"""Joins a predicted map to a surveyed one. The survey wins, and fades out beside its route."""

import dataclasses
import math

import numpy as np

from spotfix_tools.arrays import Floats, Ints, positions_of
from spotfix_tools.mapping.model import Entries, MapModel, Spots
from spotfix_tools.mapping.squares import LINK_KEYS, keys_within, square_keys

# A mapped street and a GPS track of the same road are up to this far apart.
_SAME_ROAD_M = 25.0
# What the survey found fades over this distance. Shadowing lasts further, but spots that sound
# much like the route draw the tracker off it.
_FADE_M = 15.0
_REACH_M = 4 * _FADE_M
_MAX_REACH_SQUARES = 8
# At a surveyed spot the prediction counts as this many passes, for cells that were not seen there.
_PRIOR_PASSES = 0.3
_MIN_PROBABILITY = 0.004


def _nearest_surveyed(survey: MapModel, spots: Spots) -> tuple[Ints, Floats]:
    """For each of `spots`, the nearest surveyed spot within reach, or -1, and its distance."""
    own, size_m = survey.spots, survey.spot_size_m
    keys = square_keys(spots.x_m, spots.y_m, size_m)
    order = np.argsort(keys)
    keys, own_keys = keys[order], square_keys(own.x_m, own.y_m, size_m)
    nearest, distance_m = np.full(len(spots), -1), np.full(len(spots), np.inf)
    reach = min(math.ceil(_REACH_M / size_m), _MAX_REACH_SQUARES)
    for step in keys_within(reach):
        found = positions_of(keys, own_keys + step)
        start, end = np.flatnonzero(found >= 0), order[found[found >= 0]]
        gap_m = np.hypot(own.x_m[start] - spots.x_m[end], own.y_m[start] - spots.y_m[end])
        closer = gap_m < distance_m[end]
        nearest[end[closer]], distance_m[end[closer]] = start[closer], gap_m[closer]
    return nearest, distance_m


def join_spots(survey: MapModel, spots: Spots) -> Spots:
    """The survey's spots, then those of `spots` that are not the surveyed road over again."""
    own, size_m = survey.spots, survey.spot_size_m
    own_keys = np.sort(square_keys(own.x_m, own.y_m, size_m))
    spots = spots.take(positions_of(own_keys, square_keys(spots.x_m, spots.y_m, size_m)) < 0)
    spots = spots.take(np.argsort(square_keys(spots.x_m, spots.y_m, size_m)))
    keys = square_keys(spots.x_m, spots.y_m, size_m)
    beside = np.array([positions_of(own_keys, keys + step) >= 0 for step in LINK_KEYS])
    is_close = beside.any(axis=0) & (_nearest_surveyed(survey, spots)[1] < _SAME_ROAD_M)

    # A close spot stays if a way leads from it into unsurveyed ground, and joins that to the route.
    leads_away = np.zeros(len(spots), bool)
    for direction, step in enumerate(LINK_KEYS):
        other = positions_of(keys, keys + step)
        leads_away |= (spots.links >> direction & 1 > 0) & (other >= 0) & ~is_close[other]
    for direction in range(len(LINK_KEYS)):
        spots.links |= (beside[direction] & is_close) << direction
    return Spots.join([own, spots.take(~is_close | leads_away)])


def join_maps(survey: MapModel, predicted: MapModel) -> MapModel:
    """`predicted` has the spots of `join_spots`, and numbers the survey's cells as it does."""
    spots = predicted.spots
    nearest, distance_m = _nearest_surveyed(survey, spots)
    trust = np.where(distance_m < _REACH_M, np.exp(-distance_m / _FADE_M), 0)
    return dataclasses.replace(
        survey,
        spots=spots,
        cells=predicted.cells,
        tuning={
            name: predicted.tuning[name] if name.startswith("predicted_") else value
            for name, value in survey.tuning.items()
        },
        heard=_join_entries(survey.heard, predicted.heard, survey.spots.evidence, nearest, trust),
        served=_join_entries(
            survey.served, predicted.served, survey.spots.evidence, nearest, trust
        ),
    )


def _join_entries(
    surveyed: Entries, predicted: Entries, passes: Floats, nearest: Ints, trust: Floats
) -> Entries:
    count = len(passes)
    # A cell that the survey never met may serve there tomorrow.
    on_route = predicted.take(predicted.spot < count)
    on_route = on_route.take(~np.isin(on_route.pair_keys(), surveyed.pair_keys()))
    on_route.probability *= _PRIOR_PASSES / (_PRIOR_PASSES + passes[on_route.spot])

    near = count + np.flatnonzero(trust[count:] > 0)
    borrowed = surveyed.copied(nearest[near], near)
    borrowed.probability = borrowed.probability * trust[borrowed.spot]
    off_route = predicted.take(predicted.spot >= count)
    is_near = trust[off_route.spot] > 0
    fading = off_route.take(is_near)
    fading.probability *= 1 - trust[fading.spot]
    added = Entries.join([on_route, _mixed(Entries.join([borrowed, fading]))])
    added = added.take(added.probability >= _MIN_PROBABILITY)
    return Entries.join([surveyed, added, off_route.take(~is_near)])


def _mixed(entries: Entries) -> Entries:
    """One entry for each pair of cell and spot, with the mean and spread of their mixture."""
    keys, pair = np.unique(entries.pair_keys(), return_inverse=True)
    weight = np.where(np.isnan(entries.mean), 0, entries.probability)
    mean, spread = (
        np.nan_to_num(values).astype(float) for values in (entries.mean, entries.spread)
    )
    probability, total, first, second = (
        np.bincount(pair, values, len(keys)).astype(float)
        for values in (entries.probability, weight, weight * mean, weight * (mean**2 + spread**2))
    )
    total = np.where(total > 0, total, np.nan)
    variance = np.maximum(second / total - (first / total) ** 2, 0)
    return Entries(keys >> 32, keys & 0xFFFFFFFF, probability, first / total, np.sqrt(variance))
