"""Splits a survey into maps and the trips that each of them has not seen."""

from dataclasses import dataclass, replace

import numpy as np

from spotfix import Cell, Scan
from spotfix_tools.arrays import Bools, Floats, Ints
from spotfix_tools.mapping.cropping import crop
from spotfix_tools.mapping.model import MapModel, Spots
from spotfix_tools.mapping.squares import square_keys, touching
from spotfix_tools.mapping.survey.columns import Scans, Survey

_DAY_MS = 86_400_000
_FOLDS = 4
_LEAST_DAYS = 3
_MOST_IN_ONE_DAY = 0.6
# A trip is followed for at least this long, since errors grow slowly and a cold start is unusual.
_LEAST_RUN_SCANS = 300
# A sample of this size calibrates as well as a larger survey, in a time that does not grow with it.
_SAMPLE_SCANS = 20_000
_SAMPLE_TRIP_SCANS = 4_000
_DISTRICT_M = 500.0
# Scans in or beside a square of this size that the rest has seen count as on its map.
_NEAR_M = 60.0
_SURROUNDINGS_M = 3000.0


@dataclass
class Fold:
    rest: Survey
    trips: list[list[Scan]]
    # Of each of the trips' scans:
    x_m: Floats
    y_m: Floats
    on_map: Bools


def split(survey: Survey, scans_per_fold: int) -> tuple[list[Fold], bool]:
    """The folds, and whether they leave out whole days. A survey of one trip has none."""
    survey = sample(survey)
    trips, first = np.unique(survey.scans.trip, return_index=True)
    start_ms = survey.scans.time_ms[first]
    day = np.unique(start_ms // _DAY_MS, return_inverse=True)[1]
    # Without a day that has most of the scans, the rest would be too unlike the finished map.
    day_scans = np.bincount(day, np.diff(first, append=len(survey.scans)))
    busiest_share = day_scans.max() / day_scans.sum()
    by_day = bool(day.max() + 1 >= _LEAST_DAYS and busiest_share <= _MOST_IN_ONE_DAY)
    group = day if by_day else np.argsort(np.argsort(start_ms, kind="stable"))
    folds = [
        _fold(survey, trips[group % _FOLDS == number], scans_per_fold)
        for number in range(min(_FOLDS, group.max() + 1) if len(trips) > 1 else 0)
    ]
    return [fold for fold in folds if fold.on_map.any()], by_day


def _fold(survey: Survey, trips: Ints, scan_limit: int) -> Fold:
    held = np.isin(survey.scans.trip, trips)
    rest = survey.part(~held, ~np.isin(survey.legs.trip, trips))
    return _left_out(survey, _some_of(survey.scans, held, scan_limit), rest, rest.scans)


def _some_of(scans: Scans, held: Bools, limit: int) -> Bools:
    """At most `limit` of the held scans: the start of each trip, so that many trips have a say."""
    _, first, counts = np.unique(scans.trip, return_index=True, return_counts=True)
    lengths = np.sort(counts[held[first]])
    shares = (limit - np.cumsum(lengths) + lengths) / np.arange(len(lengths), 0, -1)
    each = max(shares.max(initial=0), _LEAST_RUN_SCANS)
    taken = held & (np.arange(len(scans)) - np.repeat(first, counts) < each)
    return taken & (np.cumsum(taken) <= limit)


def against(survey: Survey, model: MapModel, scan_limit: int) -> list[tuple[Fold, MapModel]]:
    """A survey as trips that a finished map has not seen, with the part of that map around them."""
    model = crop(model, _beside(model.spots, survey.scans, _SURROUNDINGS_M))
    every_scan = np.ones(len(survey.scans), bool)
    nothing = survey.part(~every_scan, np.zeros(len(survey.legs), bool))
    surveyed = model.spots.take(model.spots.evidence > 0)
    fold = _left_out(survey, _some_of(survey.scans, every_scan, scan_limit), nothing, surveyed)
    return [(fold, model)] if fold.on_map.any() else []


def _left_out(survey: Survey, held: Bools, rest: Survey, known: Scans | Spots) -> Fold:
    left_out = survey.part(held, np.zeros(len(survey.legs), bool))
    scans = left_out.scans
    return Fold(rest, as_trips(left_out), scans.x_m, scans.y_m, _beside(scans, known, _NEAR_M))


def _beside(places: Scans | Spots, others: Scans | Spots, square_m: float) -> Bools:
    """Which places are in or beside a square that holds one of the others."""
    keys = square_keys(places.x_m, places.y_m, square_m)
    return touching(keys, square_keys(others.x_m, others.y_m, square_m))


def halved(fold: Fold, model: MapModel, side: bool) -> tuple[Fold, MapModel]:
    """With the map cut across its longest extent, and one side kept. Both have the middle spot."""
    points = np.column_stack([model.spots.x_m, model.spots.y_m])
    middle = points.mean(axis=0)
    axis = np.linalg.eigh((points - middle).T @ (points - middle))[1][:, -1] * (1 if side else -1)
    cut_m = np.median(points @ axis)
    on_map = fold.on_map & (np.column_stack([fold.x_m, fold.y_m]) @ axis >= cut_m)
    return replace(fold, on_map=on_map), crop(model, points @ axis >= cut_m)


def as_trips(survey: Survey) -> list[list[Scan]]:
    scans = [Scan(time_ms, []) for time_ms in survey.scans.time_ms.tolist()]
    readings = survey.readings
    columns = readings.scan, readings.key, readings.dbm, readings.ta, readings.serving
    for scan, key, dbm, ta, serving in zip(*(column.tolist() for column in columns)):
        cell = Cell(*survey.keys[key])
        cell.dbm, cell.ta = (None if dbm != dbm else dbm), (None if ta != ta else int(ta))
        cell.serving = serving
        scans[scan].cells.append(cell)
    starts = np.flatnonzero(np.append(True, np.diff(survey.scans.trip) != 0)).tolist()
    return [scans[start:end] for start, end in zip(starts, starts[1:] + [len(scans)])]


def sample(survey: Survey) -> Survey:
    """Of a large survey, the trips that come nearest to where most trips pass, about that place."""
    scans, legs = survey.scans, survey.legs
    if len(scans) <= _SAMPLE_SCANS:
        return survey
    district = square_keys(scans.x_m, scans.y_m, _DISTRICT_M)
    passed, passes = np.unique(
        np.unique(scans.trip.astype(np.int64) << 32 | district) & 0xFFFFFFFF, return_counts=True
    )
    busiest = np.argmax(district == passed[passes.argmax()])
    x_m, y_m = scans.x_m[busiest], scans.y_m[busiest]
    distance_m = np.hypot(scans.x_m - x_m, scans.y_m - y_m)
    trips, first = np.unique(scans.trip, return_index=True)
    parts = np.split(distance_m, first[1:])
    reach_m = np.full(max(trips.max(), legs.trip.max(initial=0)) + 1, -1.0)
    room = _SAMPLE_SCANS
    for index in np.argsort([part.min() // _DISTRICT_M for part in parts], kind="stable"):
        taken = min(len(parts[index]), _SAMPLE_TRIP_SCANS, room)
        if taken == 0:
            break
        reach_m[trips[index]] = np.partition(parts[index], taken - 1)[taken - 1]
        room -= taken
    return survey.part(
        distance_m <= reach_m[scans.trip],
        np.hypot(legs.x_m - x_m, legs.y_m - y_m) <= reach_m[legs.trip],
    )
