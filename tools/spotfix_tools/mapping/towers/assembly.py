"""Builds a map from tower lists, streets and grids, and from a survey if there is one."""

import dataclasses
from collections import Counter
from collections.abc import Callable

import numpy as np

from spotfix import SpotfixError
from spotfix.projection import Plane
from spotfix_tools.arrays import Bools, Ints
from spotfix_tools.inputs.area import Area
from spotfix_tools.inputs.source import Source
from spotfix_tools.inputs.streets.ways import Street, read_streets
from spotfix_tools.inputs.towers.grid import Grid, read_grid
from spotfix_tools.inputs.towers.selection import Selection
from spotfix_tools.inputs.towers.tower_list import read_tower_list
from spotfix_tools.mapping.model import MapCell, MapModel, Spots
from spotfix_tools.mapping.towers import ground, levels, merge, planned
from spotfix_tools.mapping.towers.levels import Hearing
from spotfix_tools.mapping.towers.recipe import Recipe
from spotfix_tools.mapping.towers.sites import transmitters_of
from spotfix_tools.mapping.towers.spots import area_spots, length_m, street_spots
from spotfix_tools.mapping.towers.survey_towers import fit_to_survey
from spotfix_tools.mapping.towers.transmitters import Transmitter, radio_of
from spotfix_tools.mapping.writer import check_spot_size

# A modem renews its TA only when it transmits, so in a vehicle it is often half a minute old.
# Reflections lengthen the path, and Hata's model is off by some decibels in any one town.
REAL_HEARING = Hearing(ta_bias_m=40.0, ta_error_m=200.0, level_error_db=4.0)
_TOWERS_BEYOND_M = 15_000.0
_GROUND_BEYOND_M = 1000.0
_IDLE_WITHIN_M = 3000.0


def assemble(
    recipe: Recipe,
    survey: MapModel | None = None,
    on_bytes: Callable[[int], None] | None = None,
    streets: list[Street] | None = None,
) -> tuple[MapModel, list[str]]:
    """The map, and notes for the user. `on_bytes` hears how much of the tables has been read.

    `streets` are those of the recipe, if they have been read already.
    """
    job = _Job(recipe, survey, on_bytes)
    job.read_streets(streets)
    job.read_grid()
    job.read_towers()
    return job.predict(), job.notes


class _Job:
    """The plane, the spot size and the spots are each set by the first input that can."""

    def __init__(
        self, recipe: Recipe, survey: MapModel | None, on_bytes: Callable[[int], None] | None
    ) -> None:
        self.recipe, self.survey, self.on_bytes = recipe, survey, on_bytes
        self.notes: list[str] = []
        self.selection = _with_networks_of(survey, recipe.selection)
        self.plane = survey.plane if survey else None
        self.spot_size_m = survey.spot_size_m if survey else recipe.spot_size_m
        if self.spot_size_m is not None:
            check_spot_size(self.spot_size_m)
        self.spots: Spots | None = None
        self.grid: Grid | None = None
        self.listed: list[Transmitter] = []

    def _plane(self, area: Area) -> Plane:
        self.plane = self.plane or area.plane()
        return self.plane

    def _source(self, path: str) -> Source:
        return Source(path, self.recipe.encoding, self.notes, self.on_bytes)

    def read_streets(self, streets: list[Street] | None) -> None:
        recipe, area = self.recipe, self.selection.area
        if recipe.streets is None:
            return
        coarsest_m = self.spot_size_m or ground.MAX_CHOSEN_SPOT_M
        streets = streets or read_streets(
            recipe.streets, recipe.travel, area, spot_size_m=coarsest_m, encoding=recipe.encoding
        )
        lat, lon = (np.concatenate([street[axis] for street in streets]) for axis in (0, 1))
        plane = self._plane(Area.around(lat, lon))
        ways = [street.on(plane) for street in streets]
        total_m = length_m(ways)
        self.spot_size_m = self.spot_size_m or ground.street_spot_size_m(total_m, recipe.travel)
        self.spots = street_spots(ways, self.spot_size_m)
        self.notes.append(f"{recipe.streets}: {total_m / 1000:,.1f} km of ways")

    def read_grid(self) -> None:
        if self.recipe.grid is None:
            return
        with self._source(self.recipe.grid) as source:
            cells = read_grid(source, self.selection)
        lat = np.concatenate([cell.lat for cell in cells])
        lon = np.concatenate([cell.lon for cell in cells])
        self.grid = grid = Grid(cells, self._plane(Area.around(lat, lon)))
        self.notes.append(f"{source.name}: {len(cells):,} cells on a {grid.pitch_m:.0f} m grid")
        if self.spots is None and not (self.selection.area and self.recipe.towers):
            self.spot_size_m = self.spot_size_m or planned.spot_size_m(grid)
            self.spots = planned.grid_spots(grid, self.spot_size_m)

    def read_towers(self) -> None:
        recipe, area = self.recipe, self.selection.area
        if recipe.towers is None:
            return
        if self.spots is None and area:
            self._lay_ground(area)
        elif self.spots is None and self.survey:
            self.spots = ground.spots_around(self.survey)
        if self.spots is not None and self.plane:
            spots = Spots.join([self.spots, self.survey.spots]) if self.survey else self.spots
            area = Area.on(self.plane, spots.x_m, spots.y_m).widened(_TOWERS_BEYOND_M)
        with self._source(recipe.towers) as source:
            rows = read_tower_list(source, self.selection._replace(area=area))
        extent = Area.around(np.array([r.lat for r in rows]), np.array([r.lon for r in rows]))
        if self.spots is None:
            self._lay_ground(extent.widened(_GROUND_BEYOND_M))
        model = recipe.terrain, recipe.exponent, recipe.guess_sectors
        self.listed = transmitters_of(rows, self._plane(extent), *model)
        self.notes += [f"{source.name}: {note}" for note in _describe(self.listed)]

    def _lay_ground(self, area: Area) -> None:
        self.spot_size_m = self.spot_size_m or ground.open_spot_size_m(*area.size_m())
        self.spots = area_spots(*area.box_m(self._plane(area)), self.spot_size_m)

    def predict(self) -> MapModel:
        assert self.spots is not None
        survey, transmitters = self.survey, self.listed
        if self.grid:
            transmitters = planned.with_grid_cells(self.listed, self.grid, self.recipe.usual_tower)
        if survey is None:
            model = self._predict(self.spots, transmitters, REAL_HEARING)
            if len(model.heard) == 0:
                raise SpotfixError(
                    "no cell can be heard anywhere on the map. Check that the towers, streets and "
                    "--area are of one place, and that lat and lon are not swapped."
                )
            return _renumbered(model, [], np.full(len(model.cells), -1))

        fitted = fit_to_survey(survey, transmitters, REAL_HEARING, self.recipe.usual_tower)
        self.notes += fitted.notes
        spots = merge.join_spots(survey, self.spots)
        model = self._predict(spots, fitted.transmitters, fitted.hearing)
        towers = {number: cell.tower for number, cell in zip(fitted.numbers, model.cells)}
        cells = [
            dataclasses.replace(cell, identity=identity, tower=towers.get(number))
            for number, (cell, identity) in enumerate(zip(survey.cells, fitted.identities))
        ]
        numbers = np.array([n if n < len(cells) else -1 for n in fitted.numbers], np.int64)
        return merge.join_maps(survey, _renumbered(model, cells, numbers))

    def _predict(self, spots: Spots, cells: list[Transmitter], hearing: Hearing) -> MapModel:
        assert self.plane and self.spot_size_m
        if self.grid:
            model = planned.predict_map(
                self.plane, self.spot_size_m, spots, cells, self.grid, hearing
            )
        else:
            model = levels.predict_map(self.plane, self.spot_size_m, spots, cells, hearing=hearing)
        # The trackers read a serving chance as "served by this cell, and here".
        model.served.probability *= ground.traffic(spots)[model.served.spot]
        return model


