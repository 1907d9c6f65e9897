"""The backend that runs a method in the C kernel."""

import math
import struct
from collections.abc import Iterable

from spotfix.backends.base import Backend, Settings
from spotfix.checks import check_event, plain
from spotfix.errors import SpotfixError
from spotfix.estimate import Calibration
from spotfix.events import Event, Gps, Scan, Step
from spotfix.fix import Fix
from spotfix.kernel import ffi, lib, records
from spotfix.map.reader import Map
from spotfix.methods import TABLE, Traits

METHODS = tuple(traits.name for traits in TABLE if traits.kernel_number is not None)
_EVENT = struct.Struct("=qIIiifffff4x")  # spotfix_event
_CELL_SIZE = ffi.sizeof("spotfix_cell")
_FIX_SIZE = ffi.sizeof("spotfix_fix")


class KernelBackend(Backend):
    def __init__(self, spot_map: Map, method: Traits, settings: Settings) -> None:
        self._map = spot_map  # the kernel points into it
        options = settings.options
        config = ffi.new("spotfix_config *")
        config.method = method.kernel_number
        config.seed = settings.seed
        config.memory_bytes = settings.memory_bytes or 0
        config.particles = options.get("particles") or 0
        if settings.trust_gps:
            config.flags |= lib.SPOTFIX_TRUST_GPS
        if not options.get("outsiders", True):
            config.flags |= lib.SPOTFIX_NO_OUTSIDERS
        if options.get("likelihood") == "distance":
            config.flags |= lib.SPOTFIX_DISTANCE_LIKELIHOOD
        self.memory_bytes = lib.spotfix_tracker_size(spot_map.handle, config)
        self._buffer = ffi.new("uint8_t[]", self.memory_bytes)
        tracker = ffi.new("spotfix_tracker **")
        if lib.spotfix_tracker_init(
            tracker, spot_map.handle, config, self._buffer, len(self._buffer)
        ):
            raise SpotfixError(f"the kernel refuses these settings for {method.name}")
        self._tracker = tracker[0]
        self._fix_bytes = bytearray(_FIX_SIZE)
        self._fix = ffi.from_buffer("spotfix_fix *", self._fix_bytes)

    def feed(self, event: Event) -> Fix | None:
        if isinstance(event, Scan):
            cells = records.pack_cells(event)
            self.time_ms = time_ms = event.time_ms
            lib.spotfix_scan(self._tracker, time_ms, cells, len(cells) // _CELL_SIZE, self._fix)
            return records.read_fix(time_ms, self._fix_bytes)
        packed = ffi.from_buffer("spotfix_event[]", _pack_gps_or_step(event))
        self.time_ms = event.time_ms
        lib.spotfix_locate(self._tracker, packed, 1, ffi.NULL, ffi.NULL)
        return None

    def locate(self, events: Iterable[Event]) -> list[Fix]:
        event_bytes, cells, times_ms = pack_trip(events)
        packed = ffi.from_buffer("spotfix_event[]", event_bytes)
        fixes = bytearray(_FIX_SIZE * len(times_ms))
        lib.spotfix_locate(
            self._tracker,
            packed,
            len(packed),
            ffi.from_buffer("spotfix_cell[]", cells),
            ffi.from_buffer("spotfix_fix[]", fixes),
        )
        if event_bytes:
            self.time_ms = packed[len(packed) - 1].time_ms
        return records.read_fixes(times_ms, fixes)

    def fix_at(self, time_ms: int) -> Fix:
        lib.spotfix_fix_at(self._tracker, time_ms, self._fix)
        return records.read_fix(time_ms, self._fix_bytes)

    def calibration(self) -> Calibration:
        saved = ffi.new("spotfix_snapshot *")
        lib.spotfix_save(self._tracker, saved)
        return saved.level_offset_db, saved.step_scale, saved.compass_bias_deg, saved.gyro_bias_dps

    def resume(self, position: Gps | None, calibration: Calibration) -> None:
        fields = _position_fields(position or Gps(0, 0, 0))
        lib.spotfix_resume(self._tracker, ffi.new("spotfix_snapshot *", (fields, *calibration)))

    def belief(self) -> dict[int, float]:
        count = lib.spotfix_belief(self._tracker, ffi.NULL, ffi.NULL, 0)
        spots, probabilities = ffi.new("uint32_t[]", count), ffi.new("float[]", count)
        lib.spotfix_belief(self._tracker, spots, probabilities, count)
        return dict(zip(spots, probabilities))


def pack_trip(events: Iterable[Event]) -> tuple[bytearray, bytearray, list[int]]:
    """A trip as `spotfix_locate` takes it: the events, their cells, and the scans' times."""
    return records.pack_events(events, _pack_gps_or_step)


def _pack_gps_or_step(event: Event) -> bytes:
    check_event(event)
    event = plain(event)
    if isinstance(event, Gps):
        return _EVENT.pack(event.time_ms, lib.SPOTFIX_EVENT_GPS, 0, *_position_fields(event), 0, 0)
    assert isinstance(event, Step)
    if event.heading_deg is not None:
        kind, angle_deg = lib.SPOTFIX_EVENT_STEP, event.heading_deg % 360
    elif event.turn_deg is not None:
        kind, angle_deg = lib.SPOTFIX_EVENT_STEP_TURN, math.remainder(event.turn_deg, 360)
    else:
        kind, angle_deg = lib.SPOTFIX_EVENT_STEP_DISTANCE, 0
    return _EVENT.pack(event.time_ms, kind, 0, 0, 0, 0, 0, 0, event.distance_m, angle_deg)


def _position_fields(gps: Gps) -> tuple[float, ...]:
    heading_deg = None if gps.heading_deg is None else gps.heading_deg % 360
    floats = map(_float_or_unknown, (gps.accuracy_m, gps.speed_mps, heading_deg))
    return gps.lat_e7, gps.lon_e7, *floats


def _float_or_unknown(value: float | None) -> float:
    return min(value, 1e9) if value is not None and value >= 0 else -1.0
