"""Gathers movement and turning into steps."""

import math

from spotfix.events import Step
from spotfix_bridge.motion.vectors import wrapped


class Course:
    """A step turns first and then moves, so it points along the mean heading of its path.

    Headings are kept relative to the previous step's, which keeps 32-bit floats exact enough.
    """

    def __init__(self) -> None:
        self._heading = self._sum = self._weight = 0.0
        self._has_turned = False

    def turn(self, angle: float) -> None:
        self._heading += angle
        self._has_turned = True

    def move(self, weight: float) -> None:
        """Count the present heading towards the next step, by distance or by time."""
        self._sum += weight * self._heading
        self._weight += weight

    def step(self, time_ms: int, distance_m: float) -> Step:
        """The step that ends now. It has no turn if no gyro or compass spoke during it."""
        turn = self._sum / self._weight if self._weight and distance_m else self._heading
        step = Step(time_ms, distance_m)
        if self._has_turned:
            step.turn_deg = math.degrees(wrapped(turn))
        self._heading -= turn
        self._sum = self._weight = 0.0
        self._has_turned = False
        return step
