"""Places and times at which to hide GPS, so that a real trip stands for one through the dark."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from spotfix import Event, Gps, Map, Tracker
from spotfix.projection import Plane
from spotfix_tools.evaluation.scores import Outcome, compare
from spotfix_tools.inputs.times import DAY_MS


class Zone(NamedTuple):
    lat: float
    lon: float
    radius_m: float

    def covers(self, gps: Gps, start_ms: int) -> bool:
        centre = Plane(round(self.lat * 1e7), round(self.lon * 1e7))
        return math.hypot(*centre.to_xy(gps.lat_e7, gps.lon_e7)) <= self.radius_m


class Period(NamedTuple):
    """`since` says what the times count from: "1970", "midnight" in UTC, or the trip's "start"."""

    begin_ms: int
    end_ms: int
    since: str

    def covers(self, gps: Gps, start_ms: int) -> bool:
        if self.since == "midnight":
            return (gps.time_ms - self.begin_ms) % DAY_MS <= (self.end_ms - self.begin_ms) % DAY_MS
        time_ms = gps.time_ms - (start_ms if self.since == "start" else 0)
        return self.begin_ms <= time_ms <= self.end_ms


Outage = Zone | Period


def with_outages(trip: Iterable[Event], outages: Sequence[Outage]) -> Iterator[Event]:
    start_ms = None
    for event in trip:
        start_ms = event.time_ms if start_ms is None else start_ms
        if not (isinstance(event, Gps) and any(o.covers(event, start_ms) for o in outages)):
            yield event


def locate_through(
    spot_map: Map,
    trip: list[Event],
    outages: Sequence[Outage],
    method: str = "fused",
    **options: Any,
) -> list[Outcome]:
    """The tracker has GPS but for the outages, and only the scans in those are given an error."""
    fixes = Tracker(spot_map, method, **options).locate(with_outages(trip, outages))
    return [
        outcome
        if outcome.truth and any(o.covers(outcome.truth, trip[0].time_ms) for o in outages)
        else outcome._replace(error_m=None)
        for outcome in compare(fixes, trip)
    ]
