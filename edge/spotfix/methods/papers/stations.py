"""The towers that a scan heard, and the path-loss model that ties their levels to a position."""

import math

from spotfix.errors import SpotfixError
from spotfix.events import MAX_DBM, MIN_DBM, Scan
from spotfix.map.reader import Map, Tower
from spotfix.matching import Matcher
from spotfix.methods.papers.singer_filter import Information

MAX_STATIONS = 8
FRONT_TO_BACK_DB = 20.0
# A tower list seldom has the true powers, so all of a scan's levels may be off by about this much.
# Position takes up two levels, and with fewer than four they are taken as they come.
OFFSET_DB = 10.0
OFFSET_STATIONS = 4
# A sector that may point anywhere is this far below its beam on average, and this uncertain.
_UNAIMED_LOSS_DB = 6.0
_UNAIMED_SPREAD_DB = 6.0
# Antennas closer together than this are one mast, and give one range.
_MAST_M = 50.0
# A residual counts in full up to this many standard deviations.
_GATE = 3.0
_DB_PER_NEPER = 10 / math.log(10)


class Station:
    """A tower and its level in the current scan: level = at_1km - slope ln(km) + pattern."""

    def __init__(self) -> None:
        self.cell = -1
        self.level_dbm = self.variance_db2 = 0.0
        self.x_m = self.y_m = self.at_1km_dbm = self.slope_db = self.nearest_m = 0.0
        self.shadowing_db2 = self.beam_deg = 0.0
        self.azimuth_deg: float | None = None
        self.estimated = False

    def become(self, cell: int, tower: Tower) -> None:
        self.cell = cell
        self.x_m, self.y_m, self.estimated = tower.x_m, tower.y_m, tower.estimated
        self.azimuth_deg, self.beam_deg = tower.azimuth_deg, max(tower.beam_deg, 1.0)
        self.at_1km_dbm = tower.level_1km_dbm
        self.slope_db = _DB_PER_NEPER * max(tower.exponent, 1.0)
        self.nearest_m = max(tower.height_m, 1.0)
        self.shadowing_db2 = max(tower.shadowing_db, 0.5) ** 2
        if tower.azimuth_deg is None and tower.beam_deg < 360:
            self.at_1km_dbm -= _UNAIMED_LOSS_DB
            self.shadowing_db2 += _UNAIMED_SPREAD_DB**2

    def distance_m(self, x_m: float, y_m: float) -> float:
        return math.sqrt((x_m - self.x_m) ** 2 + (y_m - self.y_m) ** 2)

    def pattern(self, x_m: float, y_m: float) -> tuple[float, float]:
        """The antenna's gain in dB toward a place, and its slope per radian of bearing."""
        if self.azimuth_deg is None:
            return 0.0, 0.0
        bearing_deg = math.degrees(math.atan2(x_m - self.x_m, y_m - self.y_m))
        off = ((bearing_deg - self.azimuth_deg + 180) % 360 - 180) / self.beam_deg
        if 12 * off * off >= FRONT_TO_BACK_DB:
            return -FRONT_TO_BACK_DB, 0.0
        return -12 * off * off, -24 * off / math.radians(self.beam_deg)

    def range_m(self, gain_db: float = 0.0) -> float:
        """The distance at which the model gives the level that was heard."""
        nepers = (self.at_1km_dbm + gain_db - self.level_dbm) / self.slope_db
        return max(self.nearest_m, 1000 * math.exp(min(nepers, 4.0)))

    def linearise(self, x_m: float, y_m: float) -> tuple[float, float, float]:
        """At a place: the level's slopes east and north in dB/m, and heard less expected in dB."""
        east_m, north_m = x_m - self.x_m, y_m - self.y_m
        square_m2 = max(east_m * east_m + north_m * north_m, self.nearest_m**2)
        gain_db, turn_db = self.pattern(x_m, y_m)
        expected_dbm = self.at_1km_dbm - self.slope_db * math.log(square_m2 / 1e6) / 2 + gain_db
        return (
            (turn_db * north_m - self.slope_db * east_m) / square_m2,
            (-turn_db * east_m - self.slope_db * north_m) / square_m2,
            self.level_dbm - expected_dbm,
        )


