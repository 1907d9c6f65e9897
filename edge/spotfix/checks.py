"""Which events a tracker refuses, on every backend. The limits are those of the kernel's types."""

import math

from spotfix.errors import SpotfixError
from spotfix.events import RADIOS, Cell, Event, Gps, Scan, Step

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

MAX_STEP_M = 10_000
_MAX_ANGLE_DEG = 1e9
_NOT_CELLS = "a scan's cells must be a list of Cell, not %r"
_FIELD_BITS = (
    ("mcc", 16),
    ("mnc", 16),
    ("area", 32),
    ("cell", 64),
    ("channel", 32),
    ("code", 16),
    ("ta", 16),
)


def check_event(event: Event) -> None:
    """Raises SpotfixError, naming the field at fault, or TypeError for what is not an event."""
    if isinstance(event, Scan):
        if not isinstance(event.cells, (list, tuple)):
            raise SpotfixError(_NOT_CELLS % (event.cells,))
        for cell in event.cells:
            _check_cell(cell)
    elif isinstance(event, Gps):
        _check_gps(event)
    elif isinstance(event, Step):
        _check_step(event)
    else:
        raise TypeError("expected a Scan, Gps or Step, not %r" % (event,))
    check_time(event.time_ms)


def plain(event: Event) -> Event:
    """A checked event as the kernel reads it, in Python's numbers, since numpy's can overflow."""
    time_ms = _whole(event.time_ms)
    if isinstance(event, Scan):
        return Scan(time_ms, [_plain_cell(cell) for cell in event.cells])
    if isinstance(event, Step):
        angles_deg = _real(event.heading_deg), _real(event.turn_deg)
        return Step(time_ms, float(event.distance_m), *angles_deg)
    floats = _real(event.speed_mps), _real(event.heading_deg), _real(event.accuracy_m)
    return Gps(time_ms, _whole(event.lat_e7), _whole(event.lon_e7), *floats)


def _plain_cell(cell: Cell) -> Cell:
    """The largest value of a field means that it is unknown."""
    copy = Cell(cell.radio, dbm=_real(cell.dbm), serving=bool(cell.serving))
    for name, bits in _FIELD_BITS:
        value = getattr(cell, name)
        if value is not None and (int(value) + 1) >> bits == 0:
            setattr(copy, name, int(value))
    return copy


def _whole(value: int) -> int:
    return value if isinstance(value, int) else int(value)


def _real(value: float | None) -> float | None:
    return None if value is None else float(value)


def check_time(time_ms: int) -> None:
    if not (is_whole(time_ms) and int(time_ms) >> 63 in (0, -1)):
        raise SpotfixError("time_ms must be a whole number of 64 bits, not %r" % (time_ms,))


def is_whole(value: "Any") -> bool:
    """numpy's integers count too."""
    try:
        return isinstance(value, int) or isinstance(value.__index__(), int)
    except (AttributeError, TypeError):
        return False


def is_number(value: "Any") -> bool:
    """Whether it is real and fits a float. NaN and infinity count, and text does not."""
    try:
        math.isnan(value)
    except (TypeError, ValueError, OverflowError):
        return False
    return True


def _check_cell(cell: Cell) -> None:
    if not isinstance(cell, Cell):
        raise SpotfixError(_NOT_CELLS % (cell,))
    if cell.radio is not None and cell.radio not in RADIOS:
        raise SpotfixError("the radio must be one of %s in %r" % (", ".join(RADIOS), cell))
    for name, bits in _FIELD_BITS:
        value = getattr(cell, name)
        if value is not None and not (is_whole(value) and int(value) >> bits == 0):
            raise SpotfixError(
                "%s is out of range in %r; it must be a whole number of %d bits"
                % (name, cell, bits)
            )
    if cell.dbm is not None and not is_number(cell.dbm):
        raise SpotfixError("dbm must be a number in %r" % cell)


def _check_gps(gps: Gps) -> None:
    if not (is_whole(gps.lat_e7) and is_whole(gps.lon_e7)):
        raise SpotfixError("lat_e7 and lon_e7 must be whole numbers in %r" % gps)
    if abs(int(gps.lat_e7)) > 900_000_000 or abs(int(gps.lon_e7)) > 1_800_000_000:
        raise SpotfixError("latitude or longitude out of range in %r" % gps)
    for value in (gps.speed_mps, gps.heading_deg, gps.accuracy_m):
        if value is not None and not is_number(value):
            raise SpotfixError("speed, heading and accuracy must be numbers in %r" % gps)


def _check_step(step: Step) -> None:
    sound = is_number(step.distance_m) and abs(float(step.distance_m)) <= MAX_STEP_M
    for angle_deg in (step.heading_deg, step.turn_deg):
        if angle_deg is not None:
            sound = sound and is_number(angle_deg) and abs(float(angle_deg)) < _MAX_ANGLE_DEG
    if not sound:
        raise SpotfixError("a step must be finite and at most 10 km long, not %r" % step)
