"""Steps as steps CSV."""

from collections.abc import Iterable, Iterator

from spotfix import Event, Step
from spotfix_tools.outputs.text import decimal, iso_time

_COLUMNS = ("time", "distance", "heading", "turn")
_WIDTHS = {"odometer": 2, "compass": 3}


def steps_lines(events: Iterable[Event], sensor: str | None = None) -> Iterator[str]:
    """The header, then one line per step. An "odometer" or a "compass" needs fewer columns."""
    width = _WIDTHS.get(sensor or "", len(_COLUMNS))
    yield ",".join(_COLUMNS[:width]) + "\n"
    for step in events:
        if isinstance(step, Step):
            fields = (
                iso_time(step.time_ms),
                decimal(step.distance_m, 3),
                decimal(step.heading_deg, 2),
                decimal(step.turn_deg, 3),
            )
            yield ",".join(fields[:width]) + "\n"
