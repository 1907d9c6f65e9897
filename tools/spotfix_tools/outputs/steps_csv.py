"""Steps as steps CSV, and in a sentence."""

import itertools
from collections.abc import Iterable, Iterator, Sequence

from spotfix import Event, Step
from spotfix_tools.outputs.text import decimal, iso_time


def steps_lines(events: Iterable[Event], *, streaming: bool = False) -> Iterator[str]:
    """The header, then one line per step, with no column past the last that some step fills.

    `streaming` writes every column instead, so that it need not see the last step first.
    """
    steps: Iterable[Step] = (event for event in events if isinstance(event, Step))
    width = 4
    if not streaming:
        steps = list(steps)
        if all(step.turn_deg is None for step in steps):
            width = 2 if all(step.heading_deg is None for step in steps) else 3
    yield ",".join(("time", "distance", "heading", "turn")[:width]) + "\n"
    for step in steps:
        fields = (
            iso_time(step.time_ms),
            decimal(step.distance_m, 3),
            decimal(step.heading_deg, 2),
            decimal(step.turn_deg, 3),
        )
        yield ",".join(fields[:width]) + "\n"


def describe_steps(steps: Sequence[Step]) -> str:
    """Such as "1117 moving steps, 795 m in 600 s, with turns; 3 standing still"."""
    if not steps:
        return "no steps"
    moving = [step for step in steps if step.distance_m]
    kinds = {
        "with headings" if step.heading_deg is not None else "with turns"
        for step in steps
        if step.heading_deg is not None or step.turn_deg is not None
    }
    distance_m = sum(abs(step.distance_m) for step in moving)
    # Time starts again with each recording that has a clock of its own.
    lasted_ms = sum(max(b.time_ms - a.time_ms, 0) for a, b in itertools.pairwise(steps))
    still = f"; {len(steps) - len(moving)} standing still" if len(moving) < len(steps) else ""
    return (
        f"{len(moving)} moving steps, {distance_m:.0f} m in {lasted_ms / 1000:.0f} s, "
        f"{' and '.join(sorted(kinds)) or 'distance alone'}{still}"
    )
