"""Which way is up in the device's axes, and how far the device turns about it."""

import math

from spotfix_bridge.motion.vectors import (
    Vector,
    added,
    cross,
    dot,
    rotated,
    scaled,
    towards,
    unit,
)

_GRAVITY_S = 1.5
_USUAL_S = 15.0
# The device was moved to another mount once `up` is this far from the usual. A leg swings
# through 40 degrees, and a vehicle on a hill or a ramp leans less than 20.
_REMOUNTED_COS = math.cos(math.radians(75))
_REMOUNTED_IN_VEHICLE_COS = math.cos(math.radians(25))
# A vehicle that speeds up or corners this hard halves the weight of the accelerometer.
_MANOEUVRE_MPS2 = 0.7


class Attitude:
    """`up` follows each tilt of the device. `usual_up` is its mean: how the device is mounted."""

    def __init__(self, accel: Vector) -> None:
        self._stage = self._gravity = accel
        self._age_s = 0.0
        self.up = unit(accel)
        self._across = unit(cross(self.up, (1, 0, 0) if abs(self.up[0]) < 0.7 else (0, 1, 0)))
        self.usual_up, self._mounted_s = self.up, 0.0

    def update(
        self, accel: Vector, rotation: Vector, dt_s: float, manoeuvre_mps2: float | None = None
    ) -> float:
        """Take the mean acceleration and the gyro's rotation over `dt_s`.

        `manoeuvre_mps2` is a vehicle's own acceleration. Returns the radians turned clockwise.
        """
        weight = 1 / (1 + ((manoeuvre_mps2 or 0) / _MANOEUVRE_MPS2) ** 2)
        before = self.up
        self._follow_gravity(accel, rotation, weight * dt_s)
        limit = _REMOUNTED_COS if manoeuvre_mps2 is None else _REMOUNTED_IN_VEHICLE_COS
        if dot(self.up, self.usual_up) < limit:
            self._mounted_s = 0.0
        self._follow_mounting(weight * dt_s)

        # turn = rotation . (up + usual) / (1 + up . usual), the twist of a swing-twist split. The
        # plain rotation . up drifts by the solid angle that a swinging leg or arm sweeps.
        up = unit(added(before, self.up))
        return -dot(rotation, added(up, self.usual_up)) / max(1.0, 1 + dot(up, self.usual_up))

    def _follow_gravity(self, accel: Vector, rotation: Vector, dt_s: float) -> None:
        """Two low-pass stages that the gyro holds still in space, where only gravity lasts."""
        self._age_s = min(self._age_s + dt_s, 3 * _GRAVITY_S)
        share = dt_s / (dt_s + self._age_s / 3)
        back = scaled(rotation, -1)
        accel = rotated(accel, scaled(back, 0.5))
        self._stage = towards(rotated(self._stage, back), accel, share)
        self._gravity = towards(rotated(self._gravity, back), self._stage, share)
        self.up = unit(self._gravity)

    def _follow_mounting(self, dt_s: float) -> None:
        self._mounted_s = min(self._mounted_s + dt_s, _USUAL_S)
        before = self.usual_up
        self.usual_up = unit(towards(before, self.up, dt_s / self._mounted_s))
        across = _swung(self._across, before, self.usual_up)
        self._across = unit(added(across, self.usual_up, -dot(across, self.usual_up)))

    def level(self, vector: Vector) -> Vector:
        """`vector` in level axes that turn with the device: ahead, to the right, and up.

        Which way is "ahead" is arbitrary, and stays fixed in the device.
        """
        height = dot(vector, self.up)
        flat = _swung(added(vector, self.up, -height), self.up, self.usual_up)
        return dot(flat, self._across), dot(flat, cross(self._across, self.usual_up)), height


def _swung(vector: Vector, start: Vector, end: Vector) -> Vector:
    """`vector`, which is square to `start`, after the shortest rotation from `start` to `end`."""
    return added(vector, added(start, end), -dot(vector, end) / max(1e-6, 1 + dot(start, end)))
