"""Places the scans of one gap, by the best means that its own trip has."""

import numpy as np

from spotfix_tools.arrays import Floats
from spotfix_tools.mapping.dark.crossing import Crossing
from spotfix_tools.mapping.dark.gaps import Door, Gap
from spotfix_tools.mapping.dark.network import Network
from spotfix_tools.mapping.dark.pace import Speedometer, Timing
from spotfix_tools.mapping.dark.passes import Means, Placed, Placement
from spotfix_tools.mapping.dark.poor_gps import with_poor_gps
from spotfix_tools.mapping.dark.reckoning import has_directions, reckon

# Doors this close are one.
SAME_DOOR_M = 60.0
# The least 95% error of any placement, and of one place for a whole gap.
_LEAST_M = 4.0
_LEAST_PLACE_M = 75.0
_STEPS_PAUSE_S = 15.0
# Steps that cover less than this share of the distance between the doors were carried.
_CARRIED = 0.6


class Placer:
    def __init__(self, speedometer: Speedometer, streets: Network | None) -> None:
        self._speedometer, self._streets = speedometer, streets

    def place(self, gap: Gap) -> Placed | None:
        """None if the device moved while its steps say that it did not, as on a ferry."""
        placed = self._place(gap)
        if placed:
            placed.placement.shared_m = np.hypot(placed.placement.shared_m, _LEAST_M)
        return placed

    def _place(self, gap: Gap) -> Placed | None:
        steps = gap.steps(gap.begin_s, gap.end_s)
        chord_m = abs(gap.exit.at - gap.entry.at) if gap.entry and gap.exit else 0.0
        moved_m = float(np.abs(steps.distance_m).sum())
        pauses_s = np.diff(np.concatenate([[gap.begin_s], steps.time_ms / 1000, [gap.end_s]]))
        throughout = len(steps) > 0 and pauses_s.max() <= _STEPS_PAUSE_S
        carried = moved_m < _CARRIED * chord_m - SAME_DOOR_M
        # A walker takes no steps while standing, but a sensor that has stopped takes none either.
        counted = len(steps) > 1 and not carried and (throughout or _is_walk(gap, steps.distance_m))
        reckoned = reckon(gap) if counted and moved_m and has_directions(steps) else None
        timing = Timing(gap, self._speedometer)

        if not (gap.entry and gap.exit) or _returns(gap, gap.entry, gap.exit):
            if reckoned:
                return Placed(reckoned, Means.DISTANCE | Means.TURNS)
            return _at_door(gap, timing, counted)
        way = Crossing(gap, gap.entry, gap.exit, timing, counted, reckoned)
        on_streets = (
            way.on_streets(self._streets, carried and throughout) if self._streets else None
        )
        if on_streets:
            return on_streets
        if reckoned:
            return Placed(reckoned, Means.DISTANCE | Means.TURNS)
        return None if carried and throughout else way.on_a_line()


def _is_walk(gap: Gap, distance_m: Floats) -> bool:
    """Whether these are footfalls, with more on both sides of the gap."""
    step_s = gap.journey.step_s
    around = step_s[0] <= gap.begin_s + _STEPS_PAUSE_S and step_s[-1] >= gap.end_s - _STEPS_PAUSE_S
    return bool(around and np.median(distance_m) < 2)


def _returns(gap: Gap, entry: Door, way_out: Door) -> bool:
    """Whether the trip came out where it went in, rather than passing through a short stretch."""
    chord = way_out.at - entry.at
    turned = (entry.direction * np.conj(way_out.direction)).real < -0.5
    lingered = abs(chord) < 0.1 * gap.journey.cruise_mps * gap.lasted_s
    return abs(chord) < SAME_DOOR_M and (turned or lingered)


def _at_door(gap: Gap, timing: Timing, counted: bool) -> Placed:
    """Each scan's error is how far it can have gone, by the time or the steps and by the cells."""
    door = gap.entry or gap.exit
    assert door
    reach_m = timing.reach_m()
    if counted:
        gone_m = np.maximum.accumulate(np.abs(gap.travelled_m(gap.time_s)))
        reach_m = gap.from_nearer_door(gone_m, gone_m[-1])
    readings = gap.journey.readings(gap.rows)
    serving = readings.take(readings.serving).take(slice(None, None, 1 if gap.entry else -1))
    news = np.bincount(
        serving.scan[np.unique(serving.key, return_index=True)[1]], None, len(reach_m)
    )
    cells = np.cumsum(news) if gap.entry else np.cumsum(news[::-1])[::-1]
    reach_m = np.minimum(reach_m, 300.0 * np.maximum(cells, 1))
    at = np.full(len(reach_m), door.at)
    placement = Placement(at, np.zeros(len(at)), np.maximum(reach_m, _LEAST_PLACE_M))
    if len(gap.poor) and gap.poor.time_s[-1] - gap.poor.time_s[0] > 0.5 * gap.lasted_s:
        placement.shared_m = np.maximum(timing.reach_m(), _LEAST_M) * 2
        return with_poor_gps(gap, Placed(placement, Means.TIME), timing.reach_m())
    return Placed(placement, Means.ONE_PLACE)
