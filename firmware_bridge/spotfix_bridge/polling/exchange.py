"""One AT command and its reply at a time, over bytes that the caller moves. No I/O."""

from spotfix_bridge.dialects import prefix_of
from spotfix_bridge.parsing.lines import LineSplitter
from spotfix_bridge.parsing.readings import Cells, Gnss
from spotfix_bridge.parsing.replies import ECHO, ERROR, GARBLED, HEADING, OK, OTHER, ReplyReader
from spotfix_bridge.polling.privacy import describe_garbled, scrub_report

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from spotfix_bridge.dialects import Dialect

COMMAND_MS = 2000
_MAX_REPLY_LINES = 96
# How long an OK may come before the lines that it should have followed.
_GRACE_MS = 400
_BOOT_LINES = ("RDY", "READY", "CALL READY", "SMS READY", "*ATREADY", "^SYSSTART", "START")


class Reply:
    def __init__(self, command: str) -> None:
        self.command = command
        self.final = ""  # "OK", an error's line, or nothing if the time ran out
        self.lines = [command]  # fit for a log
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
    """

    def __init__(self, profile: "Dialect | None" = None) -> None:
        self.now_ms = 0
        self.deadline_ms = 0
        self.output = b""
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
        for _, line in self._lines.feed(data) if data else ():
            self._read_line(line)

    def _read_line(self, line: str) -> None:
        reading = self._reader.read(line)
        text, reply = self._reader.text, self._reply
        if reading == OTHER and text.upper().partition(":")[0] in _BOOT_LINES:
            self.rebooted = True
        elif text[:1] + text[6:7] == "$," and reading not in (GARBLED, OTHER):
            self._keep_sentence(text)
        elif reply is None:
            return  # a late reply is of no use: its time has passed
        elif reading in (OK, ERROR):
            reply.final = text
        elif reading == ECHO:
            reply.echoed = True
        elif len(reply.lines) + len(reply.other) < _MAX_REPLY_LINES:
            self._keep_line(reply, reading, text)

    def _keep_sentence(self, text: str) -> None:
        from spotfix_bridge.parsing.nmea import is_used

        if is_used(text) and len(self.sentences) < _MAX_REPLY_LINES:
            self.sentences.append(text)

    def _keep_line(self, reply: Reply, reading: object, text: str) -> None:
        if isinstance(reading, Cells):
            if not reading.standard or reading.key == prefix_of(reply.command):
                reply.reports.append(reading)
                reply.lines.append(scrub_report(reading, text))
        elif isinstance(reading, Gnss):
            reply.gnss = reading
            reply.lines.append(text)
        elif reading == GARBLED:
            reply.lines.append(describe_garbled(text))
        elif reading in (HEADING, OTHER) and text:
            reply.other.append(text)

    def ask(
        self, command: str, timeout_ms: int, expected: str | None = None, patient: bool = False
    ) -> "Generator[None, None, Reply]":
        """Send a command, and yield until it is answered or the time is up.

        `expected` is the prefix of a line that must come, or "" for any report. An OK without it
        may be left over from an earlier command, so the wait goes on a little; with `patient`
        to the end, for a modem that says OK first and measures afterwards.
        """
        reply = self._reply = Reply(command)
        self.output += command.encode() + b"\r"
        limit_ms = self.now_ms + timeout_ms
        self.deadline_ms = min(limit_ms, self.now_ms + COMMAND_MS) if patient else limit_ms
        early = ""
        while True:
            yield
            answered = expected is None or bool(
                reply.mentions(expected) if expected else reply.reports
            )
            if reply.final and (answered or not reply.ok):
                break
            if reply.final:
                early, reply.final = reply.final, ""
                self.deadline_ms = limit_ms if patient else self.now_ms + _GRACE_MS
            if self.now_ms >= self.deadline_ms or (early and answered and patient):
                reply.final = early
                break
        self._reply = None
        if reply.final:
            reply.lines.append(reply.final)
        return reply

    def pause(self, wait_ms: int) -> "Generator[None, None, None]":
        self.deadline_ms = self.now_ms + wait_ms
        while self.now_ms < self.deadline_ms:
            yield
