"""Predicts a map from a planning tool's grid, and from the towers beyond the grid's edge."""

import copy
import math
from collections.abc import Callable

import numpy as np

from spotfix.map.reader import Tower
from spotfix.projection import Plane
from spotfix_tools.arrays import Floats
from spotfix_tools.inputs.towers.grid import Grid
from spotfix_tools.mapping.model import Entries, MapCell, MapModel, Spots
from spotfix_tools.mapping.squares import NORTH, from_origin, square_keys
from spotfix_tools.mapping.towers import ground
from spotfix_tools.mapping.towers.cell_lookup import named_by_both, pair_cells
from spotfix_tools.mapping.towers.levels import Hearing, predict_entries
from spotfix_tools.mapping.towers.predicted_model import predicted_model
from spotfix_tools.mapping.towers.spots import open_spots
from spotfix_tools.mapping.towers.transmitters import Transmitter, radio_of
from spotfix_tools.mapping.writer import check_limits

# What a planning tool's terrain and clutter data leave unexplained.
_PLANNING_ERROR_DB = 6.0
# A cell that only the grid has gets a tower at its strongest point, give or take this.
_UNPLACED_ERROR_M = 400.0


def spot_size_m(grid: Grid) -> float:
    side_m = math.sqrt(len(grid.x_m)) * grid.pitch_m
    finest_m = min(max(round(grid.pitch_m), ground.FOOTWAY_SPOT_M), ground.OPEN_SPOT_M)
    return ground.open_spot_size_m(side_m, side_m, finest_m)


def grid_spots(grid: Grid, size_m: float) -> Spots:
    """Open ground wherever the grid has levels."""
    reach_m = max(np.abs(grid.x_m).max(), np.abs(grid.y_m).max()) + grid.pitch_m
    check_limits(round(len(grid.x_m) * (grid.pitch_m / size_m) ** 2), reach_m, size_m)
    keys = np.unique(square_keys(grid.x_m, grid.y_m, size_m))
    reach = math.ceil(grid.pitch_m / size_m / 2)
    for step in (1, NORTH):
        keys = np.unique(keys[:, None] + step * np.arange(-reach, reach + 1))
    x_m, y_m = ((squares + 0.5) * size_m for squares in from_origin(keys))
    covered = grid.covers(x_m, y_m)
    return open_spots(x_m[covered], y_m[covered])


def _pairs(grid: Grid, transmitters: list[Transmitter]) -> dict[int, int]:
    cells = [MapCell(cell, *peak_m, 0.0) for cell, peak_m in zip(grid.identities, grid.peaks_m)]
    return pair_cells(cells, transmitters)


def with_grid_cells(
    listed: list[Transmitter], grid: Grid, usual_tower: Callable[[str], Tower]
) -> list[Transmitter]:
    """The listed cells, and a stand-in for each cell of the grid that the list lacks."""
    pairs, transmitters = _pairs(grid, listed), list(listed)
    for own, identity in enumerate(grid.identities):
        if own in pairs:
            known = copy.copy(named_by_both(listed[pairs[own]].identity, identity))
            if known.code is None:
                known.code, known.channel = identity.code, identity.channel
            transmitters[pairs[own]] = listed[pairs[own]]._replace(identity=known)
        else:
            tower = usual_tower(radio_of(identity))
            (tower.x_m, tower.y_m), tower.estimated = grid.peaks_m[own], True
            transmitters.append(Transmitter(identity, tower, position_error_m=_UNPLACED_ERROR_M))
    return transmitters


def predict_map(
    plane: Plane,
    size_m: float,
    spots: Spots,
    transmitters: list[Transmitter],
    grid: Grid,
    hearing: Hearing,
) -> MapModel:
    """As `levels.predict_map`, with the grid's cells and levels wherever it has any."""
    own, numbers = np.array(list(_pairs(grid, transmitters).items()), int).reshape(-1, 2).T
    in_grid = []
    for number in numbers:
        tower = copy.copy(transmitters[number].tower)
        tower.shadowing_db, tower.beam_deg = _PLANNING_ERROR_DB, 360.0
        in_grid.append(transmitters[number]._replace(tower=tower, reach_m=math.inf))

    def levels(cell: int, x_m: Floats, y_m: Floats) -> Floats:
        return grid.level_dbm(own[cell], x_m, y_m)

    covered = grid.covers(spots.x_m, spots.y_m)
    inside, outside = np.flatnonzero(covered), np.flatnonzero(~covered)
    planned = predict_entries(spots.take(inside), size_m, in_grid, hearing, levels)
    modelled = predict_entries(spots.take(outside), size_m, transmitters, hearing)
    for within, beyond in zip(planned, modelled):
        within.cell, within.spot = numbers[within.cell], inside[within.spot]
        beyond.spot = outside[beyond.spot]
    heard, served = (Entries.join(list(parts)) for parts in zip(planned, modelled))
    return predicted_model(plane, size_m, spots, transmitters, heard, served)
