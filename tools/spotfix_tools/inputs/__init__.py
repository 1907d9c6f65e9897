"""Every input, whatever its format, as one stream of scans, GPS readings and steps."""

from spotfix_tools.inputs.motion import read_steps
from spotfix_tools.inputs.options import ReadOptions
from spotfix_tools.inputs.trips import find_trips, read_events

__all__ = ["ReadOptions", "find_trips", "read_events", "read_steps"]
