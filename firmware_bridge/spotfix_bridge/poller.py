"""Wakes a modem, finds its dialect, sets it up and polls it, whatever the line does. No I/O.

The work is one generator that yields whenever it has to wait, so it reads from top to bottom
and yet never blocks the loop that drives it.
"""

from spotfix_bridge.dialects import PREFIXES, Dialect, prefix_of
from spotfix_bridge.dialects.families import DIALECTS, GENERIC, find_dialect
from spotfix_bridge.parsing.readings import Gnss
from spotfix_bridge.polling.exchange import COMMAND_MS, Exchange, Reply

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

BAUD_RATES = (115200, 9600, 57600, 38400, 19200, 230400, 460800, 921600, 4800)

_WAKE_MS = 400
_TRIES_AT_KNOWN_RATE = 25
# These cannot use their receiver and the network at the same moment.
_SHARED_RADIO = ("SIM7070", "SIM7080", "SIM7090", "BG95", "BG77", "ME310", "ME910")
_MAX_EMPTY_POLLS = 5
_MAX_REFUSALS = 3
# A modem that is still starting refuses commands that it will take later.
_RETRY_POLLS = 60


class Poll:
    """One round of commands. `lines` are fit for a log."""

    def __init__(self, replies: list[Reply]) -> None:
        self.lines = [line for reply in replies for line in reply.lines]
        self.heard = any(reply.reports for reply in replies)
        self.gnss: Gnss | None = None
        for reply in replies:
            self.gnss = reply.gnss or self.gnss


