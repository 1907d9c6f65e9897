"""Locates a finished trip with later scans too: once forwards, once backwards, and joined."""

import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from spotfix import Event, Fix, Gps, Map, Scan, Step, Tracker, reasons
from spotfix.projection import Plane

# A step that comes later than this after the one before is the first after a halt.
_LONGEST_STEP_MS = 65_000
# The two passes hear the same fading, so their join is less sure than two independent fixes.
_SHARED_ERROR = 1.1
_NEIGHBOURS = 3
_BELL_S = 2.0
_GPS_REASONS = (reasons.GPS_FROZEN, reasons.GPS_FAR, reasons.GPS_DISAGREES)


class _Point(NamedTuple):
    x_m: float
    y_m: float
    weight: float


def smooth(
    spot_map: Map, events: Iterable[Event], method: str = "fused", **tracker_options: Any
) -> list[Fix]:
    """One fix for each scan; GPS fixes stay as they are. The options are those of `Tracker`."""
    trip = list(events)
    tracker = Tracker(spot_map, method, **tracker_options)
    forwards = tracker.locate(trip)
    tracker.reset()
    backwards = tracker.locate(_rewound(trip, forwards))[::-1]
    joined = [_join(spot_map.plane, *pair) for pair in zip(forwards, backwards, strict=True)]
    return _steadied(spot_map.plane, joined)


def _rewound(trip: list[Event], fixes: list[Fix]) -> Iterator[Event]:
    """The trip with time running backwards, and only the GPS that the forward pass believed."""
    step_times_ms = [event.time_ms for event in trip if isinstance(event, Step)]
    mirror_ms = 2 * max((event.time_ms for event in trip), default=0)
    unused = list(fixes)
    undone: Step | None = None
    later_turn_deg = 0.0
    for event in reversed(trip):
        time_ms = mirror_ms - event.time_ms
        if undone and (undone.time_ms <= time_ms or isinstance(event, Step)):
            yield undone
            undone = None
        if isinstance(event, Step):
            # Backwards, a step is complete where it began.
            step_times_ms.pop()
            lasted_ms = event.time_ms - step_times_ms[-1] if step_times_ms else 1000
            lasted_ms = lasted_ms if 0 <= lasted_ms <= _LONGEST_STEP_MS else 1000
            # A step turns and then moves, so backwards it undoes the turn of the step after it.
            turn_deg = None if event.turn_deg is None else -later_turn_deg
            later_turn_deg = event.turn_deg or 0.0
            undone = Step(
                time_ms + lasted_ms, event.distance_m, _turned(event.heading_deg), turn_deg
            )
        elif isinstance(event, Scan):
            fix = unused.pop()
            if fix.source == "gps" and fix.lat_e7 is not None and fix.lon_e7 is not None:
                heading_deg = _turned(fix.heading_deg)
                yield Gps(
                    time_ms, fix.lat_e7, fix.lon_e7, fix.speed_mps, heading_deg, fix.accuracy_m
                )
            yield Scan(time_ms, event.cells)


def _turned(heading_deg: float | None) -> float | None:
    return None if heading_deg is None else (heading_deg + 180) % 360


def _point(plane: Plane, fix: Fix) -> _Point | None:
    if fix.lat_e7 is None or fix.lon_e7 is None or fix.accuracy_m is None:
        return None
    return _Point(*plane.to_xy(fix.lat_e7, fix.lon_e7), max(fix.accuracy_m, 1.0) ** -2)


def _changed(fix: Fix, **fields: Any) -> Fix:
    return Fix(**{**{name: getattr(fix, name) for name in Fix.FIELDS}, **fields})


def _join(plane: Plane, forward: Fix, rewound: Fix) -> Fix:
    backward = _changed(rewound, time_ms=forward.time_ms, heading_deg=_turned(rewound.heading_deg))
    a, b = _point(plane, forward), _point(plane, backward)
    if b is None or "gps" in (forward.source, backward.source):
        return forward
    if a is None:
        return backward
    share = b.weight / (a.weight + b.weight)
    east_m, north_m = b.x_m - a.x_m, b.y_m - a.y_m
    lat_e7, lon_e7 = plane.to_e7(a.x_m + share * east_m, a.y_m + share * north_m)
    radius_m = min(_SHARED_ERROR / math.sqrt(a.weight + b.weight), max(a.weight, b.weight) ** -0.5)
    # Where the passes disagree, either may be right.
    radius_m = math.hypot(radius_m, math.sqrt(share * (1 - share)) * math.hypot(east_m, north_m))
    surer = backward if share > 0.5 else forward
    reason = forward.reason if forward.reason in _GPS_REASONS else surer.reason
    return _changed(surer, lat_e7=lat_e7, lon_e7=lon_e7, accuracy_m=radius_m, reason=reason)


def _steadied(plane: Plane, fixes: list[Fix]) -> list[Fix]:
    """Averages each fix with pairs of neighbours, one on each side, so that motion adds no lag."""
    points = [_point(plane, fix) for fix in fixes]
    steady = []
    for index, (fix, own) in enumerate(zip(fixes, points)):
        if own is None or fix.source == "gps":
            steady.append(fix)
            continue
        votes = [own]
        for apart in range(1, min(_NEIGHBOURS, index, len(fixes) - 1 - index) + 1):
            before, after = points[index - apart], points[index + apart]
            before_s = (fix.time_ms - fixes[index - apart].time_ms) / 1000
            after_s = (fixes[index + apart].time_ms - fix.time_ms) / 1000
            if before and after and before_s > 0 and after_s > 0:
                share = before_s / (before_s + after_s)
                bell = math.exp(-0.5 * (max(before_s, after_s) / _BELL_S) ** 2)
                x_m = before.x_m + share * (after.x_m - before.x_m)
                y_m = before.y_m + share * (after.y_m - before.y_m)
                votes.append(_Point(x_m, y_m, 2 * bell * min(before.weight, after.weight)))
        total = sum(vote.weight for vote in votes)
        lat_e7, lon_e7 = plane.to_e7(
            sum(vote.weight * vote.x_m for vote in votes) / total,
            sum(vote.weight * vote.y_m for vote in votes) / total,
        )
        steady.append(_changed(fix, lat_e7=lat_e7, lon_e7=lon_e7))
    return steady
