"""Wakes a modem, finds its dialect, sets it up and polls it, whatever the line does. No I/O.

The work is one generator that yields whenever it has to wait, so it reads from top to bottom
and yet never blocks the loop that drives it.
"""

from spotfix_bridge.dialects import owner_of, prefix_of
from spotfix_bridge.dialects.dialect import (
    GENERIC,
    Dialect,
    Receiver,
    each_dialect,
    find_dialect,
    is_named,
)
from spotfix_bridge.parsing.readings import Gnss
from spotfix_bridge.polling.exchange import COMMAND_MS, LONGEST_MS, Exchange, Reply

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

BAUD_RATES = (115200, 9600, 57600, 38400, 19200, 230400, 460800, 921600, 4800)
SILENT_COMMANDS = 5  # after this many in a row, the modem counts as silent

_WAKE_MS = 400
_TRIES_AT_KNOWN_RATE = 25
_LONGEST_PAUSE_MS = 100  # that any modem needs after a reply
_RECEIVER_STARTS_MS = 15_000  # an A76xx's takes about 9 s, and refuses queries until then
_STALL_MS = 6000
_MAX_REFUSED_POLLS = 5
_MAX_REFUSALS = 3
_MAX_MISSES = 2
# A modem that is still starting refuses commands that it will take later.
_RETRY_POLLS = 60


class Poll:
    """One round of commands. `lines` are fit for a log."""

    def __init__(self, replies: list[Reply]) -> None:
        self.lines = [line for reply in replies for line in reply.lines]
        self.replies = replies
        reports = [report for reply in replies for report in reply.reports]
        self.heard = bool(reports)
        self.refused = not reports and not (replies and replies[-1].ok)  # a bare OK is no service
        self.has_cells = any(cell.cell or cell.code for one in reports for cell in one.cells)
        self.gnss: Gnss | None = None
        for reply in replies:
            self.gnss = reply.gnss or self.gnss


