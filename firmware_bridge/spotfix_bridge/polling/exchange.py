"""One AT command and its reply at a time, over bytes that the caller moves. No I/O."""

from spotfix_bridge.dialects import prefix_of
from spotfix_bridge.parsing.lines import LineSplitter
from spotfix_bridge.parsing.readings import Cells, Gnss
from spotfix_bridge.parsing.replies import ECHO, ERROR, GARBLED, HEADING, OK, OTHER, ReplyReader
from spotfix_bridge.polling.privacy import describe_garbled, scrub_report

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from spotfix_bridge.dialects.dialect import Dialect

COMMAND_MS = 2000
LONGEST_MS = 10_000  # that any manual allows for a command of ours
_LF_MS = 50  # how long the LF may follow its CR, through a USB adapter
_MAX_REPLY_LINES = 96
# How long an OK may come before the lines that it should have followed.
_GRACE_MS = 400
_BOOT_LINES = ("RDY", "READY", "CALL READY", "SMS READY", "*ATREADY", "^SYSSTART", "START")


class Reply:
    def __init__(self, command: str) -> None:
        self.command = command
        self.final = ""  # "OK", an error's line, or nothing if the time ran out
        self.took_ms = 0
        self.lines: list[str] = []  # fit for a log
        self.readings: list[tuple[str, Cells | Gnss]] = []  # those of `lines` that said something
        self.other: list[str] = []  # not fit for a log
        self.reports: list[Cells] = []
        self.gnss: Gnss | None = None
        self.echoed = False

    @property
    def ok(self) -> bool:
        return self.final == "OK"

    def mentions(self, prefix: str) -> bool:
        """Whether a line has this prefix, or is a report that only this command gives."""
        if any(report.command == self.command for report in self.reports):
            return True
        return any(prefix in line for line in self.lines[1:] + self.other)


