"""Timing that holds on a busy machine, and the rows that report it."""

import gc
import math
import time
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeVar

Job = Callable[[], object]
_Name = TypeVar("_Name")


class Row(NamedTuple):
    label: str
    ours: str
    against: str = ""
    ratio: str = ""


def race(entrants: Mapping[_Name, Sequence[Job]], rounds: int) -> dict[_Name, float]:
    """Each entrant's CPU seconds: the sum over its jobs of each one's best round."""
    best_s = {name: [math.inf] * len(jobs) for name, jobs in entrants.items()}
    for _ in range(rounds):
        for name, jobs in entrants.items():
            for index, job in enumerate(jobs):
                best_s[name][index] = min(best_s[name][index], _time_s(job))
    return {name: sum(times_s) for name, times_s in best_s.items()}


def _time_s(job: Job) -> float:
    # As timeit does: a collection's cost depends on what else the benchmark has loaded.
    gc.disable()
    try:
        start_s = time.process_time()
        job()
        return time.process_time() - start_s
    finally:
        gc.enable()


def duration(seconds: float) -> str:
    if seconds >= 1:
        return f"{seconds:,.1f} s"
    return f"{seconds * 1e3:,.0f} ms" if seconds >= 0.01 else f"{seconds * 1e6:,.1f} us"


def faster(label: str, ours_s: float, peer_s: float) -> Row:
    return Row(label, duration(ours_s), duration(peer_s), f"{peer_s / ours_s:,.2f} times faster")


def slower(label: str, ours_s: float, base_s: float) -> Row:
    return Row(label, duration(ours_s), duration(base_s), f"{ours_s / base_s:,.2f} times as long")
