"""gpsd as a source of NMEA: its reports, written as a receiver would have sent them."""

import errno
import json
import math
import socket
import time
from collections.abc import Callable
from typing import Any

from spotfix.errors import SpotfixError
from spotfix.events import Gps
from spotfix_bridge.live.port import Notify
from spotfix_bridge.nmea_out import motion_sentences, quality_sentences, sky_sentences
from spotfix_bridge.parsing.calendar import date_ms, time_of_day_ms
from spotfix_bridge.parsing.fields import scaled
from spotfix_bridge.parsing.lines import LineSplitter
from spotfix_bridge.parsing.readings import Gnss

_RECONNECT_S = 2
_CONNECTING_MS = 200
_CHUNK_BYTES = 16384
_MOST_IN_VIEW = 36  # nine pages of GSV
# gpsd's status for dead reckoning alone, for a surveyed position and for a simulated one.
_NOT_MEASURED = (5, 7, 8)
_AXIS_TO_RADIUS = 1.25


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
        self._used: list[int] = []
        self._hdop: float | None = None

    def filenos(self) -> list[int]:
        return [self._socket.fileno()] if self._socket and self._watching else []

    def due_in_ms(self) -> int | None:
        if self._socket:
            return None if self._watching else _CONNECTING_MS
        return math.ceil((self._retry_s - time.monotonic()) * 1000)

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
                report = json.loads(line)
                if self._is_ours(str(report.get("device", ""))):
                    continue
                if report.get("class") == "TPV":
                    sentences += self._position(report, time_ms)
                elif report.get("class") == "SKY":
                    sentences += self._sky(report)
            except (ValueError, TypeError, AttributeError, KeyError, OverflowError, RecursionError):
                continue
        return sentences

    def _position(self, report: dict[str, Any], time_ms: int) -> list[str]:
        gps = _read_tpv(report, time_ms)
        if not gps or gps.time_ms == self._last_ms:  # gpsd may report an epoch more than once
            return []
        self._last_ms = gps.time_ms
        quality = Gnss(None, None, gps)
        quality.altitude_m = _finite(report, "altMSL" if "altMSL" in report else "alt")
        quality.geoid_m, quality.fix_type = _finite(report, "geoidSep"), report["mode"]
        quality.satellites, quality.hdop = len(self._used), self._hdop
        return motion_sentences(gps) + quality_sentences(gps, quality, self._used)

    def _sky(self, report: dict[str, Any]) -> list[str]:
        self._hdop = _finite(report, "hdop") or self._hdop
        in_view = sorted(report["satellites"], key=lambda one: not one["used"])[:_MOST_IN_VIEW]
        self._used = [int(one["PRN"]) for one in in_view if one["used"]]
        return sky_sentences(
            [
                (int(one["PRN"]), _finite(one, "el"), _finite(one, "az"), _finite(one, "ss"))
                for one in in_view
            ]
        )

    def close(self) -> None:
        if self._socket:
            self._socket.close()
        self._socket = None
