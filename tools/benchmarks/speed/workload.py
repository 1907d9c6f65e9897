"""The real survey, its map and its test trips, and larger ones made of copies of them."""

import math
from copy import copy
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.accuracy.sets import load
from benchmarks.speed.timing import Job
from spotfix import Cell, Event, Map, Scan, Tracker
from spotfix_tools.inputs import find_trips
from spotfix_tools.mapping.model import Entries, MapModel, Spots
from spotfix_tools.mapping.reader import decode

KERNEL_METHODS = ("fused", "hmm", "bayes", "cell")
_DISTRICT_M = 9000.0
_LTE_CODES = 504


class Workload:
    def __init__(self, rounds: int) -> None:
        self.rounds = rounds
        data = load("lte-suburban-tmobile")
        self.survey, self.test = data.survey, data.test
        self.test_paths = find_trips([data.folder / "test"])
        self.trips = [scans_of(trip) for trip in self.test]
        self.scan_count = sum(map(len, self.trips))
        self.map = data.map
        self.model = decode(self.map)

    def feeding(self, method: str, spot_map: Map | None = None) -> list[Job]:
        """A job for each trip: a cold start, and then one call a scan."""
        tracker = Tracker(spot_map or self.map, method)
        return [partial(_feed, tracker, trip) for trip in self.trips]


def _feed(tracker: Tracker, scans: list[Scan]) -> None:
    tracker.reset()
    for scan in scans:
        tracker.feed(scan)


def scans_of(trip: list[Event]) -> list[Scan]:
    return [event for event in trip if isinstance(event, Scan)]


def district_offset_m(number: int) -> tuple[float, float]:
    """Districts fill a growing square, with the real one, number 0, in its corner."""
    ring = math.isqrt(number)
    along = number - ring * ring
    return min(along, ring) * _DISTRICT_M, min(2 * ring - along, ring) * _DISTRICT_M


def in_district(cell: Cell, number: int) -> Cell:
    """Each district has its own ids, and reuses the others' codes as a real network does."""
    moved = copy(cell)
    if cell.cell is not None:
        moved.cell = cell.cell + (number << 28)
    if cell.code is not None:
        moved.code = (cell.code + 37 * number) % _LTE_CODES
    return moved


def tiled(model: MapModel, spot_count: int) -> MapModel:
    """Enough copies of a map, side by side, to have `spot_count` spots."""
    numbers = range(math.ceil(spot_count / len(model.spots)))
    spots, cells = [], []
    for number in numbers:
        east_m, north_m = district_offset_m(number)
        own = model.spots
        spots.append(replace(own, x_m=own.x_m + east_m, y_m=own.y_m + north_m))
        for cell in model.cells:
            identity = in_district(cell.identity, number)
            x_m, y_m = cell.x_m + east_m, cell.y_m + north_m
            cells.append(replace(cell, identity=identity, x_m=x_m, y_m=y_m))

    def repeated(entries: Entries) -> Entries:
        number = np.arange(len(numbers), dtype=np.int32)[:, None]
        values = entries.probability, entries.mean, entries.spread
        return Entries(
            (entries.cell.astype(np.int32) + number * len(model.cells)).ravel(),
            (entries.spot.astype(np.int32) + number * len(model.spots)).ravel(),
            *(np.tile(column.astype(np.float32), len(numbers)) for column in values),
        )

    heard, served = repeated(model.heard), repeated(model.served)
    return replace(model, spots=Spots.join(spots), cells=cells, heard=heard, served=served)
