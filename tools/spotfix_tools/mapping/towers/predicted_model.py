"""Completes predicted entries to a map: each cell's area, and settings for the trackers."""

from collections.abc import Sequence

import numpy as np

from spotfix.map import layout
from spotfix.projection import Plane
from spotfix_tools.arrays import Floats
from spotfix_tools.mapping.model import Entries, MapCell, MapModel, Spots
from spotfix_tools.mapping.towers.transmitters import Transmitter

_LONE_CELL_RADIUS_M = 1000.0
# With no survey to calibrate on, these come from real drives on predicted maps.
_WARY = {"surprise": 10.0, "bayes_scale": 6.0, "hmm_scale": 9.0}


def predicted_model(
    plane: Plane,
    spot_size_m: float,
    spots: Spots,
    transmitters: Sequence[Transmitter],
    heard: Entries,
    served: Entries,
) -> MapModel:
    towers = [transmitter.expected_tower() for transmitter in transmitters]
    x_m, y_m = np.array([(tower.x_m, tower.y_m) for tower in towers]).reshape(-1, 2).T
    range_m = np.hypot(
        spots.x_m[served.spot] - x_m[served.cell], spots.y_m[served.spot] - y_m[served.cell]
    )
    radii_m = np.maximum(_serving_radii_m(served, range_m, len(towers)), spot_size_m)
    cells = [
        MapCell(cell.identity, tower.x_m, tower.y_m, float(radius_m), surveyed=False, tower=tower)
        for cell, tower, radius_m in zip(transmitters, towers, radii_m)
    ]
    errors_m = np.array([cell.position_error_m for cell in transmitters])
    tuning = _tuning(radii_m, errors_m) if cells else dict(layout.TUNING)
    return MapModel(plane, spot_size_m, spots, cells, heard, served, tuning=tuning)


def _serving_radii_m(served: Entries, range_m: Floats, cell_count: int) -> Floats:
    """How far from its tower each cell does 95% of its serving."""
    order = np.argsort(served.cell * 1e8 + range_m)
    totals = np.bincount(served.cell, served.probability, cell_count)
    running = np.cumsum(served.probability[order], dtype=float)
    at = np.searchsorted(running, np.cumsum(totals) - 0.05 * totals)
    radii_m = np.append(range_m[order], 0)[at]
    # A cell that serves no spot does its serving beyond them, at a range as usual as any.
    usual_m = np.median(radii_m[totals > 0]) if totals.any() else _LONE_CELL_RADIUS_M
    return np.where(totals > 0, radii_m, usual_m)


def _tuning(radii_m: Floats, position_errors_m: Floats) -> dict[str, float]:
    """A prediction's errors stay with the place, so more scans cannot average them away."""
    floor_m = 0.1 * float(np.median(radii_m)) + 1.5 * float(np.median(position_errors_m))
    floors = {"fused_floor_m": floor_m, "predicted_floor_m": floor_m}
    return {**dict(layout.TUNING), **_WARY, **floors}
