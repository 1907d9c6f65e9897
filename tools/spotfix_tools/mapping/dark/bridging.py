"""Turns the gaps in some logs into passes, and counts those that cannot be explained."""

import os
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spotfix.model import MAX_SPEED_MPS
from spotfix.projection import Plane
from spotfix_tools.arrays import Floats, Ints
from spotfix_tools.inputs.streets.ways import Streets, read_streets
from spotfix_tools.mapping.dark.curves import interpolate
from spotfix_tools.mapping.dark.gaps import Gap, Journey, between
from spotfix_tools.mapping.dark.network import Network, street_network
from spotfix_tools.mapping.dark.pace import Speedometer
from spotfix_tools.mapping.dark.passes import Means, Pass, Placed, Placement
from spotfix_tools.mapping.dark.placing import SAME_DOOR_M, Placer
from spotfix_tools.mapping.dark.rescaling import rescale
from spotfix_tools.mapping.dark.settling import settled
from spotfix_tools.mapping.dark.spans import LONGEST_S, find_darkness
from spotfix_tools.mapping.survey.cleaning import BRIDGED_MS, nearest_index
from spotfix_tools.mapping.survey.columns import middle_of
from spotfix_tools.mapping.survey.logs import Logs
from spotfix_tools.outputs.text import counted, iso_time

# A log with no scan and no step for this long was switched off.
_OFF_S = 180.0
# Of a longer stay behind one door, this much of the way in and of the way out is mapped.
_VISIT_S = 300.0
# A pass keeps this much on each side, by which it is aligned with others.
_LEAD_S = 30.0
# Scans that could be further than this from their only door are left out.
_FURTHEST_M = 1000.0
_MOST_SCANS = 2000

_TOO_LONG = "it lasted over 30 minutes"
WAS_OFF = "the device was off"
_TOO_FAST = f"its ends need a speed of over {MAX_SPEED_MPS:g} m/s"
_CARRIED = "the steps do not lead from one end to the other, as on a ferry"
_TOO_FAR = "it leads too far from the nearest GPS"


class LeftOut:
    """The gaps that were not mapped, or not to their end, by cause."""

    def __init__(self) -> None:
        self._scans: Counter[str] = Counter()
        self._times_ms: dict[str, list[int]] = {}

    def add(self, cause: str, time_s: float, scans: int) -> None:
        self._scans[cause] += scans
        self._times_ms.setdefault(cause, []).append(round(time_s) * 1000)

    def notes(self) -> list[str]:
        return [
            f"left out {counted(len(times_ms), 'gap(s)')} in GPS{self._with_scans(cause)}, "
            f"{'the first ' * (len(times_ms) > 1)}at {iso_time(times_ms[0])}: {cause}"
            for cause, times_ms in self._times_ms.items()
        ]

    def _with_scans(self, cause: str) -> str:
        scans = self._scans[cause]
        return f" with {counted(scans, 'scan(s)')}" if scans else ""


