"""A live run: a modem, and perhaps GPS and steps beside it, as a stream of batches.

Every line is stamped and then read by the same parser that reads a log, so a recording of the run
gives the very events that the run had.
"""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from spotfix.events import Event, Scan
from spotfix_bridge.live.advice import silence_advice, sim_advice
from spotfix_bridge.live.clocks import GnssClock, MonotonicClock, monotonic_ms
from spotfix_bridge.live.port import Notify, Port
from spotfix_bridge.live.sources import Source
from spotfix_bridge.parser import LogParser
from spotfix_bridge.parsing.calendar import format_stamp
from spotfix_bridge.parsing.nmea import NmeaReader
from spotfix_bridge.parsing.readings import Gnss
from spotfix_bridge.poller import Poll, Poller

_START_MS = 3000
_SILENT_COMMANDS = 5
_MAX_JITTER_MS = 5000


class Batch(NamedTuple):
    """Log lines and their events. `silent_ms` is set when an interval passed without a scan."""

    text: bytes
    events: list[Event]
    silent_ms: int | None = None


class Session:
    def __init__(
        self,
        port: Port,
        poller: Poller,
        clock: MonotonicClock,
        interval_ms: int,
        notify: Notify,
        sources: Sequence[Source] = (),
        host_ms: Callable[[], int] = monotonic_ms,
    ) -> None:
        self.stopping = False
        self.poller = poller
        self._port, self._clock, self._sources = port, clock, sources
        self._interval_ms, self._notify, self._host_ms = interval_ms, notify, host_ms
        self._parser = LogParser(interval_ms, profile=poller.dialect)
        self._nmea = NmeaReader()
        self._openings = port.openings
        self._now_ms = self._poll_due_ms = host_ms()
        self._fix_due_ms = self._now_ms + max(_START_MS, interval_ms)
        self._stamp_ms = self._fix_ms = 0
        self._said: dict[str, str] = {}

    def batches(self) -> Iterator[Batch]:
        """Until `stopping` is set. A batch comes at least every interval."""
        while not self.stopping:
            self._turn_modem()
            poller = self.poller
            sentences, poller.exchange.sentences = poller.exchange.sentences, []
            polls, poller.polls = poller.polls, []
            self._take_time(sentences)
            for poll in polls:
                if poll.gnss:
                    self._clock.take_gnss(poll.gnss, self._now_ms)
            sentences += self._read_sources()
            if sentences:
                yield self._batch(sentences, self._take_stamp_ms())
            for poll in polls:
                yield self._poll_batch(poll)
            if not polls and self._now_ms >= self._fix_due_ms and self._is_overdue():
                yield Batch(b"", [], self._take_fix_ms(polled=False))
            self._tell_changes()

    def _turn_modem(self) -> None:
        poller, port = self.poller, self._port
        until_ms = self._poll_due_ms if poller.idle else poller.exchange.deadline_ms
        if self._is_overdue():
            until_ms = min(until_ms, self._fix_due_ms)
        data = port.read(until_ms - self._now_ms)
        self._now_ms = now_ms = self._host_ms()
        if port.openings != self._openings:
            self._openings = port.openings
            poller.restart()
        if now_ms >= self._poll_due_ms and poller.idle:
            poller.wanted = True
            # Keep the beat, but after a delay do not try to make up the polls that were missed.
            on_beat = now_ms - self._poll_due_ms < self._interval_ms // 2
            self._poll_due_ms = (self._poll_due_ms if on_beat else now_ms) + self._interval_ms
        output = poller.step(data, now_ms)
        port.write(output, poller.baud)

    def _is_overdue(self) -> bool:
        """When polls set the pace, a slow one is no gap in time; only a silent modem is."""
        return not self._clock.hurries or self.poller.unanswered > 0

    def _read_sources(self) -> list[str]:
        sentences = []
        if self.poller.answered or self._fix_ms:
            for source in self._sources:
                sentences += source.read(self._clock.now_ms(self._now_ms))
        if self._take_time(sentences) and isinstance(self._clock, GnssClock):
            self._clock.settle()
        return sentences

    def _take_time(self, sentences: list[str]) -> bool:
        told = False
        for sentence in sentences:
            with contextlib.suppress(ValueError, IndexError):
                if isinstance(reading := self._nmea.read(sentence), Gnss):
                    self._clock.take_gnss(reading, self._now_ms)
                    told = True
        return told

    def _take_stamp_ms(self) -> int:
        """Later than the last fix and no earlier than the last line, unless the clock was set."""
        time_ms, least_ms = self._clock.now_ms(self._now_ms), max(self._stamp_ms, self._fix_ms + 1)
        self._stamp_ms = least_ms if 0 < least_ms - time_ms < _MAX_JITTER_MS else time_ms
        return self._stamp_ms

    def _take_fix_ms(self, polled: bool) -> int:
        self._fix_ms = self._take_stamp_ms()
        self._clock.advance(self._now_ms, polled)
        # The next scan may be a little late before a fix without it is given instead.
        self._fix_due_ms = self._now_ms + self._interval_ms * (3 if polled else 2) // 2
        return self._fix_ms

    def _batch(self, lines: list[str], time_ms: int) -> Batch:
        stamp = format_stamp(time_ms)
        text = "".join(f"{stamp}{line}\r\n" for line in lines).encode()
        return Batch(text, self._parser.feed(text) + self._parser.end_scan())

    def _poll_batch(self, poll: Poll) -> Batch:
        poller, lines = self.poller, poll.lines
        if poller.dialect:
            modem = (
                f"{poller.model or 'a modem'} at {poller.baud} baud, dialect {poller.dialect.name}"
            )
            if self._tell("modem", modem):
                lines = [f"# {modem}", *lines]
                self._poll_due_ms = self._now_ms + self._interval_ms
        batch = self._batch(lines, self._take_stamp_ms())
        if any(isinstance(event, Scan) for event in batch.events):
            self._take_fix_ms(polled=True)
        elif self._clock.hurries:
            return batch._replace(silent_ms=self._take_fix_ms(polled=False))
        if self._clock.hurries:
            self._poll_due_ms = self._now_ms
        return batch

    def _tell(self, topic: str, message: str) -> bool:
        """Say a thing once, until it changes."""
        changed = message != self._said.get(topic, "")
        self._said[topic] = message
        if changed and message:
            self._notify(f"{self._port.name}: {message}")
        return changed

    def _tell_changes(self) -> None:
        poller = self.poller
        while poller.notes:
            self._notify(f"{self._port.name}: {poller.notes.pop(0)}")
        self._tell("sim", sim_advice(poller.sim))
        if poller.unanswered >= _SILENT_COMMANDS:
            self._tell("silence", silence_advice(poller.answered))
        elif not poller.unanswered and self._said.get("silence"):
            self._tell("silence", "")
            self._notify(f"{self._port.name}: the modem answers")
