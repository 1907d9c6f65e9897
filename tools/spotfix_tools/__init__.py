"""The desktop side: file readers, the map builder, evaluation and the command line."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from spotfix_tools.evaluation.scores import Score, evaluate
    from spotfix_tools.evaluation.smoothing import smooth
    from spotfix_tools.inputs import ReadOptions, find_trips, read_events
    from spotfix_tools.mapping.build import build_map
    from spotfix_tools.mapping.learn.update import learn

__all__ = [
    "ReadOptions",
    "Score",
    "build_map",
    "evaluate",
    "find_trips",
    "learn",
    "read_events",
    "smooth",
]

# Imported on first use, so that `spotfix locate` starts without numpy.
_MODULES = {
    "ReadOptions": "inputs",
    "Score": "evaluation.scores",
    "build_map": "mapping.build",
    "evaluate": "evaluation.scores",
    "find_trips": "inputs",
    "learn": "mapping.learn.update",
    "read_events": "inputs",
    "smooth": "evaluation.smoothing",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)
