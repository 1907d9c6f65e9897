"""Steps on foot: one for each footfall, and one of no length for each second at rest."""

from spotfix.events import Step
from spotfix_bridge.motion.course import Course
from spotfix_bridge.motion.footfalls import Footfalls

_STILL_EVERY_MS = 1000


class Walker:
    """The first footfalls of a walk are held back until their rhythm shows them to be no bumps."""

    def __init__(self, course: Course) -> None:
        self._course = course
        self._footfalls: Footfalls | None = None
        self._held: list[Step] = []
        self._unsent_deg = 0.0
        self._last_ms: int | None = None

    def update(self, time_ms: int, size_mps2: float, dt_s: float, is_quiet: bool) -> list[Step]:
        footfalls = self._footfalls = self._footfalls or Footfalls(size_mps2)
        if self._last_ms is None or self._last_ms > time_ms:
            self._last_ms = time_ms
        count = footfalls.update(size_mps2, dt_s)
        if footfalls.run:
            self._course.move(dt_s)
        if count == 2:
            self._held.append(Step((self._last_ms + time_ms) // 2, 1.0))
        if count:
            self._held.append(self._course.step(time_ms, 1.0))
            if count == 2 and self._held[-1].turn_deg is not None:
                self._held[-2].turn_deg = 0.0
        elif not footfalls.run and is_quiet and time_ms - self._last_ms >= _STILL_EVERY_MS:
            self._drop_all_but(0)
            self._held.append(self._course.step(time_ms, 0.0))
            return self._send(0.0)
        if footfalls.is_walking:
            return self._send(footfalls.length_m) if count else []
        self._drop_all_but(footfalls.run)
        return []

    def _drop_all_but(self, count: int) -> None:
        """A bump moves nobody, but the turning around it was real."""
        while len(self._held) > count:
            self._unsent_deg += self._held.pop(0).turn_deg or 0.0

    def _send(self, length_m: float) -> list[Step]:
        steps, self._held = self._held, []
        for step in steps:
            step.distance_m = length_m
            if step.turn_deg is not None:
                step.turn_deg = (step.turn_deg + self._unsent_deg + 180) % 360 - 180
                self._unsent_deg = 0.0
        self._last_ms = steps[-1].time_ms
        return steps
