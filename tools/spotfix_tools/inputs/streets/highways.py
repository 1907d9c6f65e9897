"""Which of OpenStreetMap's ways can be driven or walked, and how fast."""

import re
from collections.abc import Callable

TRAVELS = ("any", "drive", "walk")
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
_NO_WALKING = {"motorway", "trunk"}
_ALLOWED = {"yes", "designated", "permissive", "destination"}
_SHARE_OF_LIMIT = 0.85
_LIMIT = re.compile(r"(\d{1,3})(?:\.\d+)? *(mph)?")

Tags = Callable[[str], str | None]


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
