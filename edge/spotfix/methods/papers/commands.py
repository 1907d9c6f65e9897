"""The discrete commands that drive Singer's model, and their Bayesian estimator."""

import math

from spotfix.methods.papers.singer_filter import Information, SingerFilter

# The levels on each axis, as shares of the strongest.
LEVELS = (-1.0, -0.5, 0.0, 0.5, 1.0)
LEVEL_VARIANCE = 0.5
DWELL_S = 2.0


def change_probability(interval_s: float) -> float:
    """That an axis draws a new command, which is any level with equal chance."""
    return 1 - math.exp(-interval_s / DWELL_S)


class CommandEstimator:
    """A probability for each pair of levels. After `update`, the mean command and its variance."""

    def __init__(self, strongest_mps2: float) -> None:
        self._levels = [share * strongest_mps2 for share in LEVELS]
        self._belief = [[0.0] * len(LEVELS) for _ in LEVELS]
        self._columns = [0.0] * len(LEVELS)
        self.reset()

    def reset(self) -> None:
        for row in self._belief:
            for column in range(len(row)):
                row[column] = 1 / len(row) ** 2
        self.east_mps2 = self.north_mps2 = 0.0
        self.variance = LEVEL_VARIANCE * self._levels[-1] ** 2

    def update(self, predicted: SingerFilter, information: Information) -> None:
        """Weigh each command by the readings, given a filter that predicted with no command.

        A command l shifts the position by d = c l, and log f = d' D b - d' D I d / 2 + constant.
        """
        dxx, dxy, dyx, dyy = predicted.discount(information)
        c = predicted.model.push[0]
        pull_x = c * (dxx * information.bx + dxy * information.by)
        pull_y = c * (dyx * information.bx + dyy * information.by)
        jxx = c * c * (dxx * information.ixx + dxy * information.ixy) / 2
        jxy = c * c * (dxx * information.ixy + dxy * information.iyy)
        jyy = c * c * (dyx * information.ixy + dyy * information.iyy) / 2
        self._mix(change_probability(predicted.model.interval_s))

        levels = self._levels
        total = east = north = square = 0.0
        for i, lx in enumerate(levels):
            row, along, across = self._belief[i], lx * (pull_x - jxx * lx), pull_y - jxy * lx
            for j, ly in enumerate(levels):
                exponent = along + ly * (across - jyy * ly)
                # The command (0, 0) has exponent 0, so only overflow needs a guard.
                row[j] = weight = row[j] * math.exp(exponent if exponent < 60 else 60)
                total += weight
                east += weight * lx
                north += weight * ly
                square += weight * (lx * lx + ly * ly)
        self.east_mps2, self.north_mps2 = east / total, north / total
        self.variance = max(0.0, square / total - self.east_mps2**2 - self.north_mps2**2) / 2

    def _mix(self, change: float) -> None:
        """Normalise, and let each axis keep its command or draw a new one."""
        count, columns = len(LEVELS), self._columns
        for j in range(count):
            columns[j] = 0.0
        for row in self._belief:
            for j in range(count):
                columns[j] += row[j]
        total = sum(columns)
        keep = (1 - change) ** 2 / total
        one = change * (1 - change) / count / total
        for row in self._belief:
            drawn = one * sum(row) + (change / count) ** 2 + 1e-12
            for j in range(count):
                row[j] = keep * row[j] + one * columns[j] + drawn
