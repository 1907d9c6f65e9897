"""The C modem reader, called from Python, so that it can be compared with the Python parser."""

import re
from pathlib import Path
from typing import Any

from cffi import FFI

from device import kernel
from spotfix import Cell, Event, Fix, Gps, Scan, Step
from spotfix.events import RADIOS

SOURCES = ("none", "gps", "map", "towers", "steps")
_CELL_FIELDS = ("mcc", "mnc", "area", "cell", "channel", "code")


class Library:
    """The reader, compiled into `folder`. `flags` may leave families out."""

    def __init__(self, folder: Path, *flags: str) -> None:
        path = folder / "reader.so"
        options = [*kernel.COMMON_FLAGS, *flags, "-O1", "-shared", "-fPIC"]
        kernel.run("cc", *options, *kernel.MODEM_SOURCES, "-o", path)
        text = "".join(header.read_text() for header in kernel.HEADERS)
        text = re.sub(r"#ifdef __cplusplus.*?#endif", "", text, flags=re.DOTALL)
        self.ffi: Any = FFI()
        self.ffi.cdef(re.sub(r"(?m)^#(?!define \w+ \d+$)(.*\\\n)*.*", "", text))
        self.c: Any = self.ffi.dlopen(str(path))

    def nmea(self, fix: Fix) -> str:
        numbers = [fix.accuracy_m, fix.speed_mps, fix.heading_deg]
        position = [fix.lat_e7 or 0, fix.lon_e7 or 0, *(-1 if n is None else n for n in numbers)]
        packed = self.ffi.new("spotfix_fix *", [position, SOURCES.index(fix.source), 0])
        text, lines = self.ffi.new("char[]", self.c.SPOTFIX_NMEA_SIZE), ""
        for sentence in range(self.c.SPOTFIX_SENTENCE_COUNT):
            length = self.c.spotfix_nmea(text, sentence, fix.time_ms, packed)
            lines += self.ffi.unpack(text, length).decode()
        return lines


class Reader:
    def __init__(
        self,
        library: Library,
        dialect: str = "none",
        gnss: bool = False,
        line_size: int = 4096,
        max_cells: int = 32,
    ) -> None:
        self._ffi, self._c = ffi, c = library.ffi, library.c
        self._line, self._cells = ffi.new("char[]", line_size), ffi.new("spotfix_cell[]", max_cells)
        number = getattr(c, "SPOTFIX_DIALECT_" + dialect.upper().replace("-", "_"))
        fields = [number, 0, gnss, self._line, line_size, self._cells, max_cells]
        self._config = ffi.new("spotfix_modem_config *", fields)
        self.state = ffi.new("spotfix_modem *")
        if error := c.spotfix_modem_init(self.state, self._config):
            raise ValueError(f"spotfix_modem_init gave {error}")

    def command(self, now_ms: int) -> bytes:
        text = self._c.spotfix_modem_command(self.state, now_ms)
        return bytes(self._ffi.string(text)) if text else b""

    def feed(self, data: bytes, now_ms: int = 0) -> list[Event]:
        ffi, events = self._ffi, []
        buffer, event = ffi.from_buffer("uint8_t[]", data), ffi.new("spotfix_event *")
        rest, size = ffi.new("uint8_t **", buffer), ffi.new("size_t *", len(data))
        while self._c.spotfix_modem_read(self.state, now_ms, rest, size, event):
            events.append(self._event(event))
        return events

    def flush(self) -> list[Event]:
        events = self.feed(b"\n")
        self._c.spotfix_modem_end_scan(self.state)
        return events + self.feed(b"")

    def _event(self, event: Any) -> Event:
        c, time_ms, gps = self._c, event.time_ms, event.gps
        if event.kind == c.SPOTFIX_EVENT_SCAN:
            return Scan(time_ms, [self._cell(self._cells[at]) for at in range(event.cell_count)])
        if event.kind == c.SPOTFIX_EVENT_GPS:
            numbers = [gps.speed_mps, gps.heading_deg, gps.accuracy_m]
            return Gps(time_ms, gps.lat_e7, gps.lon_e7, *(n if n >= 0 else None for n in numbers))
        heading_deg = event.heading_deg if event.kind == c.SPOTFIX_EVENT_STEP else None
        turn_deg = event.heading_deg if event.kind == c.SPOTFIX_EVENT_STEP_TURN else None
        return Step(time_ms, event.distance_m, heading_deg, turn_deg)

    def _cell(self, packed: Any) -> Cell:
        cell = Cell((None, *RADIOS)[packed.radio], serving=bool(packed.serving))
        cell.dbm = packed.dbm or None
        for name in (*_CELL_FIELDS, "ta"):
            bits = {"cell": 64, "area": 32, "channel": 32}.get(name, 16)
            if getattr(packed, name) != (1 << bits) - 1:
                setattr(cell, name, getattr(packed, name))
        return cell
