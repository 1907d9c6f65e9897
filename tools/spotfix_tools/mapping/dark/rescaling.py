"""Measures how wrong placements are, by hiding GPS on lit stretches of the same length."""

import math
from collections import defaultdict

import numpy as np

from spotfix_tools.arrays import Floats
from spotfix_tools.mapping.dark.curves import interpolate, nearest_on
from spotfix_tools.mapping.dark.gaps import Gap, Journey
from spotfix_tools.mapping.dark.passes import Means, Placed
from spotfix_tools.mapping.dark.placing import Placer

_TRIALS = 16
_MARGIN_S = 10.0
# The errors as modelled count for as much as this many trials.
_MODEL_WEIGHT = 4
# Lit ground may be plainer than dark ground, so it can shrink an error by no more than this.
_LEAST_FACTOR = (0.6, 0.8)  # own, shared
_MOST_FACTOR = 4.0
_GOLDEN = (math.sqrt(5) - 1) / 2


def rescale(placer: Placer, journeys: list[Journey], done: list[tuple[Gap, Placed]]) -> None:
    """Scales the errors in `done` to those that the same means make where the truth is known."""
    kinds: dict[Means, list[tuple[Gap, Placed]]] = defaultdict(list)
    for gap, placed in done:
        if gap.entry and gap.exit and not placed.means & (Means.ONE_PLACE | Means.POOR_GPS):
            kinds[placed.means].append((gap, placed))
    for means, alike in kinds.items():
        stepping = bool(means & Means.DISTANCE)
        runs = [
            (journey, begin_s, end_s)
            for journey in journeys
            if not stepping or len(journey.steps)
            for begin_s, end_s in journey.lit_runs_s.tolist()
        ]
        lengths_s = np.quantile([gap.lasted_s for gap, _ in alike], np.linspace(0.1, 0.9, _TRIALS))
        ratios = [
            found
            for number, lasted_s in enumerate(lengths_s.tolist())
            if (trial := _lit_gap(runs, lasted_s, number * _GOLDEN % 1))
            and (found := _error_ratios(placer, trial, means)) is not None
        ]
        if not ratios:
            continue
        # Trials that overlap are one.
        lit_s = sum(end_s - begin_s for _, begin_s, end_s in runs)
        count = min(len(ratios), lit_s / np.median(lengths_s))
        measured = np.quantile(np.hstack(ratios), 0.95, axis=1).clip(0.01)
        own, shared = (measured ** (count / (count + _MODEL_WEIGHT))).clip(
            _LEAST_FACTOR, _MOST_FACTOR
        )
        for _, placed in alike:
            placed.placement.own_m = placed.placement.own_m * own
            placed.placement.shared_m = np.maximum(
                placed.placement.shared_m * shared, placed.evident_m
            )


def _lit_gap(runs: list[tuple[Journey, float, float]], lasted_s: float, where: float) -> Gap | None:
    """One at the share `where` of all the lit time that has room for it, or for half of it."""
    room_s = np.array([end_s - begin_s - 2 * _MARGIN_S for _, begin_s, end_s in runs])
    if room_s.max() < lasted_s / 2:
        return None
    lasted_s = min(lasted_s, 0.9 * room_s.max())
    ends_s = np.cumsum((room_s - lasted_s).clip(0))
    run = int(np.searchsorted(ends_s, where * ends_s[-1], side="right"))
    journey, _, end_s = runs[run]
    begin_s = end_s - _MARGIN_S - lasted_s - (ends_s[run] - where * ends_s[-1])
    time_s = journey.good.time_s
    first, last = np.searchsorted(time_s, [begin_s, begin_s + lasted_s])
    gap = Gap(journey, float(time_s[first]), float(time_s[last]))
    return gap if gap.scan_count > 1 else None


def _error_ratios(placer: Placer, gap: Gap, means: Means) -> Floats | None:
    """Two rows: each scan's error along the way over `own_m`, and across it over `shared_m`."""
    placed = placer.place(gap)
    if placed is None or placed.means != means:
        return None
    placement, good = placed.placement, gap.journey.good.during(gap.begin_s, gap.end_s)
    truth = interpolate(gap.time_s, good.time_s, good.at)
    if means & Means.TURNS:
        return np.tile(np.abs(truth - placement.at) / placement.error_m, (2, 1))
    foot = nearest_on(np.concatenate([good.at[:1], placement.at, good.at[-1:]]), truth)
    along = np.abs(foot - placement.at) / placement.error_m
    return np.array([along, np.abs(truth - foot) / placement.shared_m])
