"""A modem's bytes, or a log of them, to events. No I/O and bounded memory."""

from spotfix.errors import SpotfixError
from spotfix.events import Cell, Event, Gps, Scan, Step
from spotfix_bridge.dialects import is_report_command
from spotfix_bridge.parsing.gather import Gatherer
from spotfix_bridge.parsing.lines import NOISE, LineSplitter, Tally
from spotfix_bridge.parsing.readings import Cells, Gnss
from spotfix_bridge.parsing.replies import ECHO, ERROR, GARBLED, OK, OTHER, SIGILS, ReplyReader
from spotfix_bridge.parsing.timeline import Timeline

TYPE_CHECKING = False
if TYPE_CHECKING:
    from spotfix_bridge.dialects.dialect import Dialect
    from spotfix_bridge.parsing.stamps import StampReader

# Replies further apart than this are not one scan.
_SCAN_SPAN_MS = 10_000
_EPOCH_MS = 1000  # the longest that a working receiver keeps one time
_MAX_WAITING = 256
_SPELT_ENDINGS = ("\\r", "\\n", "[13]", "[10]", "<CR>", "<LF>", "<cr>", "<lf>", "<ln>")


def _unwrap(text: str) -> list[str]:
    """The modem's lines inside a program's log line, such as `got b'\\r\\nOK\\r\\n'`."""
    if text.endswith("'") and text.count("'") == 2:
        label, quoted = text[:-1].split("'")
        is_value = label.endswith(": ") and not any(mark in quoted for mark in ",:\\")
        if not is_value or quoted.startswith(("AT", "OK", "ERROR")):  # qmicli quotes its values
            text = quoted
    elif text.endswith('"') and text[0] not in SIGILS:
        quoted = text[text.find('"') + 1 : -1]
        if quoted in ("OK", "ERROR") or (quoted[:1] in SIGILS and quoted[1:2].isalpha()):
            text = quoted
    if "\\" not in text and "[1" not in text and "<" not in text:
        return [text]
    for ending in _SPELT_ENDINGS:
        text = text.replace(ending, "\n")
    text = text.replace('\\"', '"').replace("\\x", NOISE)
    return [piece for piece in text.split("\n") if piece.strip()]


def _name_unread(replies: ReplyReader) -> str | None:
    text = replies.text
    if len(text) < 8 or (replies.context.follow and text[0] not in SIGILS):
        return None  # a known report has lines that we have no use for
    from spotfix_bridge.parsing.unread import name_report

    return name_report(text)


