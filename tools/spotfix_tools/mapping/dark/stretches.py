"""Groups passes into the dark stretches that they cross, and describes those."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from spotfix import Map
from spotfix_tools.arrays import Floats
from spotfix_tools.mapping.dark.passes import Means, Pass
from spotfix_tools.mapping.dark.placing import SAME_DOOR_M
from spotfix_tools.mapping.dark.pooling import NEAR_M, Doors
from spotfix_tools.mapping.dark.store import unpack
from spotfix_tools.mapping.reader import optional_section

# A stretch keeps its best-placed passes, and its latest.
_BEST_PASSES = 4
MOST_PASSES = 12
_ENOUGH_PASSES = 4
_GOOD_M = 30.0


class Stretch(NamedTuple):
    x_m: Floats  # its line
    y_m: Floats
    length_m: float
    passes: int
    placed_by: str
    error_m: float  # the 95% error of the places of its spots, at the median scan
    advice: str  # what would improve it; empty if nothing would
    silent: bool


def _usual_error_m(one: Pass) -> float:
    return float(np.median(one.alone.error_m[one.dark]))


def grouped(passes: list[Pass]) -> list[list[Pass]]:
    """Those that have both doors in common, in either direction. The best-placed come first."""
    groups: list[list[Pass]] = []
    doors = Doors()
    for one in sorted(passes, key=_usual_error_m):
        is_place = one.means & Means.ONE_PLACE
        least_m = SAME_DOOR_M * (1 if is_place else 0.5)
        within_m = np.clip(0.2 * abs(one.ends[1] - one.ends[0]), least_m, NEAR_M)
        apart_m, number = min(
            (
                (_apart_m(one, groups[n][0]), n)
                for n in {n for door in one.ends for n in doors.near(door)}
                if groups[n][0].means & Means.ONE_PLACE == is_place
                and _may_meet(one, groups[n][0], within_m)
            ),
            default=(np.inf, 0),
        )
        if apart_m <= within_m:
            groups[number].append(one)
        else:
            doors.add(len(groups), one)
            groups.append([one])
    return groups


def _may_meet(a: Pass, b: Pass, within_m: float) -> bool:
    """A quick test that spares most of the work of `_apart_m`."""
    (a_in, a_out), (b_in, b_out) = a.ends, b.ends
    onward = abs((a_out - a_in) - (b_out - b_in)), abs((a_out - a_in) + (b_out - b_in))
    return min(onward) < 2 * within_m + 0.5 * abs(a_out - a_in)


def _apart_m(a: Pass, b: Pass) -> float:
    """Between their further pair of doors, in the direction that suits them better."""
    (in_in, in_out), (out_in, out_out) = (
        [min(np.abs(p - q[0]).min(), np.abs(q - p[0]).min()) for q in b.approaches]
        for p in a.approaches
    )
    return float(min(max(in_in, out_out), max(in_out, out_in)))


def worth_keeping(group: list[Pass]) -> list[Pass]:
    """Of equally good passes the later are kept, since the cells change."""
    good_m = _usual_error_m(group[0]) * 2
    latest = sorted(group, key=lambda one: -one.start_ms)
    best = [one for one in latest if _usual_error_m(one) <= good_m][:_BEST_PASSES]
    return (best + [one for one in latest if one not in best])[:MOST_PASSES]


def is_confirmed(group: list[Pass]) -> bool:
    """A gap with no record may be a device that was off, but not twice between the same doors."""
    if not all(one.means & Means.NO_RECORD for one in group):
        return True
    ends = [np.array(one.ends) for one in group]
    return any(
        min(np.abs(a - b).max(), np.abs(a - b[::-1]).max()) < 2 * SAME_DOOR_M
        for a, b in combinations(ends, 2)
    )


def stretches_of(spot_map: Map) -> list[Stretch]:
    """The worst-placed come first."""
    passes = unpack(optional_section(spot_map, b"DARK"))[0]
    stretches = [_stretch(group) for group in grouped(passes) if is_confirmed(group)]
    return sorted(stretches, key=lambda stretch: -stretch.error_m)


def placement_error_m(group: list[Pass]) -> float:
    """At the median scan. One place for all scans must hold nearly all of them."""
    errors_m = np.concatenate([one.pooled.error_m[one.dark] for one in group])
    return float(np.quantile(errors_m, 0.95 if group[0].means & Means.ONE_PLACE else 0.5))


def _stretch(group: list[Pass]) -> Stretch:
    best = group[0]
    line = best.pooled.at[best.core]
    error_m = placement_error_m(group)
    heard = [np.isin(np.flatnonzero(one.dark), one.readings.scan) for one in group]
    return Stretch(
        x_m=line.real,
        y_m=line.imag,
        length_m=0.0 if best.means & Means.ONE_PLACE else best.length_m,
        passes=len(group),
        placed_by=placed_by(best.means),
        error_m=error_m,
        advice=_advice(best.means, len(group), error_m),
        silent=bool(np.concatenate(heard).mean() < 0.5),
    )


def placed_by(means: Means) -> str:
    if means & Means.ONE_PLACE:
        return "the door alone"
    names = ["streets"] if means & Means.STREETS else []
    if means & Means.DISTANCE:
        names.append("dead reckoning" if means & Means.TURNS else "distance")
    if means & Means.POOR_GPS:
        names.append("poor GPS")
    return " and ".join(names if means & (Means.DISTANCE | Means.POOR_GPS) else [*names, "time"])


def _advice(means: Means, passes: int, error_m: float) -> str:
    if error_m <= _GOOD_M:
        return "" if passes >= _ENOUGH_PASSES else "more passes"
    if means & Means.TURNS:
        return "more passes"
    if means & Means.ONE_PLACE:
        return "a pass with a gyro or compass (--steps)"
    if not means & Means.STREETS:
        return "a pass with a gyro or compass (--steps), or with its street (--streets)"
    if not means & Means.DISTANCE:
        return "a pass with an odometer (--steps)" + (", or more passes" * (passes < MOST_PASSES))
    return "a pass with a gyro or compass (--steps)"