class Bridge:
    """Divides logs into `lit`, the part that GPS places, and `passes` through the dark."""

    def __init__(
        self, logs: Logs, plane: Plane | None, streets: Streets | None, enabled: bool
    ) -> None:
        self.lit, self.plane = logs, plane
        self.passes: list[Pass] = []
        self.left_out = LeftOut()
        darkness = {
            n: dark for n, log in enumerate(logs.logs) if enabled and (dark := find_darkness(log))
        }
        if not any(len(dark.begin_ms) or len(dark.poor) for dark in darkness.values()):
            return
        self.plane = plane = plane or middle_of([dark.good for dark in darkness.values()])
        starts = np.searchsorted(logs.readings.scan, np.arange(logs.scan_count + 1))
        journeys = {
            n: Journey(logs.logs[n], dark, plane, logs.readings, starts)
            for n, dark in darkness.items()
        }
        ways = read_streets(streets) if isinstance(streets, str | os.PathLike) else streets
        network = street_network(ways, plane) if ways else None

        gaps, lit = [], list(logs.logs)
        for number, journey in journeys.items():
            dark = darkness[number]
            for span, span_ms in enumerate(zip(dark.begin_ms.tolist(), dark.end_ms.tolist())):
                for gap in self._gaps(journey, span_ms[0] / 1000, span_ms[1] / 1000):
                    gaps.append(gap := settled(gap, network))
                    dark.widen(span, round(gap.begin_s * 1000), round(gap.end_s * 1000))
            lit[number] = dark.lit_part(logs.logs[number])
        self.lit = replace(logs, logs=lit)
        if gaps:
            self._place(gaps, list(journeys.values()), network)

    def _place(self, gaps: list[Gap], journeys: list[Journey], streets: Network | None) -> None:
        placer, done = Placer(Speedometer(journeys), streets), []
        for gap in gaps:
            if placed := placer.place(gap):
                done.append((gap, placed))
            else:
                self.left_out.add(_CARRIED, gap.begin_s, gap.scan_count)
        rescale(placer, journeys, done)
        self.passes = [one for gap, placed in done if (one := self._pass(gap, placed))]

    def _gaps(self, journey: Journey, begin_s: float, end_s: float) -> Iterator[Gap]:
        """What can be mapped of a span: all of it, or what lies next to each of its doors."""
        scan_s = journey.scan_s[between(journey.scan_s, begin_s + 1e-4, end_s - 1e-4)]
        step_s = journey.step_s[between(journey.step_s, begin_s, end_s)]
        ends_s = [time_s for time_s in (begin_s, end_s) if np.isfinite(time_s)]
        alive_s = np.unique(np.concatenate([ends_s, scan_s, step_s]))
        off = np.flatnonzero(np.diff(alive_s) > _OFF_S)
        cause, longest_s = (WAS_OFF if len(off) else _TOO_LONG), LONGEST_S
        returns = False
        if len(ends_s) == 2:
            doors = journey.good.during(begin_s, end_s).at
            chord_m, lasted_s = abs(doors[-1] - doors[0]), end_s - begin_s
            returns = chord_m < SAME_DOOR_M
            if len(alive_s) == 2 and chord_m < 3 * SAME_DOOR_M:
                return  # a pause between two trips
            if chord_m > MAX_SPEED_MPS * lasted_s:
                cause, longest_s = _TOO_FAST, 0
            elif lasted_s > LONGEST_S:
                longest_s = _VISIT_S if returns or len(off) else 0
            elif len(alive_s) > 2 and len(off) == 0:
                yield Gap(journey, begin_s, end_s)
                return
            elif _kept_going(gap := Gap(journey, begin_s, end_s), chord_m):
                yield gap
                return
            else:
                cause = WAS_OFF

        parts = []
        if np.isfinite(begin_s):
            last_s = min(alive_s[off[0] if len(off) else -1], begin_s + longest_s, end_s - 1)
            parts.append(Gap(journey, begin_s, last_s, (True, False)))
        if np.isfinite(end_s):
            first_s = max(alive_s[off[-1] + 1 if len(off) else 0], end_s - longest_s, begin_s + 1)
            parts.append(Gap(journey, first_s, end_s, (False, True)))
        parts = [gap for gap in parts if gap.lasted_s > BRIDGED_MS / 1000 and gap.scan_count]
        if len(alive_s) == 2 == len(ends_s):
            parts = []
        rest = len(scan_s) - sum(gap.scan_count for gap in parts)
        if rest or (len(ends_s) == 2 and not returns):
            self.left_out.add(cause, alive_s[0], rest)
        yield from parts

    def _pass(self, gap: Gap, placed: Placed) -> Pass | None:
        journey, placement, means = gap.journey, placed.placement, placed.means
        kept = np.ones(len(placement), bool)
        if not (gap.entry and gap.exit):
            kept = placement.error_m <= _FURTHEST_M
            if not kept.all():
                self.left_out.add(
                    _TOO_FAR, gap.begin_s, int(np.count_nonzero(gap.rows[~kept] >= 0))
                )
        dark = np.flatnonzero(kept)[:: 1 + len(kept) // _MOST_SCANS]
        if len(dark) == 0:
            return None
        if gap.scan_count == 0 and len(gap.steps(gap.begin_s, gap.end_s)) < 2:
            means |= Means.NO_RECORD

        parts = [(gap.time_s[dark], gap.rows[dark], placement.take(dark))]
        if gap.entry:
            parts.insert(0, _lead(journey, gap.begin_s, -_LEAD_S))
        if gap.exit:
            parts.append(_lead(journey, gap.end_s, _LEAD_S))
        time_s, rows = (np.concatenate([part[n] for part in parts]) for n in (0, 1))
        whole = Placement.join([part[2] for part in parts])
        return Pass(
            round(time_s[0] * 1000), means, time_s - time_s[0], journey.readings(rows), whole, whole
        )


def _lead(journey: Journey, door_s: float, away_s: float) -> tuple[Floats, Ints, Placement]:
    """The times, rows and places of a door and of the lit scans that lead to it or from it."""
    far_s = float(np.clip(door_s + away_s, *journey.lit_run_s(door_s)))
    near = between(journey.scan_s, min(door_s, far_s), max(door_s, far_s))
    time_s, rows = journey.scan_s[near], np.arange(near.start, near.stop)
    if door_s not in time_s:
        end = len(rows) if away_s < 0 else 0
        nearest = nearest_index(journey.scan_s, np.array([door_s]))[0]
        time_s, rows = np.insert(time_s, end, door_s), np.insert(rows, end, nearest)
    at = interpolate(time_s, journey.good.time_s, journey.good.at)
    return time_s, rows, Placement(at, np.zeros(len(at)), np.zeros(len(at)))


def _kept_going(gap: Gap, chord_m: float) -> bool:
    """Whether the trip crossed a gap at about the speed that it had at both doors."""
    speeds_mps = [door.speed_mps or 0.0 for door in (gap.entry, gap.exit) if door]
    return 0.4 * max(speeds_mps) < chord_m / gap.lasted_s < 2.5 * min(speeds_mps)
