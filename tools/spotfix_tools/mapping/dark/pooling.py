"""Improves each pass's placement with those of the other passes over the same ground."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from spotfix_tools.arrays import Floats
from spotfix_tools.mapping.dark.alignment import Match, Profile, align
from spotfix_tools.mapping.dark.curves import Points, interpolate, nearest_on, smoothed
from spotfix_tools.mapping.dark.passes import Means, Pass, Placement

# Passes with doors this close may share ground.
NEAR_M = 300.0
_MOST_PARTNERS = 16
# Doors closer than this do not show which way a pass went.
_LOOP_M = 60.0
# The 95% error of matching two passes by their levels.
_ALIGNMENT_M = 60.0
_SMOOTHING_NODES = 3
# The correlation of the passes' own errors: they slow down at the same places.
_ALIKE = 0.4
_KNOWN_WAY = Means.STREETS | Means.TURNS


class Doors:
    """Finds the passes that have a door near a place."""

    def __init__(self) -> None:
        self._squares: dict[complex, list[tuple[complex, int]]] = defaultdict(list)

    def add(self, number: int, one: Pass) -> None:
        for door in {complex(side[end]) for side in one.approaches for end in (0, -1)}:
            self._squares[_square(door)].append((door, number))

    def near(self, at: complex) -> Iterator[int]:
        for step in (complex(east, north) for east in (-1, 0, 1) for north in (-1, 0, 1)):
            for door, number in self._squares.get(_square(at) + step, ()):
                if abs(door - at) <= NEAR_M:
                    yield number


def _square(at: complex) -> complex:
    return complex(at.real // NEAR_M, at.imag // NEAR_M)


def _doors_apart_m(a: Pass, b: Pass) -> tuple[float, float]:
    """Between the entries and the exits, if `b` goes the same way and if it goes the other."""
    (a_in, a_out), (b_in, b_out) = a.ends, b.ends
    return max(abs(a_in - b_in), abs(a_out - b_out)), max(abs(a_in - b_out), abs(a_out - b_in))


def pool(passes: list[Pass], profiles: list[tuple[Profile, Floats]], wanted: set[int]) -> None:
    """Sets `pooled` in the `wanted` passes."""
    doors = Doors()
    for number, one in enumerate(passes):
        doors.add(number, one)
    matches: dict[tuple[int, int], Match] = {}
    for number in sorted(wanted):
        one, (profile, node_s) = passes[number], profiles[number]
        near = {other for door in one.ends for other in doors.near(door)} - {number}
        partners = sorted(near, key=lambda n: (min(_doors_apart_m(one, passes[n])), n))[
            :_MOST_PARTNERS
        ]
        for other in partners:
            if (number, other) not in matches:
                pair = _match(one, passes[other], profile, profiles[other][0])
                matches[number, other], matches[other, number] = pair
        peers = [(profiles[n][0], matches[number, n], passes[n].means) for n in partners]
        itself = Match(np.arange(len(node_s), dtype=float), np.ones(len(node_s)))
        pooled = _pooled([(profile, itself, one.means), *peers])
        one.pooled = _at_scans(one, profile.placement, pooled, node_s)


def _match(a: Pass, b: Pass, of_a: Profile, of_b: Profile) -> tuple[Match, Match]:
    """In whichever direction their doors allow, and matches more."""
    # Rows are the entry and the exit of `a`, and columns those of `b`.
    near = np.array(
        [[np.abs(p[:, None] - q).min() <= NEAR_M for q in b.approaches] for p in a.approaches]
    )
    same, opposite, found = near[0, 0] or near[1, 1], near[0, 1] or near[1, 0], []
    chord_a, chord_b = (one.ends[1] - one.ends[0] for one in (a, b))
    if same and opposite and min(abs(chord_a), abs(chord_b)) > _LOOP_M:
        same = (chord_a * chord_b.conjugate()).real > 0
        opposite = not same
    if same:
        found.append(align(of_a, of_b))
    if opposite:
        there, back = align(of_a, of_b.reversed())
        there = Match(len(of_b.heard) - 1 - there.node, there.sure)
        found.append((there, Match(back.node[::-1], back.sure[::-1])))
    return max(found, key=lambda pair: float(pair[0].sure.sum()))


def _pooled(peers: list[tuple[Profile, Match, Means]]) -> Placement:
    """A mean by precision, at each node of the first. No number of guesses outweighs a sensor,
    since the error that they share counts against each of them as often as there are passes."""

    def at_nodes(name: str) -> Points:
        return np.array(
            [
                np.interp(
                    match.node, np.arange(len(profile.heard)), getattr(profile.placement, name)
                )
                for profile, match, _ in peers
            ]
        )

    at, own_m, shared_m = at_nodes("at"), at_nodes("own_m").real, at_nodes("shared_m").real
    sure = np.array([match.sure for _, match, _ in peers])
    # This pass's own fading misleads its match with every other, so that error repeats too.
    matched_m = _ALIGNMENT_M * (np.arange(len(at)) > 0)[:, None]
    # An unsure match may be wrong by the whole distance between the two.
    matched_m = np.hypot(matched_m, (1 - sure) * np.abs(at - at[0]))
    weight = sure**2 / (own_m**2 + sure.sum(axis=0) * (shared_m**2 + matched_m**2) + 1e-6)
    weight /= weight.sum(axis=0)
    own_m = np.hypot(own_m, matched_m)
    mean = (weight * at).sum(axis=0)
    mean = at[0] + smoothed(mean - at[0], _SMOOTHING_NODES)

    # A mean of places along a bend lies inside it, so it is put back on a way that is known.
    on_streets = [n for n, (_, _, means) in enumerate(peers) if means & _KNOWN_WAY]
    if on_streets:
        feet = np.array([nearest_on(peers[n][0].placement.at, mean) for n in on_streets])
        miss_m = np.abs(feet - mean) + 1e6 * (sure[on_streets] == 0)
        foot = feet[miss_m.argmin(axis=0), np.arange(len(mean))]
        mean += (foot - mean) * (2 * weight[on_streets].sum(axis=0) - 0.5).clip(0, 1)
    parts_m = weight * own_m
    own_m = np.sqrt((1 - _ALIKE) * (parts_m**2).sum(axis=0) + _ALIKE * parts_m.sum(axis=0) ** 2)
    return Placement(mean, own_m, (weight * shared_m).sum(axis=0))


def _at_scans(one: Pass, before: Placement, after: Placement, node_s: Floats) -> Placement:
    """Each scan moves as the nodes around it did."""
    alone, dark = one.alone, one.dark
    moved = interpolate(one.time_s, node_s, after.at - before.at)
    own_m, shared_m = (np.interp(one.time_s, node_s, v) for v in (after.own_m, after.shared_m))
    return Placement(alone.at + moved * dark, own_m * dark, np.maximum(shared_m, 1.0) * dark)
