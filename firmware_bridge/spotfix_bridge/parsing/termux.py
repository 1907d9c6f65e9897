"""The JSON of `termux-telephony-cellinfo` and `termux-location`, as one stream."""

import json

from spotfix.errors import SpotfixError
from spotfix.events import Cell, Event, Gps, Scan
from spotfix_bridge.parsing.fields import checked, scaled
from spotfix_bridge.parsing.lines import NOISE, LineSplitter, Tally
from spotfix_bridge.parsing.nmea import MAX_ACCURACY_M

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_MAX_DOCUMENT_BYTES = 65_536
_MAX_DEPTH = 8
# The radio, then the names of its area, cell, code and level, the best level first.
_TYPES = {
    "gsm": ("GSM", "lac", "cid", "bsic", ("dbm",)),
    "wcdma": ("UMTS", "lac", "cid", "psc", ("dbm",)),
    "lte": ("LTE", "tac", "ci", "pci", ("rsrp", "dbm")),
    "nr": ("NR", "tac", "nci", "pci", ("ss_rsrp", "dbm")),
}
_UNKNOWN = 2_147_483_647
_RADIUS_68_TO_95 = 1.62
_STALE_MS = 5000
# Scans closer than this come from a file, not from a phone.
_BURST_MS = 100


def _number(entry: dict[str, object], name: str) -> float | None:
    value = entry.get(name)
    if isinstance(value, str) and len(value) < 24:  # NR's MCC and MNC, or any after a converter
        try:
            value = int(value) if value.isdigit() else float(value)
        except ValueError:
            return None
    if isinstance(value, (int, float)) and not isinstance(value, bool):
        return value if abs(value) < 1e18 and abs(value) != _UNKNOWN else None
    return None


def _read_cell(entry: dict[str, object], type_name: str) -> Cell | None:
    kind = _TYPES[type_name]
    cell = Cell(kind[0], serving=entry.get("registered") is True)
    names = ("mcc", "mnc") + kind[1:4] + ("timing_advance", "arfcn")
    for field, name in zip(("mcc", "mnc", "area", "cell", "code", "ta", "channel"), names):
        value = _number(entry, name)
        setattr(cell, field, None if value is None else int(value))
    for name in kind[4]:
        cell.dbm = cell.dbm or _number(entry, name)
        checked(cell)
    if not cell.serving:
        cell.ta = None
    return cell if cell.cell or (cell.code is not None and cell.dbm) else None


def _is_document(entry: object) -> bool:
    return isinstance(entry, list) or (isinstance(entry, dict) and "latitude" in entry)


