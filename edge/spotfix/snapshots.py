"""What is worth keeping over a restart, as a dict of plain numbers. It holds for any map."""

from spotfix.checks import is_number
from spotfix.errors import SpotfixError
from spotfix.estimate import UNCALIBRATED, Calibration
from spotfix.events import Gps
from spotfix.fix import Fix
from spotfix.model import MAX_OFFSET_DB, MAX_SCALE

# Names, with their least and greatest values.
_CALIBRATION = (
    ("level_offset_db", -MAX_OFFSET_DB, MAX_OFFSET_DB),
    ("step_scale", 1 / MAX_SCALE, MAX_SCALE),
    ("compass_bias_deg", -360, 360),
    ("gyro_bias_dps", -360, 360),
)
_POSITION = (
    ("lat_e7", -900_000_000, 900_000_000),
    ("lon_e7", -1_800_000_000, 1_800_000_000),
    ("accuracy_m", 1e-30, 1e9),
)
_HEADING = ("heading_deg", 0, 360)


def write(fix: Fix, calibration: Calibration) -> "dict[str, float] | None":
    if fix.source == "none" and calibration == UNCALIBRATED:
        return None
    snapshot = {field[0]: value for field, value in zip(_CALIBRATION, calibration)}
    for name, _, _ in _POSITION + (_HEADING,):
        if getattr(fix, name) is not None:
            snapshot[name] = getattr(fix, name)
    return snapshot


def read(snapshot: "dict[str, float]") -> "tuple[Gps | None, Calibration]":
    """The position, if it has one, and the calibration."""
    if not isinstance(snapshot, dict):
        raise SpotfixError("a snapshot is the dict that `snapshot` gave, not %r" % (snapshot,))
    offset_db, scale, compass_deg, gyro_dps = [_number(snapshot, *field) for field in _CALIBRATION]
    position = None
    if any(field[0] in snapshot for field in _POSITION):
        lat_e7, lon_e7, accuracy_m = [_number(snapshot, *field) for field in _POSITION]
        heading_deg = _number(snapshot, *_HEADING) if _HEADING[0] in snapshot else None
        position = Gps(0, int(lat_e7), int(lon_e7), None, heading_deg, accuracy_m)
    return position, (offset_db, scale, compass_deg, gyro_dps)


def _number(snapshot: "dict[str, float]", name: str, least: float, most: float) -> float:
    value = snapshot.get(name)
    if value is None or not (is_number(value) and least <= value <= most):
        raise SpotfixError("the snapshot is damaged: its %s is %r" % (name, value))
    return value if isinstance(value, int) else float(value)
