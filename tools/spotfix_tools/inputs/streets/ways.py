"""Reads the ways of an OpenStreetMap or GeoJSON file."""

import os
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from spotfix import SpotfixError
from spotfix.map import layout
from spotfix.projection import Plane
from spotfix_tools.arrays import Floats
from spotfix_tools.inputs.area import Area, project
from spotfix_tools.inputs.source import Source
from spotfix_tools.inputs.streets import geojson, osm

_M_PER_DEG = 111_200.0
# Over a whole city, ways do not cover the same squares more often than this.
MAX_OVERLAP = 2


class Way(NamedTuple):
    """A line that people travel along, in metres on the plane."""

    x_m: Floats
    y_m: Floats
    speed_mps: float


class Street(NamedTuple):
    lat: Floats
    lon: Floats
    speed_mps: float  # usual, between stops; 0 if unknown
    kind: str = ""  # OpenStreetMap's `highway` value, "railway", or empty for a plain line
    tunnel: bool = False
    oneway: int = 0  # 1 if vehicles go only in the points' order, -1 if only against it

    def on(self, plane: Plane) -> Way:
        return Way(*project(plane, self.lat, self.lon), self.speed_mps)

    def length_m(self) -> float:
        east_deg = ((np.diff(self.lon) + 180) % 360 - 180) * np.cos(np.radians(self.lat[1:]))
        return float(np.hypot(east_deg, np.diff(self.lat)).sum()) * _M_PER_DEG


# A file of streets, or what `read_streets` made of one.
Streets = str | os.PathLike[str] | Sequence[Street]


def read_streets(
    path: str | os.PathLike[str],
    travel: str = "any",
    area: Area | None = None,
    *,
    spot_size_m: float = layout.MAX_SPOT_SIZE_M,
    encoding: str | None = None,
) -> list[Street]:
    """The ways that `travel` uses in `area`. It stops once they are too many for `spot_size_m`."""
    path = os.fspath(path)
    streets, length_m = [], 0.0
    for points, traits in _lines(path, travel, area, encoding):
        lon, lat = np.array(points).T
        for street in _inside(Street(lat, lon, *traits), area):
            streets.append(street)
            length_m += street.length_m()
        if length_m > MAX_OVERLAP * layout.MAX_SPOTS * spot_size_m:
            raise SpotfixError(
                f"{path}: its ways need more than {layout.MAX_SPOTS:,} spots of {spot_size_m:g} m, "
                "which is the limit. Use --area or a larger --spot-size."
            )
    if length_m == 0:
        purpose = {"any": "", "rail": " for trains"}.get(travel, f" to {travel} on")
        place = f" in {area} (west,south,east,north)" if area else ""
        raise SpotfixError(
            f"{path}: it has no ways{purpose}{place}. Check the file, --travel and --area."
        )
    return streets


def _lines(path: str, travel: str, area: Area | None, encoding: str | None) -> Iterator[osm.Line]:
    file_format, xml = osm.format_of(path), None
    if file_format not in ("pbf", "osm.bz2"):
        with Source(path, encoding) as source:
            start = source.peek_text(4096).lstrip("\x1e")
            if start.startswith(("{", "[")):
                return geojson.read_lines(source, travel)
            if not start.startswith("<") or "<osm" not in start:
                cause = "it is not OpenStreetMap XML, PBF or GeoJSON" if start else "it is empty"
                raise source.error(f"{cause}. Export the streets in one of those formats.")
            if file_format is None:
                xml = "".join(source.chunks())
    return osm.read_lines(path, travel, area is None, xml)


def _inside(street: Street, area: Area | None) -> Iterator[Street]:
    if area is None:
        yield street
        return
    meets = area.meets_segments(street.lat, street.lon)
    if meets.any():
        edges = np.flatnonzero(np.diff(meets, prepend=False, append=False))
        for first, last in edges.reshape(-1, 2):
            part = slice(first, last + 1)
            yield street._replace(lat=street.lat[part], lon=street.lon[part])
