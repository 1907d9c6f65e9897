"""NMEA 0183 in: a receiver's RMC, GGA and GST, and the step sentence."""

import math

from spotfix.events import Gps, Step
from spotfix_bridge.parsing.calendar import date_ms, time_of_day_ms
from spotfix_bridge.parsing.fields import decimal, scaled
from spotfix_bridge.parsing.readings import Gnss

KNOT_MPS = 0.514444
# The 95% radius of a round two-dimensional Gaussian, in standard deviations.
RADIUS_SIGMAS = 2.448
# The 95% radius of a consumer receiver at an HDOP of 1.
HDOP_M = 5.0
# A receiver that is lost may state any error. Past this it is as good as no position.
MAX_ACCURACY_M = 100_000.0

_MAX_STEP_M = 10_000
_TRUSTED_FROM_MS = 1_104_537_600_000  # 2005: without a fix, receivers count from 1980 or 2000
_ACCURACY_EPOCHS = 3


def checksum(body: str) -> int:
    total = 0
    for byte in body.encode():
        total ^= byte
    return total


def read_time(text: str) -> int | None:
    """Milliseconds since midnight, from hhmmss.sss."""
    return time_of_day_ms(int(text[:2]), int(text[2:4]), scaled(text[4:], 3)) if text else None


def read_date(text: str) -> int | None:
    """Midnight, from ddmmyy."""
    if not text.strip("0"):
        return None
    year = int(text[4:])
    return date_ms(year + (2000 if year < 80 else 1900), int(text[2:4]), int(text[:2]))


def read_angle_e7(text: str, side: str) -> int:
    """Degrees from dddmm.mmmm, where leading zeros may be missing."""
    degrees, minutes_e7 = divmod(scaled(text, 7), 1_000_000_000)
    if side not in ("N", "S", "E", "W") or degrees < 0 or minutes_e7 > 600_000_000:
        raise ValueError("not an angle")
    angle_e7 = degrees * 10_000_000 + (minutes_e7 + 30) // 60
    return -angle_e7 if side in "SW" else angle_e7


def make_gps(
    lat_e7: int, lon_e7: int, speed: str, unit_mps: float, course: str, accuracy_m: float | None
) -> Gps | None:
    if abs(lat_e7) > 900_000_000 or abs(lon_e7) > 1_800_000_000:
        raise ValueError("not on Earth")
    if lat_e7 == 0 and lon_e7 == 0:
        return None
    pace, heading_deg = decimal(speed), decimal(course)
    speed_mps = pace * unit_mps if pace is not None and 0 <= pace < 2000 else None
    if heading_deg is not None:
        heading_deg = heading_deg % 360 if 0 <= heading_deg <= 360 else None
    return Gps(0, lat_e7, lon_e7, speed_mps, heading_deg, accuracy_m)


def make_gnss(date: int | None, day_ms: int | None, gps: Gps | None) -> Gnss:
    if gps is None and date is not None and date < _TRUSTED_FROM_MS:
        return Gnss(None, None, None)
    return Gnss(date, day_ms, gps)


def hdop_accuracy_m(text: str) -> float | None:
    hdop = decimal(text)
    return hdop * HDOP_M if hdop and 0 < hdop < 99 else None


def _position(fields: list[str]) -> tuple[int, int]:
    return read_angle_e7(fields[0], fields[1]), read_angle_e7(fields[2], fields[3])


class NmeaReader:
    """Gives one position an epoch: from RMC, or from GGA for a receiver that sends no RMC."""

    def __init__(self) -> None:
        self._checksummed: set[bool] = set()  # steps and GPS may come from different devices
        self._since_rmc = _ACCURACY_EPOCHS
        self._gga_ms: int | None = None
        self._accuracy_m: float | None = None
        self._accuracy_age = 0
        self._has_gst = False

    def read(self, sentence: str) -> Gnss | Step | None:
        body, star, given = sentence[1:].partition("*")
        is_step = body.startswith("PSTEP,")
        if star:
            if int(given[:2], 16) != checksum(body):
                raise ValueError("wrong checksum")
            self._checksummed.add(is_step)
        elif is_step in self._checksummed:
            raise ValueError("cut short")
        fields = body.split(",")
        if is_step:
            return self._read_step(fields)
        kind = "" if fields[0][0] == "P" else fields[0][2:]
        if kind == "RMC":
            return self._read_rmc(fields)
        if kind == "GGA":
            return self._read_gga(fields)
        if kind == "GST" and fields[6] and fields[7]:
            north_m, east_m = scaled(fields[6], 3) / 1000, scaled(fields[7], 3) / 1000
            radius_m = RADIUS_SIGMAS * math.sqrt((north_m**2 + east_m**2) / 2)
            self._accuracy_m = min(radius_m, MAX_ACCURACY_M) or None
            self._accuracy_age, self._has_gst = 0, True
        return None

    def _read_step(self, fields: list[str]) -> Step:
        """$PSTEP,0.74,181.5*hh"""
        distance_m, heading_deg = scaled(fields[1], 3) / 1000, scaled(fields[2], 3) / 1000
        if abs(distance_m) > _MAX_STEP_M or abs(heading_deg) > 720:
            raise ValueError("not a step")
        if distance_m < 0:  # a wheel that turns backwards
            distance_m, heading_deg = -distance_m, heading_deg + 180
        return Step(0, distance_m, heading_deg % 360)

    def _take_accuracy_m(self) -> float | None:
        self._accuracy_age += 1
        if self._accuracy_age > _ACCURACY_EPOCHS:
            self._accuracy_m, self._has_gst = None, False
        return self._accuracy_m

    def _read_rmc(self, fields: list[str]) -> Gnss:
        """$GPRMC,101500.00,A,4807.0380,N,01131.0000,E,12.4,84.4,010524,,,A*hh"""
        day_ms, date = read_time(fields[1]), read_date(fields[9])
        self._since_rmc = 0
        # An estimate, such as our own, is not a measurement.
        measured = fields[2] == "A" and (len(fields) < 13 or fields[12] not in ("E", "N", "M"))
        gps = None
        if measured and fields[3] and (day_ms is None or day_ms != self._gga_ms):
            lat_e7, lon_e7 = _position(fields[3:7])
            gps = make_gps(lat_e7, lon_e7, fields[7], KNOT_MPS, fields[8], self._take_accuracy_m())
        return Gnss(date, day_ms, gps) if measured else make_gnss(date, day_ms, None)

    def _read_gga(self, fields: list[str]) -> Gnss | None:
        """$GPGGA,101500.00,4807.0380,N,01131.0000,E,1,08,0.9,545.4,M,46.9,M,,*hh"""
        day_ms = read_time(fields[1])
        measured = fields[6] not in ("", "0", "6", "7") and fields[2]
        if measured and not self._has_gst:
            self._accuracy_m, self._accuracy_age = hdop_accuracy_m(fields[8]), 0
        self._since_rmc += 1
        if self._since_rmc < _ACCURACY_EPOCHS:
            return None
        if not measured:
            return Gnss(None, day_ms, None)
        self._gga_ms = day_ms
        lat_e7, lon_e7 = _position(fields[2:6])
        return Gnss(None, day_ms, make_gps(lat_e7, lon_e7, "", 0, "", self._take_accuracy_m()))
