"""What a picture of the ground shows: the spots of one or more maps, and the streets near them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from spotfix_tools.arrays import Floats, Ints
from spotfix_tools.evaluation.coverage import KIND_MEANINGS, Coverage
from spotfix_tools.evaluation.report.areas import AROUND, Box, blocks_of, find_areas
from spotfix_tools.inputs.streets.ways import Street
from spotfix_tools.mapping.dark.stretches import stretches_of

# One for each of KIND_MEANINGS. Under a trip's tracks, only dark and silent spots stand out.
COVERAGE_COLOURS = ("#d9dee4", "#e8702a", "#7fb2e0", "#14508c", "#b5179e", "#2b2d31")
GROUND_COLOURS = ("#e9edf1", "#c3ccd6", "#c3ccd6", "#c3ccd6", "#d864c6", "#8b8f98")
GROUND_MEANINGS = (KIND_MEANINGS[0], *["surveyed"] * 3, *KIND_MEANINGS[4:])
START_COLOUR, END_COLOUR = "#14915f", "#c62f3e"
MAST_COLOUR = "#0f766e"
HALO_COLOUR = "#f9dcf4"

# These bound the file to a few megabytes, and the work of drawing one frame.
_MOST_RUNS = 300_000
_FEW_RUNS = 5000
_MOST_STREET_POINTS = 300_000


class Pen(NamedTuple):
    """How a class of street is drawn, and the metres to a pixel past which it is not."""

    meaning: str
    colour: str
    width: float
    dashes: tuple[int, ...]
    coarsest_m: float


PATH = Pen("street", "#d9cfb8", 0.8, (), 6)
STREET = Pen("street", "#d9cfb8", 1.4, (), 40)
MAIN_ROAD = Pen("street", "#d9cfb8", 2.8, (), 1000)
RAILWAY = Pen("railway", "#8a8f98", 1.4, (10, 3), 1000)
TUNNEL = Pen("tunnel", "#8c7a4f", 2, (3, 4), 100)
_MAIN_KINDS = ("motorway", "trunk", "primary", "secondary")
_PATH_KINDS = ("foot", "path", "pedestrian", "steps", "track", "cycle", "bridle", "service")


class Squares(NamedTuple):
    """A map's spots on a grid, as runs of like squares from west to east.

    Square (0, 0) has its south-west corner at `lat`, `lon`. A row of `runs` is a run's row, first
    column, length, kind and placement error in metres.
    """

    lat: float
    lon: float
    height_deg: float
    width_deg: float
    runs: Ints


class Ends(NamedTuple):
    """Where a dark stretch begins and ends, as latitude and longitude, and what is known of it."""

    start: tuple[float, float]
    end: tuple[float, float]
    words: str


class Scene:
    def __init__(self, coverages: Sequence[Coverage], streets: Sequence[Street] = ()) -> None:
        self.coverages = coverages
        self._middle_lon = coverages[0].map.plane.lon_e7 / 1e7
        lat, lon = np.concatenate([self._degrees(coverage) for coverage in coverages], axis=1)
        weights = np.concatenate([coverage.passes for coverage in coverages]) + 0.1
        self.whole = Box.around(lat, lon)
        self.areas = find_areas(lat, lon, weights)
        self.kinds = sorted({int(kind) for each in coverages for kind in np.unique(each.kinds)})
        self.has_halos = any(coverage.placement_m.any() for coverage in coverages)
        self.masts = sorted({place for each in coverages for place in self._masts(each)})
        self.streets = self._streets_near(np.unique(blocks_of(lat, lon)), streets)

    def unwrapped(self, lon: Floats) -> Floats:
        """Longitudes that do not jump within the picture."""
        return np.asarray((lon - self._middle_lon + 180) % 360 - 180 + self._middle_lon)

    def squares(self, coverage: Coverage, merged: int) -> Squares:
        """With `merged` spots to a square's side."""
        side_m = coverage.map.spot_size_m * merged
        row, column, kind, error_m = coverage.squares(side_m)
        steps = [np.diff(values, prepend=values[0] - 2) for values in (row, column, kind, error_m)]
        first = np.flatnonzero(
            (steps[0] != 0) | (steps[1] != 1) | (steps[2] != 0) | (steps[3] != 0)
        )
        lengths = np.diff(first, append=len(row))
        runs = np.column_stack([row[first], column[first], lengths, kind[first], error_m[first]])
        lat, lon, lat_per_m, lon_per_m = self._plane(coverage)
        return Squares(lat, lon, side_m * lat_per_m, side_m * lon_per_m, runs)

    def pyramid(self, coverage: Coverage) -> Iterator[Squares]:
        """Ever coarser grids, for ever wider views."""
        share = len(coverage.x_m) / sum(len(each.x_m) for each in self.coverages)
        merged = 1
        while True:
            squares = self.squares(coverage, merged)
            fits = len(squares.runs) <= max(_MOST_RUNS * share, _FEW_RUNS)
            if fits:
                yield squares
            if len(squares.runs) <= _FEW_RUNS:
                return
            merged *= 4 if fits else 2

    def dark_ends(self) -> Iterator[Ends]:
        for coverage in self.coverages:
            lat, lon, lat_per_m, lon_per_m = self._plane(coverage)
            for stretch in stretches_of(coverage.map):
                start, end = (
                    (lat + stretch.y_m[at] * lat_per_m, lon + stretch.x_m[at] * lon_per_m)
                    for at in (0, -1)
                )
                passes = f"{stretch.passes} pass{'es' * (stretch.passes > 1)}"
                placed = f"placed by {stretch.placed_by} within {stretch.error_m:.0f} m"
                yield Ends(start, end, f"a dark stretch with {passes}, {placed}")

    def _plane(self, coverage: Coverage) -> tuple[float, float, float, float]:
        plane = coverage.map.plane
        lon = float(self.unwrapped(np.array(plane.lon_e7 / 1e7)))
        return plane.lat_e7 / 1e7, lon, 1e-7 / plane.north_m_per_e7, 1e-7 / plane.east_m_per_e7

    def _masts(self, coverage: Coverage) -> Iterator[tuple[float, float]]:
        """Those of a tower list. Where a survey only suggests a tower, there may be no mast."""
        lat, lon, lat_per_m, lon_per_m = self._plane(coverage)
        for cell in range(coverage.map.cell_count):
            tower = coverage.map.tower(cell)
            if tower and not (tower.estimated and coverage.map.is_surveyed(cell)):
                yield round(lat + tower.y_m * lat_per_m, 5), round(lon + tower.x_m * lon_per_m, 5)

    def _degrees(self, coverage: Coverage) -> tuple[Floats, Floats]:
        lat, lon, lat_per_m, lon_per_m = self._plane(coverage)
        return lat + coverage.y_m * lat_per_m, lon + coverage.x_m * lon_per_m

    def _streets_near(self, blocks: Ints, streets: Sequence[Street]) -> dict[Pen, list[Street]]:
        near = set(np.add.outer(blocks, AROUND).ravel().tolist())
        by_pen: dict[Pen, list[Street]] = {
            pen: [] for pen in (PATH, STREET, MAIN_ROAD, RAILWAY, TUNNEL)
        }
        for street in streets:
            lon = self.unwrapped(street.lon)
            if not near.isdisjoint(blocks_of(street.lat, lon).tolist()):
                by_pen[_pen(street)].append(street._replace(lon=lon))
        for minor in PATH, STREET:
            if sum(len(s.lat) for drawn in by_pen.values() for s in drawn) > _MOST_STREET_POINTS:
                del by_pen[minor]
        return {pen: drawn for pen, drawn in by_pen.items() if drawn}


def _pen(street: Street) -> Pen:
    if street.kind.startswith(_PATH_KINDS):
        return PATH
    if street.tunnel:
        return TUNNEL
    if street.kind == "railway":
        return RAILWAY
    return MAIN_ROAD if street.kind.startswith(_MAIN_KINDS) else STREET


def legend(scene: Scene, colours: Sequence[str], meanings: Sequence[str]) -> list[tuple[str, str]]:
    """The colour and meaning of each thing that the scene holds."""
    entries = [(colours[kind], meanings[kind]) for kind in scene.kinds]
    entries += [(HALO_COLOUR, "placement error")] if scene.has_halos else []
    entries += [(MAST_COLOUR, "listed tower")] if scene.masts else []
    return list(dict.fromkeys(entries + [(pen.colour, pen.meaning) for pen in scene.streets]))
