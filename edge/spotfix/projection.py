"""The local plane: metres east (x) and north (y) of an origin."""

import math

_HALF_TURN_E7 = 1_800_000_000
_POLE_E7 = 900_000_000


TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, TypeVar

    from numpy.typing import NDArray

    _Lon = TypeVar("_Lon", int, NDArray[Any])


def wrap_lon_e7(lon_e7: "_Lon") -> "_Lon":
    wrapped: _Lon = (lon_e7 + _HALF_TURN_E7) % (2 * _HALF_TURN_E7) - _HALF_TURN_E7
    return wrapped


def length(east: float, north: float) -> float:
    """MicroPython has no `math.hypot`."""
    return math.sqrt(east * east + north * north)


def compass_deg(east: float, north: float) -> float:
    """Clockwise from north."""
    return math.degrees(math.atan2(east, north)) % 360


def rotated(east: float, north: float, clockwise_rad: float) -> tuple[float, float]:
    cosine, sine = math.cos(clockwise_rad), math.sin(clockwise_rad)
    return cosine * east + sine * north, cosine * north - sine * east


class Plane:
    """An equirectangular projection, true to WGS 84 at its origin. It spans the date line."""

    def __init__(self, lat_e7: int, lon_e7: int, scales: tuple[float, float] | None = None) -> None:
        self.lat_e7 = lat_e7
        self.lon_e7 = lon_e7
        if scales is None:
            lat = math.radians(lat_e7 / 1e7)
            curvature = 1 - 0.00669438 * math.sin(lat) ** 2
            unit_m = 6378137 * math.radians(1e-7) / math.sqrt(curvature)
            scales = unit_m * max(math.cos(lat), 0.01), unit_m * 0.99330562 / curvature
        self.east_m_per_e7, self.north_m_per_e7 = scales

    def to_xy(self, lat_e7: int, lon_e7: int) -> tuple[float, float]:
        return (
            wrap_lon_e7(lon_e7 - self.lon_e7) * self.east_m_per_e7,
            (lat_e7 - self.lat_e7) * self.north_m_per_e7,
        )

    def to_e7(self, x_m: float, y_m: float) -> tuple[int, int]:
        """Latitude and longitude, in 1e-7 degrees."""
        lat_e7 = self.lat_e7 + round(y_m / self.north_m_per_e7)
        lon_e7 = self.lon_e7 + round(x_m / self.east_m_per_e7)
        return max(-_POLE_E7, min(_POLE_E7, lat_e7)), wrap_lon_e7(lon_e7)
