"""What a reader cannot tell from the content."""

from collections.abc import Sequence
from typing import NamedTuple


class ReadOptions(NamedTuple):
    """The defaults suit a file that says everything about itself."""

    interval_s: float = 1.0  # between the scans of a log that has no times
    steps: str | Sequence[str] | None = None  # motion inputs, on the input's clock
    gpx: tuple[str, ...] = ()  # tracks that give the scans their positions
    clock_offset_s: float = 0.0  # added to the input's times, to bring them to UTC
    date_order: str | None = None  # "dmy" or "mdy"
    encoding: str | None = None
    profile: str | None = None  # the file that describes a modem with no built-in dialect
    cells_optional: bool = False  # a trip of GPS and steps alone gets an empty scan each interval
