"""Built-in GNSS receivers: +CGNSINF, +CGPSINFO, +CGNSSINFO, +QGPSLOC and $GPSACP."""

from spotfix_bridge.parsing.calendar import date_ms
from spotfix_bridge.parsing.fields import scaled, split
from spotfix_bridge.parsing.nmea import (
    KNOT_MPS,
    hdop_accuracy_m,
    make_gnss,
    make_gps,
    read_angle_e7,
    read_date,
    read_time,
)
from spotfix_bridge.parsing.readings import Context, Gnss

_KMH_MPS = 1 / 3.6


def _angle_e7(text: str) -> int:
    return read_angle_e7(text[:-1], text[-1]) if text[-1].isalpha() else scaled(text, 7)


def _cgnsinf(fields: list[str]) -> Gnss:
    """+CGNSINF: 1,1,20240501101500.000,48.117300,11.516667,545.4,23.0,84.4,1,,0.9,..."""
    if len(fields) < 3 or not fields[2].strip("0."):
        return Gnss(None, None, None)
    stamp, gps = fields[2], None
    if fields[1] == "1" and fields[3]:
        accuracy_m = hdop_accuracy_m(fields[10])
        lat_e7, lon_e7 = scaled(fields[3], 7), scaled(fields[4], 7)
        gps = make_gps(lat_e7, lon_e7, fields[6], _KMH_MPS, fields[7], accuracy_m)
    date = date_ms(int(stamp[:4]), int(stamp[4:6]), int(stamp[6:8]))
    return make_gnss(date, read_time(stamp[8:]), gps)


def _cgpsinfo(fields: list[str]) -> Gnss:
    """+CGPSINFO: 4807.038000,N,01131.000000,E,010524,101500.0,545.4,12.4,84.4"""
    if len(fields) < 3 or not fields[0]:
        return Gnss(None, None, None)
    lat_e7, lon_e7 = _angle_e7(fields[0] + fields[1]), _angle_e7(fields[2] + fields[3])
    course = fields[8] if len(fields) > 8 else ""
    gps = make_gps(lat_e7, lon_e7, fields[7], KNOT_MPS, course, None)
    return Gnss(read_date(fields[4]), read_time(fields[5]), gps)


def _cgnssinfo(fields: list[str]) -> Gnss:
    """+CGNSSINFO: 2,09,05,00,4807.038000,N,01131.000000,E,010524,101500.0,545.4,12.4,84.4,...

    The satellite counts vary in number, and an A76xx prints degrees in place of ddmm.
    """
    sides = [at for at, field in enumerate(fields) if field in ("N", "S")]
    if not sides:
        return Gnss(None, None, None)
    fields = fields[sides[0] - 1 :]
    if fields[0].find(".") > 2:
        return _cgpsinfo(fields)
    lat_e7 = scaled(fields[0], 7) * (-1 if fields[1] == "S" else 1)
    lon_e7 = scaled(fields[2], 7) * (-1 if fields[3] == "W" else 1)
    gps = make_gps(lat_e7, lon_e7, fields[7], KNOT_MPS, fields[8], None)
    return Gnss(read_date(fields[4]), read_time(fields[5]), gps)


def _qgpsloc(fields: list[str]) -> Gnss:
    """+QGPSLOC: 101500.0,48.11730,11.51667,0.9,545.4,3,84.40,23.0,12.4,010524,08"""
    if fields[2] in ("N", "S"):  # mode 1 gives the sides fields of their own
        fields = [fields[0], fields[1] + fields[2], fields[3] + fields[4]] + fields[5:]
    lat_e7, lon_e7 = _angle_e7(fields[1]), _angle_e7(fields[2])
    accuracy_m = hdop_accuracy_m(fields[3])
    gps = make_gps(lat_e7, lon_e7, fields[7], _KMH_MPS, fields[6], accuracy_m)
    return Gnss(read_date(fields[9]), read_time(fields[0]), gps)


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
