"""NMEA 0183 in: a receiver's sentences and the step sentence, and the fields of any position."""

import math

from spotfix.events import Gps, Step
from spotfix_bridge.parsing.calendar import date_ms, time_of_day_ms
from spotfix_bridge.parsing.fields import decimal, number, scaled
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
# The sentences with a position, the fullest first. GNS is GGA for several constellations.
_RANKS = {"RMC": 0, "GGA": 1, "GNS": 1, "GLL": 2}
_USED = ("RMC", "GGA", "GNS", "GLL", "GSA", "GST", "ZDA")
_MEMORY_EPOCHS = 3  # a sentence that stays away for longer is no longer sent
_POOR_HDOP = 20
_MEASURED_MODES = "ADPRF"  # the rest are no fix, or an estimate such as our own


def checksum(body: str) -> int:
    total = 0
    for byte in body.encode():
        total ^= byte
    return total


def is_used(sentence: str) -> bool:
    """Whether a log needs this sentence."""
    return sentence[3:6] in _USED or sentence.startswith("$PSTEP")


def read_time(text: str) -> int | None:
    """Milliseconds since midnight, from hhmmss.sss."""
    return time_of_day_ms(int(text[:2]), int(text[2:4]), scaled(text[4:], 3)) if text else None


def read_date(text: str) -> int | None:
    """Midnight, from ddmmyy."""
    if not text.strip("0"):
        return None
    year = int(text[4:])
    return date_ms(year + (2000 if year < 80 else 1900), int(text[2:4]), int(text[:2]))


def _refuse_cut(lat: str, lon: str, enough_decimals: int) -> None:
    """A receiver prints both angles alike, so one that is shorter has lost digits."""
    lat_decimals, lon_decimals = len(lat.partition(".")[2]), len(lon.partition(".")[2])
    if min(lat_decimals, lon_decimals) < (1 if lat_decimals == lon_decimals else enough_decimals):
        raise ValueError("a coordinate is cut short")


def _angle_e7(text: str, side: str, sides: tuple[str, str]) -> int:
    degrees, minutes_e7 = divmod(scaled(text, 7), 1_000_000_000)
    if side not in sides or degrees < 0 or minutes_e7 > 600_000_000:
        raise ValueError("not an angle")
    angle_e7 = degrees * 10_000_000 + (minutes_e7 + 30) // 60
    return -angle_e7 if side == sides[1] else angle_e7


def read_minutes(fields: list[str]) -> tuple[int, int]:
    """A position from ddmm.mmmm,N,dddmm.mmmm,E. Some receivers print no leading zeros."""
    lat, lon = fields[0], fields[2]
    _refuse_cut(lat, lon, 3)
    padded = (lat[0] == "0" and lat.find(".") == 4) or (lon[0] == "0" and lon.find(".") == 5)
    if padded and (lat.find(".") < 4 or lon.find(".") < 4):
        raise ValueError("a coordinate has lost its first digits")
    return _angle_e7(lat, fields[1], ("N", "S")), _angle_e7(lon, fields[3], ("E", "W"))


def read_degrees(lat: str, lon: str) -> tuple[int, int]:
    """A position from signed degrees."""
    _refuse_cut(lat, lon, 4)
    return scaled(lat, 7), scaled(lon, 7)


def make_gps(position: tuple[int, int], speed: str, unit_mps: float, course: str) -> Gps | None:
    lat_e7, lon_e7 = position
    if abs(lat_e7) > 900_000_000 or abs(lon_e7) > 1_800_000_000:
        raise ValueError("not on Earth")
    if lat_e7 == 0 and lon_e7 == 0:
        return None
    pace, heading_deg = decimal(speed), decimal(course)
    speed_mps = pace * unit_mps if pace is not None and 0 <= pace < 2000 else None
    if heading_deg is not None:
        heading_deg = heading_deg % 360 if 0 <= heading_deg <= 360 else None
    return Gps(0, lat_e7, lon_e7, speed_mps, heading_deg)


