"""GPX tracks, and their join to a log that has no GPS of its own."""

import bisect
import itertools
import math
import time
from collections import deque
from collections.abc import Iterable, Iterator
from xml.parsers import expat

from spotfix import Event, Gps, Scan, SpotfixError
from spotfix.projection import Plane
from spotfix_tools.inputs.pairing import between
from spotfix_tools.inputs.source import Source
from spotfix_tools.inputs.times import DAY_MS, Clock
from spotfix_tools.inputs.values import BadValue, LostValue, accuracy_m, position

# A straight line stands for the track across a short gap, or any gap in which it barely moved.
_LONGEST_GAP_MS = 30_000
_STANDING_M = 30
_NEAR_MS = 1000
# A waypoint may be noted this long before a log begins, or after it ends.
_MARGIN_MS = 60_000
_POINTS = ("trkpt", "wpt", "rtept")
_MAX_DEPTH = 64
_MAX_QUIET_CHARS = 4 << 20


def read(source: Source) -> list[Gps]:
    """The track's points that have a time, and the timed waypoints where it has none."""
    parser = expat.ParserCreate()
    clock = Clock()
    points: list[Gps] = []
    waypoints: list[Gps] = []
    path: list[str] = []
    point: dict[str, str] = {}
    quiet_chars = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal point, quiet_chars
        quiet_chars = 0
        path.append(tag.rpartition(":")[2].lower())
        if len(path) > _MAX_DEPTH:
            raise source.error("the XML is nested too deeply to be GPX.")
        if path[-1] in _POINTS:
            point = {name.lower(): value for name, value in attributes.items()} | {"time": ""}

    def text(data: str) -> None:
        if len(path) > 1 and path[-1] in ("time", "hdop") and path[-2] in _POINTS:
            point[path[-1]] = (point.get(path[-1], "") + data).lstrip()[:100]

    def end(tag: str) -> None:
        kind = path.pop()
        if kind not in _POINTS or (kind != "trkpt" and not point["time"]):
            return
        try:
            if not point["time"]:
                raise BadValue("the point has no time")
            time_ms = clock.parse(point["time"])
            if gps := position(time_ms, point.get("lat", ""), point.get("lon", "")):
                gps.accuracy_m = accuracy_m("", point.get("hdop", ""))
                (points if kind == "trkpt" else waypoints).append(gps)
        except BadValue as bad:
            source.skip(parser.CurrentLineNumber, bad.cause, bad.text)

    def refuse_entity(*declaration: object) -> None:
        raise source.error("it declares XML entities, which GPX never needs. Export it again.")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.EntityDeclHandler = text, refuse_entity
    try:
        for index, chunk in enumerate(source.chunks()):
            quiet_chars += len(chunk)
            if quiet_chars > _MAX_QUIET_CHARS:
                raise source.error("it has megabytes with no element, so it is not GPX.")
            parser.Parse(chunk if index else chunk.lstrip())
    except LostValue as lost:
        raise source.error(str(lost), parser.CurrentLineNumber) from None
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise source.error(f"it is not GPX ({cause}). Export it again.", error.lineno) from None
    track = Track(points)
    points += [gps for gps in waypoints if not track.at(gps.time_ms)]
    if not points:
        raise source.error("it has no point with a time. Export a recorded GPX track.")
    if path:  # the logger was stopped before it closed the file
        source.notes.append(f"{source.name}: it is cut short; read its {len(points)} whole points.")
    return points


def _are_joined(before: Gps, after: Gps) -> bool:
    if after.time_ms - before.time_ms <= _LONGEST_GAP_MS:
        return True
    moved = Plane(before.lat_e7, before.lon_e7).to_xy(after.lat_e7, after.lon_e7)
    return math.hypot(*moved) < _STANDING_M


class Track:
    """A position for any moment that the points cover."""

    def __init__(self, points: Iterable[Gps]) -> None:
        self._points = sorted(points, key=lambda gps: gps.time_ms)
        self._times_ms = [gps.time_ms for gps in self._points]

    def at(self, time_ms: int) -> Gps | None:
        index = bisect.bisect(self._times_ms, time_ms)
        around = self._points[max(index - 1, 0) : index + 1]
        if len(around) == 2 and _are_joined(*around):
            return between(around[0], around[1], time_ms)
        for gps in around:
            if abs(gps.time_ms - time_ms) <= _NEAR_MS:
                return Gps(time_ms, gps.lat_e7, gps.lon_e7, accuracy_m=gps.accuracy_m)
        return None

    def join(self, events: Iterable[Event], source: Source) -> Iterator[Event]:
        """Give each scan the track's position. Where it has none, the input's own GPS stays.

        The points at the ends of a gap are passed on too: the builder places the scans between.
        """
        pairs = (pair for pair in itertools.pairwise(self._points) if not _are_joined(*pair))
        ends = deque({gps.time_ms: gps for pair in pairs for gps in pair}.values())
        first_ms = last_ms = day_shift_ms = None
        scans = placed = passed_on = 0
        for event in events:
            if day_shift_ms is None:
                # A log stamped with only the time of day takes the track's date.
                days = round((self._times_ms[0] - event.time_ms) / DAY_MS)
                day_shift_ms = days * DAY_MS if event.time_ms < 2 * DAY_MS else 0
            event.time_ms += day_shift_ms
            while ends and ends[0].time_ms <= event.time_ms:
                end = ends.popleft()
                begun = last_ms is not None or event.time_ms - end.time_ms <= _MARGIN_MS
                if begun and not (isinstance(event, Scan) and end.time_ms == event.time_ms):
                    passed_on += 1
                    yield end
            last_ms = event.time_ms
            if isinstance(event, Scan):
                scans += 1
                first_ms = event.time_ms if first_ms is None else first_ms
                if gps := self.at(event.time_ms):
                    placed += 1
                    yield gps
            elif isinstance(event, Gps):
                if self.at(event.time_ms):
                    continue
                passed_on += 1
            yield event
        if ends and last_ms is not None and ends[0].time_ms - last_ms <= _MARGIN_MS:
            yield ends[0]
        if first_ms is not None and not placed and not passed_on:
            raise self._no_overlap(source, first_ms)
        if placed < scans:
            source.notes.append(f"{source.name}: the track covers {placed} of its {scans} scans.")

    def _no_overlap(self, source: Source, first_ms: int) -> SpotfixError:
        start_ms, end_ms = self._times_ms[0], self._times_ms[-1]
        behind_s = round((start_ms - first_ms) / 1000)
        first, start, end = (
            time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(time_ms // 1000))
            for time_ms in (first_ms, start_ms, end_ms)
        )
        return source.error(
            f"the track covers none of its scans. They begin at {first}, and "
            f"the track runs from {start} to {end}. "
            f"If they began together, add {behind_s} s with --clock-offset."
        )
