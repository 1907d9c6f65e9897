"""Places a gap that has two doors: along the likeliest streets, or else on a smooth line."""

import numpy as np

from spotfix_tools.arrays import Floats
from spotfix_tools.mapping.dark.curves import (
    RADIUS_PER_SIGMA,
    Points,
    along_m,
    at_shares,
    interpolate,
    nearest_on,
)
from spotfix_tools.mapping.dark.gaps import Door, Gap
from spotfix_tools.mapping.dark.network import STREET_M, Network, Route, cost_misfit
from spotfix_tools.mapping.dark.pace import Timing
from spotfix_tools.mapping.dark.passes import Means, Placed, Placement
from spotfix_tools.mapping.dark.poor_gps import with_poor_gps

_DRIVING_MPS = 7.0
_MOST_MISFIT = 6.0
# The smooth line's tangents at the doors, in chords.
_TANGENT = 1.2
# Its 95% error midway, in its lengths: this, more for each door that points aside, and a share of
# what the way's length leaves room for. They are fitted to lit stretches of real surveys.
_ASIDE = 0.1
_ASIDE_PER_RADIAN = 0.15
_SLACK = 0.8
# The way is at least this share of what the time suggests.
_SURE_OF_TIME = 0.9
# A trip joins the street's middle line over this distance from a door.
_MERGE_M = 60.0
_LANE_M = 5.0
_LANE_SHARE = 0.7
# An odometer's 95% error after one metre; it grows with the root of the distance.
_ODOMETER_M = 0.3
_LONGEST_LEG_S = 15.0


class Crossing:
    """A gap with a door at each end."""

    def __init__(
        self,
        gap: Gap,
        entry: Door,
        way_out: Door,
        timing: Timing,
        counted: bool,
        reckoned: Placement | None,
    ) -> None:
        self._gap, self._entry, self._exit = gap, entry, way_out
        self._timing, self._reckoned = timing, reckoned
        self._chord_m = abs(way_out.at - entry.at)
        self._means = Means.TIME
        # The way's length, and the standard deviation of its logarithm.
        self._length_m, self._spread = max(timing.expected_m, self._chord_m, 1.0), 0.3
        if counted and (total_m := float(gap.travelled_m(np.array(gap.end_s)))) > 0:
            scale, self._spread = _odometer_scale(gap)
            self._length_m, self._means = total_m * scale, Means.DISTANCE
            self._spread = float(np.hypot(self._spread, 10 / self._length_m))
            self._shares = (gap.travelled_m(gap.time_s) / total_m).clip(0, 1)

    def _progress(self, line: Points, speed_mps: Floats | None = None) -> tuple[Floats, Floats]:
        distance_m = along_m(line)
        length_m = max(float(distance_m[-1]), 1.0)
        if self._means & Means.DISTANCE:
            bridge = np.sqrt(self._shares * (1 - self._shares))
            return self._shares, bridge * (
                _ODOMETER_M * np.sqrt(length_m) + abs(length_m - self._length_m)
            )
        if speed_mps is not None:
            leg = np.searchsorted(distance_m[1:-1], np.linspace(0, length_m, 100))
            speed_mps = speed_mps[leg]
        return self._timing.progress(length_m, speed_mps)

    def on_a_line(self) -> Placed:
        """A cubic that leaves and meets the doors in their directions."""
        entry, way_out, u = self._entry, self._exit, np.linspace(0, 1, 50, dtype=complex)
        chord = way_out.at - entry.at
        first, last = (
            _TANGENT * (door.direction * self._chord_m - chord) if door.direction else 0
            for door in (entry, way_out)
        )
        line = entry.at + chord * u + u * (1 - u) * (first * (1 - u) - last * u)
        shares, own_m = self._progress(line)
        # A way that is longer than the line must leave it, by up to an ellipse's half width.
        length_m = float(along_m(line)[-1])
        sure_m = (
            self._length_m if self._means else min(_SURE_OF_TIME * self._length_m, 3 * length_m)
        )
        slack_m = _SLACK * np.sqrt(max(sure_m**2 - length_m**2, 0)) / 2
        turns = [
            np.angle(door.direction * np.conj(chord)) for door in (entry, way_out) if door.direction
        ]
        bend = np.linalg.norm([_ASIDE, *(_ASIDE_PER_RADIAN * turn for turn in turns)])
        midway = (4 * shares * (1 - shares)) ** 0.75
        aside_m = np.hypot(bend * length_m, slack_m) * midway
        placed = Placed(
            Placement(at_shares(line, shares), own_m, aside_m), self._means, slack_m * midway
        )
        return with_poor_gps(self._gap, placed, shares * length_m)

    def on_streets(self, streets: Network, carried: bool) -> Placed | None:
        """On the likeliest route, with an error that covers the others that fit."""
        gap, driving = self._gap, self._gap.journey.cruise_mps > _DRIVING_MPS

        def length_misfit(length_m: Floats) -> Floats:
            """A way may well be shorter than measured, since trips are held up and wheels spin."""
            z = np.log(np.maximum(length_m, 1.0) / self._length_m) / self._spread
            return np.where(z > 0, 0.5 * z**2, 2 * np.log1p(z**2 / 4))

        if self._means & Means.DISTANCE:
            longest_m = self._length_m * np.exp(3 * self._spread)
        else:
            longest_m = np.clip(1.65 * self._length_m, 1.6 * self._chord_m, 3 * self._chord_m + 300)
        routes = streets.routes(self._entry, self._exit, longest_m, driving, length_misfit)
        routes = [route for route in routes if route.carries or not carried]
        if not routes:
            return None
        placements = [self._on(route, driving) for route in routes]
        misfit = length_misfit(np.array([route.length_m for route in routes]))
        misfit += [self._shape_misfit(placement) for placement in placements]
        cost_m = np.array([route.cost_m for route in routes])
        badness = misfit + cost_misfit(cost_m, cost_m.min()) + 1e3 * (misfit > _MOST_MISFIT)
        best = int(badness.argmin())
        if misfit[best] > _MOST_MISFIT:
            return None
        chance = np.exp(badness[best] - badness)
        placement, line = placements[best], routes[best].line
        if self._reckoned:
            return _held_to(line, self._reckoned)
        others_m = _held_radius(placement.at, placements, chance / chance.sum())
        placement.shared_m = np.hypot(placement.shared_m, 1.1 * others_m)
        placed = Placed(placement, self._means | Means.STREETS, placement.shared_m)
        return with_poor_gps(gap, placed, along_m(placement.at), lambda at: nearest_on(line, at))

    def _on(self, route: Route, driving: bool) -> Placement:
        shares, own_m = self._progress(route.line, route.speed_mps if driving else None)
        at = at_shares(route.line, shares)
        length_m = max(route.length_m, 1.0)
        ahead, behind = (at_shares(route.line, shares + m / length_m) for m in (10, -10))
        onward = np.exp(1j * np.angle(ahead - behind))
        # The route begins and ends beside the doors, and the trip at them. What the two doors
        # have in common is the lane.
        offsets = self._entry.at - route.line[0], self._exit.at - route.line[-1]
        left_m = np.mean([(offset / onward[end]).imag for offset, end in zip(offsets, (0, -1))])
        lane = 1j * onward * _LANE_SHARE * np.clip(left_m, -_LANE_M, _LANE_M)
        at += lane + (offsets[0] - lane[0]) * np.exp(-shares * length_m / _MERGE_M)
        at += (offsets[1] - lane[-1]) * np.exp((shares - 1) * length_m / _MERGE_M)
        return Placement(at, own_m, np.full(len(at), STREET_M))

    def _shape_misfit(self, placement: Placement) -> float:
        """How badly a route agrees with the dead reckoning, or else with poor GPS."""
        gap, error_m = self._gap, placement.error_m
        if self._reckoned:
            miss = np.abs(placement.at - self._reckoned.at) / np.hypot(
                error_m, self._reckoned.error_m
            )
        elif len(gap.poor):
            at = interpolate(gap.poor.time_s, gap.time_s, placement.at)
            error_m = np.interp(gap.poor.time_s, gap.time_s, error_m)
            miss = np.abs(at - gap.poor.at) / np.hypot(error_m, RADIUS_PER_SIGMA * gap.poor.sigma_m)
        else:
            return 0.0
        return float(RADIUS_PER_SIGMA**2 * np.mean(miss**2))


