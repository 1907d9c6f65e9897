"""A live run: a modem, and perhaps GPS and steps beside it, as a stream of batches.

Every line is stamped and then read by the same parser that reads a log, so a recording of the run
gives the very events that the run had. Between polls the run sleeps on all its devices at once.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Protocol

from spotfix.events import Event, Scan
from spotfix_bridge.dialects import prefix_of
from spotfix_bridge.live.advice import silence_advice, sim_advice
from spotfix_bridge.live.clocks import JITTER_MS, MonotonicClock, monotonic_ms
from spotfix_bridge.live.poll_parser import PollParser
from spotfix_bridge.live.port import Notify, Port
from spotfix_bridge.live.sleep import Sleeper
from spotfix_bridge.parsing.calendar import format_stamp
from spotfix_bridge.parsing.nmea import NmeaReader, is_used
from spotfix_bridge.parsing.readings import Gnss
from spotfix_bridge.poller import SILENT_COMMANDS, Poll, Poller
from spotfix_bridge.polling.exchange import Reply

_START_MS = 3000
_REOPEN_MS = 500
# A UART hands a reply over in pieces of a few bytes. Pausing after one lets the rest gather.
_GATHER_MS = 20, 160
_RECEIVER_LASTS_MS = 2000


class Source(Protocol):
    """A device beside the modem. None of these may wait."""

    def read(self, time_ms: int) -> list[str]:
        """The NMEA sentences that are ready. It is called whenever the run wakes."""

    def filenos(self) -> list[int]:
        """The run wakes when one of these can be read."""

    def due_in_ms(self) -> int | None:
        """And after this long in any case."""

    def close(self) -> None: ...


class Batch(NamedTuple):
    """Log lines and their events. `silent_ms` is set when an interval passed without a scan.

    `sentences` are all that a receiver sent, and `gnss` is what the modem's own was asked for.
    """

    text: bytes
    events: list[Event]
    silent_ms: int | None = None
    sentences: Sequence[str] = ()
    gnss: Gnss | None = None


class Session:
    """Without a `sleeper`, reading the port does the waiting, as a simulated one needs."""

    def __init__(
        self,
        port: Port,
        poller: Poller,
        clock: MonotonicClock,
        interval_ms: int,
        notify: Notify,
        sources: Sequence[Source] = (),
        host_ms: Callable[[], int] = monotonic_ms,
        sleeper: Sleeper | None = None,
    ) -> None:
        self.stopping = False
        self.radio: str | None = None  # of the first cell of the last poll
        self.port, self.poller = port, poller
        self._said_sim = ""
        self.said: dict[str, str] = {}  # the latest message on "modem", "sim" and "silence"
        self._clock, self._sources, self._sleeper = clock, sources, sleeper
        self._interval_ms, self._notify, self._host_ms = interval_ms, notify, host_ms
        self._parser = PollParser(interval_ms, profile=poller.dialect)
        self._nmea = NmeaReader()
        self._openings = port.openings
        self._now_ms = self._poll_due_ms = host_ms()
        self._fix_due_ms = self._now_ms + max(_START_MS, interval_ms)
        self._stamp_ms = self._fix_ms = self._gather_ms = 0
        self._receiver_until_ms = self._now_ms

    def stop(self) -> None:
        """End `batches` between two polls. A signal handler may call it."""
        self.stopping = True
        if self._sleeper:
            self._sleeper.interrupt()

    def batches(self) -> Iterator[Batch]:
        """A batch comes at least every interval, whatever the devices do."""
        poller = self.poller
        while not self.stopping:
            self._turn_modem(self._wait())
            sentences = self._read_sources() if self._sources else []
            if poller.polls or not self._clock.hurries:  # a replay tells the time within its poll
                sentences += self._take_from_modem(poller.take_sentences(), poller.polls)
            polls, poller.polls = poller.polls, []
            if self._clock.is_set(self._now_ms):
                if sentences:
                    used = [sentence for sentence in sentences if is_used(sentence)]
                    yield self._batch(used)._replace(sentences=sentences)
                for poll in polls:
                    yield self._poll_batch(poll)
            if not polls and self._now_ms >= self._fix_due_ms and self._is_overdue():
                yield Batch(b"", [], self._take_fix_ms(polled=False))
            if polls or poller.notes or poller.unanswered or self._said_sim != poller.sim:
                self._tell_changes()

    @property
    def has_receiver(self) -> bool:
        """Whether a receiver beside the modem has a fix."""
        return self._now_ms < self._receiver_until_ms

    def _is_unplugged(self) -> bool:
        return bool(getattr(self.port, "problem", ""))

    def _wait(self) -> bytes:
        """Until there is something to do. Gives what the modem has sent."""
        now_ms, port = self._host_ms(), self.port
        until_ms = self.poller.wake_ms
        if self._is_unplugged():
            until_ms = now_ms + _REOPEN_MS
        elif until_ms is None:
            until_ms = self._poll_due_ms
        if self._is_overdue():
            until_ms = min(until_ms, self._fix_due_ms)
        if not self._sleeper:
            return port.read(until_ms - now_ms)
        descriptors, waits_ms = [], [until_ms - now_ms]
        if self._gather_ms:
            waits_ms.append(self._gather_ms)
        elif (descriptor := port.fileno()) is not None:
            descriptors.append(descriptor)
        for source in self._sources:
            descriptors += source.filenos()
            if (due_ms := source.due_in_ms()) is not None:
                waits_ms.append(due_ms)
        self._sleeper.sleep(descriptors, min(waits_ms))
        return port.read(0)

    def _turn_modem(self, data: bytes) -> None:
        poller, port = self.poller, self.port
        self._now_ms = now_ms = self._host_ms()
        if port.openings != self._openings:
            self._openings = port.openings
            poller.restart()
        if self._is_unplugged():
            self._gather_ms = 0
            return
        if now_ms >= self._poll_due_ms and poller.idle:
            poller.wanted = True
            # Keep the beat, but after a delay do not try to make up the polls that were missed.
            on_beat = now_ms - self._poll_due_ms < self._interval_ms // 2
            self._poll_due_ms = (self._poll_due_ms if on_beat else now_ms) + self._interval_ms
        output = poller.step(data, now_ms)
        port.write(output, poller.baud)
        more_to_come = data and not (output or poller.polls or data.endswith(b"OK\r\n"))
        least_ms, most_ms = _GATHER_MS
        self._gather_ms = min(max(2 * self._gather_ms, least_ms), most_ms) if more_to_come else 0

    def _is_overdue(self) -> bool:
        """When polls set the pace, a slow one is no gap in time; only a silent modem is."""
        return not self._clock.hurries or self.poller.unanswered > 0 or self._is_unplugged()

    def _read_sources(self) -> list[str]:
        sentences = []
        for source in self._sources:
            sentences += source.read(self._clock.now_ms(self._now_ms))
        for reading in self._readings(sentences):
            self._clock.settle()
            self._clock.take_gnss(reading, self._now_ms)
            if reading.gps:
                self._receiver_until_ms = self._now_ms + _RECEIVER_LASTS_MS
        return sentences

    def _take_from_modem(self, sentences: list[str], polls: list[Poll]) -> list[str]:
        """Its sentences. While a separate receiver has a fix, the modem's own is left out."""
        if not sentences and not polls:
            return []
        if self.has_receiver:
            for poll in polls:
                if poll.gnss:
                    prefix = prefix_of(self.poller.gnss_command)
                    poll.lines = [line for line in poll.lines if not line.startswith(prefix)]
                    poll.gnss = None
            return [sentence for sentence in sentences if sentence.startswith("$PSTEP")]
        for reading in self._readings(sentences) + [poll.gnss for poll in polls if poll.gnss]:
            if self.poller.idle and not polls:
                self._clock.settle()
            self._clock.take_gnss(reading, self._now_ms)
        return sentences

    def _readings(self, sentences: list[str]) -> list[Gnss]:
        readings = []
        for sentence in filter(is_used, sentences):
            try:
                reading = self._nmea.read(sentence)
            except (ValueError, IndexError):
                continue
            if isinstance(reading, Gnss):
                readings.append(reading)
        return readings

    def _take_stamp_ms(self) -> int:
        """Later than the last fix and no earlier than the last line, unless the clock was set."""
        time_ms, least_ms = self._clock.now_ms(self._now_ms), max(self._stamp_ms, self._fix_ms + 1)
        self._stamp_ms = least_ms if 0 < least_ms - time_ms < JITTER_MS else time_ms
        return self._stamp_ms

    def _take_fix_ms(self, polled: bool) -> int:
        self._fix_ms = self._take_stamp_ms()
        self._clock.advance(self._now_ms, polled)
        # The next scan may be a little late before a fix without it is given instead.
        self._fix_due_ms = self._now_ms + self._interval_ms * (3 if polled else 2) // 2
        return self._fix_ms

    def _batch(self, lines: list[str], replies: Sequence[Reply] = ()) -> Batch:
        time_ms = self._take_stamp_ms()
        stamp = format_stamp(time_ms)
        text = "".join([f"{stamp}{line}\r\n" for line in lines]).encode()
        return Batch(text, self._parser.read_poll(time_ms, lines, replies))

    def _poll_batch(self, poll: Poll) -> Batch:
        poller, lines = self.poller, poll.lines
        if poller.dialect:
            rate = f" at {poller.baud} baud" if poller.baud else ""
            modem = f"{poller.model or 'a modem'}{rate}, dialect {poller.dialect.name}"
            if self._tell("modem", modem):
                lines = [f"# {modem}", *lines]
                self._poll_due_ms = self._now_ms + self._interval_ms
        batch = self._batch(lines, poll.replies)._replace(gnss=poll.gnss)
        scans = [event for event in batch.events if isinstance(event, Scan)]
        self.radio = next((cell.radio or "unknown" for one in scans for cell in one.cells), None)
        if scans:
            self._take_fix_ms(polled=True)
        elif self._clock.hurries:
            return batch._replace(silent_ms=self._take_fix_ms(polled=False))
        elif poll.gnss and poll.gnss.gps:  # with no SIM, GPS must still be on time
            return batch._replace(silent_ms=self._take_fix_ms(polled=True))
        if self._clock.hurries:
            self._poll_due_ms = self._now_ms
        return batch

    def _tell(self, topic: str, message: str) -> bool:
        """Say a thing once, until it changes."""
        changed = message != self.said.get(topic, "")
        self.said[topic] = message
        if changed and message:
            self._notify(f"{self.port.name}: {message}")
        return changed

    def _tell_changes(self) -> None:
        poller = self.poller
        while poller.notes:
            self._notify(f"{self.port.name}: {poller.notes.pop(0)}")
        self._said_sim = poller.sim
        self._tell("sim", "" if poller.sim == "READY" else sim_advice(poller.sim))
        if poller.unanswered >= SILENT_COMMANDS:
            self._tell("silence", silence_advice(poller.answered))
        elif not poller.unanswered and self.said.get("silence"):
            self._tell("silence", "")
            self._notify(f"{self.port.name}: the modem answers")
