"""The backend that runs a method in the C kernel."""

import struct
from collections.abc import Iterable

from spotfix import reasons
from spotfix.backends.base import Backend, Settings
from spotfix.errors import SpotfixError
from spotfix.events import RADIOS, Cell, Event, Gps, Scan, Step
from spotfix.fix import Fix
from spotfix.kernel import ffi, lib
from spotfix.map.reader import Map
from spotfix.methods import TABLE, Traits

METHODS = tuple(traits.name for traits in TABLE if traits.kernel_number is not None)
_SOURCES = ("none", "gps", "map", "towers", "steps")
_RADIO_NUMBERS = {name: number for number, name in enumerate((None, *RADIOS))}
_REASONS = reasons.BY_NUMBER
# The structs of spotfix.h. Packing bytes is several times quicker than setting cffi fields.
# Native formats, for those of every scan, are quicker again.
_pack_cell = struct.Struct("@QIIfHHHHB?2x").pack
_POSITION = struct.Struct("=iifff")
_EVENT = struct.Struct("=qIIiifffff4x")
_FIX = struct.Struct("@iifffHH")
_unpack_fix = _FIX.unpack_from
_new = object.__new__


def _pack_cells(cells: list[Cell]) -> bytes:
    packed = b""
    try:
        for cell in cells:
            packed += _pack_cell(
                0xFFFFFFFFFFFFFFFF if cell.cell is None else cell.cell,
                0xFFFFFFFF if cell.area is None else cell.area,
                0xFFFFFFFF if cell.channel is None else cell.channel,
                cell.dbm or 0.0,
                0xFFFF if cell.mcc is None else cell.mcc,
                0xFFFF if cell.mnc is None else cell.mnc,
                0xFFFF if cell.code is None else cell.code,
                0xFFFF if cell.ta is None else cell.ta,
                _RADIO_NUMBERS[cell.radio],
                cell.serving,
            )
    except (struct.error, KeyError, OverflowError):
        raise SpotfixError(f"a field is out of range, or the radio unknown, in {cell!r}") from None
    return packed


def _position(gps: Gps) -> tuple[int, int, float, float, float]:
    return (
        gps.lat_e7,
        gps.lon_e7,
        -1.0 if gps.accuracy_m is None else max(min(gps.accuracy_m, 1e9), -1.0),
        -1.0 if gps.speed_mps is None else max(min(gps.speed_mps, 1e9), -1.0),
        -1.0 if gps.heading_deg is None else gps.heading_deg % 360,
    )


def _fix(time_ms: int, fields: tuple[int, int, float, float, float, int, int]) -> Fix:
    lat_e7, lon_e7, accuracy_m, speed_mps, heading_deg, source, reason = fields
    if not source:
        return Fix(time_ms, reason=_REASONS[reason])
    # Quicker than the constructor, by a share of a scan that shows with the light methods.
    fix = _new(Fix)
    fix.time_ms = time_ms
    fix.lat_e7 = lat_e7
    fix.lon_e7 = lon_e7
    fix.accuracy_m = accuracy_m
    fix.speed_mps = None if speed_mps < 0 else speed_mps
    fix.heading_deg = None if heading_deg < 0 else heading_deg
    fix.source = _SOURCES[source]
    fix.reason = _REASONS[reason]
    return fix


class KernelBackend(Backend):
    def __init__(self, spot_map: Map, method: Traits, settings: Settings) -> None:
        self._map = spot_map  # the kernel points into it
        options = settings.options
        config = ffi.new("spotfix_config *")
        config.method = method.kernel_number
        config.seed = settings.seed
        config.memory_bytes = settings.memory_bytes or 0
        config.particles = options.get("particles") or 0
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
        self._out_bytes = bytearray(_FIX.size)
        self._out = ffi.from_buffer("spotfix_fix *", self._out_bytes)
        self._scan = lib.spotfix_scan

    def scan(self, scan: Scan) -> Fix:
        time_ms, cells = scan.time_ms, scan.cells
        self._scan(self._tracker, time_ms, _pack_cells(cells), len(cells), self._out)
        return _fix(time_ms, _unpack_fix(self._out_bytes))

    def gps(self, gps: Gps) -> None:
        reading = ffi.from_buffer("spotfix_position *", _POSITION.pack(*_position(gps)))
        lib.spotfix_gps(self._tracker, gps.time_ms, reading)

    def step(self, step: Step) -> None:
        if step.heading_deg is not None:
            lib.spotfix_step(self._tracker, step.time_ms, step.distance_m, step.heading_deg % 360)

    def fix_at(self, time_ms: int) -> Fix:
        lib.spotfix_fix_at(self._tracker, time_ms, self._out)
        return _fix(time_ms, _unpack_fix(self._out_bytes))

    def locate(self, events: Iterable[Event]) -> list[Fix]:
        packed, cells, times_ms = pack_trip(events)
        fixes = bytearray(_FIX.size * len(times_ms))
        lib.spotfix_locate(
            self._tracker,
            ffi.from_buffer("spotfix_event[]", packed),
            len(packed) // _EVENT.size,
            ffi.from_buffer("spotfix_cell[]", cells),
            ffi.from_buffer("spotfix_fix[]", fixes),
        )
        return list(map(_fix, times_ms, _FIX.iter_unpack(fixes)))

    def belief(self) -> dict[int, float]:
        count = lib.spotfix_belief(self._tracker, ffi.NULL, ffi.NULL, 0)
        spots, probabilities = ffi.new("uint32_t[]", count), ffi.new("float[]", count)
        lib.spotfix_belief(self._tracker, spots, probabilities, count)
        return dict(zip(spots, probabilities))


def pack_trip(events: Iterable[Event]) -> tuple[bytearray, bytearray, list[int]]:
    """A trip as `spotfix_locate` takes it: the events, their cells, and the scans' times."""
    packed, cells, times_ms = bytearray(), bytearray(), []
    for event in events:
        if isinstance(event, Scan):
            packed += _EVENT.pack(event.time_ms, 0, len(event.cells), 0, 0, 0, 0, 0, 0, 0)
            cells += _pack_cells(event.cells)
            times_ms.append(event.time_ms)
        elif isinstance(event, Gps):
            packed += _EVENT.pack(event.time_ms, 1, 0, *_position(event), 0, 0)
        elif event.heading_deg is not None:
            step = event.distance_m, event.heading_deg % 360
            packed += _EVENT.pack(event.time_ms, 2, 0, 0, 0, 0, 0, 0, *step)
    return packed, cells, times_ms
