"""GPS receivers beside the modem, as sources of NMEA. Nothing is ever sent to one."""

import glob
import os
import stat
from collections.abc import Callable

from spotfix_bridge.live.clocks import monotonic_ms
from spotfix_bridge.live.port import Notify, SerialPort
from spotfix_bridge.parsing.lines import LineSplitter
from spotfix_bridge.parsing.nmea import checksum

_BAUD_RATES = (9600, 115200, 38400, 4800, 57600, 19200, 230400, 460800)
_BAUD_TRIAL_MS = 1500
_RETRY_MS = 1000
# An epoch's sentences trickle in. Pausing after each read gathers them in a few wake-ups.
_GATHER_MS = 100
_BUSY_BYTES = 2048  # a port that brings this much would overflow in the pause
_CHUNK_BYTES = 16384
# gpsd's udev rule gives these names to the receivers that it knows.
_KNOWN_RECEIVERS = "/dev/gps[0-9]*"
_SEARCH_MS = 2000

Wanted = Callable[[str], bool] | None


class _Sentences:
    """Picks the whole sentences out of a stream of bytes, and the other lines that are wanted."""

    def __init__(self, is_wanted: Wanted = None) -> None:
        self._is_wanted = is_wanted
        self._lines = LineSplitter()
        self._checksummed: set[bool] = set()  # steps and GPS may come from different devices

    def feed(self, data: bytes) -> list[str]:
        found = (line[max(line.rfind("$"), 0) :].strip() for _, line in self._lines.feed(data))
        wanted = self._is_wanted
        return [line for line in found if self._is_whole(line) or (wanted and wanted(line))]

    def _is_whole(self, sentence: str) -> bool:
        if sentence[:1] != "$" or sentence[6:7] != "," or not sentence.isascii():
            return False
        body, star, given = sentence[1:].partition("*")
        if not star:
            return (body[0] == "P") not in self._checksummed
        self._checksummed.add(body[0] == "P")
        return given.upper() == f"{checksum(body):02X}"


class SerialReceiver:
    """Noise moves it on to the next baud rate."""

    def __init__(
        self, path: str, notify: Notify, required: bool = True, is_wanted: Wanted = None
    ) -> None:
        self._port = SerialPort(path, _BAUD_RATES[0], notify, required=required)
        self._sentences = _Sentences(is_wanted)
        self._trial = 0
        self._noise_since_ms: int | None = None
        self._gathers = False

    def filenos(self) -> list[int]:
        descriptor = self._port.fileno()
        return [] if descriptor is None or self._gathers else [descriptor]

    def due_in_ms(self) -> int | None:
        return _GATHER_MS if self._gathers else _RETRY_MS if self._port.problem else None

    def read(self, time_ms: int) -> list[str]:
        data = self._port.read(0)
        self._gathers = 0 < len(data) < _BUSY_BYTES
        if not data:
            return []
        sentences, now_ms = self._sentences.feed(data), monotonic_ms()
        if sentences:
            self._noise_since_ms = None
        elif self._noise_since_ms is None:
            self._noise_since_ms = now_ms
        elif now_ms - self._noise_since_ms > _BAUD_TRIAL_MS:
            self._trial, self._noise_since_ms = self._trial + 1, None
            self._port.write(b"", _BAUD_RATES[self._trial % len(_BAUD_RATES)])
        return sentences

    def close(self) -> None:
        self._port.close()


class PipedReceiver:
    """A named pipe, or standard input."""

    def __init__(self, path: str, is_wanted: Wanted = None) -> None:
        self._descriptor = os.open(
            "/dev/stdin" if path == "-" else path, os.O_RDONLY | os.O_NONBLOCK
        )
        self._sentences = _Sentences(is_wanted)
        self._has_writer = True  # a pipe without one is always ready, and has nothing

    def filenos(self) -> list[int]:
        return [self._descriptor] if self._has_writer else []

    def due_in_ms(self) -> int | None:
        return None if self._has_writer else _RETRY_MS // 2

    def read(self, time_ms: int) -> list[str]:
        try:
            data = os.read(self._descriptor, _CHUNK_BYTES)
        except BlockingIOError:
            self._has_writer = True
            return []
        self._has_writer = bool(data)
        return self._sentences.feed(data)

    def close(self) -> None:
        os.close(self._descriptor)


class AnyReceiver:
    """The first receiver that udev has named, as they come and go. `is_taken` rules ports out."""

    def __init__(
        self, is_taken: Callable[[str], bool], notify: Notify, names: str = _KNOWN_RECEIVERS
    ) -> None:
        self._is_taken, self._notify, self._names = is_taken, notify, names
        self._path: str | None = None
        self._receiver: SerialReceiver | None = None
        self._search_due_ms = 0

    def filenos(self) -> list[int]:
        return self._receiver.filenos() if self._receiver else []

    def due_in_ms(self) -> int | None:
        return self._receiver.due_in_ms() if self._receiver else None

    def read(self, time_ms: int) -> list[str]:
        if not self.filenos() and monotonic_ms() >= self._search_due_ms:
            self._search_due_ms = monotonic_ms() + _SEARCH_MS
            self._search()
        return self._receiver.read(time_ms) if self._receiver else []

    def _search(self) -> None:
        found = [path for path in sorted(glob.glob(self._names)) if not self._is_taken(path)]
        if self._path in found:
            return
        self.close()
        self._path = found[0] if found else None
        if self._path:
            self._notify(f"{self._path}: taking GPS from it")
            self._receiver = SerialReceiver(self._path, self._notify, required=False)

    def close(self) -> None:
        if self._receiver:
            self._receiver.close()
        self._receiver = None


def open_receiver(
    path: str, notify: Notify, required: bool, is_wanted: Wanted = None
) -> SerialReceiver | PipedReceiver:
    is_pipe = path == "-" or (os.path.exists(path) and stat.S_ISFIFO(os.stat(path).st_mode))
    if is_pipe:
        return PipedReceiver(path, is_wanted)
    return SerialReceiver(path, notify, required, is_wanted)