def make_gnss(date: int | None, day_ms: int | None, gps: Gps | None) -> Gnss:
    if gps is None and date is not None and date < _TRUSTED_FROM_MS:
        return Gnss(None, None, None)
    return Gnss(date, day_ms, gps)


def read_hdop(text: str) -> float | None:
    hdop = decimal(text)
    return hdop if hdop and hdop > 0 else None


def hdop_accuracy_m(hdop: float | None) -> float | None:
    return min(hdop * HDOP_M, MAX_ACCURACY_M) if hdop else None


def _read_step(fields: list[str]) -> Step:
    """$PSTEP,distance,heading,turn: with a compass, with a gyro (no heading), or with neither."""
    distance_m = scaled(fields[1], 3) / 1000
    heading_deg = decimal(fields[2])
    turn_deg = decimal(fields[3]) if len(fields) > 3 else None
    if abs(distance_m) > _MAX_STEP_M or abs(heading_deg or 0) > 720 or abs(turn_deg or 0) > 3600:
        raise ValueError("not a step")
    if heading_deg is not None:
        if distance_m < 0:  # a wheel that turns backwards
            distance_m, heading_deg = -distance_m, heading_deg + 180
        heading_deg %= 360
    return Step(0, distance_m, heading_deg, turn_deg)


def _read_rmc(fields: list[str]) -> Gnss:
    """$GPRMC,101500.00,A,4807.0380,N,01131.0000,E,12.4,84.4,010524,,,A*hh"""
    measured = fields[2] == "A" and (len(fields) < 13 or fields[12] not in ("E", "N", "M"))
    gps = None
    if measured and fields[3]:
        gps = make_gps(read_minutes(fields[3:7]), fields[7], KNOT_MPS, fields[8])
    return make_gnss(read_date(fields[9]), read_time(fields[1]), gps)


def _read_gga(fields: list[str]) -> Gnss:
    """$GPGGA,101500.00,4807.0380,N,01131.0000,E,1,08,0.9,545.4,M,46.9,M,,*hh

    $GNGNS,101500.00,4807.0380,N,01131.0000,E,AAN,08,0.9,545.4,46.9,,*hh
    """
    is_gga = fields[0].endswith("GGA")
    if is_gga:
        measured = fields[6] not in ("", "0", "6", "7")
    else:
        measured = any(mode in _MEASURED_MODES for mode in fields[6])
    reading = Gnss(None, read_time(fields[1]), None)
    if measured and fields[2]:
        reading.gps = make_gps(read_minutes(fields[2:6]), "", 0, "")
        reading.satellites, reading.hdop = number(fields[7]), read_hdop(fields[8])
        heights = fields[9:12] + ["", "", ""]
        reading.altitude_m = decimal(heights[0])
        reading.geoid_m = decimal(heights[2 if is_gga else 1])
    return reading


def _read_gll(fields: list[str]) -> Gnss:
    """$GPGLL,4807.0380,N,01131.0000,E,101500.00,A,A*hh"""
    measured = fields[6] == "A" and (len(fields) < 8 or fields[7] in _MEASURED_MODES)
    gps = make_gps(read_minutes(fields[1:5]), "", 0, "") if measured and fields[1] else None
    return Gnss(None, read_time(fields[5]), gps)


def _read_zda(fields: list[str]) -> Gnss | None:
    """$GPZDA,101500.00,01,05,2024,00,00*hh"""
    if not fields[4].strip("0"):
        return None
    date = date_ms(int(fields[4]), int(fields[3]), int(fields[2]))
    return make_gnss(date, read_time(fields[1]), None)


