"""Joins the parts of a recording by time, and makes steps of their samples."""

import heapq
import itertools
from collections import deque
from collections.abc import Iterator, Sequence

from spotfix import Gps, SpotfixError, Step
from spotfix_bridge.live.sensors.mixer import Mixer
from spotfix_bridge.motion.checks import IN_DEGREES, TOO_FAST
from spotfix_tools.inputs.motion.parts import Part, counts_from_zero

_SAME_TRIP_MS = 1_800_000
# A sensor's samples come from one file, until that file has been silent for this long.
_HANDOVER_MS = 2000
# The first footfalls of a walk are known only some seconds later.
_LATE_STEPS_MS = 8000
_DOUBTFUL_VERDICTS = 3
_FASTEST_ON_FOOT_MPS = 9


def recordings(parts: list[Part]) -> list[list[Part]]:
    """Parts with dates share a clock. Those that count from 0 do, until a sensor comes again."""
    dated = [part for part in parts if not counts_from_zero(part)]
    groups: list[list[Part]] = []
    for part in filter(counts_from_zero, parts):
        if not groups or any(part.channels & other.channels - {"gps"} for other in groups[-1]):
            groups.append([])
        groups[-1].append(part)
    for part, other in itertools.permutations(dated, 2):
        # A car's logger and a phone both write local time, and only the phone can tell the zone.
        offset_ms = other.utc_offset_ms
        is_local = abs(part.start_ms + offset_ms - other.start_ms) < _SAME_TRIP_MS
        if offset_ms and is_local and not part.utc_offset_ms:
            part.retime(offset_ms.__add__)
            part.utc_offset_ms = offset_ms
    return [*groups, dated] if dated else groups


class Recording:
    """Iterating gives its GPS readings and steps, in order of time."""

    def __init__(self, parts: list[Part], notes: list[str]) -> None:
        self._parts, self._notes = sorted(parts, key=lambda part: part.name), notes
        self._channels = set().union(*(part.channels for part in parts))
        if not self._channels & {"accel", "speed", "steps"}:
            raise SpotfixError(
                f"{', '.join(part.name for part in parts)}: there is no accelerometer and no "
                "speed. Give all of a recording's files, or its folder, and record the "
                "acceleration with gravity."
            )
        self._mixer = Mixer(any(part.channels - {"gps"} == {"speed"} for part in parts))
        self._owners: dict[str, tuple[Part, int]] = {}
        self._has_complained = self._is_driven = self._has_turns = False

    def __iter__(self) -> Iterator[Gps | Step]:
        """Positions wait for the steps before them, and all wait for the samples to be judged."""
        positions, ready = deque[Gps](), list[Gps | Step]()
        checks = self._mixer.maker.checks
        for time_ms, events in self._events():
            for event in events:
                if isinstance(event, Gps):
                    positions.append(event)
                    continue
                while positions and positions[0].time_ms < event.time_ms:
                    ready.append(positions.popleft())
                ready.append(event)
            while positions and abs(time_ms - positions[0].time_ms) > _LATE_STEPS_MS:
                ready.append(positions.popleft())
            if checks.passed or "accel" not in self._channels:
                yield from ready
                ready.clear()
        yield from (*ready, *positions)

    def _events(self) -> Iterator[tuple[int, Sequence[Gps | Step]]]:
        maker, time_ms = self._mixer.maker, 0
        best_gps = any(part.states_accuracy for part in self._parts)
        streams = (zip(itertools.repeat(part), part.items) for part in self._parts)
        for part, item in heapq.merge(*streams, key=lambda pair: pair[1].time_ms):
            time_ms = item.time_ms
            if isinstance(item, Gps):
                if part.states_accuracy == best_gps and self._owns(part, {"gps"}, time_ms):
                    self._is_driven |= (item.speed_mps or 0) > _FASTEST_ON_FOOT_MPS
                    yield time_ms, [item]
            elif self._owns(part, part.channels - {"gps"}, time_ms):
                if steps := self._mixer.feed(item):
                    self._has_turns |= steps[-1].turn_deg is not None
                    yield time_ms, steps
                if maker.problem:
                    self._complain(at_end=False)
        steps = maker.flush()
        if maker.problem:
            self._complain(at_end=True)
        self._note_what_is_missing()
        yield time_ms, steps

    def _note_what_is_missing(self) -> None:
        is_vehicle = self._mixer.maker.is_vehicle
        name = ", ".join(part.name for part in self._parts if "accel" in part.channels)
        if name and self._is_driven and not is_vehicle:
            self._notes.append(
                f"{name}: its GPS shows a vehicle, but with no speed from the wheels it is read "
                "as a walk. Add the vehicle's speed, as a column or a file."
            )
        if is_vehicle and "gyro" in self._channels and not self._has_turns:
            self._notes.append(
                "The steps have no turns. Those need a gyro and an accelerometer, at the same "
                "times as the speed and on the same clock."
            )

    def _owns(self, part: Part, channels: set[str], time_ms: int) -> bool:
        for channel in channels:
            owner, until_ms = self._owners.get(channel, (part, 0))
            if owner is not part and time_ms < until_ms:
                note = f"{part.name}: it is left out where {owner.name} tells the same."
                if note not in self._notes:
                    self._notes.append(note)
                return False
            self._owners[channel] = part, time_ms + _HANDOVER_MS
        return True

    def _complain(self, at_end: bool) -> None:
        """Wrong units or a wrong rate stop the reading. A sensor that fails later is a note."""
        problem, checks = self._mixer.maker.problem, self._mixer.maker.checks
        channel = {IN_DEGREES: "gyro", TOO_FAST: "speed"}.get(problem, "accel")
        part = self._owners[channel][0]
        never_good = not checks.passed and (at_end or checks.failed >= _DOUBTFUL_VERDICTS)
        if channel != "accel" or never_good:
            raise SpotfixError(f"{part.name}: {problem}.{part.advice * ('rate' in problem)}")
        if checks.passed and not self._has_complained:
            self._has_complained = True
            self._notes.append(f"{part.name}: some samples are left out, where {problem}.")
