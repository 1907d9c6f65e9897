"""Score a method on trips with GPS: hide the GPS, locate from a cold start, and compare."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from spotfix import Event, Fix, Gps, Map, Tracker
from spotfix.projection import Plane
from spotfix_tools.inputs.pairing import scans_with_gps

_EARTH_RADIUS_M = 6_371_009
_FLAT_EARTH_M = 100_000


class Outcome(NamedTuple):
    """A fix beside the truth. `error_m` is None with no truth, and infinite with no fix."""

    fix: Fix
    truth: Gps | None
    error_m: float | None


class Score(NamedTuple):
    """Errors count a scan with no fix as infinite, but for the mean, which is over the fixes.

    `radius_holds` is the share of fixes that are within their own radius of the truth. A figure
    with nothing to count is NaN.
    """

    scans: int
    scored: int
    fix_rate: float
    median_m: float
    p67_m: float
    p95_m: float
    mean_m: float
    radius_holds: float
    median_radius_m: float


def evaluate(
    spot_map: Map,
    trips: Iterable[Iterable[Event]],
    method: str = "fused",
    **tracker_options: Any,
) -> Score:
    """Score `method` over all the scans of `trips`, each trip from a cold start."""
    return score(
        outcome
        for trip in trips
        for outcome in locate_blind(spot_map, trip, method, **tracker_options)
    )


def locate_blind(
    spot_map: Map, trip: Iterable[Event], method: str = "fused", **tracker_options: Any
) -> list[Outcome]:
    """Locate one trip with a new tracker that sees its scans and steps, and never its GPS."""
    events = list(trip)
    tracker = Tracker(spot_map, method, **tracker_options)
    return compare(tracker.locate(hide_gps(events)), events)


def hide_gps(events: Iterable[Event]) -> list[Event]:
    return [event for event in events if not isinstance(event, Gps)]


def compare(fixes: Iterable[Fix], events: Iterable[Event]) -> list[Outcome]:
    """Set the fixes, one per scan, beside the GPS near each scan's time."""
    return [
        Outcome(fix, truth, _error_m(fix, truth) if truth else None)
        for fix, (_, truth) in zip(fixes, scans_with_gps(events), strict=True)
    ]


def _error_m(fix: Fix, truth: Gps) -> float:
    if fix.lat_e7 is None or fix.lon_e7 is None:
        return math.inf
    flat_m = math.hypot(*Plane(truth.lat_e7, truth.lon_e7).to_xy(fix.lat_e7, fix.lon_e7))
    if flat_m < _FLAT_EARTH_M:
        return flat_m
    lat, true_lat = math.radians(fix.lat_e7 / 1e7), math.radians(truth.lat)
    east = math.radians(fix.lon_e7 / 1e7 - truth.lon)
    cosine = math.sin(lat) * math.sin(true_lat) + math.cos(lat) * math.cos(true_lat) * math.cos(
        east
    )
    return _EARTH_RADIUS_M * math.acos(max(-1, min(1, cosine)))


def score(outcomes: Iterable[Outcome]) -> Score:
    scans = held = 0
    errors_m, radii_m = [], []
    for fix, _, error_m in outcomes:
        scans += 1
        if error_m is None:
            continue
        errors_m.append(error_m)
        if fix.accuracy_m is not None and error_m < math.inf:
            radii_m.append(fix.accuracy_m)
            held += error_m <= fix.accuracy_m
    errors_m.sort()
    finite_m = [error_m for error_m in errors_m if error_m < math.inf]
    return Score(
        scans=scans,
        scored=len(errors_m),
        fix_rate=_ratio(len(finite_m), len(errors_m)),
        median_m=quantile(errors_m, 0.5),
        p67_m=quantile(errors_m, 0.67),
        p95_m=quantile(errors_m, 0.95),
        mean_m=_ratio(sum(finite_m), len(finite_m)),
        radius_holds=_ratio(held, len(finite_m)),
        median_radius_m=quantile(sorted(radii_m), 0.5),
    )


def quantile(ordered: Sequence[float], share: float) -> float:
    """Linear between the two nearest values, and infinite if either is."""
    if not ordered:
        return math.nan
    place = share * (len(ordered) - 1)
    low, high = ordered[math.floor(place)], ordered[math.ceil(place)]
    return high if high == math.inf else low + (high - low) * (place % 1)


def _ratio(total: float, count: int) -> float:
    return total / count if count else math.nan