class Stations:
    """After `read`, the first `count` of `heard` are the scan's, and `lead` is its main cell."""

    def __init__(self, spot_map: Map, matcher: Matcher) -> None:
        if spot_map.tower_count == 0:
            raise SpotfixError(
                "%s has no towers, and this method needs to know where they stand; "
                "build the map with --towers, or choose another method" % spot_map.name
            )
        self.map = spot_map
        self.matcher = matcher
        self.heard = [Station() for _ in range(MAX_STATIONS)]
        self.count = 0
        self.lead = -1

    def read(self, scan: Scan) -> None:
        """Take the scan that the matcher has just matched."""
        matcher = self.matcher
        self.lead = matcher.cells[matcher.lead] if matcher.lead >= 0 else -1
        self.count = 0
        for index, heard in enumerate(scan.cells):
            cell, dbm = matcher.cells[index], heard.dbm
            usable = cell >= 0 and dbm is not None and MIN_DBM <= dbm <= MAX_DBM
            if usable and self.count < MAX_STATIONS and self._load(cell):
                station = self.heard[self.count]
                station.level_dbm = dbm or 0.0
                station.variance_db2 = station.shadowing_db2
                self.count += 1

    def _load(self, cell: int) -> bool:
        """Bring a cell's station to the next place, reading the map only for a new one."""
        heard, place = self.heard, self.count
        for index in range(place, MAX_STATIONS):
            if heard[index].cell == cell:
                heard[index], heard[place] = heard[place], heard[index]
                return True
        tower = self.map.tower(cell)
        if tower is None:
            return False
        heard.insert(place, heard.pop())
        heard[place].become(cell, tower)
        return True

    def linearise(self, x_m: float, y_m: float, information: Information) -> float:
        """Write what the levels say about a place, and return their mean squared residual in
        standard deviations."""
        information.clear()
        offset_db2 = OFFSET_DB**2 if self.count >= OFFSET_STATIONS else 0.0
        total = sum_x = sum_y = sum_db = misfit = 0.0
        for index in range(self.count):
            station = self.heard[index]
            slope_x, slope_y, residual_db = station.linearise(x_m, y_m)
            gated = residual_db**2 / (_GATE**2 * (station.shadowing_db2 + offset_db2))
            variance_db2 = station.variance_db2 * max(1.0, gated)
            information.add(slope_x, slope_y, residual_db, variance_db2)
            misfit += residual_db**2 / variance_db2
            total += 1 / variance_db2
            sum_x += slope_x / variance_db2
            sum_y += slope_y / variance_db2
            sum_db += residual_db / variance_db2
        if offset_db2:
            # R gains the offset's variance in every entry, so R^-1 loses a term of rank 1.
            total += 1 / offset_db2
            information.add(sum_x, sum_y, sum_db, -total)
            misfit -= sum_db * sum_db / total
        return misfit / max(self.count, 1)

    def any_apart_from(self, x_m: float, y_m: float) -> bool:
        """Whether a station is on another mast than the one at this place."""
        return any(self.heard[n].distance_m(x_m, y_m) > _MAST_M for n in range(self.count))

    def centroid(self) -> tuple[float, float]:
        """A first guess: among the towers, nearest the strongest, and in front of sectors."""
        total = x_m = y_m = 0.0
        for index in range(self.count):
            station = self.heard[index]
            range_m = station.range_m()
            weight = 1000 / range_m
            total += weight
            x_m += weight * station.x_m
            y_m += weight * station.y_m
            if station.azimuth_deg is not None:
                ahead_m = min(range_m, self.map.area(station.cell)[2]) / 2
                x_m += weight * ahead_m * math.sin(math.radians(station.azimuth_deg))
                y_m += weight * ahead_m * math.cos(math.radians(station.azimuth_deg))
        return x_m / total, y_m / total
