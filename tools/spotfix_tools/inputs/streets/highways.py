"""Which of OpenStreetMap's ways can be driven, walked or ridden by train, and how."""

import re
from collections.abc import Callable
from typing import NamedTuple

TRAVELS = ("any", "drive", "walk", "rail")
WALKING_MPS = 1.4

# Usual speeds in km/h between stops, where no limit is tagged.
_ROADS = {
    "motorway": 100,
    "trunk": 75,
    "primary": 50,
    "secondary": 45,
    "tertiary": 40,
    "unclassified": 35,
    "road": 35,
    "residential": 25,
    "living_street": 10,
    "service": 15,
}
_PATHS = {"footway", "path", "pedestrian", "steps", "track", "cycleway", "bridleway"}
_PATHS |= {"corridor", "platform"}
_RAILWAYS = {"rail": 80, "narrow_gauge": 40, "light_rail": 40, "subway": 40, "monorail": 40}
_RAILWAYS |= {"tram": 20, "funicular": 15}
_ONE_WAY = {"yes": 1, "true": 1, "1": 1, "-1": -1, "reverse": -1}
_NO_WALKING = {"motorway", "trunk"}
_ALLOWED = {"yes", "designated", "permissive", "destination"}
_SHARE_OF_LIMIT = 0.85
_LIMIT = re.compile(r"(\d{1,3})(?:\.\d+)?\s*(mph)?")

Tags = Callable[[str], str | None]


class Traits(NamedTuple):
    """The fields of a `Street` that follow its points."""

    speed_mps: float
    kind: str
    tunnel: bool
    oneway: int


def traits(tag: Tags, travel: str) -> Traits | None:
    """None if `travel` does not use the way."""
    if travel == "rail":
        usual_kmh = _RAILWAYS.get(tag("railway") or "")
        return Traits(usual_kmh / 3.6, "railway", is_tunnel(tag), 0) if usual_kmh else None
    speed = speed_mps(tag, travel)
    if speed is None:
        return None
    kind = tag("highway") or ""
    implied = kind == "motorway" or tag("junction") == "roundabout"
    oneway = _ONE_WAY.get(tag("oneway") or ("yes" if implied else ""), 0)
    return Traits(speed, kind, is_tunnel(tag), 0 if speed == WALKING_MPS else oneway)


def is_tunnel(tag: Tags) -> bool:
    roofs = tag("tunnel"), tag("covered")
    return tag("location") == "underground" or any(
        roof not in (None, "no", "false", "0") for roof in roofs
    )


def speed_mps(tag: Tags, travel: str) -> float | None:
    """The usual speed on a way, or None if `travel` does not use it. Private ways count."""
    highway = tag("highway") or ""
    kind = highway.removesuffix("_link")
    closed = tag("access") == "no"
    if travel != "walk" and kind in _ROADS:
        rule = tag("motorcar") or tag("motor_vehicle") or tag("vehicle")
        if rule in _ALLOWED or not (closed or rule == "no"):
            return _driving_kmh(tag("maxspeed"), kind, is_ramp=kind != highway) / 3.6
    if travel != "drive" and (kind in _ROADS or kind in _PATHS):
        rule = tag("foot")
        if rule in _ALLOWED or not (closed or rule == "no" or kind in _NO_WALKING):
            return WALKING_MPS
    return None


def _driving_kmh(maxspeed: str | None, kind: str, is_ramp: bool) -> float:
    usual_kmh = min(_ROADS[kind], 50) if is_ramp else _ROADS[kind]
    limit = _LIMIT.match(maxspeed or "")
    if limit is None or int(limit[1]) == 0:
        return usual_kmh
    limit_kmh = int(limit[1]) * (1.609 if limit[2] else 1)
    return min(_SHARE_OF_LIMIT * limit_kmh, 1.5 * usual_kmh)
