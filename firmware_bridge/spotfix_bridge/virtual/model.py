"""The behaviour of a modem: commands in, replies out, on the caller's clock. No I/O."""

import itertools
import math
from collections import deque
from collections.abc import Callable, Iterable, Sequence

from spotfix.errors import SpotfixError
from spotfix.events import Event
from spotfix_bridge.dialects.dialect import GENERIC, Dialect, find_dialect
from spotfix_bridge.nmea_out import motion_sentences, no_fix_sentence
from spotfix_bridge.parsing.lines import MAX_LINE_BYTES, LineSplitter
from spotfix_bridge.virtual.basic import ERROR, OK, Basic, split_commands
from spotfix_bridge.virtual.faults import SLOW_REPLY_MS, STATES, Faults
from spotfix_bridge.virtual.frames import Frame, LoggedScan, logged_dialect
from spotfix_bridge.virtual.playback import Playback
from spotfix_bridge.virtual.render import best_dialect
from spotfix_bridge.virtual.replies import find_writer, standard
from spotfix_bridge.virtual.replies.text import Replies, network

OwnReply = str | bytes | Sequence[str] | Callable[[str], str | bytes | Sequence[str]]

_MAX_QUEUED = 64
_MAX_STEPS = 256
_MAX_COMMANDS = 1000
_LAST_BYTE_MS = 2  # how long the last byte of a reply is on the wire, at a low baud rate
_STANDARD_QUERIES = tuple(standard.generic(None, []))
_RESETS = ("ATZ", "ATZ0", "AT&F", "AT&F0")
_RESULTS = ("OK", "ERROR", "+CME ERROR", "+CMS ERROR", "NO CARRIER", "BUSY", "CONNECT")
_GREETING = b"\0\xff\r\nRDY\r\n\r\n+CFUN: 1\r\n\r\n+CPIN: READY\r\n"


def _choose_dialect(first: list[Frame], wanted: Dialect | None) -> Dialect:
    scans = sorted((frame.scan for frame in first), key=lambda scan: -len(scan.cells))
    if wanted is None:
        with_ta = [scan for scan in scans if any(cell.ta is not None for cell in scan.cells)]
        return logged_dialect(scans[0]) or find_dialect(best_dialect((with_ta or scans)[0]))
    radios = {cell.radio for scan in scans for cell in scan.cells} - {None}
    spoken = find_writer(wanted).radios
    if radios and not radios & set(spoken):
        raise SpotfixError(
            f"dialect {wanted.name} reports {', '.join(spoken)} but the trip is on "
            f"{', '.join(sorted(map(str, radios)))}; try {best_dialect(scans[0])}"
        )
    return wanted


def _plain(command: str) -> str:
    return command.upper().replace(" ", "")


