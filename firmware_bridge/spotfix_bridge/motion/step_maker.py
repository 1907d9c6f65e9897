"""The stages from samples to steps, put together."""

import math

from spotfix.events import Step
from spotfix.model import MAX_SPEED_MPS
from spotfix_bridge.motion.attitude import Attitude
from spotfix_bridge.motion.checks import FAST_READINGS, TOO_FAST, Checks
from spotfix_bridge.motion.compass import Compass
from spotfix_bridge.motion.course import Course
from spotfix_bridge.motion.rest import MAX_HALTED_BIAS_RAD_S, Rest
from spotfix_bridge.motion.vectors import ZERO, Vector, added, length, scaled
from spotfix_bridge.motion.walker import Walker
from spotfix_bridge.motion.wheels import Wheels

# Faster samples are averaged into frames, so that 1 kHz costs little more than 50 Hz.
_FRAME_MS = 18
# A sensor that is silent for longer has stopped.
_SILENT_MS = 1000
# No sensor reads this much, even in raw counts. It also keeps out NaN and infinity.
_ABSURD = 1e7


def _is_real(vector: Vector) -> bool:
    return abs(vector[0]) + abs(vector[1]) + abs(vector[2]) < _ABSURD


def _latest(reading: "tuple[int, Vector] | None", time_ms: int) -> Vector | None:
    return reading[1] if reading and abs(time_ms - reading[0]) <= _SILENT_MS else None