def _odometer_scale(gap: Gap) -> tuple[float, float]:
    """True distance over the steps' beside the gap, and the standard deviation of its logarithm."""
    true_m = counted_m = 0.0
    for lead in gap.leads:
        lead = lead.during(gap.journey.step_s[0], gap.journey.step_s[-1])
        lead = lead.take(np.unique(lead.time_s // 3, return_index=True)[1])
        legs_m, steps_m = np.abs(np.diff(lead.at)), np.diff(gap.travelled_m(lead.time_s))
        usable = (np.diff(lead.time_s) < _LONGEST_LEG_S) & (legs_m > 3) & (steps_m > 0)
        true_m, counted_m = true_m + legs_m[usable].sum(), counted_m + steps_m[usable].sum()
    return (true_m + 30) / (counted_m + 30), 0.02 + 0.13 * 100 / (100 + true_m)


def _held_radius(at: Points, others: list[Placement], chance: Floats) -> Floats:
    """At each scan, the distance within which the other routes lie with a chance of 95%."""
    apart_m = np.abs(np.array([other.at for other in others]) - at)
    order = np.argsort(apart_m, axis=0)
    held = np.argmax(np.cumsum(chance[order], axis=0) >= 0.95, axis=0)
    return np.asarray(np.sort(apart_m, axis=0)[held, np.arange(len(at))])


def _held_to(line: Points, reckoned: Placement) -> Placed:
    """The street and the dead reckoning each count by their precision."""
    pull = reckoned.error_m**2 / (reckoned.error_m**2 + STREET_M**2)
    offset = nearest_on(line, reckoned.at) - reckoned.at
    pull /= 1 + (np.abs(offset) / (2 * np.hypot(reckoned.error_m, STREET_M))) ** 4
    placement = Placement(reckoned.at + pull * offset, reckoned.own_m, reckoned.shared_m)
    return Placed(placement, Means.DISTANCE | Means.TURNS | Means.STREETS)
