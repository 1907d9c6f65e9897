"""Finds which scans of two passes were taken at the same place, by dynamic time warping."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spotfix_tools.arrays import Bools, Floats, Ints, sum_by
from spotfix_tools.mapping.dark.curves import Points, along_m, smoothed
from spotfix_tools.mapping.dark.passes import Pass, Placement
from spotfix_tools.mapping.model import Entries
from spotfix_tools.mapping.survey.logs import Readings

_NODE_M = 15.0
_MOST_NODES = 250
# The difference between two scans is the mean over their cells. A cell in only one of them
# differs by _MISSING_DB, and counts for less, since modems list neighbours fitfully.
_MOST_DB = 12.0
_MISSING_DB = 9.0
_MISSING_WEIGHT = 0.3
# Scans are of one place up to this difference: a multiple of that where GPS says so, within limits.
_SAME_OVER_LIT = 2.0
_SAME_DB = (4.5, 7.5)
_SAME_LIT_M = 20.0
_WARP_DB = 1.0
_DISTANCE_DB = 2.0
_VERDICT_NODES = 8


@dataclass
class Profile:
    """A pass, averaged into nodes at about even distances."""

    placement: Placement
    cells: Ints  # ascending
    level_dbm: Floats  # a row for each node and a column for each cell
    heard: Floats  # likewise: the share of the node's scans

    @property
    def dark(self) -> Bools:
        return self.placement.shared_m > 0

    def reversed(self) -> "Profile":
        back = slice(None, None, -1)
        return Profile(
            self.placement.take(back), self.cells, self.level_dbm[back], self.heard[back]
        )


def profile_of(one: Pass, readings: Readings) -> tuple[Profile, Floats]:
    """The profile, and each node's time. The keys of `readings` are numbers of cells."""
    distance_m = along_m(one.alone.at)
    part = distance_m // max(_NODE_M, distance_m[-1] / _MOST_NODES)
    node = np.cumsum(np.append(False, (np.diff(part) != 0) | (np.diff(one.dark) != 0)))
    scans = np.bincount(node)

    def mean(values: Floats) -> Floats:
        return sum_by(node, values) / scans

    alone = one.alone
    at = mean(alone.at.real) + 1j * mean(alone.at.imag)
    readings = readings.take(~np.isnan(readings.dbm))
    cells, column = np.unique(readings.key, return_inverse=True)
    slot, shape = node[readings.scan] * len(cells) + column, (len(scans), len(cells))
    count = np.bincount(slot, minlength=shape[0] * shape[1]).reshape(shape)
    total = sum_by(slot, readings.dbm, count.size).reshape(shape)
    heard = _with_neighbours(count / scans[:, None])
    level = _with_neighbours(total / scans[:, None])
    placement = Placement(at, mean(alone.own_m), mean(alone.shared_m))
    return Profile(placement, cells, level / heard.clip(1e-9), heard.clip(0, 1)), mean(one.time_s)


def _with_neighbours(table: Floats) -> Floats:
    padded = np.pad(table, ((1, 1), (0, 0)), mode="edge")
    return np.asarray((padded[:-2] + 2 * table + padded[2:]) / 4)


def profile_along(at: Points, heard: Entries) -> Profile:
    """Of a line of a map's spots, which `heard` numbers from 0."""
    heard = heard.take(~np.isnan(heard.mean))
    cells, column = np.unique(heard.cell, return_inverse=True)
    level_dbm, share = np.zeros((2, len(at), len(cells)))
    level_dbm[heard.spot, column], share[heard.spot, column] = heard.mean, heard.probability
    return Profile(Placement(at, np.zeros(len(at)), np.zeros(len(at))), cells, level_dbm, share)


class Match(NamedTuple):
    """For each node of one profile."""

    node: Floats  # the other's, which may lie between two
    sure: Floats  # from 0 where they are not of one place, to 1