class LogParser(Tally):
    """Turns modem replies, NMEA and steps into `Scan`, `Gps` and `Step` events.

    The dialect and the kind of stamp are told from the text; `profile` adds a modem described in
    a file. Where there is no stamp and no GNSS time, scans are `interval_ms` apart.
    `date_order`, "dmy" or "mdy", settles a stamp such as 01/02/2024.
    """

    def __init__(
        self,
        interval_ms: int = 1000,
        *,
        profile: "Dialect | None" = None,
        date_order: str | None = None,
    ) -> None:
        super().__init__()
        self._date_order = date_order
        self._lines = LineSplitter()
        self._stamps: StampReader | None = None
        self._replies = ReplyReader(profile)
        self._timeline = Timeline(max(interval_ms, 1))
        self._gatherer = Gatherer()
        self._poll_commands = profile.poll if profile else ()
        self._asked: list[str] = []
        self._scan_ms: int | None = None  # of the scan under way
        self._heard_ms = 0
        self._sealed = False
        self._waiting: list[Gps | Step] = []
        self._ready: list[Event] = []
        self._receiver_times: dict[bool, tuple[int | None, int]] = {}

    @property
    def clock(self) -> str:
        """Where time comes from: "stamps", "gnss" or "interval"."""
        return self._timeline.clock

    @property
    def dated(self) -> bool:
        """False while the input has given no date, so that times count from 1970."""
        return self._timeline.dated

    def feed(self, data: bytes) -> list[Event]:
        """The events that `data` completes. A scan is complete when the next one begins."""
        for number, line in self._lines.feed(data):
            self._read_line(number, line)
        return self._take()

    def end_scan(self) -> list[Event]:
        """Complete the scan under way now: call it after a poll, or when a stream falls quiet."""
        self._close()
        return self._take()

    def flush(self) -> list[Event]:
        """The events that remain at the end of the input."""
        for number, line in self._lines.flush():
            self._read_line(number, line)
        return self.end_scan()

    def _take(self) -> list[Event]:
        ready, self._ready = self._ready, []
        return ready

    def _read_line(self, number: int, line: str) -> None:
        # A wrapped reply goes on behind an indent, where a level such as 7.0 is no stamp.
        goes_on = self._replies.context.is_wrapped and line.startswith("    ")
        line = line.strip()
        if line and line[0] not in SIGILS and line != "OK" and not goes_on:
            line = self._strip_stamp(number, line)
        if line.startswith("# "):  # a remark of ours, such as a change of dialect
            self._sealed |= not line.startswith("# garbled")
            return
        for text in _unwrap(line):
            reading = self._replies.read(text)
            if isinstance(reading, Cells):
                self._add_cells(reading)
            elif isinstance(reading, Gnss):
                self._add_gnss(reading)
            elif isinstance(reading, Step):
                timeline = self._timeline
                stamped = timeline.clock == "stamps"
                reading.time_ms = timeline.now_ms if stamped else timeline.upcoming_ms()
                self._add_motion(reading)
            elif reading == GARBLED:
                self._count_garbled(number)
            elif reading in (OK, ERROR, ECHO):
                self._gatherer.end_reply()
                if reading == ECHO:
                    self._note_command(self._replies.text)
            elif reading == OTHER and (prefix := _name_unread(self._replies)) is not None:
                self._count_unread(number, prefix)

    def _strip_stamp(self, number: int, line: str) -> str:
        if not (line[0] == "[" or line.count(":") > 1 or "." in line[:16] or line[:10].isdigit()):
            return line
        if self._stamps is None:
            from spotfix_bridge.parsing.stamps import StampReader

            self._stamps = StampReader(self._date_order)
        try:
            stamp = self._stamps.read(line.lstrip(NOISE))
        except SpotfixError as error:
            raise SpotfixError("line %d: %s" % (number, error))
        if stamp is None:
            return line
        self._timeline.stamp(stamp[0], stamp[1])
        return stamp[2].strip()

    def _note_command(self, command: str) -> None:
        """Asking for the same report again begins a new poll, whatever became of the replies."""
        generic = command == "AT+CREG?" and not self._gatherer.has_vendor
        if generic or is_report_command(command) or command in self._poll_commands:
            if command in self._asked or len(self._asked) > 16:
                self._sealed = True
                self._asked = []
            self._asked.append(command)

    def _is_over(self) -> bool:
        timeline = self._timeline
        return (
            timeline.clock != "interval" and abs(timeline.now_ms - self._heard_ms) > _SCAN_SPAN_MS
        )

    def _add_cells(self, line: Cells) -> None:
        gatherer, timeline = self._gatherer, self._timeline
        if self._scan_ms is None:
            self._scan_ms = timeline.take_scan_ms()
        elif self._sealed or gatherer.begins_next(line) or self._is_over():
            if not timeline.repeats_stamp():
                self._close()
                self._scan_ms = timeline.take_scan_ms()
            elif not line.standard or not gatherer.has_vendor:
                self._finish_cells()  # of two scans with one stamp, the last is kept
        elif not (line.standard or gatherer.has_vendor) and timeline.now_ms > self._scan_ms:
            self._scan_ms = timeline.take_scan_ms()  # the report sets the time, not an aside
        self._sealed = False
        if not (line.standard and gatherer.has_vendor):
            self._heard_ms = timeline.now_ms
        self._gather(line)

    # The next three are where a replay listens in.

    def _gather(self, line: Cells) -> None:
        self._gatherer.add(line)

    def _finish_cells(self) -> list[Cell] | None:
        return self._gatherer.finish()

    def _make_scan(self, time_ms: int, cells: list[Cell]) -> Scan:
        return Scan(time_ms, cells)

    def _has_stopped(self, reading: Gnss) -> bool:
        """A receiver that hangs repeats its last time and position. A quick poll may too."""
        built_in, now_ms = self._replies.text[6:7] != ",", self._timeline.now_ms
        day_ms, since_ms = self._receiver_times.get(built_in, (None, 0))
        if reading.day_ms is None or reading.day_ms != day_ms:
            self._receiver_times[built_in] = reading.day_ms, now_ms
            return False
        return self.clock != "stamps" or abs(now_ms - since_ms) >= _EPOCH_MS

    def _add_gnss(self, reading: Gnss) -> None:
        if reading.gps and self._has_stopped(reading):
            return
        shift_ms = self._timeline.gnss(reading)
        if shift_ms:
            self._heard_ms += shift_ms
            if self._scan_ms is not None:
                self._scan_ms = max(self._scan_ms + shift_ms, 0)
            for event in self._waiting:
                event.time_ms = max(event.time_ms + shift_ms, 0)
        if reading.gps:
            timeline = self._timeline
            counted = timeline.clock == "interval"
            reading.gps.time_ms = timeline.upcoming_ms() if counted else timeline.now_ms
            self._add_motion(reading.gps)

    def _add_motion(self, event: Gps | Step) -> None:
        """Events wait for the scan under way, or for a first date, to come out in time order."""
        self._waiting.append(event)
        undated = not self.dated and not self.scans
        waits = undated if self._scan_ms is None else not self._is_over()
        if not waits or len(self._waiting) >= _MAX_WAITING:
            self._close()

    def _close(self) -> None:
        time_ms, waiting = self._scan_ms, self._waiting
        self._scan_ms, self._waiting = None, []
        cells = None if time_ms is None else self._finish_cells()
        if time_ms is not None and cells is not None:
            while waiting and waiting[0].time_ms <= time_ms:
                self._ready.append(waiting.pop(0))
            self._ready.append(self._make_scan(time_ms, cells))
            self.scans += 1
        self._ready.extend(waiting)


def looks_like_log(head: bytes) -> bool:
    """Whether the start of a file has a modem's reply, an AT command or an NMEA sentence."""
    lines, replies = LineSplitter(), ReplyReader()
    for _, line in lines.feed(head) + lines.flush():
        for text in _unwrap(line.strip()):
            reading = replies.read(text)
            if reading in (OK, ERROR, GARBLED):
                # These alone could be any text, unless the line has a modem's prefix.
                if replies.text[:1] in "+^#%!" and NOISE not in text and ":" in text:
                    return True
            elif reading == OTHER:
                prefix = None if NOISE in text else _name_unread(replies)
                if prefix is not None and ((prefix or " ")[0] in SIGILS or b"\nOK" in head):
                    return True
            elif reading != ECHO or NOISE not in text:
                return True
    return False
