"""The motion sensors of a live run, from the flags."""

import argparse
import os
from collections.abc import Iterable
from typing import Any

from spotfix import Step
from spotfix_bridge.live.receivers import open_receiver
from spotfix_bridge.live.session import Source
from spotfix_bridge.nmea_out import motion_sentences
from spotfix_tools.cli.terminal import say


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

    def close(self) -> None:
        pass


def sensor_paths(args: argparse.Namespace) -> list[str]:
    return [path for path in args.steps or () if path != args.gps]


def open_sensors(
    args: argparse.Namespace, calibration: dict[str, Any] | None = None, required: bool = True
) -> Source | None:
    paths = sensor_paths(args)
    if not paths:
        return None
    if not os.path.isfile(paths[0]):
        return open_receiver(paths[0], say, required)
    from spotfix_tools.inputs import ReadOptions, read_steps

    return TimedSteps(read_steps(paths, ReadOptions()))