def _differences_db(a: Profile, b: Profile) -> Floats:
    total, both = np.zeros((2, len(a.heard), len(b.heard)), np.float32)
    for _, i, j in zip(*np.intersect1d(a.cells, b.cells, True, True)):
        rows, columns = (
            slice(hits[0], hits[-1] + 1)
            for hits in (np.flatnonzero(a.heard[:, i]), np.flatnonzero(b.heard[:, j]))
        )
        shared = np.minimum(a.heard[rows, i, None], b.heard[columns, j])
        apart_db = np.abs(a.level_dbm[rows, i, None] - b.level_dbm[columns, j])
        total[rows, columns] += shared * np.minimum(apart_db, _MOST_DB)
        both[rows, columns] += shared
    missing = _MISSING_WEIGHT * (a.heard.sum(axis=1)[:, None] + b.heard.sum(axis=1) - 2 * both)
    weight = both + missing
    return np.asarray((total + _MISSING_DB * missing) / weight.clip(1e-6))


def align(a: Profile, b: Profile) -> tuple[Match, Match]:
    """The best run of matching nodes, in the order given, as Smith and Waterman find it."""
    difference_db = _differences_db(a, b)
    apart_m = np.abs(a.placement.at[:, None] - b.placement.at)
    allowed_m = np.hypot(
        np.hypot(a.placement.error_m, 2 * _SAME_LIT_M)[:, None], b.placement.error_m
    )
    known = (apart_m < _SAME_LIT_M) & ~a.dark[:, None] & ~b.dark
    lit_db = np.median(difference_db[known]) if known.sum() > 5 else 3.0
    same_db = np.clip(_SAME_OVER_LIT * lit_db, *_SAME_DB)

    # A node that is like all others, as under a repeater, is no evidence for any of them.
    usual_db = np.minimum(difference_db.mean(axis=1)[:, None], difference_db.mean(axis=0))
    gain = np.minimum(same_db, usual_db + 0.1) - difference_db
    gain = gain.clip(-1.5) - _DISTANCE_DB * np.minimum(apart_m / allowed_m, 5) ** 2
    gain[known] = same_db
    i, j = _best_path(gain)
    if len(i) < 2:
        return _no_match(a), _no_match(b)
    excess_db = smoothed(difference_db[i, j], _VERDICT_NODES) - same_db
    too_far = smoothed(apart_m[i, j] / allowed_m[i, j], 2) - 1.5
    sure = (0.5 - excess_db / 2).clip(0, 1) * (-2 * too_far).clip(0, 1)
    return _match(a, i, j, sure), _match(b, j, i, sure)


def _no_match(profile: Profile) -> Match:
    return Match(np.zeros(len(profile.heard)), np.zeros(len(profile.heard)))


def _match(profile: Profile, own: Ints, other: Ints, sure: Floats) -> Match:
    count = len(profile.heard)
    steps = np.bincount(own, minlength=count).clip(1)
    return Match(sum_by(own, other * 1.0, count) / steps, sum_by(own, sure, count) / steps)


def _best_path(gain: Floats) -> tuple[Ints, Ints]:
    """A step along both passes earns its gain twice, so that no shape of path is favoured."""
    rows, columns = gain.shape
    single = gain - _WARP_DB
    sideways = np.cumsum(single, axis=1)
    best = np.zeros((rows + 1, columns + 1))
    for i in range(rows):
        arriving = np.maximum(best[i, :-1] + 2 * gain[i], best[i, 1:] + single[i]).clip(0)
        best[i + 1, 1:] = np.maximum.accumulate(arriving - sideways[i]) + sideways[i]
    i, j = divmod(int(best.argmax()), columns + 1)
    path = []
    while best.item(i, j) > 1e-6:
        path.append((i - 1, j - 1))
        diagonal = best.item(i - 1, j - 1) + gain.item(i - 1, j - 1) + _WARP_DB
        up, left = best.item(i - 1, j), best.item(i, j - 1)
        i, j = (
            (i - 1, j - 1)
            if diagonal >= max(up, left)
            else (i - 1, j)
            if up >= left
            else (i, j - 1)
        )
    steps = np.array(path[::-1], np.int64).reshape(-1, 2)
    return steps[:, 0], steps[:, 1]
