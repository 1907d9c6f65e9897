"""Footfalls and their lengths, from the size of the acceleration, which no mounting changes."""

import math

# An adult's step at an easy pace. It lengthens with the cadence; the tracker learns the scale.
_USUAL_M = 0.7
_USUAL_S = 0.55
_SHORTEST_S = 0.24
_LONGEST_S = 1.4
# The band-pass filter's time constants, as shares of the interval between footfalls.
_SMOOTH = 0.11
_MEAN = 0.45
_SWING_S = 2.0
_LEAST_MPS2 = 0.25
_SHARE_OF_SWING = 0.3
_EARLY = 0.55  # of the interval: anything sooner is the same footfall ringing
_LATE = 1.7  # anything later has a footfall before it that a pocket on the other leg missed
# So many footfalls in an even rhythm tell walking from bumps. Left and right may differ more.
_RHYTHM = 5
_SAME_FOOT = 1.25
_OTHER_FOOT = 1.9


def _is_within(ratio: float, a: float, b: float) -> bool:
    return a < ratio * b and b < ratio * a


class Footfalls:
    """A footfall is a rise of `bounce`, the band-passed acceleration, after a dip."""

    def __init__(self, size_mps2: float) -> None:
        self._stages = [size_mps2] * 3
        self._mean = size_mps2
        self._power = 0.0
        self._has_dipped = True
        self._since_s = _LONGEST_S
        self._interval_s = self._last_s = self._before_last_s = _USUAL_S
        self.run = 0

    @property
    def is_walking(self) -> bool:
        return self.run >= _RHYTHM

    @property
    def length_m(self) -> float:
        return _USUAL_M * math.pow(_USUAL_S / self._interval_s, 0.7)

    def update(self, size_mps2: float, dt_s: float) -> int:
        """The number of footfalls that end at this sample. `run` counts those in rhythm."""
        self._since_s += dt_s
        if self._since_s > _LONGEST_S:
            self.run = 0
        walking = self.is_walking
        interval_s = self._interval_s if walking else _USUAL_S
        share = 1 - math.exp(-dt_s / (_SMOOTH * interval_s))
        for index in range(3):
            self._stages[index] += share * (size_mps2 - self._stages[index])
            size_mps2 = self._stages[index]
        self._mean += dt_s / (dt_s + _MEAN * interval_s) * (size_mps2 - self._mean)
        bounce = size_mps2 - self._mean
        self._power += dt_s / (dt_s + _SWING_S) * (bounce**2 - self._power)

        threshold = max(_LEAST_MPS2, _SHARE_OF_SWING * math.sqrt(self._power))
        if bounce < -threshold:
            self._has_dipped = True
        elif bounce > threshold and self._has_dipped:
            self._has_dipped = False
            if self._since_s > (max(_SHORTEST_S, _EARLY * interval_s) if walking else _SHORTEST_S):
                since_s, self._since_s = self._since_s, 0.0
                return self._walk_on(since_s) if walking else self._start(since_s)
        return 0

    def _walk_on(self, since_s: float) -> int:
        count = 2 if since_s > _LATE * self._interval_s else 1
        self._interval_s += 0.25 * (since_s / count - self._interval_s)
        return count

    def _start(self, since_s: float) -> int:
        if self.run > 1 and not _is_within(_OTHER_FOOT, since_s, self._last_s):
            self.run = 1
        elif self.run > 2 and not _is_within(_SAME_FOOT, since_s, self._before_last_s):
            self.run = 2
        self._interval_s = (since_s + self._last_s) / 2
        self._last_s, self._before_last_s = since_s, self._last_s
        self.run += 1
        return 1
