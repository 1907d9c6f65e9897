"""A made-up road with a mast beside it every 400 m. It shares no code with the simulator."""

import math
import random

from spotfix import Cell, Gps, Map, Scan
from spotfix_tools import build_map

START_MS = 1_700_000_000_000
DAY_MS = 86_400_000
MAST_M = 400
_M_PER_DEGREE = 111_250


def gsm(mast, serving):
    return Cell("GSM", 262, 1, 700, 100 + mast, 10 + mast, mast % 64)


def lte(mast, serving):
    """A neighbour has only its channel and code."""
    if serving:
        return Cell("LTE", 262, 1, 700, 26_000_000 + mast, 1300, 50 + mast)
    return Cell("LTE", channel=1300, code=50 + mast)


class Road:
    """It runs east. `name(mast, serving)` gives a mast's identity as the modem reports it."""

    def __init__(self, name=gsm, lat=48.0, lon=11.0, length_m=2000):
        self.name, self.lat, self.lon, self.length_m = name, lat, lon, length_m
        self._m_per_degree_east = _M_PER_DEGREE * math.cos(math.radians(lat))

    def gps(self, time_ms, x_m, y_m=0.0):
        lon = (self.lon + x_m / self._m_per_degree_east + 180) % 360 - 180
        return Gps.from_degrees(time_ms, self.lat + y_m / _M_PER_DEGREE, lon)

    def error_m(self, fix, x_m, y_m=0.0):
        east_m = ((fix.lon - self.lon + 180) % 360 - 180) * self._m_per_degree_east
        return math.hypot(east_m - x_m, (fix.lat - self.lat) * _M_PER_DEGREE - y_m)

    def scan(self, time_ms, x_m, noise=None):
        """The three nearest masts, of which the first serves."""
        masts = range(round(x_m / MAST_M) - 2, round(x_m / MAST_M) + 3)
        cells = []
        for mast in sorted(masts, key=lambda mast: abs(mast * MAST_M - x_m))[:3]:
            cell = self.name(mast + 5, not cells)
            cell.dbm = round(self.level_dbm(mast, x_m) + (noise.gauss(0, 2) if noise else 0))
            cell.serving = not cells
            cells.append(cell)
        return Scan(time_ms, cells)

    @staticmethod
    def level_dbm(mast, x_m):
        return 10 - 38 * math.log10(math.hypot(mast * MAST_M - x_m, 80))

    def drive(self, day=0, from_m=0, to_m=None, speed_mps=10):
        return self.along(range(from_m, to_m or self.length_m, speed_mps), day=day)

    def along(self, places_m, y_m=0.0, day=9):
        """A GPS reading and a scan each second. Beside the road, the cells are heard as on it."""
        noise, events = random.Random(day), []
        for second, x_m in enumerate(places_m):
            time_ms = START_MS + round(day * DAY_MS) + 1000 * second
            events += [self.gps(time_ms, x_m, y_m), self.scan(time_ms, x_m, noise)]
        return events

    def map(self, days=1):
        return Map(build_map([self.drive(day) for day in range(days)]).data)


def scans_of(events):
    return [event for event in events if isinstance(event, Scan)]
