"""Reads a planning tool's predicted levels: a row for each cell at each point of a grid.

lat,lon,radio,mcc,mnc,area,cell,channel,code,dbm
50.25,10.5,LTE,1,1,7,25601,1300,212,-91.5
"""

from array import array
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spotfix import Cell
from spotfix.events import MAX_DBM, MIN_DBM
from spotfix.projection import Plane
from spotfix_tools.arrays import Bools, Floats, Ints, positions_of
from spotfix_tools.inputs import cell_columns, values
from spotfix_tools.inputs.area import project
from spotfix_tools.inputs.source import Source
from spotfix_tools.inputs.table import Columns, Table
from spotfix_tools.inputs.towers.selection import (
    CELL_COLUMNS,
    PLACE_COLUMNS,
    Selection,
    parse_cell,
    parse_place,
)

MAX_ROWS = 20_000_000
_COLUMNS = Columns(
    {
        **PLACE_COLUMNS,
        "dbm": "rsrp rscp level level_dbm rxlev signal rssi",
        **CELL_COLUMNS,
    },
    required=("lat", "lon", "dbm"),
    merged=cell_columns.MERGED,
    lookalikes=cell_columns.LOOKALIKES,
)
_PITCH_SAMPLES = 25
# Interpolation weights sum to 1 inside a grid and to a quarter at the corner of its last square.
_MIN_WEIGHT = 0.25


@dataclass
class GridCell:
    identity: Cell
    lat: Floats
    lon: Floats
    level_dbm: Floats


def read_grid(source: Source, selection: Selection) -> list[GridCell]:
    table = Table(source, _COLUMNS)
    cell_columns.require_id(table)
    by_text: dict[tuple[str, ...], tuple[Cell, str]] = {}
    cells: dict[str, tuple[Cell, array[float]]] = {}

    def parse(row: tuple[str, ...]) -> bool:
        lat, lon = parse_place(row[0], row[1])
        level_dbm = values.number(row[2], "dbm")
        if level_dbm is not None and level_dbm > MAX_DBM + 20:
            raise values.BadValue("dbm is not a received level in dBm", row[2])
        if level_dbm is None or level_dbm < MIN_DBM:  # tools write -200 or -9999 for no coverage
            return False
        if selection.area and not selection.area.holds(lat, lon):
            return False
        if row[3:] not in by_text:
            identity = parse_cell(row[3:], selection)
            by_text[row[3:]] = identity, repr(identity)
        identity, name = by_text[row[3:]]
        if name not in cells:
            if not selection.wants(identity):
                return False
            cells[name] = identity, array("d")
        cells[name][1].extend((lat, lon, level_dbm))
        return True

    for count, _ in enumerate(filter(None, table.read(parse))):
        if count >= MAX_ROWS:
            raise source.error(f"over {MAX_ROWS:,} levels are too many. Narrow them with --area.")
    if not cells:
        raise source.error(f"it has no level of any {selection}. Check the file and the filters.")
    return [GridCell(cell, *np.array(rows).reshape(-1, 3).T) for cell, rows in cells.values()]


class _Raster:
    """Values at scattered points, interpolated bilinearly where the points form a grid."""

    def __init__(self, x_m: Floats, y_m: Floats, values: Floats, pitch_m: float) -> None:
        self._pitch_m = pitch_m
        self._box = x_m.min(), y_m.min(), x_m.max(), y_m.max()
        self._keys, square = np.unique(self._keys_of(x_m, y_m), return_inverse=True)
        # A square may hold several points of a grid that is turned, or finer one way.
        self._counts = np.bincount(square)
        self._first = np.cumsum(self._counts) - self._counts
        self._points = np.array([x_m, y_m, values])[:, np.argsort(square, kind="stable")]

    def _keys_of(self, x_m: Floats, y_m: Floats) -> Ints:
        column, row = (np.floor(m / self._pitch_m).astype(np.int64) for m in (x_m, y_m))
        keys: Ints = (row << 32) + column
        return keys

    def at(self, x_m: Floats, y_m: Floats) -> Floats:
        """NaN beyond the points."""
        west_m, south_m, east_m, north_m = self._box
        gap_m = max(
            west_m - x_m.max(), x_m.min() - east_m, south_m - y_m.max(), y_m.min() - north_m
        )
        total, weights = np.zeros((2, len(x_m)))
        keys = self._keys_of(x_m, y_m)
        for step in range(9 if gap_m < self._pitch_m else 0):
            square = positions_of(self._keys, keys + (step // 3 - 1 << 32) + step % 3 - 1)
            counts = np.where(square >= 0, self._counts[square], 0)
            for nth in range(min(counts.max(), 8)):
                at = np.flatnonzero(counts > nth)
                point_x_m, point_y_m, value = self._points[:, self._first[square[at]] + nth]
                weight = np.maximum(1 - np.abs(point_x_m - x_m[at]) / self._pitch_m, 0)
                weight *= np.maximum(1 - np.abs(point_y_m - y_m[at]) / self._pitch_m, 0)
                total[at] += weight * value
                weights[at] += weight
        return np.where(weights >= _MIN_WEIGHT, total / np.maximum(weights, _MIN_WEIGHT), np.nan)


class Grid:
    """A grid's cells on a plane."""

    def __init__(self, cells: list[GridCell], plane: Plane) -> None:
        self.identities = [cell.identity for cell in cells]
        places = [project(plane, cell.lat, cell.lon) for cell in cells]
        points = np.unique(np.concatenate([x_m + 1j * y_m for x_m, y_m in places]).round(1))
        self.x_m, self.y_m = points.real, points.imag
        self.pitch_m = _pitch_m(points)
        self.peaks_m = [
            (float(x_m[cell.level_dbm.argmax()]), float(y_m[cell.level_dbm.argmax()]))
            for cell, (x_m, y_m) in zip(cells, places)
        ]
        self._all = _Raster(self.x_m, self.y_m, np.zeros(len(points)), self.pitch_m)
        self._rasters = [
            _Raster(*place, cell.level_dbm, self.pitch_m) for cell, place in zip(cells, places)
        ]

    def covers(self, x_m: Floats, y_m: Floats) -> Bools:
        return ~np.isnan(self._all.at(x_m, y_m))

    def level_dbm(self, cell: int, x_m: Floats, y_m: Floats) -> Floats:
        return self._rasters[cell].at(x_m, y_m)


def _pitch_m(points: NDArray[np.complex128]) -> float:
    """The longer side of the grid's mesh: the distance to the next point across the nearest."""
    if len(points) < 2:
        return 50.0
    pitches_m = []
    for point in points[:: max(len(points) // _PITCH_SAMPLES, 1)]:
        offsets = points[points != point] - point
        distances_m = np.abs(offsets)
        nearest = offsets[distances_m.argmin()]
        across = np.abs((offsets / nearest).real) < 0.5 * distances_m / abs(nearest)
        across &= distances_m < 6 * abs(nearest)
        pitches_m.append(distances_m[across].min() if across.any() else abs(nearest))
    return max(float(np.median(pitches_m)), 1.0)
