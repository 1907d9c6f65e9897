"""Turns the particles into one position, radius and velocity."""

import math

from spotfix.methods.fused import model
from spotfix.methods.fused.particles import Cloud

_MEDIAN_ROUNDS = 4
_QUANTILE_ROUNDS = 6
_SOFT_M2 = model.MEDIAN_SOFT_M**2


class Summary:
    def __init__(self, cloud: Cloud) -> None:
        self._cloud = cloud
        self.x_m = self.y_m = 0.0  # the geometric median
        self.radius_m = 0.0
        self.east_mps = self.north_mps = self.speed_mps = self.velocity_sigma_mps = 0.0
        self.loose = self.predicted = 0.0  # shares of the weight

    def update(self) -> None:
        cloud = self._cloud
        self._find_median()
        spread_m, tuning = self._spread_m(), cloud.map.tuning
        weighted, on, predicted, _, _, _, _, _, _ = cloud.work
        weighted.set(cloud.weight).times(cloud.speed_mps)
        self.east_mps, self.north_mps = weighted.dot(cloud.east), weighted.dot(cloud.north)
        self.speed_mps = weighted.total()
        variance = weighted.dot(cloud.speed_mps) - self.east_mps**2 - self.north_mps**2
        self.velocity_sigma_mps = math.sqrt(max(variance, 0))
        self.loose = max(1 - cloud.weight.dot(cloud.on_map(on)), 0)
        if cloud.map.tower_count or not cloud.map.survey_scans:
            self.predicted = cloud.weight.dot(cloud.plane("evidence", predicted).below(1).times(on))
        self.radius_m = tuning["fused_scale"] * spread_m + tuning["fused_floor_m"]
        if self.predicted:
            predicted_m = model.PREDICTED_SCALE * spread_m + tuning["predicted_floor_m"]
            self.radius_m += self.predicted * (predicted_m - self.radius_m)

    def _find_median(self) -> None:
        """Weiszfeld's iteration from the mean: the median stays on one part of a split belief.
        The sums are taken about the current point, since float32 would round whole coordinates."""
        cloud = self._cloud
        dx_m, dy_m, pull, length_m, _, _, _, _, _ = cloud.work
        x_m, y_m = cloud.weight.dot(cloud.x_m), cloud.weight.dot(cloud.y_m)
        for _round in range(_MEDIAN_ROUNDS):
            dx_m.set(cloud.x_m).minus(x_m)
            dy_m.set(cloud.y_m).minus(y_m)
            length_m.set(dx_m).squared().plus_product(dy_m, dy_m).plus(_SOFT_M2).sqrt()
            total = pull.set(cloud.weight).over(length_m).total()
            x_m += pull.dot(dx_m) / total
            y_m += pull.dot(dy_m) / total
        self.x_m, self.y_m = x_m, y_m

    def _spread_m(self) -> float:
        """What holds 95%, by bisection on a log scale from half to twenty mean distances."""
        cloud = self._cloud
        distance_m, beyond = cloud.work[0], cloud.work[1]
        low_m = 0.5 * cloud.weight.dot(cloud.distances_m(self.x_m, self.y_m, distance_m, beyond))
        high_m = 40 * low_m
        for _ in range(_QUANTILE_ROUNDS):
            middle_m = math.sqrt(low_m * high_m)
            if cloud.weight.dot(beyond.set(distance_m).above(middle_m)) > 0.05:
                low_m = middle_m
            else:
                high_m = middle_m
        return high_m
