"""NMEA 0183 out."""

from spotfix.events import Gps, Step
from spotfix.fix import Fix
from spotfix_bridge.parsing.calendar import DAY_MS, civil
from spotfix_bridge.parsing.nmea import KNOT_MPS, RADIUS_SIGMAS, checksum
from spotfix_bridge.parsing.readings import Gnss

# gpsd shows GBS's figures as they are, and its clients read them as 95% on each axis.
_AXIS_SIGMAS = 1.96


def sentence(body: str) -> str:
    return "$%s*%02X" % (body, checksum(body))


def format_time(time_ms: int) -> str:
    seconds, milli = divmod(time_ms % DAY_MS, 1000)
    return "%02d%02d%02d.%03d" % (seconds // 3600, seconds // 60 % 60, seconds % 60, milli)


def format_date(time_ms: int) -> str:
    year, month, day = civil(time_ms)[:3]
    return "%02d%02d%02d" % (day, month, year % 100)


def format_position(lat_e7: int, lon_e7: int) -> str:
    parts = []
    for angle_e7, degrees_form, sides in ((lat_e7, "%02d", "NS"), (lon_e7, "%03d", "EW")):
        degrees, rest_e7 = divmod(abs(angle_e7), 10_000_000)
        minutes = "%02d.%06d" % divmod(rest_e7 * 6, 1_000_000)
        parts += [degrees_form % degrees + minutes, sides[angle_e7 < 0]]
    return ",".join(parts)


def format_speed(speed_mps: float | None, unit_mps: float = KNOT_MPS) -> str:
    return "" if speed_mps is None else "%.2f" % (speed_mps / unit_mps)


def format_heading(heading_deg: float | None) -> str:
    return "" if heading_deg is None else "%d.%d" % divmod(round(heading_deg * 10) % 3600, 10)


def _rmc(point: Fix | Gps, mode: str) -> str:
    time, date = format_time(point.time_ms), format_date(point.time_ms)
    if point.lat_e7 is None or point.lon_e7 is None:
        return sentence("GPRMC,%s,V,,,,,,,%s,,,N" % (time, date))
    position = format_position(point.lat_e7, point.lon_e7)
    speed, heading = format_speed(point.speed_mps), format_heading(point.heading_deg)
    return sentence("GPRMC,%s,A,%s,%s,%s,%s,,,%s" % (time, position, speed, heading, date, mode))


def _gst(time_ms: int, accuracy_m: float) -> str:
    sigma = "%.2f" % (accuracy_m / RADIUS_SIGMAS)
    return sentence("GPGST,%s,,%s,%s,0.0,%s,%s," % ((format_time(time_ms),) + (sigma,) * 4))


def _gga(point: Fix | Gps, quality: Gnss) -> str:
    # gpsd drops a fix with no satellites. Where the receiver gives no count, a height takes four.
    satellites = quality.satellites or (3 if quality.altitude_m is None else 4)
    position = format_position(point.lat_e7 or 0, point.lon_e7 or 0)
    figures = map(_tenths, (quality.hdop, quality.altitude_m, quality.geoid_m))
    return sentence(
        "GPGGA,%s,%s,1,%02d," % (format_time(point.time_ms), position, satellites)
        + "%s,%s,M,%s,M,," % tuple(figures)
    )


def _gsa(quality: Gnss, used: "list[int] | tuple[()]") -> str:
    fix_type = quality.fix_type or (2 if quality.altitude_m is None else 3)
    numbers = ["%02d" % number for number in used[:12]] + [""] * (12 - len(used))
    return sentence("GPGSA,A,%d,%s,,%s," % (fix_type, ",".join(numbers), _tenths(quality.hdop)))


def _tenths(value: float | None) -> str:
    return "" if value is None else "%.1f" % value


def quality_sentences(
    point: Fix | Gps, quality: Gnss, used: "list[int] | tuple[()]" = ()
) -> list[str]:
    """GGA and GSA: a GPS position's height and satellites. `used` are the satellites' numbers."""
    return [_gga(point, quality), _gsa(quality, used)]


def sky_sentences(
    satellites: list[tuple[int, float | None, float | None, float | None]],
) -> list[str]:
    """GSV, from each satellite's number, elevation, azimuth and signal."""
    fields = [
        ",".join("" if value is None else "%02d" % value for value in one) for one in satellites
    ]
    pages = [",".join(fields[at : at + 4]) for at in range(0, len(fields), 4)]
    return [
        sentence("GPGSV,%d,%d,%02d,%s" % (len(pages), index + 1, len(fields), page))
        for index, page in enumerate(pages)
    ]


def encode_fix(fix: Fix, quality: Gnss | None = None) -> str:
    """RMC, then GBS and GST for the error, each ending in CR LF.

    The mode is A for GPS and E for an estimate; no fix has status V. GGA and GSA follow RMC where
    the fix is from GPS and the receiver's `quality` is given. An estimate has neither: GGA must
    count satellites, and gpsd drops a fix that has none.
    """
    lines = [_rmc(fix, "A" if fix.source == "gps" else "E")]
    if quality and fix.source == "gps":
        lines += quality_sentences(fix, quality)
    if fix.lat_e7 is not None and fix.accuracy_m is not None:
        axis = "%.1f" % (fix.accuracy_m * _AXIS_SIGMAS / RADIUS_SIGMAS)
        lines.append(sentence("GPGBS,%s,%s,%s,,,,," % (format_time(fix.time_ms), axis, axis)))
        lines.append(_gst(fix.time_ms, fix.accuracy_m))
    return "\r\n".join(lines) + "\r\n"


def _step_sentence(step: Step) -> str:
    """Distance, then heading and turn; what the sensor does not know is left empty."""
    heading = "" if step.heading_deg is None else "%.2f" % step.heading_deg
    turn = "" if step.turn_deg is None else ",%.3f" % step.turn_deg
    return sentence("PSTEP,%.3f,%s%s" % (step.distance_m, heading, turn))


def motion_sentences(event: Gps | Step) -> list[str]:
    """A GPS reading or a step as a log holds it."""
    if isinstance(event, Step):
        return [_step_sentence(event)]
    error = [] if event.accuracy_m is None else [_gst(event.time_ms, event.accuracy_m)]
    return error + [_rmc(event, "A")]


def no_fix_sentence(time_ms: int) -> str:
    return _rmc(Fix(time_ms), "N")
