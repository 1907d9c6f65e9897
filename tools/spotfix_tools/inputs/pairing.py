"""Where each scan was taken, by the GPS readings around it."""

from collections import deque
from collections.abc import Iterable, Iterator

from spotfix import Event, Gps, Scan
from spotfix.projection import wrap_lon_e7

# A reading this close in time stands for the scan's position. Two, one on each side, may each be
# twice as far.
_NEAR_MS = 1000


def between(before: Gps, after: Gps, time_ms: int) -> Gps:
    """The position at `time_ms` on the straight line between two readings."""
    share = (time_ms - before.time_ms) / (after.time_ms - before.time_ms)
    lat_e7 = before.lat_e7 + round(share * (after.lat_e7 - before.lat_e7))
    lon_e7 = before.lon_e7 + round(share * wrap_lon_e7(after.lon_e7 - before.lon_e7))
    accuracy_m = max(before.accuracy_m or 0, after.accuracy_m or 0) or None
    return Gps(time_ms, lat_e7, wrap_lon_e7(lon_e7), accuracy_m=accuracy_m)


def scans_with_gps(events: Iterable[Event]) -> Iterator[tuple[Scan, Gps | None]]:
    """Each scan with its position, or with None where GPS was out."""
    waiting = deque[Scan]()  # for the reading after them
    before: Gps | None = None
    for event in _with_own_gps(events):
        if isinstance(event, Gps):
            while waiting:
                scan = waiting.popleft()
                yield scan, _place(scan.time_ms, before, event)
            before = event
            continue
        scan, own = event
        while waiting and (own or not 0 < scan.time_ms - waiting[0].time_ms <= 2 * _NEAR_MS):
            earlier = waiting.popleft()
            yield earlier, _place(earlier.time_ms, before, None)
        if own:
            yield scan, own
        else:
            waiting.append(scan)
    for scan in waiting:
        yield scan, _place(scan.time_ms, before, None)


def _with_own_gps(events: Iterable[Event]) -> Iterator[Gps | tuple[Scan, Gps | None]]:
    """Bind a reading to the scan that follows it with the same time, and pass on the others.

    So a row of survey CSV that has no position never borrows its neighbour's.
    """
    held: Gps | None = None
    for event in events:
        if not isinstance(event, Gps | Scan):
            continue
        if held and held.time_ms != event.time_ms:
            yield held
            held = None
        if isinstance(event, Gps):
            held = event
        else:
            yield event, held
            held = None
    if held:
        yield held


def _place(time_ms: int, before: Gps | None, after: Gps | None) -> Gps | None:
    if before and after and before.time_ms < time_ms < after.time_ms:
        longest_ms = max(time_ms - before.time_ms, after.time_ms - time_ms)
        if longest_ms <= 2 * _NEAR_MS:
            return between(before, after, time_ms)
    near = [gps for gps in (before, after) if gps and abs(gps.time_ms - time_ms) <= _NEAR_MS]
    return min(near, key=lambda gps: abs(gps.time_ms - time_ms), default=None)