class Poller:
    """Call `step` with the bytes received, and send what it returns at `baud`.

    While it is `idle`, set `wanted` to start a poll, and get the result from `take_text`. `notes`
    collects messages for the user. `gnss` is True to use the built-in receiver, False not to, and
    None to use it unless that would stop the scans.
    """

    def __init__(
        self,
        dialect: Dialect | str | None = None,
        baud: int | None = None,
        gnss: bool | None = None,
    ) -> None:
        if isinstance(dialect, str):
            dialect = find_dialect(dialect)
        self.exchange = Exchange(dialect)
        self.dialect = dialect
        self.baud = baud or BAUD_RATES[0]
        self.model = ""
        self.sim = ""  # the answer to AT+CPIN?
        self.radio_off = False
        self.gnss_command = ""
        self.has_gnss = False
        self.wanted = False
        self.idle = False
        self.unanswered = 0  # commands in a row
        self.answered = False  # ever
        self.polls: list[Poll] = []
        self.notes: list[str] = []
        self._detects = dialect is None
        self._named: Dialect | None = None  # the first that the model's name suggests
        self._rates = (baud,) if baud else BAUD_RATES
        self._uses_gnss = gnss
        self._receiver_due_ms = 0
        self._farewell = ""
        self._refusals: dict[str, int] = {}
        self._known_baud = 0
        self._echoes = self._stalled = False
        self._has_cells = self._had_cells = True
        self._stall_ms: int | None = None
        self._trouble = self._slow_command = ""
        self._work = self._run()

    def step(self, data: bytes, now_ms: int) -> bytes:
        exchange = self.exchange
        exchange.receive(data, now_ms)
        next(self._work)
        self._watch_for_stall(now_ms)
        output, exchange.output = exchange.output, b""
        return output

    @property
    def wake_ms(self) -> int | None:
        """When `step` must next run even if no byte arrives. None while there is nothing to do."""
        exchange = self.exchange
        if self.idle:
            return exchange.now_ms if self.wanted else None
        if self._stall_ms is not None and self._stall_ms > exchange.now_ms:
            return min(exchange.deadline_ms, self._stall_ms)
        return exchange.deadline_ms

    @property
    def gnss_starting(self) -> bool:
        """The built-in receiver was switched on, and has not had its time to answer yet."""
        return not self.has_gnss and self.exchange.now_ms < self._receiver_due_ms

    def take_sentences(self) -> list[str]:
        """The NMEA that the modem has mixed in with its replies since the last call."""
        sentences, self.exchange.sentences = self.exchange.sentences, []
        return sentences

    def take_text(self) -> bytes | None:
        """The oldest finished poll, after the NMEA that came before it, for `LogParser.feed`."""
        if not self.polls:
            return None
        return ("\n".join(self.take_sentences() + self.polls.pop(0).lines) + "\n").encode()

    def restart(self) -> None:
        """Begin again from waking the modem, as when its port has come back."""
        self.exchange.restart()
        self.exchange.misses.clear()
        self.idle, self._stall_ms = False, None
        self._work = self._run()

    def farewell(self) -> bytes:
        """What to send last: it stops a receiver that would keep the modem off the network."""
        return self._farewell.encode() + self.exchange.ending if self._farewell else b""

    def _watch_for_stall(self, now_ms: int) -> None:
        if self._stall_ms is None:
            if self.answered and (self.wanted or self.dialect is None):
                self._stall_ms = now_ms + _STALL_MS
        elif now_ms >= self._stall_ms and not self._stalled and self.unanswered < SILENT_COMMANDS:
            self._stalled = True
            cause = self._trouble or "waiting for the answer to " + self.exchange.command
            self.notes.append("no scan for %d s: %s" % (_STALL_MS // 1000, cause))

    def _ask(
        self, command: str, timeout_ms: int = 0, expected: str | None = None, report_ms: int = 0
    ) -> "Generator[None, None, Reply]":
        """Nothing is sent to a modem that has to be woken first, nor an aside that it ignores."""
        exchange = self.exchange
        is_aside = expected is None or command == "AT+CPIN?"
        if self.unanswered or (is_aside and exchange.misses.get(command, 0) >= _MAX_MISSES):
            return Reply(command)
        was_slow = exchange.may_be_slow(command)
        timeout_ms = LONGEST_MS if was_slow else timeout_ms or COMMAND_MS
        reply = yield from exchange.ask(command, timeout_ms, expected, report_ms)
        if not reply.final:
            self.unanswered, self._trouble = 1, command + " gets no answer"
        elif was_slow and reply.took_ms > COMMAND_MS and not self._slow_command:
            self._slow_command = command
            self.notes.append("%s takes %.1f s to answer" % (command, reply.took_ms / 1000))
        return reply

    def _run(self) -> "Generator[None, None, None]":
        refused_polls = polls = 0
        while True:
            if not (yield from self._greet((yield from self._wake()))):
                continue
            if self.dialect is None or (self._detects and refused_polls >= _MAX_REFUSED_POLLS):
                refused_polls = 0
                yield from self._detect()
            else:
                if not self.model and not self._detects:
                    yield from self._identify()
                yield from self._set_up(self.dialect, True)
                yield from self._start_gnss(self.dialect)
            while self.dialect and not self.unanswered:
                if self._has_cells != self._had_cells:
                    yield from self._check_service()
                    continue
                yield from self._await_request()
                if self.exchange.rebooted:
                    break
                poll = yield from self._poll(self.dialect)
                refused_polls = refused_polls + 1 if poll.refused else 0
                polls += 1
                if not poll.heard:  # a restart that was not announced has lost the set-up
                    break
                if polls % _RETRY_POLLS == 0:
                    yield from self._retry_refused()
            if self.exchange.rebooted:
                self.exchange.misses.clear()
                self.notes.append("the modem restarted; setting it up again")

    def _await_request(self) -> "Generator[None, None, None]":
        self.idle = True
        yield
        while not self.wanted:
            yield
        self.idle = False

    def _wake(self) -> "Generator[None, None, int]":
        """Returns how many tries went unanswered."""
        exchange = self.exchange
        likely, tries = self._known_baud or self._rates[0], 0
        self.baud = likely
        while not (yield from exchange.ask("AT", _WAKE_MS)).final:
            self.unanswered += 1
            tries += 1
            # Every other try is at the likely rate: silence is more common than a change of rate.
            others = [rate for rate in self._rates if rate != likely]
            if self._known_baud:
                turn = (tries - _TRIES_AT_KNOWN_RATE) // 2 if tries % 2 == 0 else -1
            else:  # twice each, since a modem that autobauds spends the first AT on that
                turn = tries // 2 % (len(others) + 1) - 1
            rate = others[turn % len(others)] if others and turn >= 0 else likely
            if rate != self.baud:
                self.baud = rate
                exchange.restart()
            # V.250 ends a command with CR, but some firmware waits for CR LF. Each rate gets both.
            if not self._known_baud:
                exchange.ending = b"\r\n" if tries % 2 else b"\r"
            elif tries >= _TRIES_AT_KNOWN_RATE:  # it may be another modem by now
                exchange.ending = b"\r" if tries % 6 == 1 else b"\r\n"
        self.answered, self.unanswered = True, 0
        return tries

    def _greet(self, tries: int) -> "Generator[None, None, bool]":
        exchange = self.exchange
        if not self.model:
            exchange.pause_ms = _LONGEST_PAUSE_MS
        # Waiting for a line that only this command gives skips the OKs of earlier tries.
        yield from self._ask_sim(2 * COMMAND_MS if tries and not self._known_baud else 0)
        yield from self._ask("ATE0")
        self._echoes = (yield from self._ask("AT+CMEE=1")).echoed
        if self.sim == "ERROR":  # now it can say why
            yield from self._ask_sim()
        if not self.unanswered:
            self._known_baud = self.baud
        exchange.rebooted = False
        return not self.unanswered

    def _ask_sim(self, report_ms: int = 0) -> "Generator[None, None, None]":
        reply = yield from self._ask("AT+CPIN?", LONGEST_MS, "+CPIN", report_ms)
        states = [line.partition(":")[2].strip() for line in reply.other if "+CPIN:" in line]
        self.sim = states[-1] if states else reply.final or self.sim

    def _ask_function(self) -> "Generator[None, None, str]":
        """1 is full function, 0 the least, and 4 flight mode."""
        lines = (yield from self._ask("AT+CFUN?")).other
        return "".join([line[6:].strip() for line in lines if line.startswith("+CFUN:")])[:1]

    def _check_service(self) -> "Generator[None, None, None]":
        """When the cells go or return, the SIM or the radio may be why."""
        self._had_cells, was_off = self._has_cells, self.radio_off
        if not self._has_cells or self.sim != "READY":
            yield from self._ask_sim()
        self.radio_off = not self._has_cells and (yield from self._ask_function()) in ("0", "4")
        if self.radio_off and not was_off:
            self.notes.append("the modem's radio is off; AT+CFUN=1 switches it on")

    def _identify(self) -> "Generator[None, None, None]":
        words: list[str] = []
        for command in ("ATI", "AT+CGMI", "AT+CGMM"):
            for line in (yield from self._ask(command)).other[:3]:
                if not is_named(line, "IMEI MEID") and line[0] not in "+^*":
                    for word in line.rpartition(":")[2].split():
                        if word not in words and not (word.isdigit() and len(word) > 6):
                            words.append(word)
        self.model = " ".join(words)[:80]
        dialect, named = next(each_dialect(self.model))
        self._named = dialect if named else None

    def _detect(self) -> "Generator[None, None, None]":
        """The name only sets the order: a dialect is chosen by answering its poll."""
        yield from self._identify()
        if self.unanswered:
            return
        misses = self.exchange.misses
        for dialect, named in each_dialect(self.model):
            for _ in range(_MAX_MISSES + 1):
                is_likely = named or dialect is GENERIC
                if not is_likely and any(one in misses for one in dialect.setup + dialect.poll):
                    break  # some modems ignore what they don't know
                yield from self._set_up(dialect, named)
                replies = yield from self._ask_cells(dialect, dialect.response_ms if named else 0)
                if Poll(replies).heard or (dialect is GENERIC and not self.unanswered):
                    self.dialect = dialect
                    yield from self._start_gnss(dialect)
                    self._deliver((yield from self._ask_gnss(dialect)) + replies)
                    return
                if not self.unanswered:
                    break
                yield from self._wake()

    def _set_up(self, dialect: Dialect, named: bool) -> "Generator[None, None, None]":
        self._refusals = {}
        self.exchange.pause_ms = max(dialect.pause_ms, (self._named or dialect).pause_ms)
        if named and dialect.starts_offline and (yield from self._ask_function()) == "0":
            yield from self._ask("AT+CFUN=1", LONGEST_MS)
        for command in dialect.setup:
            yield from self._ask(command)

    def _receiver_of(self, dialect: Dialect) -> Receiver | None:
        """A modem with no SIM may refuse its own report, and still have its receiver."""
        return ((self._named or dialect) if dialect is GENERIC else dialect).receiver

    def _start_gnss(self, dialect: Dialect) -> "Generator[None, None, None]":
        receiver, self.gnss_command = self._receiver_of(dialect), ""
        if receiver is None:
            return
        if is_named(self.model, receiver.shares_radio):
            if not self._uses_gnss:  # left on, it would keep the modem off the network
                yield from self._ask(receiver.stop)
                return
            self._farewell = receiver.stop
        if self._uses_gnss is not False:
            for command in receiver.start:
                if (yield from self._ask(command, dialect.response_ms)).ok:
                    self._receiver_due_ms = self.exchange.now_ms + _RECEIVER_STARTS_MS
            self.gnss_command = receiver.query

    def _ask_gnss(self, dialect: Dialect) -> "Generator[None, None, list[Reply]]":
        receiver, command = self._receiver_of(dialect), self.gnss_command
        if not (receiver and command) or self._refusals.get(command, 0) >= _MAX_REFUSALS:
            return []
        reply = yield from self._ask(command, dialect.response_ms)
        searching = receiver.searching and reply.final.endswith(receiver.searching)
        self.has_gnss = bool(reply.gnss or searching)
        self._count_refusal(command, not (self.has_gnss or self.gnss_starting))
        return [reply] if self.has_gnss else []

    def _count_refusal(self, command: str, refused: bool) -> None:
        if not self.unanswered:
            self._refusals[command] = self._refusals.get(command, 0) + 1 if refused else 0

    def _retry_refused(self) -> "Generator[None, None, None]":
        if self.dialect and self._refusals.get(self.gnss_command):
            yield from self._start_gnss(self.dialect)
        self._refusals, self._had_cells = {}, True
        if self._detects and self.dialect is GENERIC:
            self.dialect = None

    def _ask_cells(self, dialect: Dialect, limit_ms: int) -> "Generator[None, None, list[Reply]]":
        replies = []
        for command in dialect.poll:
            # The last command must give a report; a profile's may have nothing to tell.
            prefix = prefix_of(command)
            expected = prefix if owner_of(prefix) and command == dialect.poll[-1] else ""
            replies.append((yield from self._ask(command, limit_ms, expected, dialect.report_ms)))
        if dialect is GENERIC or Poll(replies).heard:
            cells = [cell for one in replies for line in one.reports for cell in line.cells]
            radios = [cell.radio or "" for cell in cells if cell.serving] + [""]
            for command in dialect.more.get(radios[0]) or dialect.more.get("", ()):
                if self._refusals.get(command, 0) < _MAX_REFUSALS:
                    replies.append((yield from self._ask(command)))
                    self._count_refusal(command, not replies[-1].ok)
        return replies

    def _poll(self, dialect: Dialect) -> "Generator[None, None, Poll]":
        replies = yield from self._ask_gnss(dialect)
        replies += yield from self._ask_cells(dialect, dialect.response_ms)
        if not self._echoes and any(reply.echoed for reply in replies):
            self.exchange.rebooted = True  # echo is on by default
        if not self.unanswered:
            self._trouble = dialect.poll[-1] + " gives no cell report"
        return self._deliver(replies)

    def _deliver(self, replies: list[Reply]) -> Poll:
        poll, self.wanted = Poll(replies), False
        self.polls.append(poll)
        if not self.unanswered:
            self._has_cells = poll.has_cells
        if poll.heard:
            if self._stalled:
                self.notes.append("scans are arriving")
            self._stall_ms, self._stalled, self._trouble = None, False, ""
        return poll
