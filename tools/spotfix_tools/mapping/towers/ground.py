"""Decides where a predicted map's spots lie, and how large they are."""

import math

import numpy as np

from spotfix.map import layout
from spotfix_tools.arrays import Floats
from spotfix_tools.mapping.model import MapModel, Spots
from spotfix_tools.mapping.squares import LINK_KEYS, from_origin, square_keys
from spotfix_tools.mapping.towers.spots import open_spots
from spotfix_tools.mapping.writer import check_limits

_STREET_SPOT_M = 30.0
FOOTWAY_SPOT_M = 10.0
OPEN_SPOT_M = 50.0
MAX_CHOSEN_SPOT_M = 250.0
# A default stays near this many spots, which makes a map of some tens of megabytes.
_USUAL_SPOTS = 200_000
_AROUND_SURVEY_M = 1000.0
_BLOCK = 4
_MAIN_ROAD_MPS = 11.0
_LEAST_TRAFFIC = 0.2


def street_spot_size_m(length_m: float, travel: str) -> float:
    finest_m = FOOTWAY_SPOT_M if travel == "walk" else _STREET_SPOT_M
    return _rounded_up(length_m / _USUAL_SPOTS, finest_m)


def open_spot_size_m(width_m: float, height_m: float, finest_m: float = OPEN_SPOT_M) -> float:
    return _rounded_up(math.sqrt(width_m * height_m / _USUAL_SPOTS), finest_m)


def _rounded_up(size_m: float, finest_m: float) -> float:
    chosen_m = max(min(5.0 * math.ceil(size_m / 5), MAX_CHOSEN_SPOT_M), finest_m)
    return min(chosen_m, layout.MAX_SPOT_SIZE_M)


def traffic(spots: Spots) -> Floats:
    """How busy each way is beside a main road, judged by its speed. 1 where that tells nothing."""
    is_way = (spots.evidence == 0) & (spots.speed_mps > 0)
    if not is_way.any():
        return np.ones(len(spots))
    main_mps = min(spots.speed_mps[is_way].max(), _MAIN_ROAD_MPS)
    return np.where(is_way, np.clip((spots.speed_mps / main_mps) ** 3, _LEAST_TRAFFIC, 1), 1)


def spots_around(survey: MapModel) -> Spots:
    """Open ground for a kilometre around a survey, or less if that would be too many spots."""
    block_m = _BLOCK * survey.spot_size_m
    blocks = np.unique(square_keys(survey.spots.x_m, survey.spots.y_m, block_m))
    for ring in range(math.ceil(_AROUND_SURVEY_M / block_m)):
        # Sides and corners in turn grow an octagon, which is round enough.
        steps = LINK_KEYS[:: 1 + ring % 2]
        grown = np.union1d(blocks, blocks[:, None] + steps)
        if len(grown) * _BLOCK**2 > _USUAL_SPOTS:
            break
        blocks = grown
    north, east = np.divmod(np.arange(_BLOCK**2), _BLOCK)
    column, row = (index[:, None] * _BLOCK for index in from_origin(blocks))
    column, row = column + east, row + north
    check_limits(column.size, 0, survey.spot_size_m)
    return open_spots(*((index.ravel() + 0.5) * survey.spot_size_m for index in (column, row)))
