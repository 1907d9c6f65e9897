"""Polling by running a program, such as qmicli, for a modem whose ports belong to others."""

import contextlib
import os
import select
import shlex
import shutil
import signal
import subprocess
from collections.abc import Generator

from spotfix.errors import SpotfixError
from spotfix_bridge.dialects.dialect import Dialect
from spotfix_bridge.parsing.lines import LineSplitter
from spotfix_bridge.parsing.readings import Cells, Gnss
from spotfix_bridge.parsing.replies import ReplyReader
from spotfix_bridge.poller import Poll, Poller
from spotfix_bridge.polling.exchange import LONGEST_MS, Reply
from spotfix_bridge.polling.privacy import scrub_report

_MAX_OUTPUT_BYTES = 1 << 18
_EXIT_CHECK_MS = 5
_STOP_MS = 1000  # qmicli gives its client id back if it has the time
_SHELL_WORDS = ("|", "||", "&&", "&", ";", "<", ">", ">>", "2>", "2>&1")
_EXAMPLE = "qmicli -p -d /dev/cdc-wdm0 --nas-get-cell-location-info"


def _split(command: str) -> list[str]:
    try:
        words = shlex.split(command)
    except ValueError as error:
        raise SpotfixError(f"{command}: {str(error).lower()}. Check its quotes.") from None
    if not words:
        raise SpotfixError(f"the command is empty; give one such as '{_EXAMPLE}'")
    if any(word in _SHELL_WORDS for word in words):
        raise SpotfixError(
            f"{command}: no shell runs this, so pipes and redirections do not work. Put them in a "
            "script, and name that."
        )
    return words


class CommandPort:
    """Stands where a serial port would: reading gives what the running program has printed.

    A program that is not `required` may be installed later.
    """

    openings = 1

    def __init__(self, command: str, required: bool = True) -> None:
        if os.name != "posix":
            raise SpotfixError("polling by a command needs Linux or macOS; use --port")
        self._words = _split(command)
        self.name = os.path.basename(self._words[0])
        if required and not shutil.which(self._words[0]):
            raise SpotfixError(
                f"{self._words[0]}: there is no such program. Install it, or give its full path."
            )
        self._process: subprocess.Popen[bytes] | None = None
        self._pipe: int | None = None

    def start(self) -> None:
        self.close()
        self._pipe, output = os.pipe()
        try:
            self._process = subprocess.Popen(
                self._words,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                env={**os.environ, "LC_ALL": "C"},
                start_new_session=True,  # so that its children can be stopped with it
            )
        finally:
            os.close(output)

    def fileno(self) -> int | None:
        """None once the program has closed its output."""
        return self._pipe

    def read(self, wait_ms: int) -> bytes:
        pipes = [] if self._pipe is None else [self._pipe]
        if not select.select(pipes, [], [], max(wait_ms, 0) / 1000)[0]:
            return b""
        data = os.read(pipes[0], _MAX_OUTPUT_BYTES)
        if not data:
            self._close_pipe()
        return data

    def write(self, data: bytes, baud: int) -> None:
        """A program is asked by starting it."""

    def exit_status(self) -> int | None:
        return self._process.poll() if self._process else None

    def send_signal(self, number: int) -> None:
        if self._process and (self._process.returncode is None or self._pipe is not None):
            with contextlib.suppress(OSError):
                os.killpg(self._process.pid, number)

    def _close_pipe(self) -> None:
        if self._pipe is not None:
            os.close(self._pipe)
        self._pipe = None

    def close(self) -> None:
        if self._process:
            for number in (signal.SIGTERM, signal.SIGKILL):
                self.send_signal(number)
                with contextlib.suppress(subprocess.TimeoutExpired):
                    self._process.wait(_STOP_MS / 1000)
        self._close_pipe()
        self._process = None


class CommandPoller(Poller):
    """Runs the program once for each poll. `failure` says why the latest run gave no report."""

    def __init__(
        self, port: CommandPort, profile: Dialect | None = None, limit_ms: int = LONGEST_MS
    ) -> None:
        self._port, self._limit_ms = port, limit_ms
        self._output = b""
        self.failure = ""
        self.failures = 0  # in a row
        super().__init__(profile or Dialect("command", ()))
        self.model, self.baud = port.name, 0

    def step(self, data: bytes, now_ms: int) -> bytes:
        self._output = (self._output + data)[: _MAX_OUTPUT_BYTES + 1]
        self.exchange.now_ms = now_ms
        next(self._work)
        return b""

    def _run(self) -> Generator[None, None, None]:
        self.idle = True
        while True:
            while not self.wanted:
                yield
            self.idle, self._output = False, b""
            failure = yield from self._run_program()
            poll = self._read_output()
            if poll.heard and not failure:
                self.answered = True
                self.polls.append(poll)
            self._tell(failure or ("" if poll.heard else self._explain_output()))
            self.wanted, self.idle = False, True
            yield

    def _run_program(self) -> Generator[None, None, str]:
        """Returns why its output is of no use, if so."""
        port = self._port
        try:
            port.start()
        except (OSError, ValueError) as error:
            port.close()
            return f"cannot run it: {getattr(error, 'strerror', error)}"
        if (yield from self._await_exit(self._limit_ms)):
            return ""
        is_endless = len(self._output) > _MAX_OUTPUT_BYTES
        self._output = b""
        port.send_signal(signal.SIGTERM)
        if not (yield from self._await_exit(_STOP_MS)):
            port.send_signal(signal.SIGKILL)
        port.close()
        if is_endless:
            return "it prints without end, and was stopped. It must report once and exit."
        return f"it did not finish in {self._limit_ms / 1000:g} s, and was stopped"

    def _await_exit(self, wait_ms: int) -> Generator[None, None, bool]:
        port, clock = self._port, self.exchange
        limit_ms = clock.now_ms + wait_ms
        while port.fileno() is not None or port.exit_status() is None:
            if clock.now_ms >= limit_ms or len(self._output) > _MAX_OUTPUT_BYTES:
                return False
            is_exiting = port.fileno() is None
            clock.deadline_ms = clock.now_ms + _EXIT_CHECK_MS if is_exiting else limit_ms
            yield
        return True

    def _read_output(self) -> Poll:
        reply, splitter = Reply(""), LineSplitter(_MAX_OUTPUT_BYTES)
        reader = ReplyReader(self.dialect)
        reply.lines.append("# poll")  # in a log, this ends the scan before
        for _, line in splitter.feed(self._output) + splitter.flush():
            reading = reader.read(line)
            if isinstance(reading, Cells):
                reply.reports.append(reading)
                reply.lines.append(scrub_report(reading, reader.text))
            elif isinstance(reading, Gnss):
                reply.lines.append(reader.text)
                reply.gnss = reading if reading.gps else reply.gnss
        return Poll([reply])

    def _explain_output(self) -> str:
        lines = self._output.decode(errors="replace").strip().splitlines()
        said = next((line for line in lines if "error" in line.lower()), "".join(lines[-1:]))
        said = "".join(filter(str.isprintable, said)).strip()[:200]
        if status := self._port.exit_status():
            return f"it failed with status {status}" + (f": {said}" if said else "")
        return (
            "it printed no cell report that Spotfix can read"
            + (f", but {said!r}" if said else "")
            + ". Check its options, or describe its output with --profile."
        )

    def _tell(self, failure: str) -> None:
        if failure[:24] != self.failure[:24]:  # what follows may change with every run
            self.notes.append(failure or "scans are arriving")
        self.failure, self.failures = failure, self.failures + 1 if failure else 0
        self.unanswered = min(self.failures, 1)
