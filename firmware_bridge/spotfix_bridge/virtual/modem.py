"""The virtual modem on a pty, or on a real serial port."""

import importlib
import math
import os
import select
import tempfile
import threading
import time
from collections.abc import Iterable, Iterator, Mapping

from spotfix.errors import SpotfixError
from spotfix.events import Event
from spotfix_bridge.dialects.dialect import Dialect, find_dialect
from spotfix_bridge.live.clocks import monotonic_ms
from spotfix_bridge.live.port import SerialPort
from spotfix_bridge.live.pty import LinkedPty
from spotfix_bridge.parser import looks_like_log
from spotfix_bridge.virtual.faults import STATES, Faults, check_faults
from spotfix_bridge.virtual.frames import LoggedScanParser
from spotfix_bridge.virtual.model import ModemModel, OwnReply

_TICK_S = 0.02
_CHUNK_BYTES = 65536
# After the last scan, the client has this long to ask for the rest of it.
_LINGER_MS = 3000


def _read_trip(path: str, profile: Dialect | None) -> Iterator[Event]:
    parser = LoggedScanParser(1000, profile, None)
    try:
        with open(path, "rb") as file:
            chunk = file.read(_CHUNK_BYTES)
            is_log = profile or looks_like_log(chunk)
            while chunk and is_log:
                yield from parser.feed(chunk)
                chunk = file.read(_CHUNK_BYTES)
    except OSError as error:
        raise SpotfixError(f"{path}: cannot read it: {error.strerror}. Check the path.") from None
    yield from parser.flush()
    if not parser.scans:
        # The readers of tables and exports are the tools', which are installed with the bridge.
        yield from importlib.import_module("spotfix_tools").read_events(path)


class VirtualModem:
    """Answers AT commands from a trip while its `with` block lasts.

    `trip` is the path of any trip's file, or events. Open `port` as you would a modem's: it is a
    pty, linked at `link` if one is given. With `serial_port` the modem is on that real port
    instead. Each poll gets the next scan; with `speed` the trip plays against the clock, 1 being
    real time. `faults` names those that `fault_rate` of the scans meet, or is "all".

    `replies` adds or replaces answers, by command: a text, its lines, or a function of the command
    that returns either. A `strict` modem is as awkward as its manual allows. Without `nmea`, no
    sentence of GPS or steps is mixed in with the replies.
    """

    def __init__(
        self,
        trip: str | os.PathLike[str] | Iterable[Event],
        dialect: str | Dialect | None = None,
        *,
        link: str | os.PathLike[str] | None = None,
        serial_port: str | None = None,
        baud: int = 115200,
        speed: float | None = None,
        faults: Iterable[str] = (),
        fault_rate: float = 0.05,
        seed: int = 0,
        replies: Mapping[str, OwnReply] | None = None,
        strict: bool = False,
        nmea: bool = True,
    ) -> None:
        if speed is not None and not speed > 0:
            raise SpotfixError(f"speed is {speed}; it must be above 0, or None for a scan a poll")
        if not 0 <= fault_rate <= 1:
            raise SpotfixError(f"fault_rate is {fault_rate}; it is a share, from 0 to 1")
        chosen = find_dialect(dialect) if isinstance(dialect, str) else dialect
        if isinstance(trip, str | os.PathLike):
            trip = _read_trip(os.fspath(trip), chosen if chosen and chosen.read else None)
        self._model = ModemModel(trip, chosen, speed, Faults(faults, fault_rate, seed), strict)
        self._model.own_replies.update(replies or {})
        self._model.sends_nmea = nmea
        self.port = serial_port or os.fspath(link or "")
        self._baud, self._is_real = baud, serial_port is not None
        self._folder: tempfile.TemporaryDirectory[str] | None = None
        self._pty: LinkedPty | None = None
        self._returns_ms = 0
        self._serial: SerialPort | None = None
        self._stop, self._ended = threading.Event(), threading.Event()
        self._error: BaseException | None = None

    @property
    def dialect(self) -> str:
        return self._model.dialect.name

    @property
    def scans_played(self) -> int:
        return self._model.playback.scans_played

    @property
    def replies(self) -> dict[str, OwnReply]:
        """Your own answers, which may be changed while the modem runs."""
        return self._model.own_replies

    @property
    def commands(self) -> list[str]:
        """The command lines received, as they were typed; the latest 1,000."""
        return list(self._model.commands.copy())

    def inject(self, fault: str, seconds: float = 0) -> None:
        """Have the next poll meet this fault, which lasts `seconds` if it is one that lasts.

        "slow", "no-sim" and "no-network" begin at once, and with no `seconds` last until `restore`.
        """
        kind = check_faults([fault])[0]
        self._model.inject(kind, math.inf if kind in STATES and not seconds else seconds * 1000)

    def restore(self) -> None:
        """End "slow", "no-sim" and "no-network"."""
        for kind in STATES:
            self._model.inject(kind, 0)

    def wait(self, timeout_s: float | None = None) -> bool:
        """Wait for the end of the trip, after which the modem reports no service."""
        return self._ended.wait(timeout_s)

    def __enter__(self) -> "VirtualModem":
        if self._is_real:
            self._serial = SerialPort(self.port, self._baud, lambda message: None)
        else:
            if not self.port:
                self._folder = tempfile.TemporaryDirectory(prefix="spotfix-")
                self.port = os.path.join(self._folder.name, "modem")
            self._pty = LinkedPty(self.port)
        self._thread = threading.Thread(target=self._serve, name="virtual modem", daemon=True)
        self._thread.start()
        return self

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        self._stop.set()
        self._thread.join()
        for device in (self._pty, self._serial):
            if device:
                device.close()
        if self._folder:
            self._folder.cleanup()
        if self._error and kind is None:
            raise self._error

    def _read(self) -> bytes:
        if self._serial:
            return self._serial.read(1)
        until_ms = self._model.unplugged_until_ms
        if self._pty and until_ms != self._returns_ms:  # however short the fault, the port goes
            self._pty.close()
            self._pty, self._returns_ms = None, until_ms
        elif not self._pty and monotonic_ms() >= until_ms:
            self._pty = LinkedPty(self.port)
        if not self._pty:
            time.sleep(_TICK_S)
            return b""
        due_ms = self._model.next_due_ms
        due_s = _TICK_S if due_ms is None else max(due_ms - monotonic_ms(), 0) / 1000
        select.select([self._pty], [], [], min(due_s, _TICK_S))
        return self._pty.read()

    def _serve(self) -> None:
        model, asked_ms = self._model, 0
        try:
            while not self._stop.is_set():
                data, now_ms = self._read(), monotonic_ms()
                if data:
                    asked_ms = now_ms
                    model.receive(data, now_ms)
                trip = model.playback
                if trip.finished or (trip.ends_at_ms and now_ms - asked_ms > _LINGER_MS):
                    self._ended.set()
                if reply := model.transmit(now_ms):
                    if self._serial:
                        self._serial.write(reply, self._baud)
                    elif self._pty:
                        self._pty.write(reply)
        except Exception as error:  # raised again in the caller's thread
            self._error = error
        finally:
            self._ended.set()
