"""Fixes in each output format, one at a time, so that any of them can stream."""

import json
import math

from spotfix import Fix
from spotfix_tools.outputs.text import decimal, iso_time

_FIELDS = ("time", "lat", "lon", "accuracy", "speed", "heading", "source", "reason")
# One log may hold many drives. This long with no scan parts them.
_BETWEEN_TRIPS_MS = 600_000


class Format:
    """A document is `header`, then `entry(fix)` for each fix, then `footer`."""

    header = ""
    footer = ""

    def __init__(self) -> None:
        self._trip = 0
        self._last_ms: int | None = None

    def new_trip(self) -> None:
        """Say that the next fix belongs to another trip than the last."""
        self._last_ms = None

    def entry(self, fix: Fix) -> str:
        raise NotImplementedError

    def _trip_of(self, fix: Fix) -> int:
        """Count the trips from 1. Call it once for each fix."""
        if self._last_ms is None or abs(fix.time_ms - self._last_ms) > _BETWEEN_TRIPS_MS:
            self._trip += 1
        self._last_ms = fix.time_ms
        return self._trip


def _numbers(fix: Fix) -> list[str]:
    """Latitude, longitude, accuracy, speed and heading; empty for unknown."""
    # The radius is rounded up, so that it holds no less often than it did.
    accuracy_m = None if fix.accuracy_m is None else math.ceil(fix.accuracy_m)
    heading_deg = None if fix.heading_deg is None else round(fix.heading_deg) % 360
    return [
        decimal(fix.lat, 7),
        decimal(fix.lon, 7),
        decimal(accuracy_m, 0),
        decimal(fix.speed_mps, 1),
        decimal(heading_deg, 0),
    ]


def _json(fix: Fix) -> str:
    numbers = [number or "null" for number in _numbers(fix)]
    values = f'"{iso_time(fix.time_ms)}"', *numbers, json.dumps(fix.source), json.dumps(fix.reason)
    return "{" + ",".join([f'"{name}":{value}' for name, value in zip(_FIELDS, values)]) + "}"


class JsonLines(Format):
    def entry(self, fix: Fix) -> str:
        return _json(fix) + "\n"


class Csv(Format):
    header = ",".join(_FIELDS) + "\n"

    def entry(self, fix: Fix) -> str:
        reason = '"' + fix.reason.replace('"', '""') + '"' if fix.reason else ""
        return ",".join([iso_time(fix.time_ms), *_numbers(fix), fix.source, reason]) + "\n"


class Nmea(Format):
    def entry(self, fix: Fix) -> str:
        from spotfix_bridge.nmea_out import encode_fix

        return encode_fix(fix)


class Gpx(Format):
    """A track for each trip, with a new segment after each stretch that had no fix."""

    header = (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<gpx version="1.1" creator="Spotfix" xmlns="http://www.topografix.com/GPX/1/1"'
        ' xmlns:spotfix="urn:spotfix:gpx:1">\n<trk><trkseg>\n'
    )
    footer = "</trkseg></trk>\n</gpx>\n"

    def __init__(self) -> None:
        super().__init__()
        self._open_trip = 0
        self._broken = False

    def entry(self, fix: Fix) -> str:
        trip = self._trip_of(fix)
        if fix.lat is None:
            self._broken = True
            return ""
        lat, lon, *numbers = _numbers(fix)
        extensions = "".join(
            f"<spotfix:{name}>{number}</spotfix:{name}>"
            for name, number in zip(_FIELDS[3:], numbers)
            if number
        )
        seam = ""
        if self._open_trip == trip and self._broken:
            seam = "</trkseg><trkseg>\n"
        elif self._open_trip not in (0, trip):
            seam = "</trkseg></trk>\n<trk><trkseg>\n"
        self._open_trip, self._broken = trip, False
        return (
            f'{seam}<trkpt lat="{lat}" lon="{lon}"><time>{iso_time(fix.time_ms)}</time>'
            f"<src>{fix.source}</src><extensions>{extensions}</extensions></trkpt>\n"
        )


class GeoJson(Format):
    """One feature per fix, with its trip's number. The geometry is null where there is no fix."""

    header = '{"type":"FeatureCollection","features":['
    footer = "\n]}\n"

    def __init__(self) -> None:
        super().__init__()
        self._separator = "\n"

    def entry(self, fix: Fix) -> str:
        lat, lon, *_ = _numbers(fix)
        geometry = f'{{"type":"Point","coordinates":[{lon},{lat}]}}' if lat else "null"
        separator, self._separator = self._separator, ",\n"
        properties = f'{_json(fix)[:-1]},"trip":{self._trip_of(fix)}}}'
        return f'{separator}{{"type":"Feature","geometry":{geometry},"properties":{properties}}}'


class Text(Format):
    """For a person at a terminal."""

    header = "time (UTC)            latitude    longitude    within     speed  heading  source\n"

    def entry(self, fix: Fix) -> str:
        when = iso_time(fix.time_ms)[:19].replace("T", " ")
        if fix.lat is None or fix.lon is None:
            return f"{when}  no fix: {fix.reason}\n"
        _, _, accuracy, _, heading = _numbers(fix)
        speed = "" if fix.speed_mps is None else f"{fix.speed_mps:.1f} m/s"
        return (
            f"{when} {fix.lat:10.5f} {fix.lon:12.5f} {accuracy:>7} m {speed:>9} {heading:>8}  "
            f"{fix.source}{f' ({fix.reason})' if fix.reason else ''}\n"
        )


FORMATS: dict[str, type[Format]] = {
    "jsonl": JsonLines,
    "csv": Csv,
    "nmea": Nmea,
    "gpx": Gpx,
    "geojson": GeoJson,
    "text": Text,
}
