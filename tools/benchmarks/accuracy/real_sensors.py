"""Recordings of real sensors: dead reckoning with no GPS and no cells, and counts of footfalls."""

import math
from collections.abc import Iterator
from statistics import fmean, median

from benchmarks.accuracy.runs import Rows, table
from benchmarks.accuracy.sets import DATA
from spotfix import Cell, Event, Gps, Map, Scan, Tracker
from spotfix.projection import Plane
from spotfix_tools import build_map
from spotfix_tools.inputs import ReadOptions, read_events, read_steps

OUTAGES_S = {"car-austin": 60, "walk-nanjing": 120}
_GPS_S = 60
_EVERY_S = 10
_MAP_AWAY_M = 10_000


def map_elsewhere(near: Gps) -> Map:
    """A tracker needs a map. This one has a made-up street, which the trip never comes near."""
    plane = Plane(near.lat_e7, near.lon_e7)
    survey: list[Event] = []
    for second in range(30):
        cell = Cell("LTE", 1, 1, 1, 1, dbm=-70 - second, serving=True)
        place = plane.to_e7(10 * second, _MAP_AWAY_M)
        survey += Gps(1000 * second, *place), Scan(1000 * second, [cell])
    return Map(build_map([survey]).data)


def outages(events: list[Event], outage_s: int) -> Iterator[tuple[float, float, float]]:
    """At the end of each outage: the error, the radius, and the error at constant velocity.

    From every tenth second, a cold tracker gets a minute of GPS and then none.
    """
    track = [event for event in events if isinstance(event, Gps)]
    spot_map = map_elsewhere(track[0])
    last_start_ms = track[-1].time_ms - (_GPS_S + outage_s) * 1000
    for start_ms in range(track[0].time_ms, last_start_ms, _EVERY_S * 1000):
        lost_ms = start_ms + _GPS_S * 1000
        before, last = [gps for gps in track if gps.time_ms <= lost_ms][-2:]
        truth = next(gps for gps in track if gps.time_ms >= lost_ms + outage_s * 1000)
        fed = [
            event
            for event in events
            if start_ms <= event.time_ms <= (lost_ms if isinstance(event, Gps) else truth.time_ms)
        ]
        fix = Tracker(spot_map).locate([*fed, Scan(truth.time_ms, [])])[-1]
        plane = Plane(truth.lat_e7, truth.lon_e7)
        error_m = math.inf
        if fix.lat_e7 is not None and fix.lon_e7 is not None:
            error_m = math.hypot(*plane.to_xy(fix.lat_e7, fix.lon_e7))
        a, b = (complex(*plane.to_xy(gps.lat_e7, gps.lon_e7)) for gps in (before, last))
        ahead = (truth.time_ms - last.time_ms) / (last.time_ms - before.time_ms)
        yield error_m, fix.accuracy_m or 0, abs(b + ahead * (b - a))


def reckoning() -> Rows:
    """Real sensors, with no cells: the error at the end of a GPS outage, in metres."""
    rows = {}
    for name, outage_s in OUTAGES_S.items():
        events = list(read_events(DATA / "sensors" / name, ReadOptions(cells_optional=True)))
        errors_m, radii_m, coasted_m = zip(*outages(events, outage_s))
        held = fmean(error <= radius for error, radius in zip(errors_m, radii_m))
        figures = median(errors_m), max(errors_m), median(radii_m), held, median(coasted_m)
        rows[name] = outage_s, len(errors_m), *figures
    titles = "Outage, s", "Outages", "Median", "Worst", "Median radius"
    columns = dict.fromkeys(titles, ".0f") | {"Holds": ".0%", "Median at constant velocity": ".0f"}
    return table(columns, rows)


def footfalls() -> Rows:
    """Real walks with a phone in six places (steps-oxford): footfalls counted."""
    rows: dict[str, tuple[float, float, float]] = {}
    for path in sorted((DATA / "sensors" / "steps-oxford").glob("*.csv")):
        place, _, true = path.stem.rpartition("-")
        counted = sum(step.distance_m > 0 for step in read_steps(path))
        rows[place] = int(true), counted, abs(counted / int(true) - 1)
    rows["mean"] = math.nan, math.nan, fmean(row[2] for row in rows.values())
    return table({"True": ".0f", "Counted": ".0f", "Error": ".1%"}, rows, "Place")


TABLES = reckoning, footfalls
