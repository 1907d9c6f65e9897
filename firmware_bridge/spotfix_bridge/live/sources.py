"""GPS and steps from beside the modem. Each source gives NMEA sentences, and never waits."""

import errno
import json
import math
import os
import socket
import stat
import time
from collections.abc import Callable, Iterable
from typing import Any, Protocol

from spotfix.errors import SpotfixError
from spotfix.events import Gps, Step
from spotfix_bridge.live.port import Notify, SerialPort
from spotfix_bridge.nmea_out import motion_sentences
from spotfix_bridge.parsing.calendar import date_ms, time_of_day_ms
from spotfix_bridge.parsing.fields import scaled
from spotfix_bridge.parsing.lines import LineSplitter
from spotfix_bridge.parsing.nmea import NmeaReader

_RECEIVER_BAUD_RATES = (9600, 115200, 38400, 4800, 57600, 19200)
_BAUD_TRIAL_S = 1.5
_RECONNECT_S = 2
_CHUNK_BYTES = 16384
# gpsd's status for dead reckoning alone, for a surveyed position and for a simulated one.
_NOT_MEASURED = (5, 7, 8)
_AXIS_TO_RADIUS = 1.25


class Source(Protocol):
    def read(self, time_ms: int) -> list[str]: ...


class _Sentences:
    """Picks the sentences that we use, and that are whole, out of a stream of bytes."""

    def __init__(self) -> None:
        self._lines = LineSplitter()
        self._reader = NmeaReader()
        self.understood = 0

    def feed(self, data: bytes) -> list[str]:
        kept = []
        for _, line in self._lines.feed(data):
            sentence = line[max(line.rfind("$"), 0) :].strip()
            if sentence[:1] != "$" or sentence[6:7] != ",":
                continue
            try:
                self._reader.read(sentence)
            except (ValueError, IndexError):
                continue
            self.understood += 1
            if sentence[3:6] in ("RMC", "GGA", "GST") or sentence.startswith("$PSTEP"):
                kept.append(sentence)
        return kept


class SentencePort:
    """A receiver or a step counter on a serial port. Noise moves it on to the next baud rate."""

    def __init__(self, path: str, notify: Notify) -> None:
        self._port = SerialPort(path, _RECEIVER_BAUD_RATES[0], notify)
        self._sentences = _Sentences()
        self._trial = 0
        self._noise_since_s: float | None = None

    def read(self, time_ms: int) -> list[str]:
        data, before = self._port.read(0), self._sentences.understood
        sentences = self._sentences.feed(data)
        if self._sentences.understood > before:
            self._noise_since_s = None
        elif data and self._noise_since_s is None:
            self._noise_since_s = time.monotonic()
        elif data and not before and time.monotonic() - (self._noise_since_s or 0) > _BAUD_TRIAL_S:
            self._trial, self._noise_since_s = self._trial + 1, None
            self._port.write(b"", _RECEIVER_BAUD_RATES[self._trial % len(_RECEIVER_BAUD_RATES)])
        return sentences

    def close(self) -> None:
        self._port.close()


class SentencePipe:
    """The same from a named pipe, or from standard input."""

    def __init__(self, path: str) -> None:
        self._descriptor = os.open(
            "/dev/stdin" if path == "-" else path, os.O_RDONLY | os.O_NONBLOCK
        )
        self._sentences = _Sentences()

    def read(self, time_ms: int) -> list[str]:
        try:
            return self._sentences.feed(os.read(self._descriptor, _CHUNK_BYTES))
        except BlockingIOError:
            return []

    def close(self) -> None:
        os.close(self._descriptor)


def open_sentences(path: str, notify: Notify) -> SentencePort | SentencePipe:
    is_pipe = path == "-" or (os.path.exists(path) and stat.S_ISFIFO(os.stat(path).st_mode))
    return SentencePipe(path) if is_pipe else SentencePort(path, notify)


