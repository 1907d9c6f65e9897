"""What every sensor gives, and the columns and units of a table that holds it."""

import math
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

Vector = tuple[float, float, float]


class Sample(NamedTuple):
    """The arguments of `StepMaker.feed`: m/s² with gravity, rad/s, µT and m/s."""

    time_ms: int
    accel: Vector | None = None
    gyro: Vector | None = None
    field: Vector | None = None
    speed_mps: float | None = None


class Column(NamedTuple):
    """`factor` brings its values to our unit. It is None if the title states an unknown unit."""

    place: int
    factor: float | None
    title: str


VECTORS = ("accel", "gyro", "field")
_G = 9.80665
# For each quantity, the spellings of its units and their sizes.
_UNITS = {
    "time": {"s sec seconds txt utc": 1, "ms millis": 1e-3, "us micros": 1e-6, "ns nanos": 1e-9},
    "accel": {"ms2 mps2 mss msec2": 1, "g": _G, "mg": _G / 1000},
    "gyro": {
        "rads rad radsec radps": 1,
        "degs dps deg degsec degrees degreess": math.pi / 180,
        "mdps": math.pi / 180_000,
    },
    "field": {"ut t microtesla": 1, "nt": 1e-3, "mt": 1e3, "g gauss": 100, "mg mgauss": 0.1},
    "speed": {
        "ms mps msec": 1,
        "kmh kph kmph kmhr": 1 / 3.6,
        "mph mih": 0.44704,
        "kn kt kts knots": 0.514444,
    },
    "distance": {"m metres meters": 1, "cm": 0.01, "mm": 0.001, "ft feet": 0.3048},
    "angle": {"deg degree degrees degt true": 1, "rad radians": 180 / math.pi},
}
# The names of sensor CSV, phyphox, SensorLog and common car loggers, in letters and digits alone.
_NAMES = {
    "time": "time|timestamp|t|datetime|utc|loggingtime|zeit|millis|micros",
    "accel": "a|acc|accel|acceleration|accelerometer|accelerometeracceleration",
    "gyro": "g|w|gyr|gyro|gyroscope|gyrorotation",
    "field": "m|mag|magn|magneticfield|magnetometer|motionmagneticfield",
    "speed": "speed|vehiclespeed|wheelspeed|obdspeed|speedobd",
    "lat": "lat|latitude|locationlatitude|latitudeyposition",
    "lon": "lon|lng|longitude|locationlongitude|longitudexposition",
    "accuracy": "(?:location)?horizontalaccuracy|accuracy",
    "gps_speed": "velocity|locationspeed|gpsspeed",
    "course": "direction|locationcourse|course|bearing",
    "gps_time": "locationtimestampsince1970",
}
_BRACKETS = re.compile(r"[(\[](.*?)[)\]]")
_LONE_AXIS = re.compile(r"(?:^|[\s_])([xyz])\s*[(\[]")
# phyphox names some of its tables only by the unit.
_BY_UNIT = {"ms2": "accel", "rads": "gyro", "ut": "field"}
_WITHOUT_GRAVITY = re.compile("linear|gravit|线性")
# Without a header, the number of fields tells which of sensor CSV's groups there are.
_BY_WIDTH = {4: "a", 5: "as", 7: "ag", 8: "ags", 10: "agm", 11: "agms"}


def _letters(text: str) -> str:
    return re.sub("[^a-z0-9]", "", text.replace("°", "deg").replace("\u03bc", "u"))


def _plain(title: str) -> str:
    return unicodedata.normalize("NFKC", title[:100].replace("\xba", "°")).lower()


def _split(title: str) -> tuple[str, str]:
    """A title's name, and the unit in its brackets."""
    title = _plain(title)
    return _letters(_BRACKETS.sub("", title)), _letters((_BRACKETS.findall(title) or [""])[-1])


def _size(quantity: str, unit: str) -> float | None:
    sizes = (size for spellings, size in _UNITS[quantity].items() if unit in spellings.split())
    return next(sizes, None) if unit else 1


def unit_factor(quantity: str, title: str) -> float | None:
    """The size of the unit in a title such as "Speed (MPH)": 1 if it has none, None if unknown."""
    return _size(quantity, _split(title)[1])


def _identify(title: str) -> tuple[str, float | None] | None:
    """Such as ("accel x", 9.81) for "ax (g)" or "acc_x_g"."""
    name, unit = _split(title)
    for quantity, names in _NAMES.items():
        suffixes = "|".join(" ".join(_UNITS.get(quantity, ())).split())
        axis = "([xyz])" if quantity in VECTORS else "()"
        if match := re.fullmatch(f"(?:{names}){axis}({suffixes})?", name):
            unit = match[2] or unit or (name if name in ("millis", "micros") else "")
            factor = _size(quantity, unit) if quantity in _UNITS else 1
            if quantity == "gps_speed":
                factor = _size("speed", unit)
            if factor and name.startswith("accelerometeracceleration"):
                factor = -factor  # an iPhone reports gravity, and not the force that resists it
            return f"{quantity} {match[1]}".strip(), factor
    lone = _LONE_AXIS.search(_plain(title))
    if lone and unit in _BY_UNIT and not _WITHOUT_GRAVITY.search(title.lower()):
        return f"{_BY_UNIT[unit]} {lone[1]}", 1
    return None


def find_columns(titles: Sequence[str]) -> dict[str, Column]:
    """The columns that a header names, such as "time", "gyro z" and "speed"; the first of each."""
    columns: dict[str, Column] = {}
    for place, title in enumerate(titles[:256]):
        if found := _identify(title):
            columns.setdefault(found[0], Column(place, found[1], title.strip()[:60]))
    # In a table of a receiver's readings, the speed is the receiver's and not the wheels'.
    if "speed" in columns and "accel x" not in columns and {"accuracy", "course"} & set(columns):
        columns.setdefault("gps_speed", columns.pop("speed"))
    return columns


def usual_titles(width: int) -> list[str]:
    """The header that sensor CSV with this many fields has; empty if there is none."""
    groups = _BY_WIDTH.get(width, "")
    axes = [group + axis for group in groups.rstrip("s") for axis in "xyz"]
    return ["time", *axes, *["speed"] * groups.endswith("s")] if groups else []


def header_problem(columns: dict[str, Column]) -> str:
    """Why samples cannot be read under this header, or nothing."""
    if "time" not in columns:
        return "no column is named time"
    for name in VECTORS:
        missing = [axis for axis in "xyz" if f"{name} {axis}" not in columns]
        if 0 < len(missing) < 3:
            letter = "agm"[VECTORS.index(name)]
            return f"no column is named {' or '.join(letter + axis for axis in missing)}"
    for name, column in columns.items():
        if column.factor is None and name not in ("time", "gps_speed"):
            return (
                f"the unit of {column.title!r} is unknown; sensor CSV has m/s2, rad/s, uT and m/s"
            )
    return ""
