"""The prefilter of `mt1`: a bank of moving averages, then a coarse position."""

from spotfix.methods.papers.singer_filter import Information
from spotfix.methods.papers.stations import MAX_STATIONS, Stations

_STAGES = 3
# Each stage spans about a second, since the bank lags by one and a half of them.
_STAGE_S = 1.0
_MIN_LENGTH = 2
_MAX_LENGTH = 10
_MAX_INTERVAL_S = 3.0
# Three moving averages of N in series pass about this share of white noise's variance, over N.
_NOISE_GAIN = 0.55
# Below this ratio of determinant to squared trace, the masts are too nearly in line.
_MIN_SHAPE = 0.005


class _Bank:
    def __init__(self) -> None:
        self.cell = -1
        self.count = 0
        self._stages = [[0.0] * _MAX_LENGTH for _ in range(_STAGES)]

    def feed(self, level_dbm: float, length: int) -> float:
        newest = self.count % _MAX_LENGTH
        self.count += 1
        length = min(length, self.count)
        for stage in self._stages:
            stage[newest] = level_dbm
            for age in range(1, length):
                level_dbm += stage[newest - age]
            level_dbm /= length
        return level_dbm


class Prefilter:
    """One bank per station. A bank needs a level in every scan, and starts again after a miss."""

    def __init__(self) -> None:
        self._banks = [_Bank() for _ in range(MAX_STATIONS)]

    def reset(self) -> None:
        for bank in self._banks:
            bank.cell = -1

    def average(self, stations: Stations, elapsed_s: float) -> None:
        """Replace each station's level and variance by those of its average."""
        length = max(_MIN_LENGTH, min(_MAX_LENGTH, round(_STAGE_S / max(elapsed_s, 0.001))))
        if elapsed_s > _MAX_INTERVAL_S:
            self.reset()
        # The banks of this scan's stations move to the front, and the rest are cleared for reuse.
        banks, kept = self._banks, 0
        for index in range(stations.count):
            place = self._place_of(stations.heard[index].cell)
            if place >= 0:
                banks[kept], banks[place] = banks[place], banks[kept]
                kept += 1
        for place in range(kept, len(banks)):
            banks[place].cell, banks[place].count = -1, 0
        for index in range(stations.count):
            station = stations.heard[index]
            place = self._place_of(station.cell)
            bank = banks[place if place >= 0 else self._place_of(-1)]
            bank.cell = station.cell
            station.level_dbm = bank.feed(station.level_dbm, length)
            station.variance_db2 *= max(_NOISE_GAIN / length, 1 / bank.count)

    def _place_of(self, cell: int) -> int:
        for place, bank in enumerate(self._banks):
            if bank.cell == cell:
                return place
        return -1


def trilaterate(stations: Stations, x_m: float, y_m: float, information: Information) -> bool:
    """Write the position that the ranges give as information about (x, y), if they give one.

    Each range says |p - t|^2 = d^2, and less their mean those equations are linear in p. With three
    stations the solution is the paper's; with more it is their weighted least-squares fit.
    """
    information.clear()
    total = mean_x_m = mean_y_m = mean_m2 = 0.0
    for index in range(stations.count):
        station = stations.heard[index]
        range_m = station.range_m(station.pattern(x_m, y_m)[0])
        east_m, north_m = station.x_m - x_m, station.y_m - y_m
        half_m2 = (east_m * east_m + north_m * north_m - range_m * range_m) / 2
        variance_m4 = (range_m * range_m / station.slope_db) ** 2 * station.variance_db2
        information.add(east_m, north_m, half_m2, variance_m4)
        total += 1 / variance_m4
        mean_x_m += east_m / variance_m4
        mean_y_m += north_m / variance_m4
        mean_m2 += half_m2 / variance_m4
    if stations.count >= 3:
        size = information.ixx + information.iyy
        information.add(mean_x_m / total, mean_y_m / total, mean_m2 / total, -1 / total)
        xx, xy, yy = information.ixx, information.ixy, information.iyy
        # What is left must be more than rounding, as it is not for three sectors of one mast.
        if xx + yy > 0.001 * size and xx * yy - xy * xy > _MIN_SHAPE * (xx + yy) ** 2:
            return True
    information.clear()
    return False
