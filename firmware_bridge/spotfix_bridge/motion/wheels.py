"""A vehicle's steps, from readings of its speed or its odometer."""

from spotfix.events import Step
from spotfix_bridge.motion.course import Course

# Two steps a second, and one at rest, whatever the readings' jitter.
_MOVING_EVERY_MS = 450
_STILL_EVERY_MS = 950
_LONGEST_GAP_MS = 10_000
_OVERDUE_MS = 1200
_SPEED_LASTS_MS = 2500
_SETTLES_MS = 5000  # a vehicle rocks for a while after it halts
_SPEED_LAGS_MS = 400
_MAX_BRAKING_MPS2 = 10.0
_HALTED_MPS = 0.05
_SMOOTH_S = 0.5


class Wheels:
    """Distance is the area under the speed, with straight lines between its readings."""

    def __init__(self, course: Course) -> None:
        self._course = course
        self._read_ms: int | None = None
        self._step_ms = self._held_ms = self._believed_ms = 0
        self._idles_quietly = self._is_cut_off = False
        self._speed_mps = self._distance_m = 0.0
        self.accel_mps2 = 0.0

    def speed_mps(self, time_ms: int) -> float | None:
        """None once the last reading is too old to say."""
        is_fresh = self._read_ms is not None and abs(time_ms - self._read_ms) <= _SPEED_LASTS_MS
        return self._speed_mps if is_fresh else None

    def take_speed(self, time_ms: int, speed_mps: float) -> list[Step]:
        speed_mps = speed_mps if abs(speed_mps) > _HALTED_MPS else 0.0
        dt_s = self._advance(time_ms)
        return self._roll(speed_mps, (self._speed_mps + speed_mps) / 2 * dt_s, dt_s)

    def take_distance(self, time_ms: int, distance_m: float) -> list[Step]:
        dt_s = self._advance(time_ms)
        return self._roll(distance_m / dt_s if dt_s else self._speed_mps, distance_m, dt_s)

    def is_stuck(self, time_ms: int, speed_mps: float, is_quiet: bool) -> bool:
        """Whether to doubt a speed of 0, since the IMU still feels the road.

        An engine may shake it too, so that takes an impossible stop, or an earlier quiet halt.
        """
        if speed_mps or is_quiet:
            self._idles_quietly |= not speed_mps
            self._believed_ms, self._is_cut_off = time_ms, False
            return False
        braking_s = max(time_ms - self._believed_ms, _SPEED_LAGS_MS) / 1000
        self._is_cut_off |= abs(self._speed_mps) > _MAX_BRAKING_MPS2 * braking_s
        is_late = time_ms - self._believed_ms > _SETTLES_MS
        return self._is_cut_off or (self._idles_quietly and is_late)

    def stay_halted(self, time_ms: int) -> list[Step]:
        """The IMU feels nothing. A logger or an engine that stopped at a halt is still there."""
        if self._speed_mps or self._read_ms is None:
            return []
        lasts_ms = _SPEED_LASTS_MS if self._held_ms == self._read_ms else _SETTLES_MS
        if not _OVERDUE_MS <= time_ms - self._read_ms <= lasts_ms:
            return []
        self._held_ms = time_ms
        return self.take_speed(time_ms, 0.0)

    def flush(self) -> list[Step]:
        """The step up to the last reading."""
        if self._read_ms is None or self._read_ms <= self._step_ms:
            return []
        distance_m, self._distance_m, self._step_ms = self._distance_m, 0.0, self._read_ms
        return [self._course.step(self._step_ms, distance_m)]

    def _advance(self, time_ms: int) -> float:
        """The seconds since the last reading, or 0 after a gap, in which anything may have been."""
        read_ms, self._read_ms = self._read_ms, time_ms
        if read_ms is not None and 0 <= time_ms - read_ms <= _LONGEST_GAP_MS:
            return (time_ms - read_ms) / 1000
        self._step_ms, self._distance_m, self.accel_mps2 = time_ms, 0.0, 0.0
        return 0.0

    def _roll(self, speed_mps: float, distance_m: float, dt_s: float) -> list[Step]:
        if dt_s:
            gained_mps = speed_mps - self._speed_mps
            self.accel_mps2 += (gained_mps - self.accel_mps2 * dt_s) / (dt_s + _SMOOTH_S)
        self._speed_mps = speed_mps
        self._distance_m += distance_m
        every_ms = _MOVING_EVERY_MS if self._distance_m else _STILL_EVERY_MS
        return self.flush() if (self._read_ms or 0) - self._step_ms >= every_ms else []
