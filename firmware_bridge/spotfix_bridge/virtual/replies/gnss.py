"""A position's fields as text, for the reply writers of built-in receivers."""

from spotfix.events import Gps
from spotfix_bridge import nmea_out
from spotfix_bridge.parsing.nmea import HDOP_M

_KMH_MPS = 1 / 3.6


class Position:
    # A trip has neither, so these are made up.
    altitude = "100.0"
    satellites = "08"

    def __init__(self, gps: Gps) -> None:
        self.time, self.date = nmea_out.format_time(gps.time_ms), nmea_out.format_date(gps.time_ms)
        self.degrees = f"{gps.lat:.6f},{gps.lon:.6f}"
        self.minutes = nmea_out.format_position(gps.lat_e7, gps.lon_e7)
        self.course = nmea_out.format_heading(gps.heading_deg)
        self.knots = nmea_out.format_speed(gps.speed_mps)
        self.kmh = nmea_out.format_speed(gps.speed_mps, _KMH_MPS)
        self.hdop = "" if gps.accuracy_m is None else f"{gps.accuracy_m / HDOP_M:.1f}"
