"""What the constants are fitted on: trips of the surveys, on maps of the surveys' other days.

No test trip is read. Each case is packed once, so that a trial runs in the kernel alone.
"""

import pickle
import random
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from benchmarks.accuracy import scenarios, sets
from benchmarks.accuracy.scenarios import Trip
from spotfix import Gps, Scan
from spotfix.backends.kernel import pack_trip
from spotfix.projection import Plane
from spotfix_tools import build_map
from spotfix_tools.evaluation.scores import hide_gps
from spotfix_tools.mapping.survey.cleaning import GpsReadings, clean_track

# Those with a survey of their own, of more than one trip.
NAMES = tuple(
    name
    for name in (*sets.ROUTES, *sets.CITIES)
    if name not in ("lte-ambato-drive2walk", "lte-lawrence-walk")
)
_DAY_MS = 86_400_000
_FOLDS = 3
_STRETCH_MS = 400_000
_SCANS_PER_FOLD, _MS_PER_FOLD = 800, 1_400_000
_PARKED_S = 300
_PAVEMENT_M = 8.0
# How many times longer a trip takes in heavy traffic, for each fold.
_SLOWER = 4, 2, 1.5
# Another modem's levels over the survey's, for each fold; and a walker's over a vehicle's.
_OFFSETS_DB, _WALKER_DB = (-10, 10, -5), 4
# A scan is on surveyed ground if the map's survey has been in or beside its square of this size.
_SQUARE_E7 = 4000


@dataclass
class Case:
    city: str
    data_set: str
    scenario: str
    map_data: bytes
    trips: list[tuple[bytes, bytes, int]]  # packed events and cells, and the number of scans
    # Of each scan:
    lat_e7: NDArray[np.float64]  # the truth, or NaN
    lon_e7: NDArray[np.float64]
    surveyed: NDArray[np.bool_]


def city_of(name: str) -> str:
    return "dortmund" if name in sets.LTE_ROUTES else name.split("-")[1]


def _cleaned(trip: Trip) -> Trip:
    """With a GPS reading at each scan that the builder would place, and no other."""
    scans = [event for event in trip if isinstance(event, Scan)]
    rows = [(e.time_ms, e.lat_e7, e.lon_e7) for e in trip if isinstance(e, Gps)]
    if not rows:
        return []
    time_ms, lat_e7, lon_e7 = np.array(rows, np.int64).T
    track = clean_track(GpsReadings(time_ms, lat_e7, lon_e7, np.full(len(rows), np.nan)))
    scan_ms = np.array([scan.time_ms for scan in scans], np.int64)
    lats, lons = (track.at(scan_ms, row.astype(float)) for row in (track.lat_e7, track.lon_e7))
    cleaned: Trip = []
    for scan, lat, lon in zip(scans, lats, lons):
        cleaned += [scan] if np.isnan(lat) else [Gps(scan.time_ms, int(lat), int(lon)), scan]
    return cleaned


