"""Collects trips into columns: scans at clean positions, what they heard, and the paths driven."""

from array import array
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from spotfix import Event, Gps, Scan, SpotfixError
from spotfix.events import MAX_DBM, MIN_DBM
from spotfix.projection import Plane, wrap_lon_e7
from spotfix_tools.mapping.model import Bools, Columns, Floats, Ints
from spotfix_tools.mapping.survey.cleaning import Track, clean_track, nearest_index

# radio, mcc, mnc, area, cell, channel, code
Key = tuple[str | None, int | None, int | None, int | None, int | None, int | None, int | None]
_MAX_TA = 1282
# One log may hold many trips. A pause or half a day ends one, once it has a minute's scans.
_PAUSE_MS = 180_000
_LONGEST_TRIP_MS = 43_200_000
_LEAST_TRIP_SCANS = 60


@dataclass
class Scans(Columns):
    trip: Ints
    time_ms: Ints
    x_m: Floats
    y_m: Floats


@dataclass
class Readings(Columns):
    """One row per cell heard, in order of scan."""

    scan: Ints
    key: Ints
    dbm: Floats  # NaN if unknown
    ta: Floats
    serving: Bools


@dataclass
class Legs(Columns):
    """Straight stretches between successive GPS positions."""

    trip: Ints
    start_ms: Ints
    duration_s: Floats
    x_m: Floats
    y_m: Floats
    east_m: Floats
    north_m: Floats


@dataclass
class Survey:
    plane: Plane
    keys: list[Key]
    scans: Scans
    readings: Readings
    legs: Legs

    def part(self, scans: Bools, legs: Bools) -> "Survey":
        readings = self.readings.take(scans[self.readings.scan])
        readings.scan = (np.cumsum(scans) - 1)[readings.scan]
        return replace(
            self, scans=self.scans.take(scans), readings=readings, legs=self.legs.take(legs)
        )


class _Collector:
    """Typed arrays, since a million scans as objects would take gigabytes."""

    def __init__(self) -> None:
        self.keys: dict[Key, int] = {}
        self.scan, self.key, self.serving = array("i"), array("i"), array("b")
        self.dbm, self.ta = array("f"), array("f")
        self.scan_count = 0
        self.dropped: Counter[str] = Counter()

    def read_trip(self, events: Iterable[Event]) -> tuple[Ints, Ints, Ints, Ints]:
        """The scans' times, and the time, latitude and longitude of the GPS readings."""
        times, gps = array("q"), array("q")
        for event in events:
            if isinstance(event, Gps):
                gps.extend((event.time_ms, event.lat_e7, event.lon_e7))
            elif isinstance(event, Scan) and self._add(event):
                times.append(event.time_ms)
        columns = np.frombuffer(gps, np.int64).reshape(-1, 3)
        return np.frombuffer(times, np.int64), columns[:, 0], columns[:, 1], columns[:, 2]

    def _add(self, scan: Scan) -> bool:
        before = len(self.scan)
        for cell in scan.cells:
            if cell.cell is None and cell.code is None and cell.channel is None:
                self.dropped["cell(s) with no id, code or channel"] += 1
                continue
            dbm = cell.dbm
            if dbm is not None and not MIN_DBM <= dbm <= MAX_DBM:
                self.dropped[f"impossible level(s) (outside {MIN_DBM} to {MAX_DBM} dBm)"] += 1
                dbm = None
            key = (cell.radio, cell.mcc, cell.mnc, cell.area, cell.cell, cell.channel, cell.code)
            self.scan.append(self.scan_count)
            self.key.append(self.keys.setdefault(key, len(self.keys)))
            self.dbm.append(np.nan if dbm is None else dbm)
            self.ta.append(cell.ta if cell.ta is not None and cell.ta <= _MAX_TA else np.nan)
            self.serving.append(cell.serving)
        if len(self.scan) == before:
            self.dropped["scan(s) that heard no cell"] += 1
            return False
        self.scan_count += 1
        return True

    def readings(self) -> Readings:
        return Readings(
            np.frombuffer(self.scan, np.int32),
            np.frombuffer(self.key, np.int32),
            np.frombuffer(self.dbm, np.float32),
            np.frombuffer(self.ta, np.float32),
            np.frombuffer(self.serving, np.bool_),
        )


