"""Tells when the device is at rest, and measures the gyro's bias then."""

import math

from spotfix_bridge.motion.vectors import ZERO, Vector, added, dot, length, scaled, towards

_WINDOW_S = 1.0
# Root mean squares about the mean. An idling engine or a steady hand stays below "quiet".
_QUIET_MPS2 = 0.2
_STEADY_RAD_S = 0.015
_SHAKEN_RAD_S = 0.06
_CALIBRATION_MPS2 = 3.0  # a cheap accelerometer reads gravity to within this
# With no wheel to vouch for the halt, a larger rate is taken for a slow turn.
_MAX_BIAS_RAD_S = 0.1
MAX_HALTED_BIAS_RAD_S = 0.4
_BIAS_WINDOWS = 30
_OLD_BIAS_WINDOWS = 5  # the bias follows the temperature, so an earlier rest counts for little
_NEW_BIAS_RAD_S = 0.005
_SPIN_RAD_S = 0.05
_SPIN_WINDOWS = 20


class _Spread:
    """A window's mean and spread, summed about its first value for the sake of 32-bit floats."""

    def __init__(self) -> None:
        self._first = self._last = self._sum = ZERO
        self._squares = self._jumps = 0.0
        self.count = 0

    def add(self, value: Vector) -> None:
        if not self.count:
            self._first = self._last = value
        offset, jump = added(value, self._first, -1), added(value, self._last, -1)
        self._sum, self._last = added(self._sum, offset), value
        self._squares += dot(offset, offset)
        self._jumps += dot(jump, jump)
        self.count += 1

    def mean(self) -> Vector:
        return added(self._first, self._sum, 1 / self.count)

    def spread(self) -> float:
        mean = scaled(self._sum, 1 / self.count)
        return math.sqrt(max(0.0, self._squares / self.count - dot(mean, mean)))

    def noise(self) -> float:
        """The spread that white noise would have, in values that each average two readings."""
        return math.sqrt(self._jumps / self.count)


class Rest:
    """`is_quiet` says that the last second had no shaking. `bias` is in rad/s, None until known."""

    def __init__(self, bias: Vector | None = None) -> None:
        self.bias = bias
        self._windows = _OLD_BIAS_WINDOWS if bias else 0
        self.restart()

    def restart(self) -> None:
        self.is_quiet = False
        self._window: tuple[_Spread, _Spread] | None = None
        self._window_s = 0.0
        self._rolled = False
        self._agreed = 0
        self._last_mean: Vector | None = None
        self._last_accel: Vector | None = None

    def update(self, accel: Vector, rate: Vector | None, dt_s: float, halted: bool | None) -> None:
        """`halted` is what the wheels say, if there are any."""
        accels, rates = self._window = self._window or (_Spread(), _Spread())
        accels.add(accel)
        if rate:
            rates.add(rate)
        self._window_s += dt_s
        self._rolled = self._rolled or halted is False
        if self._window_s < _WINDOW_S:
            return
        # Moving off smoothly shakes nothing, but shifts the mean.
        last, self._last_accel = self._last_accel, accels.mean()
        shift_mps2 = length(added(self._last_accel, last, -1)) if last else 0
        is_gravity = abs(length(self._last_accel) - 9.8) < _CALIBRATION_MPS2
        self.is_quiet = is_gravity and max(accels.spread(), shift_mps2 / 2) < _QUIET_MPS2
        if rates.count and self._is_steady(rates, halted):
            # Two standard errors of the difference between two means.
            noise = 4 * rates.noise() / math.sqrt(rates.count)
            self._take(rates.mean(), max(_NEW_BIAS_RAD_S, noise))
        else:
            self._take(None, 0)
        self._window, self._window_s, self._rolled = None, 0.0, False

    def _is_steady(self, rates: _Spread, halted: bool | None) -> bool:
        if self._rolled:
            return False
        if halted:  # an engine may shake the device, but cannot turn it
            return rates.spread() < _SHAKEN_RAD_S and length(rates.mean()) < MAX_HALTED_BIAS_RAD_S
        is_steady = rates.spread() ** 2 - rates.noise() ** 2 < _STEADY_RAD_S**2
        return is_steady and self.is_quiet and length(rates.mean()) < _MAX_BIAS_RAD_S

    def _take(self, mean: Vector | None, tolerance: float) -> None:
        """A window counts once the next agrees with it, so that moving off is left out."""
        last, self._last_mean = self._last_mean, mean
        if not (mean and last) or length(added(mean, last, -1)) >= tolerance:
            self._windows, self._agreed = min(self._windows, _OLD_BIAS_WINDOWS), 0
        else:
            self._agreed += 1
            change = length(added(last, self.bias, -1)) if self.bias else 0
            # A robot may turn on the spot, with a speed of 0. It does not keep that up.
            if change > _SPIN_RAD_S and self._agreed < _SPIN_WINDOWS:
                return
            if change > 2 * tolerance:
                self._windows = 0
            self._windows = min(self._windows + 1, _BIAS_WINDOWS)
            self.bias = towards(self.bias or last, last, 1 / self._windows)
