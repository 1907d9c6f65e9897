"""Reads OpenStreetMap's XML and PBF files through pyosmium, which is an optional extra."""

import os
import re
from collections.abc import Iterator
from typing import Any

from spotfix import SpotfixError
from spotfix_tools.inputs.area import Area
from spotfix_tools.inputs.streets import highways

# A way's longitudes and latitudes, and what its tags say.
Line = tuple[list[tuple[float, float]], highways.Traits]

_OTHER_ENCODING = re.compile(rb"""encoding *= *["'](?!utf-8)""", re.IGNORECASE)
_MAX_SPAN_M = 500_000.0
_LARGE_FILE_BYTES = 200 << 20


def format_of(path: str) -> str | None:
    """Osmium's name for what a file's first bytes suggest; None for a pipe, or if not UTF-8."""
    if not (os.path.isfile(path) and os.access(path, os.R_OK)):
        return None
    with open(path, "rb") as file:
        head = file.read(100)
    if b"\x09OSMHeader" in head[:32]:
        return "pbf"
    if head.startswith((b"BZh", b"\x1f\x8b")):
        return "osm.bz2" if head.startswith(b"BZh") else "osm.gz"
    return None if b"\0" in head or _OTHER_ENCODING.search(head) else "osm"


def read_lines(path: str, travel: str, whole: bool, xml: str | None = None) -> Iterator[Line]:
    """From the file or, where `format_of` has no name for it, from its text in `xml`."""
    try:
        import osmium
    except ImportError:
        raise SpotfixError(
            f"{path}: reading OpenStreetMap files needs pyosmium. Install it with "
            "`pip install osmium`, or give the streets as GeoJSON."
        ) from None
    try:
        if xml is not None:
            data = re.sub(r"^\s*<\?xml.*?\?>", "", xml, count=1).encode()
            yield from _ways(osmium, osmium.io.FileBuffer(data, "osm"), travel)
            return
        # Osmium would download a name that looks like a URL; an absolute path never does.
        file = osmium.io.File(os.path.abspath(path), format_of(path) or "")
        if whole and os.path.getsize(path) > _LARGE_FILE_BYTES:
            _refuse_country(path, osmium.FileProcessor(file, osmium.osm.NOTHING).header.box())
        yield from _ways(osmium, file, travel)
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise SpotfixError(f"{path}: it is damaged ({error}). Download it again.") from None


def _refuse_country(path: str, box: Any) -> None:
    if box.valid():
        low, high = box.bottom_left, box.top_right
        if max(Area(low.lon, low.lat, high.lon, high.lat).size_m()) > _MAX_SPAN_M:
            raise SpotfixError(
                f"{path}: it spans more than {_MAX_SPAN_M / 1000:.0f} km. Give --area, or cut "
                "your town out of it with `osmium extract`."
            )


def _ways(osmium: Any, file: Any, travel: str) -> Iterator[Line]:
    """Nodes are read in a pass of their own, since Overpass may put them after the ways."""
    locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    locations.ignore_errors()
    with osmium.io.Reader(file, osmium.osm.NODE) as reader:
        osmium.apply(reader, locations)

    def highways_of_file() -> Any:
        ways = osmium.FileProcessor(file, osmium.osm.WAY)
        return ways.with_filter(
            osmium.filter.KeyFilter("railway" if travel == "rail" else "highway")
        )

    drawn: dict[int, tuple[float, float]] | None = None
    found = False
    # Overpass's `out geom` has no nodes: each way holds its own locations.
    for ways in (highways_of_file().with_filter(locations), highways_of_file()):
        for way in () if found else ways:
            traits = highways.traits(way.tags.get, travel)
            if traits is None:
                continue
            points: list[tuple[float, float] | None] = []
            for node in way.nodes:
                if node.ref < 0 and drawn is None:
                    drawn = _drawn_nodes(osmium, file)
                place = node.location
                points.append(
                    (place.lon, place.lat) if place.valid() else (drawn or {}).get(node.ref)
                )
            for run in _runs(points):
                found = True
                yield run, traits


def _drawn_nodes(osmium: Any, file: Any) -> dict[int, tuple[float, float]]:
    """An editor gives negative ids to what was drawn in it, and osmium's index holds none."""
    nodes = osmium.FileProcessor(file, osmium.osm.NODE)
    return {
        node.id: (node.lon, node.lat) for node in nodes if node.id < 0 and node.location.valid()
    }


def _runs(points: list[tuple[float, float] | None]) -> Iterator[list[tuple[float, float]]]:
    """An extract lacks the nodes beyond its edge, so a way is split there and not bridged."""
    run: list[tuple[float, float]] = []
    for point in [*points, None]:
        if point is not None:
            run.append(point)
            continue
        if len(run) > 1:
            yield run
        run = []
