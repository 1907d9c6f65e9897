"""How well a map is surveyed, spot by spot, and where another pass would help most."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from spotfix import Map
from spotfix_tools.arrays import Floats, Ints, positions_of
from spotfix_tools.mapping.model import Spots
from spotfix_tools.mapping.reader import decode
from spotfix_tools.mapping.squares import LINK_KEYS, from_origin, square_keys
from spotfix_tools.outputs.text import decimal

GRADES = ("predicted", "thin", "fair", "good")
GRADE_MEANINGS = ("never surveyed", "one pass", "two or three passes", "four or more passes")
THIN = GRADES.index("thin")
# A picture shows a spot's grade, unless the spot is of one of two more kinds.
KIND_MEANINGS = (*GRADE_MEANINGS, "surveyed without GPS", "no cell heard")
DARK, SILENT = len(GRADES), len(GRADES) + 1
_MARKS = ".-+#DS"
# Where spots are merged, a street shows among predicted spots, and a tunnel among streets.
_KIND_VOTES = np.array([1e-9, 1, 1, 1, 1e9, 1e9])
_GRADE_FROM_PASSES = (1e-6, 1.5, 3.5)
# One pass crosses from three to five squares of the nine around a spot.
_SQUARES_IN_PASS = 3.6
# A thin place is a square of about this side: a few blocks, to go back to.
PLACE_M = 200
_FEWEST_IN_PLACE = 3


class Place(NamedTuple):
    lat: float
    lon: float
    spots: int


def _passes_nearby(spots: Spots, spot_size_m: float) -> Floats:
    """GPS scatters the passes along one street over neighbouring squares, so those count too."""
    keys = square_keys(spots.x_m, spots.y_m, spot_size_m)
    order = np.argsort(keys)
    keys, own = keys[order], spots.evidence[order]
    around = own.copy()
    for step in LINK_KEYS:
        found = positions_of(keys, keys + step)
        around += np.where(found >= 0, own[found], 0)
    passes = np.empty(len(keys))
    passes[order] = np.where(own > 0, np.maximum(own, around / _SQUARES_IN_PASS), 0)
    return passes


class Coverage:
    """Per spot: its position and how sure that is, its passes, and the cells that a scan hears."""

    def __init__(self, spot_map: Map) -> None:
        model = decode(spot_map)
        self.map = spot_map
        self.x_m: Floats = model.spots.x_m
        self.y_m: Floats = model.spots.y_m
        self.passes = _passes_nearby(model.spots, spot_map.spot_size_m)
        self.grades: Ints = np.digitize(self.passes, _GRADE_FROM_PASSES)
        self.cells_heard = np.bincount(model.heard.spot, model.heard.probability, len(self.x_m))
        self.placement_m: Floats = model.spots.placement_m
        silent = (self.cells_heard == 0) & (self.passes > 0)
        self.kinds: Ints = np.select([silent, self.placement_m > 0], [SILENT, DARK], self.grades)

    def degrees(self, x_m: float, y_m: float) -> tuple[float, float]:
        lat_e7, lon_e7 = self.map.plane.to_e7(float(x_m), float(y_m))
        return lat_e7 / 1e7, lon_e7 / 1e7

    def thin_places(self, most: int) -> list[Place]:
        """The squares with the most thin spots, each given by the thin spot nearest their mean."""
        thin = self.grades == THIN
        points_m = self.x_m[thin] + 1j * self.y_m[thin]
        squares = points_m.real // PLACE_M + 1j * (points_m.imag // PLACE_M)
        _, square_of, counts = np.unique(squares, return_inverse=True, return_counts=True)
        places = []
        for square in np.argsort(-counts, kind="stable")[:most]:
            inside = points_m[square_of == square]
            middle = inside[np.abs(inside - inside.mean()).argmin()]
            places.append(Place(*self.degrees(middle.real, middle.imag), len(inside)))
        return [place for place in places if place.spots >= _FEWEST_IN_PLACE]

    def squares(self, side_m: float) -> tuple[Ints, Ints, Ints, Ints]:
        """The row, column, kind and placement error in metres of each square that holds spots.

        Rows run from the south, and within them columns from the west.
        """
        keys, square_of = np.unique(square_keys(self.x_m, self.y_m, side_m), return_inverse=True)
        kinds = len(KIND_MEANINGS)
        counts = np.bincount(square_of * kinds + self.kinds, None, len(keys) * kinds)
        votes = counts.reshape(-1, kinds) * _KIND_VOTES
        error_m = np.zeros(len(keys), np.int64)
        dark = np.flatnonzero(self.placement_m)
        np.maximum.at(error_m, square_of[dark], np.ceil(self.placement_m[dark]).astype(np.int64))
        column, row = from_origin(keys)
        return row, column, votes.argmax(axis=1), error_m

    def sketch(self, columns: int, rows: int) -> list[str]:
        """The map as text, and then its key. A letter is two squares tall."""
        width_m, height_m = float(np.ptp(self.x_m)), float(np.ptp(self.y_m))
        # A spot lies anywhere in its square, so finer letters would leave gaps along a street.
        finest_m = 1.3 * self.map.spot_size_m
        row, column, kind, _ = self.squares(
            max(width_m / (columns - 2), height_m / (2 * rows - 2), finest_m)
        )
        row, column = (row.max() - row) // 2, column - column.min()
        letters = np.full((row.max() + 1, column.max() + 1), -1)
        np.maximum.at(letters, (row, column), kind)
        lines = ["".join((_MARKS + " ")[kind] for kind in line).rstrip() for line in letters]
        key = (f"{_MARKS[kind]} {KIND_MEANINGS[kind]}" for kind in np.unique(self.kinds))
        return [*lines, "", "   ".join(key)]

    def geojson(self) -> Iterator[str]:
        """A FeatureCollection with a point per spot and per tower, in pieces."""
        yield '{"type":"FeatureCollection","features":['
        for index, (x_m, y_m, properties) in enumerate(self._points()):
            lat, lon = self.degrees(x_m, y_m)
            point = f'{{"type":"Point","coordinates":[{decimal(lon, 6)},{decimal(lat, 6)}]}}'
            feature = f'{{"type":"Feature","geometry":{point},"properties":{{{properties}}}}}'
            yield f"{',' if index else ''}\n{feature}"
        yield "\n]}\n"

    def _points(self) -> Iterator[tuple[float, float, str]]:
        spots = zip(
            self.x_m, self.y_m, self.grades, self.passes, self.cells_heard, self.placement_m
        )
        for x_m, y_m, grade, passes, heard, placement_m in spots:
            figures = f'"passes":{passes:.1f},"cells_heard":{heard:.1f}'
            figures += f',"dark":{str(placement_m > 0).lower()},"placement_m":{placement_m:.0f}'
            yield x_m, y_m, f'"kind":"spot","grade":"{GRADES[grade]}",{figures}'
        for cell in range(self.map.cell_count):
            if tower := self.map.tower(cell):
                cell_id = decimal(self.map.identity(cell).cell, 0) or "null"
                estimated = str(tower.estimated).lower()
                yield (
                    tower.x_m,
                    tower.y_m,
                    f'"kind":"tower","cell":{cell_id},"estimated":{estimated}',
                )
