"""Collects trips into columns: scans at clean positions, what they heard, and the paths driven."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from spotfix import Event, SpotfixError
from spotfix.projection import Plane, wrap_lon_e7
from spotfix_tools.arrays import Bools, Floats, Ints
from spotfix_tools.mapping.model import Columns
from spotfix_tools.mapping.survey.cleaning import Track, clean_track, nearest_index, on_plane
from spotfix_tools.mapping.survey.logs import Key, Logs, Readings, read_logs
from spotfix_tools.outputs.text import counted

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
        readings = self.readings.of_scans(scans)
        return replace(
            self, scans=self.scans.take(scans), readings=readings, legs=self.legs.take(legs)
        )


def collect(trips: Iterable[Iterable[Event]], plane: Plane | None) -> tuple[Survey, list[str]]:
    """The survey, on `plane` or else about its own middle, and a note on each kind of drop."""
    return survey_of(read_logs(trips), plane)


def survey_of(logs: Logs, plane: Plane | None) -> tuple[Survey, list[str]]:
    if not any(log.heard.any() for log in logs.logs):
        raise SpotfixError(
            "the survey has no scan that heard a cell; check it with `spotfix scans`"
        )
    tracks = [clean_track(log.gps) for log in logs.logs]
    for log, track in zip(logs.logs, tracks):
        track.joined &= ~np.isin(track.time_ms[:-1], log.unjoined_ms)
    dropped = Counter({"scan(s) that heard no cell": 0})
    dropped.update(logs.dropped)
    for log, track in zip(logs.logs, tracks):
        dropped["scan(s) that heard no cell"] += int(np.count_nonzero(~log.heard & ~log.dark))
        dropped.update(track.explain_gaps(log.lit_ms))
    notes = logs.notes + [f"dropped {counted(n, what)}" for what, n in dropped.items() if n]
    if not any(t.locates(log.lit_ms).any() for t, log in zip(tracks, logs.logs)):
        raise SpotfixError(
            f"no scan of the survey has a usable GPS position ({'; '.join(notes)}); a survey needs "
            "lat and lon, or NMEA in its log"
        )
    plane = plane or middle_of(tracks)
    placed, trip_count = [], 0
    kept = np.zeros(logs.scan_count, bool)
    for log, track in zip(logs.logs, tracks):
        if len(log.lit_ms):
            running = log.heard | log.dark
            trips = trip_count + _trips_within(log.scan_ms[running])[~log.dark[running]]
            placed.append(_place(trips, track, log.lit_ms, plane))
            kept[log.scan[log.heard & ~log.dark]] = ~np.isnan(placed[-1][0].x_m)
            trip_count = int(trips[-1]) + 1
    scans = Scans.join([scans for scans, _ in placed])
    legs = Legs.join([legs for _, legs in placed])
    readings = logs.readings.of_scans(kept)
    return Survey(plane, logs.keys, scans.take(~np.isnan(scans.x_m)), readings, legs), notes


def middle_of(tracks: list[Track]) -> Plane:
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
    x_m, y_m = on_plane(track, plane)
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