class Poller:
    """Call `step` often with the bytes received, and send what it returns at `baud`.

    Set `wanted` for each poll, and take the result from `polls`. `gnss` is True to use the
    built-in receiver, False not to, and None to use it unless that would stop the scans.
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
        self.gnss_command = ""
        self.has_gnss = False
        self.wanted = False
        self.idle = False
        self.unanswered = 0  # commands in a row
        self.answered = False  # ever
        self.polls: list[Poll] = []
        self.notes: list[str] = []
        self._detects = dialect is None
        self._rates = (baud,) if baud else BAUD_RATES
        self._uses_gnss = gnss
        self._refusals: dict[str, int] = {}
        self._known_baud = 0
        self._echoes = False
        self._work = self._run()

    def step(self, data: bytes, now_ms: int) -> bytes:
        exchange = self.exchange
        exchange.receive(data, now_ms)
        next(self._work)
        output, exchange.output = exchange.output, b""
        return output

    @property
    def wake_ms(self) -> int | None:
        """When `step` must next run even if no byte arrives. None while there is nothing to do."""
        if self.idle:
            return self.exchange.now_ms if self.wanted else None
        return self.exchange.deadline_ms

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
        self.idle = False
        self._work = self._run()

    def _ask(
        self, command: str, timeout_ms: int = COMMAND_MS, expected: str | None = None
    ) -> "Generator[None, None, Reply]":
        patient = timeout_ms > COMMAND_MS
        reply = yield from self.exchange.ask(command, timeout_ms, expected, patient)
        self.unanswered = 0 if reply.final else self.unanswered + 1
        return reply

    def _run(self) -> "Generator[None, None, None]":
        empty_polls = 0
        while True:
            yield from self._wake()
            if not (yield from self._greet()):
                continue
            if self.dialect is None or (self._detects and empty_polls >= _MAX_EMPTY_POLLS):
                empty_polls = 0
                yield from self._detect()
            else:
                yield from self._set_up(self.dialect)
                yield from self._start_gnss(self.dialect)
            polls = 0
            while self.dialect and not self.unanswered:
                yield from self._await_request()
                if self.exchange.rebooted:
                    self.notes.append("the modem restarted; setting it up again")
                    break
                poll = yield from self._poll(self.dialect)
                empty_polls = 0 if poll.heard else empty_polls + 1
                polls += 1
                if not poll.heard:  # a restart that was not announced has lost the set-up
                    break
                if polls % _RETRY_POLLS == 0:
                    yield from self._retry_refused()

    def _await_request(self) -> "Generator[None, None, None]":
        self.idle = True
        yield
        while not self.wanted:
            yield
        self.idle = False

    def _wake(self) -> "Generator[None, None, None]":
        likely, tries = self._known_baud or self._rates[0], 0
        self.baud = likely
        while not (yield from self._ask("AT", _WAKE_MS)).final:
            # Every other try is at the likely rate: silence is more common than a change of rate.
            tries += 1
            others = [rate for rate in self._rates if rate != likely]
            if self._known_baud:
                turn = (tries - _TRIES_AT_KNOWN_RATE) // 2 if tries % 2 == 0 else -1
            else:  # twice each, since a modem that autobauds spends the first AT on that
                turn = tries // 2 % (len(others) + 1) - 1
            rate = others[turn % len(others)] if others and turn >= 0 else likely
            if rate != self.baud:
                self.baud = rate
                self.exchange.restart()
        self.answered = True

    def _greet(self) -> "Generator[None, None, bool]":
        # Waiting for a line that only this command gives skips the OKs of earlier tries.
        reply = yield from self._ask("AT+CPIN?", expected="+CPIN")
        states = [line.partition(":")[2].strip() for line in reply.other if "+CPIN:" in line]
        self.sim = states[-1] if states else reply.final
        for command in ("ATE0", "AT+CMEE=1"):
            if not self.unanswered:
                reply = yield from self._ask(command)
        self._echoes = reply.echoed
        self._known_baud = self._known_baud if self.unanswered else self.baud
        self.exchange.rebooted = False
        return not self.unanswered

    def _identify(self) -> "Generator[None, None, None]":
        words: list[str] = []
        for command in ("ATI", "AT+CGMI", "AT+CGMM"):
            for line in (yield from self._ask(command)).other[:3]:
                if "IMEI" not in line.upper() and line[0] not in "+^*":
                    for word in line.rpartition(":")[2].split():
                        if word not in words and not (word.isdigit() and len(word) > 6):
                            words.append(word)
            if self.unanswered:
                break
        self.model = " ".join(words)[:80]

    def _detect(self) -> "Generator[None, None, None]":
        """The name only sets the order: a dialect is chosen by answering its poll."""
        yield from self._identify()
        name = self.model.upper()
        named = [one for one in DIALECTS if any(word in name for word in one.models)]
        for dialect in named + [one for one in DIALECTS if one not in named]:
            yield from self._set_up(dialect)
            replies = yield from self._ask_cells(dialect)
            if self.unanswered and not Poll(replies).heard:  # some ignore what they don't know
                yield from self._wake()
            elif dialect is GENERIC or Poll(replies).heard:
                self.dialect = dialect
                self._deliver((yield from self._start_gnss(dialect, True)) + replies)
                return

    def _set_up(self, dialect: Dialect) -> "Generator[None, None, None]":
        self._refusals = {}
        if not self.model and not self._detects:
            yield from self._identify()
        for command in dialect.setup:
            if not self.unanswered:
                yield from self._ask(command)

    def _start_gnss(
        self, dialect: Dialect, ask_now: bool = False
    ) -> "Generator[None, None, list[Reply]]":
        self.gnss_command = ""
        shared = any(model in self.model.upper() for model in _SHARED_RADIO)
        if not dialect.gnss or self._uses_gnss is False or (shared and not self._uses_gnss):
            return []
        for command in dialect.gnss[:-1]:
            if not self.unanswered:
                yield from self._ask(command)
        self.gnss_command = dialect.gnss[-1]
        return (yield from self._ask_gnss()) if ask_now and not self.unanswered else []

    def _ask_gnss(self) -> "Generator[None, None, list[Reply]]":
        command = self.gnss_command
        if not command or self._refusals.get(command, 0) >= _MAX_REFUSALS:
            return []
        reply = yield from self._ask(command)
        searching = reply.final.endswith("516")
        self._count_refusal(command, reply.gnss is None and not searching)
        self.has_gnss = bool(reply.gnss or searching)
        return [reply] if self.has_gnss else []

    def _count_refusal(self, command: str, refused: bool) -> None:
        self._refusals[command] = self._refusals.get(command, 0) + 1 if refused else 0

    def _retry_refused(self) -> "Generator[None, None, None]":
        if self.dialect and self._refusals.get(self.gnss_command):
            yield from self._start_gnss(self.dialect)
        self._refusals = {}
        if self._detects and self.dialect is GENERIC:
            self.dialect = None

    def _ask_cells(self, dialect: Dialect) -> "Generator[None, None, list[Reply]]":
        replies = []
        for command in dialect.poll:
            # The last command must give a report; a profile's may have nothing to tell.
            prefix = prefix_of(command)
            expected = prefix if prefix in PREFIXES and command == dialect.poll[-1] else None
            if not self.unanswered:
                replies.append((yield from self._ask(command, dialect.timeout_ms, expected)))
        cells = [cell for one in replies for line in one.reports for cell in line.cells]
        radios = [cell.radio or "" for cell in cells if cell.serving] + [""]
        if dialect is not GENERIC and not Poll(replies).heard:
            return replies
        for command in dialect.more.get(radios[0]) or dialect.more.get("", ()):
            if not self.unanswered and self._refusals.get(command, 0) < _MAX_REFUSALS:
                replies.append((yield from self._ask(command)))
                self._count_refusal(command, not replies[-1].ok)
        return replies

    def _poll(self, dialect: Dialect) -> "Generator[None, None, Poll]":
        replies = yield from self._ask_gnss()
        replies += yield from self._ask_cells(dialect)
        if not self._echoes and any(reply.echoed for reply in replies):
            self.exchange.rebooted = True  # echo is on by default
        return self._deliver(replies)

    def _deliver(self, replies: list[Reply]) -> Poll:
        self.wanted = False
        self.polls.append(Poll(replies))
        return self.polls[-1]
