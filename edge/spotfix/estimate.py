"""What a method finds: a position, and the calibration of the device."""

import math

from spotfix.projection import compass_deg, length

TYPE_CHECKING = False
if TYPE_CHECKING:
    Calibration = tuple[float, float, float, float]
else:
    Calibration = tuple
# The modem's level offset in dB, the steps' scale, and the compass's and the gyro's bias.
UNCALIBRATED: Calibration = (0.0, 1.0, 0.0, 0.0)


class Estimate:
    """A position on the map's plane, written in place. There is none while `source` is "none"."""

    def __init__(self) -> None:
        self.x_m = 0.0
        self.y_m = 0.0
        self.radius_m = 0.0
        self.speed_mps: float | None = None
        self.heading_deg: float | None = None
        self.source = "none"
        self.reason: str | None = None

    def place(self, x_m: float, y_m: float, radius_m: float, source: str) -> None:
        self.x_m = x_m
        self.y_m = y_m
        self.radius_m = radius_m
        self.speed_mps = self.heading_deg = self.reason = None
        self.source = source

    def set_velocity(self, east_mps: float, north_mps: float) -> None:
        self.speed_mps = length(east_mps, north_mps)
        self.heading_deg = compass_deg(east_mps, north_mps)

    def refuse(self, reason: str | None) -> None:
        self.source = "none"
        self.reason = reason

    def copy_from(self, other: "Estimate") -> None:
        self.x_m, self.y_m, self.radius_m = other.x_m, other.y_m, other.radius_m
        self.speed_mps, self.heading_deg = other.speed_mps, other.heading_deg
        self.source, self.reason = other.source, other.reason

    def go_ahead(self, distance_m: float) -> None:
        """Along the heading, if it is known."""
        if self.heading_deg is not None:
            self.x_m += distance_m * math.sin(math.radians(self.heading_deg))
            self.y_m += distance_m * math.cos(math.radians(self.heading_deg))

    def distance_m(self, x_m: float, y_m: float) -> float:
        return length(self.x_m - x_m, self.y_m - y_m)

    def apart_m(self, other: "Estimate") -> float:
        return self.distance_m(other.x_m, other.y_m)
