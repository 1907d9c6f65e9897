"""Lets the fix glide when the weight passes between surveyed and predicted spots, far apart."""

import math

from spotfix.methods.base import Estimate
from spotfix.methods.fused import model
from spotfix.methods.fused.estimate import Summary


class Glide:
    def __init__(self) -> None:
        self._shown_x_m = self._shown_y_m = 0.0  # the last fix
        self._east_m = self._north_m = self._lag_m = 0.0  # from the particles to it

    def anchor(self, gps: Estimate) -> None:
        self._shown_x_m, self._shown_y_m = gps.x_m, gps.y_m
        self._east_m = self._north_m = self._lag_m = 0.0

    def follow(self, cloud: Summary, before: float, elapsed_s: float, followed: bool) -> None:
        """Sets how far the fix trails the particles.

        `before` is the last scan's predicted share, and `followed` is false after a cold start.
        """
        crossing = (
            max(cloud.predicted, before) > model.CROSSING_SHARE
            and min(cloud.predicted, before) < 1 - model.CROSSING_SHARE
        )
        east_m, north_m = self._shown_x_m - cloud.x_m, self._shown_y_m - cloud.y_m
        gap_m = math.sqrt(east_m * east_m + north_m * north_m)
        allowed_m = (model.GLIDE_MPS + cloud.speed_mps) * elapsed_s
        gliding = followed and (crossing or self._lag_m > 0)
        self._lag_m = max(gap_m - allowed_m, 0.0) if gliding else 0.0
        kept = self._lag_m / max(gap_m, 0.001)
        self._east_m, self._north_m = kept * east_m, kept * north_m
        self._shown_x_m, self._shown_y_m = cloud.x_m + self._east_m, cloud.y_m + self._north_m

    def trail(self, out: Estimate) -> None:
        out.x_m += self._east_m
        out.y_m += self._north_m
        out.radius_m += self._lag_m
