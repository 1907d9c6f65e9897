"""The last position and the sensors' calibration, kept for the next start."""

from typing import Any

from spotfix import Fix, Gps, SpotfixError, snapshots
from spotfix_tools.service.regions import offset_m

_MOVED_M = 25.0
_HALTED_MPS = 1.0
# A vehicle is switched off soon after it halts.
_MOVING_MS, _HALTED_MS = 30_000, 5000


def position_in(snapshot: dict[str, Any] | None) -> Gps | None:
    try:
        return snapshots.read(snapshot)[0] if snapshot else None
    except SpotfixError:  # a damaged record
        return None


def as_if_later(snapshot: dict[str, Any], fix: Fix) -> dict[str, Any]:
    """Power may be cut at any time before the next save, so the radius covers the way till then."""
    ahead_m = (fix.speed_mps or 0) * _MOVING_MS / 1000
    return {**snapshot, "accuracy_m": snapshot["accuracy_m"] + ahead_m}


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
    if has_halted:
        return True
    moved_m = abs(offset_m(saved.lat_e7, saved.lon_e7, fix.lat_e7, fix.lon_e7))
    return moved_m > max(_MOVED_M, (fix.accuracy_m or 0) / 2)
