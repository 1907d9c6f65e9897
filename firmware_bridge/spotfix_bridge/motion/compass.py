"""A walker's turns from a magnetometer, where there is no gyro.

It gives no heading, as nothing says which way the device points in a hand or a pocket.
"""

import math

from spotfix_bridge.motion.vectors import Vector, length, wrapped

# Of the field's strength. Near a magnet or a magnetic pole, it is too steep to point anywhere.
_LEAST_LEVEL = 0.15
_SMOOTH_S = 0.5


class Compass:
    def __init__(self) -> None:
        self._bearing: float | None = None

    def update(self, field: Vector, dt_s: float) -> float | None:
        """Take the field in the device's level axes. Returns the radians turned clockwise."""
        if math.sqrt(field[0] ** 2 + field[1] ** 2) <= _LEAST_LEVEL * length(field):
            return None
        bearing = -math.atan2(field[1], field[0])
        if self._bearing is None:
            self._bearing = bearing
        turn = dt_s / (dt_s + _SMOOTH_S) * wrapped(bearing - self._bearing)
        self._bearing = wrapped(self._bearing + turn)
        return turn
