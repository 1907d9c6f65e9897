"""A rectangle of the globe, which may span the date line."""

import math
from typing import NamedTuple

import numpy as np

from spotfix.projection import Plane
from spotfix_tools.arrays import Bools, Floats

_M_PER_DEG = 111_200.0


def wrap_deg(lon: float) -> float:
    return (lon + 180) % 360 - 180


def project(plane: Plane, lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
    """`Plane.to_xy` for arrays of degrees."""
    east_deg = (lon - plane.lon_e7 / 1e7 + 180) % 360 - 180
    return east_deg * 1e7 * plane.east_m_per_e7, (lat * 1e7 - plane.lat_e7) * plane.north_m_per_e7


class Area(NamedTuple):
    """In degrees. `east` is never less than `west`, so it passes 180 across the date line."""

    west: float
    south: float
    east: float
    north: float

    @staticmethod
    def around(lat: Floats, lon: Floats) -> "Area":
        east_deg = (lon - lon[0] + 180) % 360 - 180
        west = wrap_deg(float(lon[0] + east_deg.min()))
        return Area(west, float(lat.min()), west + float(np.ptp(east_deg)), float(lat.max()))

    @staticmethod
    def on(plane: Plane, x_m: Floats, y_m: Floats) -> "Area":
        """Around places on a plane."""
        lat = (plane.lat_e7 + y_m / plane.north_m_per_e7) / 1e7
        return Area.around(lat, (plane.lon_e7 + x_m / plane.east_m_per_e7) / 1e7)

    def __str__(self) -> str:
        """As `--area` takes it."""
        corners = wrap_deg(self.west), self.south, -wrap_deg(-self.east), self.north
        return ",".join(f"{degrees:.4f}" for degrees in corners)

    def holds(self, lat: float, lon: float) -> bool:
        return self.south <= lat <= self.north and (lon - self.west) % 360 <= self.east - self.west

    def meets_segments(self, lat: Floats, lon: Floats) -> Bools:
        """For each segment of a line, whether the box around it overlaps the area."""
        half_deg = (self.east - self.west) / 2
        east_deg = (lon[:-1] - self.west - half_deg + 180) % 360 - 180
        end_deg = east_deg + (np.diff(lon) + 180) % 360 - 180
        meets: Bools = (
            (np.maximum(lat[:-1], lat[1:]) >= self.south)
            & (np.minimum(lat[:-1], lat[1:]) <= self.north)
            & (np.maximum(east_deg, end_deg) >= -half_deg)
            & (np.minimum(east_deg, end_deg) <= half_deg)
        )
        return meets

    def including(self, lat: float, lon: float) -> "Area":
        middle = (self.west + self.east) / 2
        lon = middle + wrap_deg(lon - middle)
        south, north = min(self.south, lat), max(self.north, lat)
        return Area(min(self.west, lon), south, max(self.east, lon), north)

    def widened(self, margin_m: float) -> "Area":
        lat_deg, lon_deg = margin_m / _M_PER_DEG, margin_m / self._east_m_per_deg()
        south, north = max(self.south - lat_deg, -90), min(self.north + lat_deg, 90)
        return Area(self.west - lon_deg, south, self.east + lon_deg, north)

    def size_m(self) -> tuple[float, float]:
        """Width and height."""
        width_m = (self.east - self.west) * self._east_m_per_deg()
        return width_m, (self.north - self.south) * _M_PER_DEG

    def plane(self) -> Plane:
        lat, lon = (self.south + self.north) / 2, wrap_deg((self.west + self.east) / 2)
        return Plane(round(lat * 1e7), round(lon * 1e7))

    def box_m(self, plane: Plane) -> tuple[float, float, float, float]:
        """West, south, east and north on a plane."""
        middle = np.array([(self.west + self.east) / 2])
        (x_m,), (south_m, north_m) = project(plane, np.array([self.south, self.north]), middle)
        half_m = (self.east - self.west) / 2 * 1e7 * plane.east_m_per_e7
        return x_m - half_m, south_m, x_m + half_m, north_m

    def _east_m_per_deg(self) -> float:
        return _M_PER_DEG * max(math.cos(math.radians((self.south + self.north) / 2)), 0.01)