def counted(count: int, what: str) -> str:
    return f"{count:,} {what.replace('(s)', '' if count == 1 else 's')}"


def collect(trips: Iterable[Iterable[Event]], plane: Plane | None) -> tuple[Survey, list[str]]:
    """The survey, on `plane` or else about its own middle, and a note on each kind of drop."""
    collector = _Collector()
    times, tracks = [], []
    for events in trips:
        scan_ms, *gps = collector.read_trip(events)
        track = clean_track(*gps)
        times.append(scan_ms)
        tracks.append(track)
        collector.dropped.update(track.explain_gaps(scan_ms))
    if collector.scan_count == 0:
        raise SpotfixError(
            "the survey has no scan that heard a cell; check it with `spotfix scans`"
        )
    notes = [f"dropped {counted(n, what)}" for what, n in collector.dropped.items() if n]
    if not any(track.locates(scan_ms).any() for track, scan_ms in zip(tracks, times)):
        raise SpotfixError(
            f"no scan of the survey has a usable GPS position ({'; '.join(notes)}); a survey needs "
            "lat and lon, or NMEA in its log"
        )
    plane = plane or _middle(tracks)
    placed, trip_count = [], 0
    for track, scan_ms in zip(tracks, times):
        if len(scan_ms):
            trips = trip_count + _trips_within(scan_ms)
            placed.append(_place(trips, track, scan_ms, plane))
            trip_count = int(trips[-1]) + 1
    scans = Scans.join([scans for scans, _ in placed])
    legs = Legs.join([legs for _, legs in placed])
    survey = Survey(plane, list(collector.keys), scans, collector.readings(), legs)
    return survey.part(~np.isnan(scans.x_m), np.ones(len(legs), bool)), notes


def _middle(tracks: list[Track]) -> Plane:
    lat_e7 = np.concatenate([track.lat_e7 for track in tracks])
    lon_e7 = np.concatenate([track.lon_e7 for track in tracks])
    east_e7 = wrap_lon_e7(lon_e7 - lon_e7[0])
    lon = wrap_lon_e7(int(lon_e7[0] + (east_e7.min() + east_e7.max()) // 2))
    return Plane(int(lat_e7.min() + lat_e7.max()) // 2, lon)


def _trips_within(scan_ms: Ints) -> Ints:
    """For each scan of a file, the number of its trip there."""
    half_days = (scan_ms - scan_ms[0]) // _LONGEST_TRIP_MS
    pauses = (np.abs(np.diff(scan_ms)) > _PAUSE_MS) | (np.diff(half_days) != 0)
    begins, last = np.zeros(len(scan_ms), np.int32), 0
    for scan in (np.flatnonzero(pauses) + 1).tolist():
        if scan - last >= _LEAST_TRIP_SCANS:
            begins[scan], last = 1, scan
    return np.cumsum(begins, dtype=np.int32)


def _place(trips: Ints, track: Track, scan_ms: Ints, plane: Plane) -> tuple[Scans, Legs]:
    x_m = wrap_lon_e7(track.lon_e7 - plane.lon_e7) * plane.east_m_per_e7
    y_m = (track.lat_e7 - plane.lat_e7) * plane.north_m_per_e7
    scans = Scans(trips, scan_ms, track.at(scan_ms, x_m), track.at(scan_ms, y_m))
    start = np.flatnonzero(track.joined)
    by_time = np.argsort(scan_ms, kind="stable")
    legs = Legs(
        trips[by_time[nearest_index(scan_ms[by_time], track.time_ms[start])]],
        track.time_ms[start],
        np.diff(track.time_ms)[start] / 1000,
        *(x_m[start], y_m[start], np.diff(x_m)[start], np.diff(y_m)[start]),
    )
    return scans, legs