class TermuxParser(Tally):
    """Like `LogParser`. The JSON has no time, so it comes from the last line that holds a Unix
    time, else from `now_ms` as each document arrives, else from `interval_ms`."""

    def __init__(
        self, interval_ms: int = 1000, *, now_ms: "Callable[[], int] | None" = None
    ) -> None:
        super().__init__()
        self.clock = "interval"
        self.dated = now_ms is not None
        self._interval_ms, self._now_ms = interval_ms, now_ms
        self._lines = LineSplitter(_MAX_DOCUMENT_BYTES)
        self._pieces: list[str] = []
        self._size = self._depth = self._first_line = 0
        self._indented = False
        self._stamp_ms: int | None = None
        self._scan_ms: int | None = None
        self._arrival_ms = self._event_ms = 0
        self._ready: list[Event] = []

    def feed(self, data: bytes) -> list[Event]:
        for number, line in self._lines.feed(data):
            self._read_line(number, line)
        return self.end_scan()

    def end_scan(self) -> list[Event]:
        ready, self._ready = self._ready, []
        return ready

    def flush(self) -> list[Event]:
        ready = self.feed(b"\n")
        if self._depth:
            self._abandon()
        return ready

    def _abandon(self) -> None:
        self._count_garbled(self._first_line)
        self._pieces, self._depth = [], 0

    def _read_line(self, number: int, line: str) -> None:
        text = line.strip().replace(NOISE, "?")
        if self._depth and text:
            # A command that was killed leaves its document open; the next starts at the margin.
            at_margin = line[0] not in " \t"
            nested = not self._indented and self._pieces[-1][-1:] in "[,:"
            if at_margin and not nested and (text[0] in "[{" or text[0].isdigit()):
                self._abandon()
            self._indented |= not at_margin
        if not self._depth and text[:1].isdigit():
            self._read_stamp(number, text)
        elif self._depth or text[:1] in ("[", "{"):
            self._read_json(number, text)
        elif text[:1] not in ("", "#"):
            self._count_garbled(number)

    def _read_stamp(self, number: int, text: str) -> None:
        """Seconds, or milliseconds, as `date +%s.%N` or `date +%s%3N` prints them."""
        try:
            time_ms = scaled(text, 3)
        except ValueError:
            time_ms = 0
        time_ms = time_ms // 1000 if time_ms > 7 * 10**12 else time_ms
        if 10**11 < time_ms < 7 * 10**12:
            self._stamp_ms, self.clock, self.dated = time_ms, "stamps", True
        else:
            self._count_garbled(number)

    def _read_json(self, number: int, text: str) -> None:
        start, quoted, escaped = 0, False, False
        for at, character in enumerate(text):
            if quoted:
                quoted = escaped or character != '"'
                escaped = not escaped and character == "\\"
            elif character == '"':
                quoted = True
            elif character in "[{":
                if not self._depth:
                    start, self._size, self._first_line, self._indented = at, 0, number, False
                self._depth += 1
                if self._depth > _MAX_DEPTH:
                    return self._abandon()
            elif character in "]}" and self._depth:
                self._depth -= 1
                if not self._depth:
                    self._read_document("".join(self._pieces) + text[start : at + 1])
        if self._depth and text:
            self._pieces.append(text[start:])
            self._size += len(text)
            if self._size > _MAX_DOCUMENT_BYTES:
                self._abandon()
        return None

    def _read_document(self, text: str) -> None:
        self._pieces = []
        try:
            document = json.loads(text)
        except ValueError:
            self._abandon()
            return
        # `jq -s` makes one list of a stream's documents.
        is_gathered = isinstance(document, list) and any(map(_is_document, document))
        for one in document if is_gathered else [document]:
            self._add_document(one)

    def _add_document(self, document: object) -> None:
        if isinstance(document, list):
            self._add_scan(
                [self._read_entry(entry) for entry in document if isinstance(entry, dict)]
            )
        elif not isinstance(document, dict):
            self._read_stamp(self._first_line, str(document))
        elif "permission" in str(document.get("error")).lower():
            raise SpotfixError(
                "line %d: Termux:API lacks a permission; in Android's settings, allow it "
                "Location all the time" % self._first_line
            )
        else:
            self._add_location(document)

    def _read_entry(self, entry: dict[str, object]) -> Cell | None:
        type_name = str(entry.get("type", "")).strip().lower()
        if type_name in _TYPES:
            return _read_cell(entry, type_name)
        self._count_unread(self._first_line, type_name[:20])
        return None

    def _upcoming_ms(self) -> int:
        if self._stamp_ms is not None:
            return self._stamp_ms
        live = self._now_ms if self.clock != "stamps" else None
        if self._scan_ms is None:
            return live() if live else 0
        waited_ms = live() - self._arrival_ms if live else 0
        return self._scan_ms + (waited_ms if waited_ms >= _BURST_MS else self._interval_ms)

    def _add_scan(self, heard: list[Cell | None]) -> None:
        cells = [cell for cell in heard if cell]
        for other in [cell for cell in cells if cell.serving][1:]:  # a second SIM, or NR beside LTE
            other.serving, other.ta = False, None
        time_ms = self._upcoming_ms()
        if 0 < self._event_ms - time_ms < _STALE_MS:
            time_ms = self._event_ms
        if time_ms == self._scan_ms:
            time_ms += 1
        self._scan_ms = self._event_ms = time_ms
        self._stamp_ms = None
        self._arrival_ms = self._now_ms() if self._now_ms else 0
        self.scans += 1
        self._ready.append(Scan(time_ms, cells))

    def _add_location(self, entry: dict[str, object]) -> None:
        lat, lon = _number(entry, "latitude"), _number(entry, "longitude")
        if lat is None or lon is None or abs(lat) > 90 or abs(lon) > 180:
            return
        # The network provider guesses from cells and Wi-Fi, which is no truth to survey by.
        if entry.get("provider") == "network" or (_number(entry, "elapsedMs") or 0) > _STALE_MS:
            return
        speed_mps, bearing = _number(entry, "speed"), _number(entry, "bearing")
        radius_m = _number(entry, "accuracy") or 0
        self._event_ms = self._upcoming_ms()
        gps = Gps.from_degrees(self._event_ms, lat, lon)
        gps.speed_mps = speed_mps if speed_mps is not None and 0 <= speed_mps < 1000 else None
        gps.heading_deg = bearing % 360 if bearing and speed_mps else None  # Android's unknown is 0
        gps.accuracy_m = min(radius_m * _RADIUS_68_TO_95, MAX_ACCURACY_M) if radius_m > 0 else None
        self._ready.append(gps)


def looks_like_termux(head: bytes) -> bool:
    head = head.replace(b"\xef\xbb\xbf", b"").lstrip(b"0123456789. \t\r\n")
    if head[:1] not in (b"[", b"{"):
        return False
    if b'"registered"' in head and b'"type"' in head:
        return True
    marks = (b'"elapsedMs"', b'"API_ERROR"', b"android.permission")
    return any(mark in head for mark in marks) or head.split()[0] == b"[]"
