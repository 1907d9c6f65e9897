"""The last position and the sensors' calibration, kept for the next start."""

from typing import Any

from spotfix import Fix
from spotfix_tools.service.regions import offset_m

_MOVED_M = 25.0
_HALTED_MPS = 1.0
# A vehicle is switched off soon after it halts.
_MOVING_MS, _HALTED_MS = 30_000, 5000


def position_in(record: dict[str, Any]) -> tuple[int, int] | None:
    lat_e7, lon_e7 = record.get("lat_e7"), record.get("lon_e7")
    if isinstance(lat_e7, int) and isinstance(lon_e7, int) and abs(lat_e7) <= 900_000_000:
        return lat_e7, lon_e7
    return None


def part_of(record: dict[str, Any], name: str) -> dict[str, Any] | None:
    part = record.get(name)
    return part if isinstance(part, dict) else None


def is_worth_saving(fix: Fix, saved: Fix | None) -> bool:
    """Only a move is, so a parked device writes nothing."""
    if fix.lat_e7 is None or fix.lon_e7 is None:
        return False
    if saved is None or saved.lat_e7 is None or saved.lon_e7 is None:
        return True
    has_halted = (fix.speed_mps or 0) < _HALTED_MPS <= (saved.speed_mps or 0)
    if abs(fix.time_ms - saved.time_ms) < (_HALTED_MS if has_halted else _MOVING_MS):
        return False
    moved_m = abs(offset_m(saved.lat_e7, saved.lon_e7, fix.lat_e7, fix.lon_e7))
    return moved_m > max(_MOVED_M, (fix.accuracy_m or 0) / 2)