class StepMaker:
    """Feed it samples in order of time, in the device's own axes, and it returns steps.

    With a speed it is a vehicle, and without one a walker. `vehicle` says so before the first
    speed comes. `gyro_bias` is one that an earlier run measured.
    """

    def __init__(self, vehicle: bool = False, gyro_bias: Vector | None = None) -> None:
        self.is_vehicle = vehicle
        self.checks = Checks()
        self.attitude: Attitude | None = None
        self._rest = Rest(gyro_bias)
        self._course = Course()
        self._walker, self._wheels = Walker(self._course), Wheels(self._course)
        self._compass = Compass()
        self._frame_ms: int | None = None
        self._accel_sum, self._accel_count = ZERO, 0
        self._rotation, self._rotation_s = ZERO, 0.0
        self._gyro: tuple[int, Vector] | None = None
        self._field: tuple[int, Vector] | None = None
        self._fast_readings = 0

    @property
    def gyro_bias(self) -> Vector | None:
        """In rad/s, or None until the device has been at rest."""
        return self._rest.bias

    @property
    def is_quiet(self) -> bool:
        """Whether the accelerometer felt no shaking in the last second."""
        return self._rest.is_quiet

    @property
    def problem(self) -> str:
        """Why samples are being left out, or nothing."""
        return TOO_FAST if self._fast_readings >= FAST_READINGS else self.checks.problem

    def feed(
        self,
        time_ms: int,
        accel: Vector | None = None,
        gyro: Vector | None = None,
        field: Vector | None = None,
        speed_mps: float | None = None,
    ) -> list[Step]:
        """Take what the sensors read at one time: m/s2 with gravity, rad/s, microtesla and m/s."""
        steps: list[Step] = []
        if speed_mps is not None:
            self.is_vehicle = True
        if gyro and _is_real(gyro):
            self._take_gyro(time_ms, gyro)
        if field and _is_real(field):
            self._field = time_ms, field
        if accel and _is_real(accel):
            self._accel_sum, self._accel_count = (
                added(self._accel_sum, accel),
                self._accel_count + 1,
            )
            if self._frame_ms is None or not 0 <= time_ms - self._frame_ms < _FRAME_MS:
                steps = self._end_frame(time_ms)
        if speed_mps is not None and abs(speed_mps) < _ABSURD:
            self._fast_readings = self._fast_readings + 1 if abs(speed_mps) > MAX_SPEED_MPS else 0
            if not self._fast_readings and not self._is_stuck(time_ms, speed_mps):
                steps += self._wheels.take_speed(time_ms, speed_mps)
        return steps

    def feed_distance(self, time_ms: int, distance_m: float) -> list[Step]:
        """Take the metres that an odometer counted since its last reading, in place of a speed."""
        self.is_vehicle = True
        return self._wheels.take_distance(time_ms, distance_m)

    def flush(self) -> list[Step]:
        """At the end of the samples: the last, shorter step."""
        if not self.checks.passed:
            self.checks.judge(self.is_vehicle)
        return self._wheels.flush()

    def _is_stuck(self, time_ms: int, speed_mps: float) -> bool:
        has_imu = self.attitude and abs(time_ms - (self._frame_ms or 0)) <= _SILENT_MS
        return bool(has_imu) and self._wheels.is_stuck(time_ms, speed_mps, self.is_quiet)

    def _take_gyro(self, time_ms: int, rate: Vector) -> None:
        """Integrated on its own times, which need not be the accelerometer's."""
        last, self._gyro = self._gyro, (time_ms, rate)
        if last and 0 < time_ms - last[0] <= _SILENT_MS:
            dt_s = (time_ms - last[0]) / 1000
            self._rotation = added(self._rotation, added(last[1], rate), dt_s / 2)
            self._rotation_s += dt_s

    def _end_frame(self, time_ms: int) -> list[Step]:
        samples, rotation, rotation_s = self._accel_count, self._rotation, self._rotation_s
        accel = scaled(self._accel_sum, 1 / samples)
        elapsed_ms = 0 if self._frame_ms is None else time_ms - self._frame_ms
        self._frame_ms, self._accel_sum, self._accel_count = time_ms, ZERO, 0
        self._rotation, self._rotation_s = ZERO, 0.0
        dt_s, speed_mps = elapsed_ms / 1000, self._wheels.speed_mps(time_ms)
        if elapsed_ms > 0:
            pace_mps = (speed_mps or 0.0) if self.is_vehicle else None
            self.checks.update(accel, rotation, samples, dt_s, pace_mps)
        if self.checks.problem or not 0 < elapsed_ms <= _SILENT_MS or length(accel) == 0:
            self.attitude = None
            self._rest.restart()
            return []

        rate = scaled(rotation, 1 / rotation_s) if rotation_s else None
        self._rest.update(accel, rate, dt_s, None if speed_mps is None else not speed_mps)
        self._turn(time_ms, accel, added(rotation, self._rest.bias or ZERO, -rotation_s), dt_s)
        if self.is_vehicle:
            self._course.move(abs(speed_mps or 0) * dt_s)
            return self._wheels.stay_halted(time_ms) if self.is_quiet else []
        return self._walker.update(time_ms, length(accel), dt_s, self.is_quiet)

    def _turn(self, time_ms: int, accel: Vector, rotation: Vector, dt_s: float) -> None:
        manoeuvre_mps2 = None
        if self.is_vehicle:
            cornering_mps2 = (self._wheels.speed_mps(time_ms) or 0) * length(rotation) / dt_s
            manoeuvre_mps2 = math.sqrt(cornering_mps2**2 + self._wheels.accel_mps2**2)
        attitude = self.attitude = self.attitude or Attitude(accel)
        turn: float | None = attitude.update(accel, rotation, dt_s, manoeuvre_mps2)
        if not _latest(self._gyro, time_ms):
            # A vehicle's own steel and currents bend the field too much.
            field = None if self.is_vehicle else _latest(self._field, time_ms)
            turn = self._compass.update(attitude.level(field), dt_s) if field else None
        if turn is not None:
            # At a vehicle's first halt, the rate is the bias that is being measured.
            is_bias = self.gyro_bias is None and self._wheels.speed_mps(time_ms) == 0
            is_bias = is_bias and abs(turn) < MAX_HALTED_BIAS_RAD_S * dt_s
            self._course.turn(0.0 if is_bias else turn)
