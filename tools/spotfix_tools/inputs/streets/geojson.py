"""Reads streets from GeoJSON: one document, or a feature to a line."""

import json
import re
from collections.abc import Iterator
from typing import Any

from spotfix_tools.inputs.source import Source
from spotfix_tools.inputs.streets import highways
from spotfix_tools.inputs.streets.osm import Line

_BETWEEN_DOCUMENTS = re.compile(r"[\s\x1e\x1a\0]*")
# How deep a geometry's lines lie in its coordinates.
_DEPTHS = {"LineString": 0, "MultiLineString": 1, "Polygon": 1, "MultiPolygon": 2}


def read_lines(source: Source, travel: str) -> Iterator[Line]:
    """If any feature has a `highway` property the tags decide; otherwise every line is a way.

    Unlike an OpenStreetMap extract, GeoJSON holds what its user chose, so "any" takes its railways.
    """
    try:
        shapes = [shape for document in _documents(source) for shape in _shapes(document, {})]
    except RecursionError:
        raise source.error("it is nested too deeply to be GeoJSON.") from None
    has_highways = any("highway" in tags for _, tags in shapes)
    plain_mps = highways.WALKING_MPS if travel == "walk" else 0.0
    lines: list[Line] = []
    for geometry, tags in shapes:
        traits = highways.traits(tags.get, travel)
        if not traits and geometry["type"].endswith("LineString"):
            traits = highways.traits(tags.get, "rail") if travel == "any" else None
            if not traits and not has_highways:
                kind = "railway" if "railway" in tags or travel == "rail" else ""
                traits = highways.Traits(plain_mps, kind, highways.is_tunnel(tags.get), 0)
        if traits:
            lines += [(points, traits) for points in _points(source, geometry) if len(points) > 1]
    return iter(lines)


def _documents(source: Source) -> Iterator[Any]:
    text, at, decoder = "".join(source.chunks()), 0, json.JSONDecoder(strict=False)
    while (gap := _BETWEEN_DOCUMENTS.match(text, at)) and gap.end() < len(text):
        try:
            document, at = decoder.raw_decode(text, gap.end())
        except ValueError as error:
            cause, line = getattr(error, "msg", error), getattr(error, "lineno", None)
            remedy = "Export it again, or give --encoding if it is not UTF-8."
            raise source.error(f"it is not valid JSON ({cause}). {remedy}", line) from None
        if isinstance(document, dict) and "elements" in document:
            raise source.error("it is Overpass JSON. Ask Overpass for XML, or export GeoJSON.")
        yield document


def _shapes(item: Any, tags: dict[str, str]) -> Iterator[tuple[dict[str, Any], dict[str, str]]]:
    if isinstance(item, list):
        for member in item:
            yield from _shapes(member, tags)
    elif isinstance(item, dict):
        if isinstance(properties := item.get("properties"), dict):
            tags = {
                key.strip().lower(): str(value).strip().lower()
                for key, value in properties.items()
                if value not in (None, "")
            }
        if str(item.get("type")) in _DEPTHS:
            yield item, tags
        for key in ("features", "geometry", "geometries"):
            yield from _shapes(item.get(key), tags)


def _points(source: Source, geometry: dict[str, Any]) -> list[list[tuple[float, float]]]:
    try:
        lines = [geometry["coordinates"]]
        for _ in range(_DEPTHS[geometry["type"]]):
            lines = [line for group in lines for line in group]
        points = [[(float(lon), float(lat)) for lon, lat, *_ in line] for line in lines]
    except (KeyError, TypeError, ValueError, OverflowError):
        raise source.error(
            f"a {geometry['type']} has coordinates that are not pairs of numbers. Export it again."
        ) from None
    for line in points:
        for lon, lat in line:
            if not (abs(lon) <= 360 and abs(lat) <= 90):
                raise source.error(
                    f"{lon:g}, {lat:g} is not a longitude and a latitude, in that order. "
                    "Export it in WGS 84 (EPSG:4326)."
                )
    return points