class ModemModel:
    """A `strict` modem is as awkward as its manual allows: it starts with factory settings, and
    loses a command that comes in the pause that it needs after a reply."""

    def __init__(
        self,
        events: Iterable[Event],
        dialect: Dialect | None = None,
        speed: float | None = None,
        faults: Faults | None = None,
        strict: bool = False,
    ) -> None:
        self.playback = Playback(events, speed)
        self.dialect = dialect = _choose_dialect(self.playback.first, dialect)
        self.own_replies: dict[str, OwnReply] = {}
        self.commands: deque[str] = deque(maxlen=_MAX_COMMANDS)  # the latest, as they were typed
        self.last_fault: tuple[str, int] | None = None  # its kind, and when it ends
        self.unplugged_until_ms = 0
        self.sends_nmea = True
        self._writer = find_writer(dialect)
        self._faults, self._strict = faults or Faults(), strict
        self._basic = Basic(self._writer.model, strict)
        self._replies: Replies = {}
        self._operator = ""
        self._sentences: list[str] = []
        self._queue: list[tuple[int, bytes]] = []
        self._pending: tuple[str, int] | None = None
        self._injected: list[tuple[str, float]] = []
        self._state_ends_ms: dict[str, float] = dict.fromkeys(STATES, -1)
        self._now_ms = self._deaf_until_ms = self._busy_until_ms = 0
        self._in_service, self._speaks_dialect = True, False
        queries = [dialect.receiver.query] if dialect.receiver else []
        self._polled = {*dialect.poll, *itertools.chain(*dialect.more.values()), *queries}
        self._spellings = {_plain(one): one for one in (*self._polled, *dialect.setup)}
        self._spellings |= self._writer.aliases
        self._power_on()

    def _power_on(self) -> None:
        self._lines, self._unended = LineSplitter(), b""
        offline = self._strict and self._writer.starts_offline
        self._basic.settings["+CFUN"] = "0" if offline else "1"
        self._reset()

    def _reset(self) -> None:
        self._basic.reset()
        self._is_set_up = not self._writer.before_setup
        self._receiver_ready_ms: float = math.inf
        self._receiver_notice = ""
        self._selection = self.dialect.poll[0]

    def inject(self, kind: str, lasts_ms: float) -> None:
        """A fault that is a state begins at once. The next poll meets any other."""
        if kind in STATES:
            self._injected.append((kind, lasts_ms))
        else:
            self._pending = kind, int(lasts_ms)

    @property
    def next_due_ms(self) -> int | None:
        return self._queue[0][0] if self._queue else None

    def transmit(self, now_ms: int) -> bytes:
        self._pass_time(now_ms)
        data = b""
        while self._queue and self._queue[0][0] <= now_ms:
            data += self._queue.pop(0)[1]
        return data

    def receive(self, data: bytes, now_ms: int) -> None:
        self._pass_time(now_ms)
        if now_ms < self._deaf_until_ms:
            return
        if self._writer.needs_lf:  # all that comes before a CR LF is one command
            *ended, rest = (self._unended + data).split(b"\r\n")
            self._unended = rest[-MAX_LINE_BYTES:]
            data = b"".join(line.replace(b"\r", b"?") + b"\r" for line in ended)
        for _, line in self._lines.feed(data):
            start = line.upper().find("AT")
            if start >= 0 and self._listens():
                self._execute(line[start:].strip())

    def _listens(self) -> bool:
        pause_ms = self._writer.pause_ms if self._strict else 0
        too_soon = pause_ms and 0 < self._busy_until_ms > self._now_ms - pause_ms
        return self._now_ms >= self._deaf_until_ms and not too_soon

    def _is(self, state: str) -> bool:
        return self._now_ms < self._state_ends_ms[state]

    def _pass_time(self, now_ms: int) -> None:
        self._now_ms = now_ms
        while self._injected:
            self._begin_state(*self._injected.pop(0))
        basic = self._basic
        basic.has_sim = not self._is("no-sim")
        in_service = basic.has_sim and not self._is("no-network") and self._has_radio()
        notices = []
        if in_service != self._in_service:
            self._in_service, self._replies = in_service, {}
            notices += basic.registration_notices(in_service)
        if self._receiver_notice and now_ms >= self._receiver_ready_ms:
            notices, self._receiver_notice = [*notices, self._receiver_notice], ""
        if notices and len(self._queue) < _MAX_QUEUED:
            due_ms = max(now_ms, self._busy_until_ms)
            self._queue.append((due_ms, "".join(f"\r\n{one}\r\n" for one in notices).encode()))

    def _begin_state(self, kind: str, lasts_ms: float) -> None:
        self._state_ends_ms[kind] = ends_ms = self._now_ms + lasts_ms
        if 0 < lasts_ms < math.inf:
            self.last_fault = kind, int(ends_ms) + (SLOW_REPLY_MS if kind == "slow" else 0)

    def _send(self, data: bytes, due_ms: int) -> None:
        due_ms = self._busy_until_ms = max(self._busy_until_ms, due_ms)
        if len(self._queue) >= _MAX_QUEUED:
            return
        if self._strict:
            self._busy_until_ms += _LAST_BYTE_MS
            self._queue += [(due_ms, data[:-1]), (self._busy_until_ms, data[-1:])]
        else:
            self._queue.append((due_ms, data))

    def _execute(self, typed: str) -> None:
        self.commands.append(typed)
        echo = typed.encode() + b"\r" if self._basic.settings["E"] == "1" else b""
        lines: list[str] = []
        kind, lasts_ms, delay_ms = "", 0, 0
        for command in split_commands(typed):
            command = self._spellings.get(_plain(command), command)
            if self._is_poll(command):
                self._follow_trip(command)
                if self._pending:
                    (kind, lasts_ms), self._pending = self._pending, None
                lines, self._sentences = lines + self._sentences, []
                if command == self.dialect.poll[-1] and self._is("slow"):
                    delay_ms = SLOW_REPLY_MS
            answer = self._own_reply(command) or self._answer(command)
            lines = [line for line in lines if line != "OK"] + answer
            self._pass_time(self._now_ms)
            if "ERROR" in lines[-1]:
                break
        if kind:
            self.last_fault = kind, self._now_ms + lasts_ms
        if kind in ("silence", "reboot", "unplug"):
            self._break_down(kind, self._now_ms + lasts_ms)
            return
        if kind == "echo":
            echo = typed.encode() + b"\r"
        if kind == "unsolicited":
            lines = self._faults.interrupt(lines)
        data = echo + self._basic.frame(lines)
        due_ms = self._now_ms + max(lasts_ms, delay_ms)
        self._send(self._faults.add_noise(data) if kind == "noise" else data, due_ms)

    def _break_down(self, kind: str, until_ms: int) -> None:
        self._deaf_until_ms = until_ms
        if kind != "silence":
            self._queue = []
            self._power_on()
        if kind == "reboot":
            self._send(_GREETING, until_ms)
        if kind == "unplug":
            self.unplugged_until_ms = until_ms

    def _is_poll(self, command: str) -> bool:
        """A client that does not speak the dialect moves the trip on by asking for the signal."""
        dialect = self.dialect
        is_own = command in self._polled and command not in _STANDARD_QUERIES
        self._speaks_dialect |= is_own or (dialect is GENERIC and command in dialect.setup)
        if not self._speaks_dialect and dialect is not GENERIC:
            return command in ("AT+CSQ", "AT+CESQ")
        is_switched_off = command in dialect.poll and not self._is_set_up
        return command in self._polled and not (is_switched_off or command in self._writer.refuses)

    def _follow_trip(self, command: str) -> None:
        if command == self._writer.selected_by:
            command = "report of " + self._selection
        for frame in self.playback.follow(command, self._now_ms):
            self._replies = {}
            fault = self._faults.draw()
            if fault and fault[0] in STATES:
                self._begin_state(*fault)
                self._pass_time(self._now_ms)
            self._pending = fault if fault and fault[0] not in STATES else self._pending
            if self.sends_nmea and self._speaks_dialect:  # others would take it for the answer
                self._queue_sentences(frame)

    def _queue_sentences(self, frame: Frame) -> None:
        unsent = [line for line in self._sentences if line.startswith("$PSTEP")][-_MAX_STEPS:]
        self._sentences = unsent + [line for step in frame.steps for line in motion_sentences(step)]
        if not self._writer.position or not (frame.gps or self._writer.tells_time):
            # No command would tell the position or the time, so NMEA does.
            no_fix = [no_fix_sentence(frame.scan.time_ms)]
            self._sentences += motion_sentences(frame.gps) if frame.gps else no_fix

    def _reports(self) -> Replies:
        if not self._replies:
            scan = self.playback.frame.scan
            cells = scan.cells if self._in_service else []
            serving = next((cell for cell in cells if cell.serving), None)
            self._operator = network(serving, "", "") if serving else ""
            self._replies = standard.generic(serving, []) | self._writer.replies(cells)
            logged = scan.replies if isinstance(scan, LoggedScan) and self._in_service else {}
            if any(command in logged for command in self.dialect.poll):
                self._replies |= logged
        return self._replies

    def _own_reply(self, command: str) -> list[str]:
        """A key that ends in = stands for the command with any parameters."""
        own = {_plain(key): reply for key, reply in dict(self.own_replies).items()}
        reply = own.get(_plain(command), own.get(command[: command.find("=") + 1]))
        if reply is None:
            return []
        reply = reply(command) if callable(reply) else reply
        reply = reply.decode() if isinstance(reply, bytes) else reply  # as pyserial's users write
        lines = reply.splitlines() if isinstance(reply, str) else list(reply)
        return lines if lines and lines[-1].startswith(_RESULTS) else lines + OK

    def _answer(self, command: str) -> list[str]:
        writer, receiver = self._writer, self.dialect.receiver
        if command in writer.refuses:
            return ERROR
        if receiver and command in (*receiver.start, receiver.query, receiver.stop):
            return self._answer_receiver(command, command in receiver.start, receiver.query)
        if writer.selects(command) and not command.endswith("?"):
            self._selection = command
            return OK
        if command in self.dialect.poll and not self._is_set_up:
            return [writer.before_setup, *OK]
        if command in self.dialect.poll and writer.starts_offline and not self._has_radio():
            return ERROR
        lines = self._reports().get(self._selection if command == writer.selected_by else command)
        if lines is None:
            return self._answer_setting(command)
        lines = [self._basic.restyle(line) for line in lines]
        late = writer.reports_after_ok and command in self.dialect.poll
        return OK + lines if late else lines + OK

    def _has_radio(self) -> bool:
        return self._basic.settings["+CFUN"] == "1"

    def _answer_receiver(self, command: str, starts: bool, query: str) -> list[str]:
        writer, frame = self._writer, self.playback.frame
        if command == query:
            if self._now_ms < self._receiver_ready_ms or not writer.position:
                return [writer.receiver_off]
            line = writer.position(frame.scan.time_ms, frame.gps)
            return [line] if "ERROR" in line else [line, *OK]
        if not starts:
            self._receiver_ready_ms = math.inf
        elif self._receiver_ready_ms == math.inf:
            self._receiver_ready_ms = self._now_ms + writer.receiver_ready[0]
            self._receiver_notice = writer.receiver_ready[1]
        return OK

    def _answer_setting(self, command: str) -> list[str]:
        if command in _RESETS:
            self._reset()
            return OK
        lines = self._basic.answer(command, self._operator)
        if lines != ERROR:
            return lines
        name, _, value = command.partition("=")
        if value == "?":
            own = (*self._polled, *self.dialect.setup)
            return OK if any(one.partition("=")[0].rstrip("?") == name for one in own) else ERROR
        if value and any(name == one.partition("=")[0] for one in self.dialect.setup):
            self._is_set_up = value != "0" or not self._writer.before_setup
            return OK
        return OK if command in self._polled else ERROR
