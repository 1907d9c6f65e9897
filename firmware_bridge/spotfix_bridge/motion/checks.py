"""Notices samples in the wrong units, or too few of them, which would give wrong steps."""

from spotfix.model import MAX_SPEED_MPS
from spotfix_bridge.motion.vectors import ZERO, Vector, added, length

FAST_READINGS = 5  # fewer in a row are a glitch
LEAST_WALKER_HZ = 10
LEAST_VEHICLE_HZ = 5
_RATE_SLACK = 0.85
_WINDOW_S = 4.0
_LEAST_WINDOW_S = 0.5
# Means over a window. A runner's leg reaches 20 m/s2 and 6 rad/s, and no tyre holds 2 g.
_GRAVITY_MPS2 = 6.0, 26.0
_MAX_RAD_S = 10.0
_MAX_CORNERING_MPS2 = 20.0

IN_DEGREES = (
    "the gyro turns impossibly fast for rad/s, so its units look like degrees a second. "
    "Divide by 57.3, or name the unit in the header, as in `gx (deg/s)`"
)
TOO_FAST = (
    "the speed is over %d m/s, so its units look like km/h or mph. "
    "Give m/s, or name the unit in the header, as in `speed (km/h)`" % MAX_SPEED_MPS
)


def _gravity_problem(size: float) -> str:
    start = "the acceleration averages %.3g, where gravity alone is 9.8 m/s2" % size
    if 0.85 < size < 1.5:
        return start + (
            ", so its units look like g. Multiply by 9.81, or name the unit in the header, as in "
            "`ax (g)`"
        )
    if size < _GRAVITY_MPS2[0]:
        return start + ". Give it with gravity, not as linear acceleration, and check its units"
    return start + ", so its units look like milli-g or raw counts. Convert it to m/s2"


class Checks:
    """Judges each few seconds of samples. `problem` is empty while they are fit to use."""

    def __init__(self) -> None:
        self.problem = ""
        self.passed = self.failed = 0
        self._begin()

    def _begin(self) -> None:
        self._frames = self._samples = 0
        self._time_s = self._longest_s = self._size = self._swept = self._distance_m = 0.0
        self._rotation = ZERO

    def update(
        self, accel: Vector, rotation: Vector, samples: int, dt_s: float, speed_mps: float | None
    ) -> None:
        """Take a frame of that many samples. Only a vehicle has a speed."""
        self._frames += 1
        self._samples += samples
        self._time_s += dt_s
        self._longest_s = max(self._longest_s, dt_s)
        self._size += length(accel)
        self._swept += length(rotation)
        self._rotation = added(self._rotation, rotation)
        self._distance_m += abs(speed_mps or 0) * dt_s
        if self._time_s - self._longest_s >= _WINDOW_S:
            self.judge(speed_mps is not None)

    def judge(self, is_vehicle: bool) -> None:
        """Give a verdict on the frames so far, if they are enough."""
        time_s = self._time_s - self._longest_s  # one pause is no low rate
        if time_s < _LEAST_WINDOW_S:
            return
        stamps_hz = (self._frames - 1) / time_s
        least_hz = LEAST_VEHICLE_HZ if is_vehicle else LEAST_WALKER_HZ
        size = self._size / self._frames
        cornering_mps2 = length(self._rotation) * self._distance_m / self._time_s**2
        if not _GRAVITY_MPS2[0] < size < _GRAVITY_MPS2[1]:
            self.problem = _gravity_problem(size)
        elif stamps_hz < _RATE_SLACK * least_hz:
            self.problem = "the sample rate is too low: %.2g Hz, where %s at least %d Hz. %s" % (
                stamps_hz,
                "a vehicle's turns need" if is_vehicle else "footfalls need",
                least_hz,
                "Give the times with fractions of a second"
                if self._samples > 2 * self._frames
                else "Record at 50 Hz, and check that the time is in seconds",
            )
        elif self._swept > _MAX_RAD_S * self._time_s or cornering_mps2 > _MAX_CORNERING_MPS2:
            self.problem = IN_DEGREES
        else:
            self.problem = ""
        self.failed += bool(self.problem)
        self.passed += not self.problem
        self._begin()
