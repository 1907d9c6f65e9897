"""The least-squares match of a scan's levels to the map, and how far it can be trusted."""

import math

from spotfix.events import MAX_DBM, MIN_DBM, Scan
from spotfix.map import layout
from spotfix.map.reader import Map
from spotfix.matching import Matcher

_MAX_LEVELS = 8
# What a cell costs where it is never heard, and the most that any one level can cost.
_WORST_DB2 = 18.0**2
# Spots whose likelihood is this many nats below the best are left out.
_NEGLIGIBLE = 7.0
_MIN_SPREAD_DB = 3.0
_MAX_REACH_SPOTS = 24
# Blocks of the main cell that are tried: outside a local search, and with no position to go by.
_SAMPLED_BLOCKS = 24
_SEARCHED_BLOCKS = 512


class LevelMatch:
    """`x_m` and `y_m` are the spot that minimises g = sum (mapped level - heard level)^2.

    The search also sums exp(-g / 2 sigma^2) as a posterior, over the neighbourhood and a sample of
    the main cell's other spots. `outside` is its share beyond the neighbourhood.
    """

    def __init__(self, spot_map: Map, matcher: Matcher | None = None) -> None:
        self.map = spot_map
        self.matcher = matcher or Matcher(spot_map)
        self.max_reach_m = _MAX_REACH_SPOTS * spot_map.spot_size_m
        self.lead = self.spot = -1
        self.x_m = self.y_m = self.outside = 0.0
        self._count = self._turn = 0
        self._stored = [0.0] * _MAX_LEVELS  # each level, in the map's half decibels
        self._first = [0] * _MAX_LEVELS
        self._end = [0] * _MAX_LEVELS
        self._cursor = [0] * _MAX_LEVELS
        self._at = [0] * _MAX_LEVELS
        self._serves = False
        self._variance = self._best = self._lowest = 0.0
        self._centre_x_m = self._centre_y_m = self._reach_m = 0.0
        # Weight, its moments x, y and x^2 + y^2 about the centre, and the weight outside.
        self._sums = [0.0] * 5

    def read(self, scan: Scan) -> bool:
        """Take a scan's levels. False if the map knows none of them."""
        matcher, heard = self.matcher, self.map.heard
        matcher.match(scan)
        self._count = 0
        spreads_db2 = 0.0
        for index, cell in enumerate(scan.cells):
            number, dbm, place = matcher.cells[index], cell.dbm, self._count
            if number < 0 or dbm is None or not MIN_DBM <= dbm <= MAX_DBM or place == _MAX_LEVELS:
                continue
            first, end = heard.span(number)
            if first < end:
                self._first[place], self._end[place] = first, end
                self._stored[place] = 2 * (-20 - dbm)
                spreads_db2 += self._spread_db(first, end) ** 2
                if place == 0 or index == matcher.lead:
                    self.lead, self._serves = number, index == matcher.serving
                self._count += 1
        self._variance = 4 * spreads_db2 / max(self._count, 1)
        return self._count > 0

    def search_near(self, x_m: float, y_m: float, reach_m: float) -> bool:
        """Match within a circle. False if no spot in it hears any of the cells."""
        self._begin(x_m, y_m, min(reach_m, self.max_reach_m))
        spot_map, reach_m = self.map, self._reach_m
        for row in range(
            spot_map.square(y_m - reach_m) >> 3, (spot_map.square(y_m + reach_m) >> 3) + 1
        ):
            west, east = spot_map.square(x_m - reach_m) >> 3, spot_map.square(x_m + reach_m) >> 3
            for column in range(west, east + 1):
                tile = spot_map.find_tile(column << 3, row << 3)
                if tile >= 0:
                    self._weigh(spot_map.tile_spot(tile), spot_map.tile_spot(tile, 8), 1.0, True)
        self._sample(_SAMPLED_BLOCKS, False)
        return self._finish()

    def search_cell(self) -> bool:
        """Match among the main cell's spots."""
        x_m, y_m, _, _ = self.map.area(self.lead)
        self._begin(x_m, y_m, 1e9)
        self._sample(_SEARCHED_BLOCKS, True)
        return self._finish()

    def square_error_m2(self, x_m: float, y_m: float) -> float:
        """The mean squared distance from a place to the device, going by this scan alone."""
        total, east, north, square, _ = self._sums
        x_m, y_m = x_m - self._centre_x_m, y_m - self._centre_y_m
        moment = (square - 2 * (x_m * east + y_m * north)) / total + x_m * x_m + y_m * y_m
        return max(moment, 0.0) + self.map.spot_size_m**2 / 6

    def _spread_db(self, first: int, end: int) -> float:
        """A cell's usual spread, from its middle patch."""
        at = self.map.heard.entry((first + end) // 2)
        return max(
            _MIN_SPREAD_DB, max(self.map.heard.spread[at : at + layout.BLOCK]) / layout.SPREAD_UNIT
        )

    def _begin(self, x_m: float, y_m: float, reach_m: float) -> None:
        self._centre_x_m, self._centre_y_m, self._reach_m = x_m, y_m, reach_m
        self._best = self._lowest = 4 * _WORST_DB2 * self._count
        self.spot = -1
        for index in range(len(self._sums)):
            self._sums[index] = 0.0

    def _finish(self) -> bool:
        if self.spot < 0:
            return False
        self.x_m, self.y_m = self.map.spot_xy(self.spot)
        self.outside = self._sums[4] / self._sums[0]
        return True

    def _sample(self, blocks: int, inside: bool) -> None:
        """Weigh blocks spread evenly over the main cell, other ones at each scan."""
        patches = self.map.served if self._serves else self.map.heard
        first, end = patches.span(self.lead)
        if first == end:
            patches = self.map.heard
            first, end = patches.span(self.lead)
        stride = (end - first + blocks - 1) // blocks
        self._turn = (self._turn + 7919) & 0xFFFFF
        for patch in range(first + self._turn % stride, end, stride):
            spot = patches.block(patch) * layout.BLOCK
            self._weigh(spot, min(spot + layout.BLOCK, self.map.spot_count), stride, inside)

    def _weigh(self, first: int, end: int, weight: float, inside: bool) -> None:
        """Weigh those of a run of spots that are inside the circle, or those that are not."""
        heard, count = self.map.heard, self._count
        at, stored, cursor = self._at, self._stored, self._cursor
        for index in range(count):
            cursor[index] = heard.first_from(self._first[index], self._end[index], first >> 3)
        worst, margin = 4 * _WORST_DB2, 2 * self._variance * _NEGLIGIBLE
        for block in range(first >> 3, (end + 7) >> 3):
            missing = 0.0
            for index in range(count):
                patch = cursor[index]
                if patch < self._end[index] and heard.block(patch) == block:
                    at[index], cursor[index] = heard.entry(patch), patch + 1
                else:
                    at[index] = -1
                    missing += worst
            for spot in range(max(first, block << 3), min(end, block + 1 << 3)):
                cost, lane = missing, spot & 7
                limit = max(self._lowest + margin, self._best if inside else 0.0)
                for index in range(count):
                    if cost > limit:
                        break
                    if at[index] >= 0:
                        place = at[index] + lane
                        off = heard.mean[place] - stored[index]
                        known = heard.probability[place] and heard.spread[place]
                        cost += off * off if known and off * off < worst else worst
                if cost <= limit:
                    self._count_in(spot, cost, weight, inside)

    def _count_in(self, spot: int, cost: float, weight: float, inside: bool) -> None:
        x_m, y_m = self.map.spot_xy(spot)
        x_m, y_m = x_m - self._centre_x_m, y_m - self._centre_y_m
        square_m2 = x_m * x_m + y_m * y_m
        if (square_m2 <= self._reach_m**2) != inside:
            return
        if inside and cost < self._best:
            self._best, self.spot = cost, spot
        sums = self._sums
        if cost < self._lowest:
            shrink = math.exp((cost - self._lowest) / (2 * self._variance))
            for index in range(len(sums)):
                sums[index] *= shrink
            self._lowest = cost
        weight *= math.exp((self._lowest - cost) / (2 * self._variance))
        sums[0] += weight
        sums[1] += weight * x_m
        sums[2] += weight * y_m
        sums[3] += weight * square_m2
        if not inside:
            sums[4] += weight
