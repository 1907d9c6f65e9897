"""Regions: the squares of latitude and longitude that each have a map of their own.

A region is one degree square, or a quarter of a region whose map grew too large. Its map also
covers a margin around it, so that a tracker can change maps without losing its way.
"""

import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from spotfix.projection import wrap_lon_e7

M_PER_E7 = 0.011132
DEEPEST = 7  # 870 m from south to north
_DEGREE_E7 = 10_000_000
_MARGIN_M = 400.0, 3000.0
_NAME = re.compile(r"([+-]\d\d)([+-]\d\d\d)q([0-3]{0,7})")


def offset_m(lat_e7: int, lon_e7: int, to_lat_e7: int, to_lon_e7: int) -> complex:
    """East + i north."""
    shrink = math.cos(math.radians(lat_e7 / 1e7))
    return complex(wrap_lon_e7(to_lon_e7 - lon_e7) * shrink, to_lat_e7 - lat_e7) * M_PER_E7


class Region(NamedTuple):
    depth: int
    row: int
    column: int

    @staticmethod
    def at(lat_e7: int, lon_e7: int, depth: int = 0) -> "Region":
        side_e7 = _DEGREE_E7 >> depth
        return Region(depth, lat_e7 // side_e7, wrap_lon_e7(lon_e7) // side_e7)

    @staticmethod
    def named(name: str) -> "Region | None":
        if not (found := _NAME.fullmatch(name)):
            return None
        region = Region(0, int(found[1]), int(found[2]))
        for digit in found[3]:
            region = region.quarters()[int(digit)]
        return region

    @property
    def name(self) -> str:
        """The south-west corner of its degree, then a digit for each quartering: +51+007q03."""
        depth, row, column = self
        digits = [2 * (row >> bit & 1) + (column >> bit & 1) for bit in reversed(range(depth))]
        return f"{row >> depth:+03d}{column >> depth:+04d}q{''.join(map(str, digits))}"

    @property
    def margin_m(self) -> float:
        least_m, most_m = _MARGIN_M
        return min(max((_DEGREE_E7 >> self.depth) * M_PER_E7 / 8, least_m), most_m)

    @property
    def degree(self) -> "Region":
        return Region(0, self.row >> self.depth, self.column >> self.depth)

    def quarters(self) -> list["Region"]:
        depth, row, column = self
        return [Region(depth + 1, 2 * row + up, 2 * column + on) for up in (0, 1) for on in (0, 1)]

    def ancestors(self) -> Iterator["Region"]:
        for up in range(1, self.depth + 1):
            yield Region(self.depth - up, self.row >> up, self.column >> up)

    def holds(self, lat_e7: Any, lon_e7: Any, margin_m: float = 0.0) -> Any:
        """For one position, or for arrays of them."""
        side_e7 = _DEGREE_E7 >> self.depth
        south_e7, west_e7 = self.row * side_e7, self.column * side_e7
        shrink = max(math.cos(math.radians(south_e7 / 1e7)), 0.05)
        tall_e7, wide_e7 = margin_m / M_PER_E7, margin_m / M_PER_E7 / shrink
        north_e7, east_e7 = lat_e7 - south_e7, wrap_lon_e7(lon_e7 - west_e7)
        in_rows = (north_e7 >= -tall_e7) & (north_e7 < side_e7 + tall_e7)
        return in_rows & (east_e7 >= -wide_e7) & (east_e7 < side_e7 + wide_e7)
