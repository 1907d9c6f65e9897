"""Singer's motion model for one axis: position, velocity and an acceleration that fades.

The acceleration relaxes at rate alpha toward a command u, and is driven by white noise:
s' = A s + B u + w, where w has covariance Q.
"""

import math

# Below this alpha T the closed forms are differences of nearly equal terms.
_SERIES_BELOW = 2.0
_SERIES_TERMS = 28


def _tail(order: int, x: float) -> float:
    """What is left of exp(-x) after `order` terms of its series, over (-x)^order."""
    total = 1.0
    for n in range(_SERIES_TERMS, 0, -1):
        total = 1 - total * x / (n + order)
    for n in range(2, order + 1):
        total /= n
    return total


class Singer:
    """After `set_interval`: A = [[1, T, a], [0, 1, b], [0, 0, fade]], B = `push` and Q = `noise`.

    `noise` is the upper triangle, by rows.
    """

    def __init__(self, alpha_per_s: float, jostle_mps2: float) -> None:
        self.alpha_per_s = alpha_per_s
        self._density = 2 * alpha_per_s * jostle_mps2 * jostle_mps2
        self.interval_s = self.a = self.b = 0.0
        self.fade = 1.0
        self.push = [0.0] * 3
        self.noise = [0.0] * 6

    def set_interval(self, interval_s: float) -> None:
        if interval_s == self.interval_s:
            return
        self.interval_s = t = interval_s
        alpha = self.alpha_per_s
        x = alpha * t
        self.fade = fade = math.exp(-x)
        if x < _SERIES_BELOW:
            a, b, c = t * t * _tail(2, x), t * _tail(1, x), x * t * t * _tail(3, x)
            q11 = t**5 * (16 * _tail(5, 2 * x) - 2 * _tail(4, x))
            q13 = t**3 * (4 * _tail(3, 2 * x) - _tail(2, x))
            q22 = t**3 * (4 * _tail(3, 2 * x) - 2 * _tail(3, x))
            q33 = t * _tail(1, 2 * x)
        else:
            a, b = (x - 1 + fade) / alpha**2, (1 - fade) / alpha
            c = t * t / 2 - a
            lost = 1 - fade * fade
            q11 = (lost + 2 * x * (1 - x + x * x / 3 - 2 * fade)) / (2 * alpha**5)
            q13 = (lost - 2 * x * fade) / (2 * alpha**3)
            q22 = (lost + 4 * fade - 4 + 2 * x) / (2 * alpha**3)
            q33 = lost / (2 * alpha)
        self.a, self.b = a, b
        self.push[0], self.push[1], self.push[2] = c, alpha * a, alpha * b
        for index, entry in enumerate((q11, a * a / 2, q13, q22, b * b / 2, q33)):
            self.noise[index] = self._density * entry
