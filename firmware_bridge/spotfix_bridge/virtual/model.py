"""The behaviour of a modem: commands in, replies out, on the caller's clock. No I/O."""

import itertools
from collections.abc import Iterable

from spotfix.errors import SpotfixError
from spotfix.events import Event, Scan
from spotfix_bridge.dialects import Dialect
from spotfix_bridge.dialects.families import find_dialect
from spotfix_bridge.nmea_out import motion_sentences, no_fix_sentence
from spotfix_bridge.parsing.lines import LineSplitter
from spotfix_bridge.virtual.faults import Faults
from spotfix_bridge.virtual.frames import Frame, LoggedScan, frames, logged_dialect
from spotfix_bridge.virtual.render import best_dialect
from spotfix_bridge.virtual.replies import find_speaker, standard
from spotfix_bridge.virtual.replies.text import Replies

_MAX_QUEUED = 64
_FIRST_LOOK = 50
_LAST_SCAN_MS = 1000
# What a modem says to its poll until it has been set up.
_SWITCHED_OFF = {"AT+CENG?": "+CENG: 0,0", "AT+QENG?": "+QENG: 0,0", "AT+UCGED?": "+UCGED: 0"}
_ALWAYS_TAKEN = ("AT+CMEE=", "AT+CREG=", "AT+CGREG=", "AT+CEREG=", "AT+COPS=3", "AT+CFUN=1")
_ALIASES = {"AT+CGED=3": "AT+CGED=5", "AT+QGPSLOC?": "AT+QGPSLOC=2"}


def _choose_dialect(first: list[Frame], wanted: Dialect | None) -> Dialect:
    if not first:
        raise SpotfixError("there is no scan to replay; `spotfix scans` shows what was understood")
    scans = sorted((frame.scan for frame in first), key=lambda scan: -len(scan.cells))
    if wanted is None:
        with_ta = [scan for scan in scans if any(cell.ta is not None for cell in scan.cells)]
        return logged_dialect(scans[0]) or find_dialect(best_dialect((with_ta or scans)[0]))
    radios = {cell.radio for scan in scans for cell in scan.cells} - {None}
    spoken = find_speaker(wanted).radios
    if radios and not radios & set(spoken):
        raise SpotfixError(
            f"dialect {wanted.name} reports {', '.join(spoken)} but the trip is on "
            f"{', '.join(sorted(map(str, radios)))}; try {best_dialect(scans[0])}"
        )
    return wanted


