"""Divides a map among regions."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spotfix.projection import Plane, wrap_lon_e7
from spotfix_tools.arrays import Floats, Ints
from spotfix_tools.mapping.cropping import crop
from spotfix_tools.mapping.dark import store
from spotfix_tools.mapping.model import MapModel
from spotfix_tools.service.regions import DEEPEST, Region

# Learning a trip rewrites the maps that it touches, so this bounds its time, memory and writes.
MOST_SPOTS = 20_000


def spot_positions(model: MapModel) -> tuple[Ints, Ints]:
    """Latitudes and longitudes, in 1e-7 degrees."""
    return _positions(model.plane, model.spots.x_m, model.spots.y_m)


def _positions(plane: Plane, x_m: Floats, y_m: Floats) -> tuple[Ints, Ints]:
    lat_e7 = plane.lat_e7 + np.rint(y_m / plane.north_m_per_e7).astype(np.int64)
    lon_e7 = plane.lon_e7 + np.rint(x_m / plane.east_m_per_e7).astype(np.int64)
    return lat_e7, wrap_lon_e7(lon_e7)


def degrees_under(model: MapModel) -> list[Region]:
    lat_e7, lon_e7 = spot_positions(model)
    corners = np.unique(lat_e7 // 10**7 + 1j * (lon_e7 // 10**7))
    return [Region(0, int(corner.real), int(corner.imag)) for corner in corners]


def divide(model: MapModel, region: Region) -> Iterator[tuple[Region, MapModel]]:
    """The region's share of the map, in as many quarters as it takes to keep each small."""
    near = region.holds(*spot_positions(model), region.margin_m)
    if not near.any():
        return
    if not near.all():
        model = replace(crop(model, near), dark_passes=_passes_through(model, region))
    if not is_too_large(len(model.spots), region):
        yield region, model
        return
    for quarter in region.quarters():
        yield from divide(model, quarter)


def _passes_through(model: MapModel, region: Region) -> bytes:
    passes, keys = store.unpack(model.dark_passes)
    lines = [_positions(model.plane, one.pooled.at.real, one.pooled.at.imag) for one in passes]
    through = [region.holds(*line, region.margin_m).any() for line in lines]
    return store.pack([one for one, is_kept in zip(passes, through) if is_kept], keys)


def is_too_large(spot_count: int, region: Region) -> bool:
    return spot_count > MOST_SPOTS and region.depth < DEEPEST