class Exchange:
    """Call `receive` with what the port gave, and send what `output` holds.

    `sentences` collects NMEA that the modem mixes in. `rebooted` is set by a modem's greeting.
    `slow` has the commands that took long, or got no answer, when they were last sent. `misses`
    counts the tries of those that were never answered.
    """

    def __init__(self, profile: "Dialect | None" = None) -> None:
        self.now_ms = 0
        self.deadline_ms = 0
        self.output = b""
        self.command = ""  # the latest
        self.ending = b"\r"
        self.pause_ms = 0
        self.slow: set[str] = set()
        self.misses: dict[str, int] = {}
        self._taken: set[str] = set()
        self._ended_ms: int | None = None
        self._ends_in_cr = self._lagged = False
        self.sentences: list[str] = []
        self.rebooted = False
        self._profile = profile
        self._reply: Reply | None = None
        self.restart()

    def restart(self) -> None:
        """Forget a line that was under way, as after a change of baud rate."""
        self._lines = LineSplitter()
        self._reader = ReplyReader(self._profile)

    def receive(self, data: bytes, now_ms: int) -> None:
        self.now_ms = now_ms
        if not data:
            return
        awaits_lf, self._ends_in_cr = self._ends_in_cr, data.endswith(b"\r")
        if awaits_lf and self._reply is None:
            self._ended_ms = now_ms
        for _, line in self._lines.feed(data):
            self._read_line(line)

    def _read_line(self, line: str) -> None:
        reading = self._reader.read(line)
        text = self._reader.text
        if reading == OTHER and text.upper().partition(":")[0] in _BOOT_LINES:
            self.rebooted = True
            self._expect_within(_GRACE_MS)  # it has forgotten what it was asked
        elif text[:1] + text[6:7] == "$," and reading not in (GARBLED, OTHER):
            self._keep_sentence(text)
        elif isinstance(reading, Cells) and reading.command in self.misses:
            self._note_taken(reading.command)  # it does answer, if late
            self._read_reply(reading, text)
        else:
            self._read_reply(reading, text)

    def _expect_within(self, wait_ms: int) -> None:
        if self._reply:
            self.deadline_ms = min(self.deadline_ms, self.now_ms + wait_ms)

    def _await_rest(self) -> None:
        """Once a reply has begun its OK follows soon, unless noise has taken it."""
        if self._reply and self._reply.command not in self.slow:
            self._expect_within(COMMAND_MS)

    def _read_reply(self, reading: object, text: str) -> None:
        reply = self._reply
        if reply is None:
            return  # a late reply is of no use: its time has passed
        if reading in (OK, ERROR):
            reply.final = text
        elif reading == ECHO:
            reply.echoed = True
        elif len(reply.lines) + len(reply.other) < _MAX_REPLY_LINES:
            self._keep_line(reply, reading, text)

    def _keep_sentence(self, text: str) -> None:
        from spotfix_bridge.parsing.nmea import is_used

        if len(self.sentences) < _MAX_REPLY_LINES // (1 if is_used(text) else 2):
            self.sentences.append(text)

    def _keep_line(self, reply: Reply, reading: object, text: str) -> None:
        if isinstance(reading, Cells):
            if not reading.standard or reading.key == prefix_of(reply.command):
                reply.reports.append(reading)
                reply.lines.append(scrub_report(reading, text))
                reply.readings.append((reply.lines[-1], reading))
                self._await_rest()
        elif isinstance(reading, Gnss):
            self._await_rest()
            reply.gnss = reading
            reply.lines.append(text)
            reply.readings.append((text, reading))
        elif reading == GARBLED:
            reply.lines.append(describe_garbled(text))
        elif reading in (HEADING, OTHER) and text:
            reply.other.append(text)

    def ask(
        self, command: str, timeout_ms: int, expected: str | None = None, report_ms: int = 0
    ) -> "Generator[None, None, Reply]":
        """Send a command, and yield until it is answered or the time is up.

        `expected` is the prefix of a line that must come. An OK without it may be left over from
        an earlier command, so the wait goes on a little; or for `report_ms`, where the modem says
        OK first and measures afterwards.
        """
        while self.now_ms < self._clear_ms():
            self.deadline_ms = self._clear_ms()
            yield
        reply = self._reply = Reply(command)
        reply.lines.append(command)
        self.command, sent_ms, self._ended_ms = command, self.now_ms, None
        self.output += command.encode() + self.ending
        self.deadline_ms = sent_ms + timeout_ms
        early = ""
        while True:
            yield
            answered = not expected or reply.mentions(expected)
            if reply.final and (answered or not reply.ok):
                break
            if reply.final:
                early, reply.final = reply.final, ""
                self.deadline_ms = self.now_ms + (report_ms or _GRACE_MS)
            if self.now_ms >= self.deadline_ms or (early and reply.reports and report_ms):
                reply.final = early
                break
        self._reply, reply.took_ms = None, self.now_ms - sent_ms
        self._learn_pace(reply)
        if reply.final:
            reply.lines.append(reply.final)
            self._ended_ms = self.now_ms
        return reply

    def _clear_ms(self) -> int:
        """No command goes out before the last reply's LF, nor in the pause after it."""
        if self._ended_ms is None:
            return self.now_ms
        pause_ms = self.pause_ms + 1 if self.pause_ms else 0  # the clock rounds down
        return self._ended_ms + pause_ms + (_LF_MS if self._ends_in_cr else 0)

    def may_be_slow(self, command: str) -> bool:
        """A command that is new to the modem is judged by the last one that it answered."""
        return command in self.slow or (self._lagged and command not in self._taken)

    def _learn_pace(self, reply: Reply) -> None:
        command = reply.command
        if reply.final:
            self._note_taken(command)
            self._lagged = reply.took_ms > COMMAND_MS
        elif command not in self._taken:
            self.misses[command] = self.misses.get(command, 0) + 1
        # Hysteresis: it is slow once it takes the whole wait, and until it takes less than half.
        if reply.took_ms >= (COMMAND_MS // 2 if command in self.slow else COMMAND_MS):
            self.slow.add(command)
        else:
            self.slow.discard(command)

    def _note_taken(self, command: str) -> None:
        self._taken.add(command)
        self.misses.pop(command, None)