class ModemModel:
    """With `speed`, the trip plays against the clock from the first poll. Without, asking for the
    same thing again moves on to the next scan."""

    def __init__(
        self,
        events: Iterable[Event],
        dialect: Dialect | None = None,
        speed: float | None = None,
        faults: Faults | None = None,
    ) -> None:
        upcoming = frames(events)
        first = list(itertools.islice(upcoming, _FIRST_LOOK))
        self.dialect = _choose_dialect(first, dialect)
        self.scans_played = 0
        self.finished = False
        self.last_fault: tuple[str, int] | None = None  # its kind, and when it ends
        self.unplugged_until_ms = 0
        self.ends_at_ms: int | None = None
        self._speaker = find_speaker(self.dialect)
        self._speed, self._faults = speed, faults or Faults()
        self._frames = itertools.chain(first[1:], upcoming)
        self._frame, self._next = first[0], next(self._frames, None)
        self._origin: tuple[int, int] | None = None  # the clock's time and the trip's, at the start
        self._replies: Replies = {}
        self._asked: set[str] = set()
        self._sentences: list[str] = []
        self._queue: list[tuple[int, bytes]] = []
        self._pending: tuple[str, int] | None = None
        self._deaf_until_ms = self._busy_until_ms = 0
        dialect = self.dialect
        self._polled = {*dialect.poll, *itertools.chain(*dialect.more.values()), *dialect.gnss[-1:]}
        self._power_on()

    def _power_on(self) -> None:
        self._lines = LineSplitter()
        self._echo = True
        self._is_set_up = not self.dialect.setup
        self._gnss_on = False
        self._selection = "AT#MONI=0"

    def inject(self, kind: str, lasts_ms: int) -> None:
        """Have the next poll meet this fault."""
        self._pending = kind, lasts_ms

    @property
    def next_due_ms(self) -> int | None:
        return self._queue[0][0] if self._queue else None

    def transmit(self, now_ms: int) -> bytes:
        data = b""
        while self._queue and self._queue[0][0] <= now_ms:
            data += self._queue.pop(0)[1]
        return data

    def receive(self, data: bytes, now_ms: int) -> None:
        if now_ms < self._deaf_until_ms:
            return
        for _, line in self._lines.feed(data):
            start = line.upper().find("AT")
            if start >= 0 and now_ms >= self._deaf_until_ms:
                self._execute(line[start:].strip(), now_ms)

    def _send(self, data: bytes, due_ms: int) -> None:
        self._busy_until_ms = max(self._busy_until_ms, due_ms)
        if len(self._queue) < _MAX_QUEUED:
            self._queue.append((self._busy_until_ms, data))

    def _execute(self, typed: str, now_ms: int) -> None:
        echo = typed.encode() + b"\r" if self._echo else b""
        first, *chained = typed.split(";")
        lines: list[str] = []
        kind, lasts_ms = "", 0
        for command in [first, *("AT" + part.strip() for part in chained if part.strip())]:
            command = self._normalise(command)
            if command in self._polled and (self._is_set_up or command not in _SWITCHED_OFF):
                self._follow_trip(command, now_ms)
                if self._pending:
                    (kind, lasts_ms), self._pending = self._pending, None
                lines, self._sentences = lines + self._sentences, []
            lines = [line for line in lines if line != "OK"] + self._answer(command)
            if "ERROR" in lines[-1]:
                break
        if kind:
            self.last_fault = kind, now_ms + lasts_ms
        if kind in ("silence", "reboot", "unplug"):
            self._break_down(kind, now_ms + lasts_ms)
            return
        if kind == "echo":
            echo = typed.encode() + b"\r"
        if kind == "unsolicited":
            lines = self._faults.interrupt(lines)
        data = echo + ("\r\n" + "\r\n".join(lines[:-1]) + "\r\n" if lines[:-1] else "").encode()
        data += f"\r\n{lines[-1]}\r\n".encode()
        self._send(self._faults.add_noise(data) if kind == "noise" else data, now_ms + lasts_ms)

    def _break_down(self, kind: str, until_ms: int) -> None:
        self._deaf_until_ms = until_ms
        if kind != "silence":
            self._queue = []
            self._power_on()
        if kind == "reboot":
            self._send(b"\0\xff\r\nRDY\r\n\r\n+CFUN: 1\r\n\r\n+CPIN: READY\r\n", until_ms)
        if kind == "unplug":
            self.unplugged_until_ms = until_ms

    def _normalise(self, typed: str) -> str:
        command = typed.upper().replace(" ", "")
        known = (*self._polled, *self.dialect.setup)
        spelt = next((one for one in known if one.upper().replace(" ", "") == command), command)
        return _ALIASES.get(spelt, spelt)

    def _follow_trip(self, command: str, now_ms: int) -> None:
        if self._origin is None:
            self._origin = now_ms, self._frame.scan.time_ms
            self._enter(self._frame)
        elif self._speed:
            trip_ms = self._origin[1] + (now_ms - self._origin[0]) * self._speed
            while self._next and self._next.scan.time_ms <= trip_ms:
                self._advance()
        elif command in self._asked and command != "AT#MONI":
            self._advance()
        self._asked.add(command)
        if self._next is None and self.ends_at_ms is None:
            self.ends_at_ms = now_ms + _LAST_SCAN_MS
        if self._speed and self.ends_at_ms is not None and now_ms > self.ends_at_ms:
            self._advance()

    def _advance(self) -> None:
        """Past the end of the trip the modem has no service."""
        self.finished = self._next is None
        frame = self._next or Frame(Scan(self._frame.scan.time_ms + _LAST_SCAN_MS, []))
        self._next = next(self._frames, None)
        self._enter(frame)

    def _enter(self, frame: Frame) -> None:
        self._frame, self._asked, self._replies = frame, set(), {}
        self.scans_played += not self.finished
        self._pending = self._faults.draw() or self._pending
        steps = [line for step in frame.steps for line in motion_sentences(step)]
        self._sentences = [line for line in self._sentences if line.startswith("$PSTEP")][-256:]
        self._sentences += steps
        if not self.dialect.gnss or (frame.gps is None and self.dialect.gnss[-1] != "AT+CGNSINF"):
            # No command would tell the position or the time, so NMEA does.
            time_ms = frame.scan.time_ms
            self._sentences += (
                motion_sentences(frame.gps) if frame.gps else [no_fix_sentence(time_ms)]
            )

    def _reports(self) -> Replies:
        if not self._replies:
            scan = self._frame.scan
            serving = next((cell for cell in scan.cells if cell.serving), None)
            self._replies = standard.generic(serving, []) | self._speaker.replies(scan.cells)
            if isinstance(scan, LoggedScan) and self.dialect.poll[0] in scan.replies:
                self._replies |= scan.replies
        return self._replies

    def _answer(self, command: str) -> list[str]:
        dialect = self.dialect
        if command.startswith("AT#MONI=") and dialect.name == "telit":
            self._selection = command
            return ["OK"]
        if command in dialect.gnss[-1:]:
            if not self._gnss_on:
                return ["+CME ERROR: 505"]
            line = standard.gnss(command, self._frame.scan.time_ms, self._frame.gps)
            return [line] if "ERROR" in line else [line, "OK"]
        if command in _SWITCHED_OFF and command in self._polled and not self._is_set_up:
            return [_SWITCHED_OFF[command], "OK"]
        lines = self._reports().get(self._selection if command == "AT#MONI" else command)
        if lines is not None:
            return ["OK", *lines] if command == "AT%NCELLMEAS" else [*lines, "OK"]
        return self._answer_setting(command)

    def _answer_setting(self, command: str) -> list[str]:
        dialect = self.dialect
        if command in ("ATI", "AT+CGMI", "AT+CGMM", "AT+GMM"):
            return [f"{self._speaker.model} (virtual)", "OK"]
        if command == "AT+CPIN?":
            return ["+CPIN: READY", "OK"]
        if command in ("ATE0", "ATE1", "ATE"):
            self._echo = command == "ATE1"
        elif command == "ATZ":
            self._power_on()
        elif command in dialect.gnss:
            self._gnss_on = True
        elif any(command.partition("=")[0] == one.partition("=")[0] for one in dialect.setup):
            self._is_set_up = not command.endswith("=0")
        elif not (command == "AT" or command.startswith(_ALWAYS_TAKEN) or command in self._polled):
            return ["ERROR"]
        return ["OK"]