class TimedSteps:
    """Steps from a file, each when its time comes.

    Steps from another day cannot be meant by the clock, so they start with the run.
    """

    _SAME_RUN_MS = 3_600_000

    def __init__(self, steps: Iterable[Step]) -> None:
        self._steps = iter(steps)
        self._next = next(self._steps, None)
        self._shift_ms: int | None = None

    def read(self, time_ms: int) -> list[str]:
        if self._next and self._shift_ms is None:
            apart_ms = time_ms - self._next.time_ms
            self._shift_ms = apart_ms if abs(apart_ms) > self._SAME_RUN_MS else 0
        sentences = []
        while self._next and self._next.time_ms + (self._shift_ms or 0) <= time_ms:
            sentences += motion_sentences(self._next)
            self._next = next(self._steps, None)
        return sentences


def _finite(report: dict[str, Any], name: str) -> float | None:
    value = report.get(name)
    return float(value) if isinstance(value, int | float) and abs(value) < 1e9 else None


def _read_tpv(report: dict[str, Any], time_ms: int) -> Gps | None:
    lat, lon = _finite(report, "lat"), _finite(report, "lon")
    if lat is None or lon is None or abs(lat) > 90 or abs(lon) > 180:
        return None
    if report.get("mode") not in (2, 3) or report.get("status") in _NOT_MEASURED:
        return None
    if iso := report.get("time"):  # 2024-05-01T10:15:00.000Z
        time_ms = date_ms(int(iso[:4]), int(iso[5:7]), int(iso[8:10]))
        time_ms += time_of_day_ms(int(iso[11:13]), int(iso[14:16]), scaled(iso[17:-1], 3))
    east_m, north_m = _finite(report, "epx"), _finite(report, "epy")
    radius_m = _finite(report, "eph")
    if east_m and north_m:
        radius_m = _AXIS_TO_RADIUS * math.sqrt((east_m**2 + north_m**2) / 2)
    speed_mps, heading_deg = _finite(report, "speed"), _finite(report, "track")
    return Gps.from_degrees(time_ms, lat, lon, speed_mps, heading_deg, radius_m)


class Gpsd:
    """A client of gpsd. `is_ours` tells the device that we feed, which must not come back in."""

    def __init__(
        self, host: str, port: int, is_ours: Callable[[str], bool], notify: Notify
    ) -> None:
        self._name = f"gpsd at {host}:{port}"
        try:
            found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
        except (OSError, UnicodeError):
            raise SpotfixError(f"{self._name}: no such host. Check --gps.") from None
        self._addresses = [(family, address) for family, _, _, _, address in found]
        self._is_ours, self._notify = is_ours, notify
        self._socket: socket.socket | None = None
        self._watching = self._complained = False
        self._retry_s = 0.0
        self._lines = LineSplitter(_CHUNK_BYTES)
        self._last_ms = 0

    def _connect(self) -> socket.socket:
        self._addresses.append(self._addresses.pop(0))
        family, address = self._addresses[-1]
        self._socket = connection = socket.socket(family)
        connection.setblocking(False)
        connection.connect_ex(address)
        self._watching, self._lines = False, LineSplitter(_CHUNK_BYTES)
        return connection

    def _receive(self) -> bytes:
        if self._socket is None and time.monotonic() < self._retry_s:
            return b""
        try:
            connection = self._socket or self._connect()
            if not self._watching:
                connection.send(b'?WATCH={"enable":true,"json":true};\n')
                self._watching = True
            data = connection.recv(_CHUNK_BYTES)
            if not data:
                raise ConnectionResetError(errno.ECONNRESET, "it closed the connection")
        except BlockingIOError:
            return b""
        except OSError as error:
            self.close()
            self._retry_s = time.monotonic() + _RECONNECT_S
            if not self._complained:
                self._notify(f"{self._name}: {error.strerror}; trying again. Is gpsd running?")
            self._complained = True
            return b""
        self._complained = False
        return data

    def read(self, time_ms: int) -> list[str]:
        sentences = []
        for _, line in self._lines.feed(self._receive()):
            try:
                report = json.loads(line) if '"TPV"' in line else {}
                ours = self._is_ours(str(report.get("device", "")))
                gps = None if ours else _read_tpv(report, time_ms)
            except (ValueError, TypeError, AttributeError, RecursionError):
                continue
            if gps and gps.time_ms != self._last_ms:  # gpsd may report an epoch more than once
                self._last_ms = gps.time_ms
                sentences += motion_sentences(gps)
        return sentences

    def close(self) -> None:
        if self._socket:
            self._socket.close()
        self._socket = None
