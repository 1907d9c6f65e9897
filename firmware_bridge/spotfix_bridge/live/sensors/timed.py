"""Recorded steps, played into a live run."""

from collections.abc import Iterable
from typing import Any

from spotfix.events import Step
from spotfix_bridge.nmea_out import motion_sentences


class TimedSteps:
    """Steps from a file, each when its time comes.

    Steps from another day cannot be meant by the clock, so they start with the run.
    """

    _SAME_RUN_MS = 3_600_000

    def __init__(self, steps: Iterable[Step]) -> None:
        self._steps = iter(steps)
        self._next = next(self._steps, None)
        self._shift_ms: int | None = None

    def read(self, time_ms: int) -> list[str]:
        if self._next and self._shift_ms is None:
            apart_ms = time_ms - self._next.time_ms
            self._shift_ms = apart_ms if abs(apart_ms) > self._SAME_RUN_MS else 0
        sentences = []
        while self._next and self._next.time_ms + (self._shift_ms or 0) <= time_ms:
            sentences += motion_sentences(self._next)
            self._next = next(self._steps, None)
        return sentences

    def filenos(self) -> list[int]:
        return []

    def due_in_ms(self) -> int | None:
        return None

    def calibration(self) -> dict[str, Any]:
        return {}

    def close(self) -> None:
        pass