def _renumbered(model: MapModel, first: list[MapCell], numbers: Ints) -> MapModel:
    """`numbers` places the model's cells among `first`. Those at -1 follow, if they are in use."""
    rest = np.flatnonzero((numbers < 0) & _in_use(model))
    numbers[rest] = len(first) + np.arange(len(rest))
    model.cells = first + [model.cells[number] for number in rest]
    model.heard.cell, model.served.cell = numbers[model.heard.cell], numbers[model.served.cell]
    return model


def _in_use(model: MapModel) -> Bools:
    """Cells with entries, and idle ones close by, whose towers still place a device off the map."""
    x_m, y_m = np.array([(cell.x_m, cell.y_m) for cell in model.cells]).reshape(-1, 2).T
    used = np.ones(len(x_m), bool)
    for towers_m, spots_m in ((x_m, model.spots.x_m), (y_m, model.spots.y_m)):
        used &= np.abs(towers_m - np.clip(towers_m, spots_m.min(), spots_m.max())) < _IDLE_WITHIN_M
    used[model.heard.cell] = used[model.served.cell] = True
    return used


def _with_networks_of(survey: MapModel | None, selection: Selection) -> Selection:
    """Unless the user chose, the networks to map are those that the survey heard."""
    cells = [cell.identity for cell in survey.cells] if survey else []
    operators = {(c.mcc, c.mnc) for c in cells if c.mcc is not None and c.mnc is not None}
    return selection._replace(
        operators=selection.operators or frozenset(operators),
        radios=selection.radios or frozenset(cell.radio for cell in cells if cell.radio),
    )


def _describe(listed: list[Transmitter]) -> list[str]:
    counts = {
        "with an azimuth": sum(c.tower.azimuth_deg is not None and not c.unaimed for c in listed),
        "with a sector guessed from the id": sum(cell.unaimed > 0 for cell in listed),
        "at averaged positions": sum(cell.tower.estimated for cell in listed),
    }
    notes = [", ".join([f"{len(listed):,} cells", *(f"{n:,} {w}" for w, n in counts.items() if n)])]
    if unnamed := sorted({radio_of(c.identity) for c in listed if c.identity.radio is None}):
        notes.append(f"no radio is given; took {' and '.join(unnamed)} from the ids. Use --radio.")
    networks = Counter(cell.network for cell in listed)
    if len(networks) > 1:
        names = [
            radio if mcc is None or mnc is None else f"{radio} {mcc}-{mnc:02}"
            for (radio, mcc, mnc), _ in networks.most_common(8)
        ]
        notes.append(
            f"{len(networks)} networks ({', '.join(names)}). --operator and --radio make a "
            "smaller and better map."
        )
    return notes
