"""Packs a scene, and any tracks, for `viewer.js`: the map that zooms and pans in a browser."""

import json
import math
from collections.abc import Mapping, Sequence
from importlib.resources import files

import numpy as np

from spotfix import Fix, Gps
from spotfix_tools.arrays import Floats
from spotfix_tools.evaluation.coverage import DARK
from spotfix_tools.evaluation.report.scene import (
    END_COLOUR,
    HALO_COLOUR,
    MAST_COLOUR,
    START_COLOUR,
    Scene,
    Squares,
    legend,
)
from spotfix_tools.evaluation.scores import Outcome


def asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def script(
    scene: Scene,
    colours: Sequence[str],
    meanings: Sequence[str],
    trips: Sequence[Mapping[str, Sequence[Outcome]]] = (),
) -> str:
    """JavaScript that defines `MapViewer`, and the `scene` to give it.

    Each of `trips` has every method's outcomes on the same scans.
    """
    data = {
        "whole": scene.whole,
        "areas": scene.areas,
        "colours": colours,
        "meanings": meanings,
        "firstDarkKind": DARK,
        "haloColour": HALO_COLOUR,
        "masts": scene.masts,
        "mastColour": MAST_COLOUR,
        "startColour": START_COLOUR,
        "endColour": END_COLOUR,
        # Beside a trip's own marks, these would mislead.
        "stretches": [] if trips else [ends._asdict() for ends in scene.dark_ends()],
        "legend": legend(scene, colours, meanings),
        "maps": [list(map(_grid, scene.pyramid(coverage))) for coverage in scene.coverages],
        "streets": [
            pen._asdict() | {"lines": [_line(street.lat, street.lon) for street in streets]}
            for pen, streets in scene.streets.items()
        ],
        "trips": [_trip(scene, by_method) for by_method in trips],
    }
    # No text may close the script element that holds it.
    packed = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    return f"{asset('painter.js')}{asset('viewer.js')}const scene = {packed};\n"


def _grid(squares: Squares) -> dict[str, object]:
    """A run's row and column are steps from those of the run before."""
    runs = squares.runs.copy()
    runs[1:, :2] = np.diff(runs[:, :2], axis=0)
    return squares._asdict() | {"runs": runs.ravel().tolist()}


def _line(lat: Floats, lon: Floats) -> list[int | None]:
    """Steps of latitude and longitude in millionths of a degree; two nulls for a NaN."""
    known = np.isfinite(lat)
    points = np.rint(np.column_stack([lat, lon])[known] * 1e6).astype(np.int64)
    steps = np.full((len(lat), 2), None)
    steps[known] = np.diff(points, axis=0, prepend=0)
    return list(steps.ravel().tolist())


def _track(scene: Scene, places: Sequence[Fix | Gps | None]) -> list[int | None]:
    points = [(place.lat, place.lon) if place else (None, None) for place in places]
    lat, lon = np.array(points, float).reshape(-1, 2).T
    return _line(lat, scene.unwrapped(lon))


def _trip(scene: Scene, by_method: Mapping[str, Sequence[Outcome]]) -> dict[str, object]:
    scans = next(iter(by_method.values()))
    return {
        "seconds": [round((each.fix.time_ms - scans[0].fix.time_ms) / 1000) for each in scans],
        "truth": _track(scene, [each.truth for each in scans]),
        "methods": [
            {
                "line": _track(scene, [each.fix for each in outcomes]),
                "radii": [math.ceil(each.fix.accuracy_m or 0) for each in outcomes],
                "errors": [_whole(each.error_m) for each in outcomes],
            }
            for outcomes in by_method.values()
        ],
    }


def _whole(error_m: float | None) -> int | None:
    return None if error_m is None or error_m == math.inf else round(error_m)
