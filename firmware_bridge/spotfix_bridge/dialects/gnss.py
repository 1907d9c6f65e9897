"""Built-in GNSS receivers: +CGNSINF, +CGPSINFO, +CGNSSINFO, +QGPSLOC and $GPSACP."""

from spotfix_bridge.parsing.calendar import date_ms
from spotfix_bridge.parsing.fields import decimal, number, split
from spotfix_bridge.parsing.nmea import (
    KNOT_MPS,
    hdop_accuracy_m,
    make_gnss,
    make_gps,
    read_date,
    read_degrees,
    read_hdop,
    read_minutes,
    read_time,
)
from spotfix_bridge.parsing.readings import Context, Gnss

_KMH_MPS = 1 / 3.6


def _describe(reading: Gnss, altitude: str, hdop: str, satellites: str, fix_type: str) -> Gnss:
    if reading.gps:
        reading.altitude_m, reading.hdop = decimal(altitude), read_hdop(hdop)
        reading.satellites = number(satellites)
        reading.fix_type = int(fix_type) if fix_type in ("2", "3") else None
        reading.gps.accuracy_m = hdop_accuracy_m(reading.hdop)
    return reading


def _cgnsinf(fields: list[str]) -> Gnss:
    """+CGNSINF: 1,1,20240501101500.000,48.117300,11.516667,545.4,23.0,84.4,1,,0.9,1.2,0.8,,9,7"""
    if len(fields) < 3 or not fields[2].strip("0."):
        return Gnss(None, None, None)
    stamp = fields[2]
    date, day_ms = date_ms(int(stamp[:4]), int(stamp[4:6]), int(stamp[6:8])), read_time(stamp[8:])
    if fields[1] != "1" or not fields[3]:
        return make_gnss(date, day_ms, None)
    gps = make_gps(read_degrees(fields[3], fields[4]), fields[6], _KMH_MPS, fields[7])
    in_use = fields[15] if len(fields) > 18 else ""  # a SIM7080 counts only those in view
    return _describe(make_gnss(date, day_ms, gps), fields[5], fields[10], in_use, "")


def _read_simcom(fields: list[str], position: tuple[int, int]) -> Gnss:
    gps = make_gps(position, fields[7], KNOT_MPS, fields[8] if len(fields) > 8 else "")
    return Gnss(read_date(fields[4]), read_time(fields[5]), gps)


def _cgpsinfo(fields: list[str]) -> Gnss:
    """+CGPSINFO: 4807.038000,N,01131.000000,E,010524,101500.0,545.4,12.4,84.4"""
    if len(fields) < 3 or not fields[0]:
        return Gnss(None, None, None)
    return _describe(_read_simcom(fields, read_minutes(fields)), fields[6], "", "", "")


def _cgnssinfo(fields: list[str]) -> Gnss:
    """+CGNSSINFO: 3,09,05,00, then the fields of +CGPSINFO, then PDOP, HDOP and VDOP.

    The satellite counts vary in number, and an A76xx prints degrees in place of ddmm.
    """
    sides = [at for at, field in enumerate(fields) if field in ("N", "S")]
    if not sides:
        return Gnss(None, None, None)
    head, fields = fields[: sides[0] - 1], fields[sides[0] - 1 :]
    if fields[0].find(".") > 2 or fields[2].find(".") > 3:
        position = read_minutes(fields)
    else:
        lat_e7, lon_e7 = read_degrees(fields[0], fields[2])
        position = -lat_e7 if fields[1] == "S" else lat_e7, -lon_e7 if fields[3] == "W" else lon_e7
    satellites = sum([number(count) or 0 for count in head[1:]])
    in_use = fields[12] if len(fields) > 12 and fields[12] else str(satellites or "")
    return _describe(_read_simcom(fields, position), fields[6], fields[10], in_use, head[0])


def _qgpsloc(fields: list[str]) -> Gnss:
    """+QGPSLOC: 101500.0,48.11730,11.51667,0.9,545.4,3,84.40,23.0,12.4,010524,08"""
    if fields[2] in ("N", "S"):  # mode 1 gives the sides fields of their own
        fields = [fields[0], fields[1] + fields[2], fields[3] + fields[4]] + fields[5:]
    lat, lon = fields[1], fields[2]
    if lat[-1].isalpha() or lon[-1].isalpha():
        position = read_minutes([lat[:-1], lat[-1], lon[:-1], lon[-1]])
    else:
        position = read_degrees(lat, lon)
    gps = make_gps(position, fields[7], _KMH_MPS, fields[6])
    reading = Gnss(read_date(fields[9]), read_time(fields[0]), gps)
    return _describe(reading, fields[4], fields[3], "".join(fields[10:11]), fields[5])


def _gpsacp(fields: list[str]) -> Gnss:
    """Telit's is laid out as +QGPSLOC, but answers without a fix too."""
    return _qgpsloc(fields) if fields[5] in ("2", "3") else Gnss(None, None, None)


_READERS = {
    "+CGPSINFO": _cgpsinfo,
    "+CGNSSINFO": _cgnssinfo,
    "+QGPSLOC": _qgpsloc,
    "$GPSACP": _gpsacp,
}


def read(prefix: str, text: str, context: Context) -> Gnss:
    return _READERS.get(prefix, _cgnsinf)(split(text))