class NmeaReader:
    """Gives one position an epoch, from the fullest sentence that the receiver sends.

    The other sentences add its error and height. Where GGA follows RMC, the position waits for it.
    """

    def __init__(self) -> None:
        self._checksummed: set[bool] = set()  # steps and GPS may come from different devices
        self._missed = [_MEMORY_EPOCHS] * 3  # by rank: lesser sentences since a fuller one
        self._epoch_ms: int | None = None
        self._reading = Gnss(None, None, None)  # the latest with a position
        self._rank = 0  # of the sentence that gave it
        self._rmc_ms: int | None = None
        self._gga_follows = self._waits = False
        self._quality = Gnss(None, None, None)  # from the latest GGA and GSA
        self._gst_m: float | None = None
        self._quality_age = self._gst_age = 0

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
            return _read_step(fields + [""] if star else fields)
        kind = "" if fields[0][0] == "P" else fields[0][2:]
        if kind in _RANKS:
            rank = _RANKS[kind]
            return self._take_position((_read_rmc, _read_gga, _read_gll)[rank](fields), rank)
        if kind == "GST" and fields[6] and fields[7]:
            north_m, east_m = scaled(fields[6], 3) / 1000, scaled(fields[7], 3) / 1000
            radius_m = RADIUS_SIGMAS * math.sqrt((north_m**2 + east_m**2) / 2)
            self._gst_m, self._gst_age = min(radius_m, MAX_ACCURACY_M) or None, 0
            self._epoch_ms = read_time(fields[1])
            self._add_quality()
        elif kind == "GSA" and fields[2] in ("2", "3"):
            self._quality.fix_type, self._quality_age = int(fields[2]), 0
            if len(fields) > 17:
                self._quality.hdop = read_hdop(fields[16]) or self._quality.hdop
            self._add_quality()
        return _read_zda(fields) if kind == "ZDA" else None

    def _take_position(self, reading: Gnss, rank: int) -> Gnss | None:
        self._epoch_ms = day_ms = reading.day_ms
        for lesser in range(rank + 1, 3):
            self._missed[lesser] = 0
        self._missed[rank] += 1
        if rank == 0:
            self._gga_follows &= not self._waits  # it failed to come last time
            self._rmc_ms, self._waits = day_ms, False
        elif rank == 1:
            self._gga_follows = day_ms is not None and day_ms == self._rmc_ms
            reading.fix_type = self._quality.fix_type
            self._quality, self._quality_age = reading, 0
            self._add_quality()
            waited, self._waits = self._waits, False
            if waited and self._gga_follows and reading.gps:
                return self._reading
        if rank and self._missed[rank] < _MEMORY_EPOCHS:
            return None
        given = day_ms is not None and day_ms == self._reading.day_ms and rank != self._rank
        if reading.gps and not given:
            self._begin_epoch(reading, rank)
            if not self._waits:
                return reading
        return Gnss(reading.date_ms, day_ms, None)

    def _begin_epoch(self, reading: Gnss, rank: int) -> None:
        self._reading, self._rank = reading, rank
        self._waits = rank == 0 and self._gga_follows
        self._quality_age += 1
        self._gst_age += 1
        if self._quality_age > _MEMORY_EPOCHS:
            self._quality = Gnss(None, None, None)
        if self._gst_age > _MEMORY_EPOCHS:
            self._gst_m = None
        self._add_quality()

    def _add_quality(self) -> None:
        """Add what is known to this epoch's reading. A radius that was given out stands."""
        reading, quality = self._reading, self._quality
        if reading.gps is None or reading.day_ms != self._epoch_ms:
            return
        for name in ("altitude_m", "geoid_m", "satellites", "hdop", "fix_type"):
            setattr(reading, name, getattr(quality, name))
        if self._waits or reading.gps.accuracy_m is None:
            radius_m = hdop_accuracy_m(quality.hdop)
            if self._gst_m:
                poor = (quality.hdop or 0) > _POOR_HDOP
                radius_m = max(self._gst_m, radius_m or 0) if poor else self._gst_m
            reading.gps.accuracy_m = radius_m