def _stretches(trip: Trip) -> list[Trip]:
    groups = groupby(trip, lambda event: (event.time_ms - trip[0].time_ms) // _STRETCH_MS)
    return [list(events) for _, events in groups]


def _sample(trips: list[Trip]) -> list[Trip]:
    """Stretches from anywhere in the trips, up to a count of scans and a length of time."""
    stretches = [stretch for trip in trips for stretch in _stretches(trip)]
    random.Random(0).shuffle(stretches)
    kept, scans, taken_ms = [], 0, 0
    for stretch in stretches:
        placed = len({(e.lat_e7, e.lon_e7) for e in stretch if isinstance(e, Gps)})
        if placed > 1 and scans < _SCANS_PER_FOLD and taken_ms < _MS_PER_FOLD:
            kept.append(stretch)
            scans += sum(isinstance(event, Scan) for event in stretch)
            taken_ms += stretch[-1].time_ms - stretch[0].time_ms
    return kept


def _folds(survey: list[Trip]) -> Iterator[tuple[list[Trip], list[Trip]]]:
    """The trips to map, and those left out: whole days where there are enough."""
    trips = sorted((trip for trip in survey if trip), key=lambda trip: trip[0].time_ms)
    days = np.unique([trip[0].time_ms // _DAY_MS for trip in trips], return_inverse=True)[1]
    group = days if days.max() + 1 >= _FOLDS else np.arange(len(trips))
    for fold in range(_FOLDS):
        held = group % _FOLDS == fold
        left_out = [_cleaned(trip) for trip, out in zip(trips, held) if out]
        yield [trip for trip, out in zip(trips, held) if not out], _sample(left_out)


def _truth(trip: Trip) -> list[tuple[float, float]]:
    at = {e.time_ms: (e.lat_e7, e.lon_e7) for e in trip if isinstance(e, Gps)}
    return [at.get(e.time_ms, (np.nan, np.nan)) for e in trip if isinstance(e, Scan)]


class Mapped:
    """A map of some trips, and the cases on it."""

    def __init__(self, name: str, trips: list[Trip]) -> None:
        self._name, self._data = name, build_map(trips).data
        readings = (event for trip in trips for event in trip if isinstance(event, Gps))
        squares = {(gps.lat_e7 // _SQUARE_E7, gps.lon_e7 // _SQUARE_E7) for gps in readings}
        beside = (-1, 0, 1)
        self._ground = {(a + i, b + j) for a, b in squares for i in beside for j in beside}

    def case(self, scenario: str, trips: list[Trip], fed: Callable[[Trip], Trip]) -> Case:
        truth = np.array([position for trip in trips for position in _truth(trip)])
        surveyed = [(lat // _SQUARE_E7, lon // _SQUARE_E7) in self._ground for lat, lon in truth]
        packed = [pack_trip(fed(trip)) for trip in trips]
        return Case(
            city_of(self._name),
            self._name,
            scenario,
            self._data,
            [(bytes(events), bytes(cells), len(times)) for events, cells, times in packed],
            truth[:, 0],
            truth[:, 1],
            np.array(surveyed),
        )


def _sensed(sensor: str, fed: Callable[[Trip], Trip], trip: Trip) -> Trip:
    return fed(scenarios.with_sensor(trip, sensor))


def _offset(trips: list[Trip], offset_db: float) -> list[Trip]:
    return [scenarios.with_offset(trip, offset_db) for trip in trips]


def _on_pavements(trip: Trip) -> Trip:
    """Slowed, and wandering about the surveyed way, as a walker does on a map that was driven."""
    chance, east_m, north_m = random.Random(0), 0.0, 0.0
    kept, noise_m = 0.95, _PAVEMENT_M * (1 - 0.95**2) ** 0.5
    walked = scenarios.slowed(trip, 3)
    for gps in walked:
        if isinstance(gps, Gps):
            east_m, north_m = (kept * m + chance.gauss(0, noise_m) for m in (east_m, north_m))
            gps.lat_e7, gps.lon_e7 = Plane(gps.lat_e7, gps.lon_e7).to_e7(east_m, north_m)
    return walked


def _parked(trips: list[Trip], noise_db: float) -> list[Trip]:
    trip = max(trips, key=len)
    return [scenarios.parked(trip, scenarios.parking_times_ms(trip, 1)[0], noise_db, _PARKED_S)]


def _cases_of(name: str) -> Iterator[Case]:
    data = sets.load(name)
    for fold, (rest, trips) in enumerate(_folds(data.survey)):
        mapped = Mapped(name, rest)
        yield mapped.case("plain", trips, hide_gps)
        yield mapped.case("true GPS", trips, list)
        yield mapped.case("outages", trips, scenarios.with_outages)
        for sensor in ("odometer", "gyro", "compass"):
            yield mapped.case(sensor, trips, partial(_sensed, sensor, hide_gps))
        yield mapped.case("gyro outages", trips, partial(_sensed, "gyro", scenarios.with_outages))
        if any(len(e.cells) > 1 for trip in trips for e in trip if isinstance(e, Scan)):
            yield mapped.case("no neighbours", list(map(scenarios.serving_only, trips)), hide_gps)
        yield mapped.case("offset", _offset(trips, _OFFSETS_DB[fold]), hide_gps)
        yield mapped.case(
            "slow", [scenarios.slowed(trip, _SLOWER[fold]) for trip in trips], hide_gps
        )
        if fold == 0:
            yield mapped.case("parked", _parked(trips, 2), hide_gps)
        else:
            yield mapped.case("backwards", list(map(scenarios.backwards, trips)), hide_gps)
            walks = _offset(list(map(_on_pavements, trips)), _WALKER_DB)
            yield mapped.case("pavements", walks, partial(_sensed, "compass", hide_gps))
            half = Mapped(name, [data.halves.part(trip, fold == 1) for trip in rest])
            yield half.case("half map", trips, hide_gps)
            yield half.case("half map, gyro", trips, partial(_sensed, "gyro", hide_gps))
            yield half.case("half map, true GPS", trips, list)


def _pickled_cases(cache: Path, name: str) -> bytes:
    path = cache / f"{name}.pickle"
    if not path.exists():
        path.write_bytes(pickle.dumps(list(_cases_of(name))))
    return path.read_bytes()


def load(cache: Path) -> list[Case]:
    """Building the maps takes minutes, so the cases are kept in `cache` until it is deleted."""
    if not sets.DATA.is_dir():
        raise SystemExit(f"{sets.DATA}: no benchmark data; docs/contributing.md says how to get it")
    cache.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor() as pool:
        each_set = pool.map(partial(_pickled_cases, cache), NAMES)
        return [case for pickled in each_set for case in pickle.loads(pickled)]
