"""Offline positioning from what a cellular modem hears."""

from spotfix.errors import SpotfixError
from spotfix.events import Cell, Event, Gps, Scan, Step
from spotfix.fix import Fix
from spotfix.map.reader import Map
from spotfix.methods import METHODS
from spotfix.tracker import Tracker, default_backend
from spotfix.version import VERSION as __version__

__all__ = [
    "METHODS",
    "Cell",
    "Event",
    "Fix",
    "Gps",
    "Map",
    "Scan",
    "SpotfixError",
    "Step",
    "Tracker",
    "__version__",
    "default_backend",
]
