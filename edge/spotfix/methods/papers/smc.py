"""`smc`: sequential Monte Carlo over Singer's model and its commands, after Yang and Wang.

This is the bootstrap filter: particles move by the model and are weighed by the levels.
"""

import math

from spotfix.arrays import FLOAT, Array, np
from spotfix.errors import SpotfixError
from spotfix.map.reader import Map
from spotfix.methods.papers.commands import LEVELS, change_probability
from spotfix.methods.papers.mobility import MobilityMethod
from spotfix.methods.papers.singer_filter import X, Y
from spotfix.methods.papers.stations import FRONT_TO_BACK_DB, OFFSET_DB, OFFSET_STATIONS, Station

# A level further off than this says no more than one that is this far off.
_WORST_DB = 40.0


class _Draws:
    """Random arrays, as slices of pools at random places. Wichmann and Hill's generator fills
    them, because it stays within a board's small integers."""

    def __init__(self, count: int, seed: int) -> None:
        self._state = [1 + seed % 30268, 1 + seed // 30268 % 30306, 12345]
        self._count = count
        self.normals, self.uniforms = (np.zeros(2 * count, dtype=FLOAT) for _ in range(2))
        for index in range(2 * count):
            size = math.sqrt(-2 * math.log(max(self.uniform(), 1e-9)))
            self.normals[index] = size * math.cos(2 * math.pi * self.uniform())
            self.uniforms[index] = self.uniform()
        # A pool is used again and again, so any mean that it has would be a steady push.
        self.normals -= np.mean(self.normals)

    def uniform(self) -> float:
        state = self._state
        state[0], state[1] = state[0] * 171 % 30269, state[1] * 172 % 30307
        state[2] = state[2] * 170 % 30323
        return (state[0] / 30269 + state[1] / 30307 + state[2] / 30323) % 1

    def of(self, pool: Array) -> Array:
        first = int(self.uniform() * self._count)
        return pool[first : first + self._count]


class Smc(MobilityMethod):
    """Each array holds the x of every particle, then the y."""

    def __init__(self, spot_map: Map, particles: int = 800, seed: int = 0, **motion: float) -> None:
        super().__init__(spot_map, **motion)
        if not (isinstance(particles, int) and 8 <= particles <= 30_000):
            raise SpotfixError("particles must be a whole number from 8 to 30000")
        self._count = particles
        self._draws = _Draws(2 * particles, seed)
        self._position, self._velocity, self._acceleration, self._command = (
            np.zeros(2 * particles, dtype=FLOAT) for _ in range(4)
        )
        self._cost = np.zeros(particles, dtype=FLOAT)  # minus the log of the weight
        self._parents = np.zeros(2 * particles, dtype=np.uint16)

    def forget(self) -> None:
        kalman, draws, count = self.filter, self._draws, self._count
        for index, values in enumerate((self._position, self._velocity, self._acceleration)):
            values[:] = draws.of(draws.normals) * math.sqrt(kalman.covariance[index][index])
            values[:count] = values[:count] + kalman.state[X + index]
            values[count:] = values[count:] + kalman.state[Y + index]
        self._command[:] = self._new_commands()
        self._cost[:] = 0.0

    def advance(self, elapsed_s: float) -> None:
        if elapsed_s > 0:
            self._move(elapsed_s)
        self._weigh()
        self._cost -= np.min(self._cost)
        weights = np.exp(-self._cost)
        weights /= np.sum(weights)
        self._summarise(weights)
        if np.dot(weights, weights) * self._count > 2:  # under half of the particles count
            self._resample(weights)

    def _new_commands(self) -> Array:
        level = np.floor(self._draws.of(self._draws.uniforms) * len(LEVELS))
        return (level * (LEVELS[1] - LEVELS[0]) + LEVELS[0]) * self.acceleration_mps2

    def _move(self, elapsed_s: float) -> None:
        """s = A s + B u + L n, where L L' = Q."""
        model, draws = self.filter.model, self._draws
        model.set_interval(elapsed_s)
        q11, q12, q13, q22, q23, q33 = model.noise
        l11 = math.sqrt(max(q11, 1e-30))
        l21, l31 = q12 / l11, q13 / l11
        l22 = math.sqrt(max(q22 - l21 * l21, 1e-30))
        l32 = (q23 - l21 * l31) / l22
        l33 = math.sqrt(max(q33 - l31 * l31 - l32 * l32, 0.0))
        first, second, third = (draws.of(draws.normals) for _ in range(3))

        changes = draws.of(draws.uniforms) < change_probability(elapsed_s)
        self._command += (self._new_commands() - self._command) * changes
        command, acceleration, push = self._command, self._acceleration, model.push
        self._position += self._velocity * elapsed_s + acceleration * model.a
        self._position += command * push[0] + first * l11
        self._velocity += acceleration * model.b + command * push[1] + first * l21 + second * l22
        self._acceleration *= model.fade
        self._acceleration += command * push[2] + first * l31 + second * l32 + third * l33

    def _weigh(self) -> None:
        total = 1 / OFFSET_DB**2
        summed: Array = 0.0
        for index in range(self.stations.count):
            station = self.stations.heard[index]
            residual_db = self._residuals_db(station)
            weighted = residual_db / station.variance_db2
            self._cost += weighted * residual_db * 0.5
            total, summed = total + 1 / station.variance_db2, weighted + summed
        if self.stations.count >= OFFSET_STATIONS:  # less what a shared offset explains
            self._cost -= summed * summed * (0.5 / total)

    def _residuals_db(self, station: Station) -> Array:
        east_m = self._position[: self._count] - station.x_m
        north_m = self._position[self._count :] - station.y_m
        square_m2 = np.maximum(east_m * east_m + north_m * north_m, station.nearest_m**2)
        at_1m_dbm = station.at_1km_dbm + station.slope_db * math.log(1000)
        residual_db = np.log(square_m2) * (station.slope_db / 2) + (station.level_dbm - at_1m_dbm)
        if station.azimuth_deg is not None:
            turns = np.arctan2(east_m, north_m) / (2 * math.pi) - station.azimuth_deg / 360
            off = (turns - np.floor(turns + 0.5)) * (360 / station.beam_deg)
            residual_db += np.minimum(off * off * 12, FRONT_TO_BACK_DB)
        return np.maximum(np.minimum(residual_db, _WORST_DB), -_WORST_DB)

    def _summarise(self, weights: Array) -> None:
        """Each axis's mean, and the covariance of its position and velocity."""
        state, covariance = self.filter.state, self.filter.covariance
        for axis, first in ((X, 0), (Y, self._count)):
            end = first + self._count
            for index, values in enumerate((self._position, self._velocity, self._acceleration)):
                state[axis + index] = float(np.dot(weights, values[first:end]))
            off_m = self._position[first:end] - state[axis]
            off_mps = self._velocity[first:end] - state[axis + 1]
            weighted_m = weights * off_m
            covariance[axis][axis] = float(np.dot(weighted_m, off_m))
            covariance[axis + 1][axis + 1] = float(np.dot(weights * off_mps, off_mps))
            both = float(np.dot(weighted_m, off_mps))
            covariance[axis][axis + 1] = covariance[axis + 1][axis] = both

    def _resample(self, weights: Array) -> None:
        """Systematic resampling: one draw, then even steps along the summed weights."""
        count, parents = self._count, self._parents
        child, owed = 0, -self._draws.uniform()
        for parent, share in enumerate((weights * count).tolist()):
            owed += share
            while owed > child and child < count:
                parents[child], parents[count + child] = parent, count + parent
                child += 1
        for values in (self._position, self._velocity, self._acceleration, self._command):
            values[:] = np.take(values, parents)
        self._cost[:] = 0.0
