"""`fused` in plain numpy: the equations, in natural units, with no care for speed or memory.

It shares only the constants with the two backends. A position or a direction is a complex number,
north + i east, so that its angle is a compass heading and times exp(i a) turns it clockwise by a.
`random` gives a row of numbers for each numbered draw, after `next_key`.
"""

from dataclasses import dataclass, replace

import numpy as np

from spotfix import model as shared
from spotfix.map import layout
from spotfix.methods.fused import limits
from spotfix.methods.fused import model as m
from spotfix_tools.mapping.reader import decode


@dataclass
class Particles:
    place: np.ndarray
    direction: np.ndarray
    speed: np.ndarray
    pace: np.ndarray  # negative while halted
    weight: np.ndarray
    spot: np.ndarray  # -1 off the paths

    def take(self, rows):
        return Particles(*(values[rows] for values in vars(self).values()))

    def where(self, mask, other):
        """The other's particles where the mask is true."""
        return Particles(*map(np.where, [mask] * 6, vars(other).values(), vars(self).values()))

    def normalised(self):
        return replace(self, weight=self.weight / self.weight.sum())


class Ground:
    """The map as arrays by spot, and by cell and spot. NaN is unknown."""

    def __init__(self, spot_map):
        model = decode(spot_map)
        self.spots, self.size, self.tuning = model.spots, model.spot_size_m, model.tuning
        self.place = self.spots.y_m + 1j * self.spots.x_m
        self.axis = np.exp(1j * np.radians(self.spots.axis_deg))
        self.speed = max(self.tuning["speed_mps"], limits.STANDING_MPS)
        self.heard, self.level, self.level_spread = self._dense(model, model.heard)
        self.serves, self.ta, self.ta_spread = self._dense(model, model.served)
        squares = zip(self.spots.x_m // self.size, self.spots.y_m // self.size)
        self._by_square = {square: spot for spot, square in enumerate(squares)}

    @staticmethod
    def _dense(model, entries):
        shape = len(model.cells), len(model.spots)
        tables = np.zeros(shape), np.full(shape, np.nan), np.full(shape, np.nan)
        for table, values in zip(tables, (entries.probability, entries.mean, entries.spread)):
            table[entries.cell, entries.spot] = values
        return tables

    def find(self, places):
        """The spot of each place's square or else, of the eight around, the first that has one:
        towards the nearer side, the nearer end, their corner, and on to the furthest."""
        order = (0, 0), (1, 0), (0, 1), (1, 1), (0, -1), (1, -1), (-1, 0), (-1, 1), (-1, -1)
        found = []
        for place in places / self.size:
            square = np.floor([place.imag, place.real])
            within = np.floor(16 * ([place.imag, place.real] - square)) - 7.5
            steps = np.array(order)[:, :: 1 if abs(within[0]) > abs(within[1]) else -1]
            near = (self._by_square.get(tuple(at)) for at in square + steps * np.sign(within))
            found.append(next((spot for spot in near if spot is not None), -1))
        return np.array(found)

    def at(self, values, spot):
        """0 off the paths."""
        return np.where(spot >= 0, values[spot], 0)

    def usual_speed(self, spot):
        speed = self.at(self.spots.speed_mps, spot)
        return np.where(speed > 0, speed, self.speed)

    def around(self, p):
        """From each particle's spot to it; the path's axis and straightness; and how far the
        particle is to the right of the path's middle line, and outside the spot's square."""
        offset, axis = (p.place - self.place[p.spot]) * (p.spot >= 0), self.axis[p.spot]
        outside = np.maximum(abs(offset) - self.size / np.sqrt(2), 0)
        return offset, axis, self.at(self.spots.straightness, p.spot), (offset / axis).imag, outside


def unit(vectors):
    return vectors / abs(vectors)


def any_speed(share):
    return np.exp(limits.ANY_SPEED_LEAST + limits.ANY_SPEED_SPAN * share)


def start_speed(usual, halted_share, random, known=None):
    """The speeds and paces of new particles. Most keep the pace of a known speed."""
    near_usual = 1 + 0.5 * m.PACE_BASIN * random.noise(5)
    other = any_speed(random.uniform(5)) / usual
    pace = abs(np.where(random.uniform(4) < m.USUAL_PACE_SHARE, near_usual, other))
    speed, halted = known or pace * usual, random.uniform(3) < halted_share
    pace = np.where(np.arange(len(usual)) % 32 % limits.OTHER_PACE_ONE_IN, speed / usual, pace)
    return np.where(halted, 0, speed), np.where(halted, -pace, pace)


# Predict


def predict(ground, p, dt, random):
    """One step of at most 1.5 s: x += v dt; then the paths steer, and the speed changes."""
    random.next_key()
    place = p.place + p.direction * p.speed * dt
    p = replace(p, place=place, spot=ground.find(place))
    p = follow_paths(ground, p, p.speed * dt, dt, random)
    return change_speed(ground, p, dt, random).normalised()


def follow_paths(ground, p, moved_m, dt, random):
    offset, axis, straight, aside, outside = ground.around(p)
    moved = np.minimum(moved_m / ground.size, 1)
    align = moved * straight
    place = p.place - align * aside * 1j * axis
    onward = axis * np.where((p.direction / axis).real < 0, -1, 1)
    turn = m.TURN_NOISE * (1 - straight) * np.sqrt(dt) * random.noise(0)
    home = -offset * outside * moved / ground.size**2
    direction = unit((1 - align) * p.direction + align * onward + 1j * turn * p.direction + home)
    cost = np.where(p.spot >= 0, outside / ground.size, m.OFF_PATH_COST)
    return replace(p, place=place, direction=direction, weight=p.weight * np.exp(-cost * dt))


def change_speed(ground, p, dt, random):
    """A two-state chain, going and halted; a pace that wanders; a speed that follows the pace."""
    halted, chance, usual = p.pace < 0, random.uniform(2), ground.usual_speed(p.spot)
    stops = m.STOP_PER_PASS * ground.at(ground.spots.stop, p.spot) * p.speed / ground.size
    change = dt * np.where(halted, m.GO_PER_S, m.STOP_PER_S + stops)
    direction = np.where(halted & (chance < m.TURN_ROUND * change), -p.direction, p.direction)
    going = halted == (chance < change)

    pace = abs(p.pace)
    near = pace * m.PACE_BASIN**2 / (pace * m.PACE_BASIN**2 + (1 - pace) ** 2)
    pace = pace + (1 - pace) * near**3 * min(m.PACE_RETURN_PER_S * dt, 1)
    pace *= 1 + m.PACE_NOISE * np.sqrt(dt) * random.noise(1)

    target = going * np.where(p.spot >= 0, pace * usual, p.speed)
    speed = target + (p.speed - target) * np.exp(-dt / m.SPEED_RESPONSE_S)
    speed += going * m.SPEED_NOISE * (limits.WALKING_MPS + speed) * np.sqrt(dt) * random.noise(3)
    speed = speed.clip(0, shared.MAX_SPEED_MPS)
    return replace(p, direction=direction, speed=speed, pace=np.where(going, pace, -pace))


# Apply steps


def apply_steps(ground, p, distance_m, elapsed_s, random, turn=None):
    """A chord of at most 1.5 spots. `turn` is from the last, if the sensor has a direction."""
    random.next_key()
    spots, root_m = distance_m / ground.size, np.sqrt(distance_m)
    veer = m.SENSOR_TURN_NOISE * np.sqrt(elapsed_s) * random.noise(2)
    direction = unit(p.direction) * np.exp(1j * (turn or 0)) * (1 + 1j * veer)
    scale = abs(p.pace + m.SCALE_NOISE * root_m * random.noise(3))
    noise = m.STEP_NOISE_M * root_m * (random.noise(5) + 1j * random.noise(4))
    place = p.place + direction * scale * distance_m + noise
    p = Particles(
        place, direction, scale * distance_m / elapsed_s, scale, p.weight, ground.find(place)
    )
    if turn is None:
        p = follow_paths(ground, p, scale * distance_m, distance_m / ground.speed, random)
        return p.normalised()
    return nudge(ground, p, spots).normalised()


def nudge(ground, p, spots):
    _, axis, straight, aside, outside = ground.around(p)
    along = (p.direction / axis).real
    drawn = min(spots, 1) * straight * along**2 * aside
    z = straight * abs(aside) + (1 - straight) * outside
    z /= ground.size / np.sqrt(12)
    cost = np.where(p.spot >= 0, np.minimum(z**2 / 2, 1), 1)
    return replace(
        p,
        place=p.place - m.STEP_PULL * drawn * 1j * axis,
        direction=p.direction * (1 - 1j * m.STEP_STEER * drawn * along / ground.size),
        weight=p.weight * np.exp(-m.STEP_OFF_PATH_COST * spots * cost),
    )


# Update


def score(ground, scan, modem, predicted, offset_db=None):
    """The log likelihood of a scan at every spot."""
    offset_db = modem.offset_db if offset_db is None else offset_db
    unheard = -np.log((1 - layout.DETECT_FLOOR - layout.DETECT_SPAN * ground.heard) / 0.98)
    total = np.zeros(len(ground.spots))
    for cell, dbm in scan.levels():
        variance = ground.level_spread[cell] ** 2 + limits.OFFSET_VARIANCES * modem.offset_variance
        variance += limits.LEAST_SPREAD
        residual = dbm - offset_db - ground.level[cell]
        fit = m.LEVEL_PEAK_DB / np.sqrt(variance) / (1 + residual**2 / variance) ** 2
        fit = np.nan_to_num(fit, nan=m.NO_LEVEL_FIT)
        total += np.log(m.MISFIT_FLOOR + np.sqrt(ground.heard[cell]) * fit)
        unheard[cell] = 0
    total -= m.UNHEARD_POWER * modem.reported * unheard.sum(axis=0)
    if scan.lead_serves:
        cell, peak = scan.cell_at(0), m.TA_PEAK_STEPS + m.PREDICTED_TA_PEAK * predicted
        spread = np.maximum(ground.ta_spread[cell], limits.LEAST_SPREAD)
        z = ((np.nan if scan.ta is None else scan.ta) - ground.ta[cell]) / spread
        fit = np.nan_to_num(m.MISFIT_FLOOR + peak / spread / (1 + z**2 / 3) ** 2, nan=1)
        floor = np.interp(modem.heard, [0, 1], [m.LONE_SERVING_FLOOR, m.SERVING_FLOOR])
        total += np.log(floor + ground.serves[cell] * fit)
    return total


def over_outlier(scores, predicted):
    return scores - (m.OUTLIER_SCORE - m.PREDICTED_ALLOWANCE * predicted)


def update(ground, p, scan, modem, predicted, temper):
    """weight *= 1 + exp(temper (score - the outlier's)). Also gives the mean factor, and the mean
    slope of the score by the level offset."""
    scores = ground.at(over_outlier(score(ground, scan, modem, predicted), predicted), p.spot)
    weight = p.weight * (1 + np.exp(temper * scores))
    up, down = (score(ground, scan, modem, predicted, modem.offset_db + by) for by in (1e-3, -1e-3))
    slope = np.average(ground.at((up - down) / 2e-3, p.spot), weights=weight)
    return replace(p, weight=weight).normalised(), weight.sum(), slope


def update_silent(ground, p, elapsed_s):
    silent = ground.at((ground.heard**2).sum(axis=0) < limits.SILENT_ENERGY, p.spot)
    weight = p.weight * np.exp(silent * min(elapsed_s / shared.OVERDUE_S, 1))
    return replace(p, weight=weight).normalised()


def learn_offset(offset, variance, fit, temper, elapsed_s):
    """A Kalman step in information form. Returns the new offset and its variance."""
    variance = min(variance + m.OFFSET_DRIFT_DB2_PER_S * elapsed_s, m.OFFSET_SIGMA_DB**2)
    k = m.OFFSET_GAIN * temper
    information = 1 / variance + k * max(fit.curvature - fit.slope_variance, 0)
    offset *= 1 - m.OFFSET_PULL * temper / (1 + (2 * offset / m.OFFSET_SIGMA_DB) ** 2) ** 2
    return offset + k * fit.slope / (information + k * fit.curvature), 1 / information


def update_off_map(off_map, dt, off_path_loss, log_evidence):
    """One step of a hidden Markov model whose states are on the map and off it."""
    leaves = 1 - np.exp(-m.LEAVE_PER_S * dt - max(off_path_loss, 0))
    stays_off = np.exp(-m.RETURN_PER_S * dt)
    transition = np.array([[1 - leaves, leaves], [1 - stays_off, stays_off]])
    belief = np.array([1 - off_map, off_map]) @ transition * [np.exp(log_evidence), 1]
    return belief[1] / belief.sum()


# Resample, inject and seed


def systematic(shares, count, start):
    """`count` indexes, at even steps through the cumulated shares."""
    return np.searchsorted(np.cumsum(shares) / shares.sum(), (start + np.arange(count)) / count)


def one_uniform(random):
    return (random.next_key() % 65536 + 0.5) / 65536


def resample(p, kept, random):
    """By the root of the weight, so that each copy has the other root as its weight."""
    root = np.sqrt(p.weight)
    parents = systematic(root, kept, 1 - one_uniform(random))
    return replace(p.take(parents), weight=root[parents] * root.sum() / kept)


def inject(ground, p, scan, modem, predicted, prior, temper, random):
    """Draws the particles with no weight from the serving cell's spots. Their blocks of eight are
    thinned evenly, to as many spots as there are particles."""
    vacant, served = p.weight == 0, ground.serves[scan.cell_at(0)] > 0
    block = np.arange(len(served)) // 8
    blocks = np.unique(block[served])
    stride = int(np.ceil(8 * len(blocks) / len(vacant)))
    offered = served & np.isin(block, blocks[random.next_key() % stride :: stride])
    dwell = offered * (1 + m.DWELL_PRIOR * ground.spots.stop)
    scores = over_outlier(score(ground, scan, modem, predicted), predicted)
    posterior = dwell * np.exp(temper * scores)
    spot = p.spot.copy()
    spot[vacant] = systematic(posterior, vacant.sum(), one_uniform(random))

    random.next_key()
    on_axis, way = random.uniform(0) < ground.spots.straightness[spot], random.uniform(1)
    direction = np.where(on_axis, ground.axis[spot] * np.sign(0.5 - way), np.exp(2j * np.pi * way))
    place = ground.place[spot] + direction * (random.uniform(2) - 0.5) * ground.size
    speed, pace = start_speed(
        ground.usual_speed(spot), ground.spots.stop[spot] * limits.HALTED_AT_STOP, random
    )
    weight = prior * posterior.sum() / dwell.sum() / vacant.sum()
    fresh = Particles(place, direction, speed, pace, weight, spot)
    return p.where(vacant, fresh)


def seed(ground, start, random):
    """Particles about a reading that has a velocity, with none left from before."""
    random.next_key()
    place = start.y_m + 1j * start.x_m
    place += start.radius_m / 2.45 * (random.noise(1) + 1j * random.noise(0))
    direction = np.exp(
        1j * np.radians(start.heading_deg + limits.HEADING_NOISE_DEG * random.noise(2))
    )
    spot = ground.find(place)
    speed, pace = start_speed(ground.usual_speed(spot), 0, random, start.speed_mps)
    return Particles(place, direction, speed, pace, np.ones(len(spot)), spot).normalised()


# Estimate


def summarise(ground, p):
    """Weiszfeld's steps to the geometric median, softened nearby."""
    centre = p.weight @ p.place
    for _ in range(limits.MEDIAN_ROUNDS):
        pull = p.weight / np.hypot(abs(p.place - centre), limits.MEDIAN_SOFT_SPOTS * ground.size)
        centre = np.average(p.place, weights=pull)
    distance = abs(p.place - centre)
    order = np.argsort(distance)
    velocity = p.weight @ (p.speed * p.direction)
    return {
        "x_m": centre.imag,
        "y_m": centre.real,
        "spread_m": distance[order][np.searchsorted(np.cumsum(p.weight[order]), 0.95)],
        "east_mps": velocity.imag,
        "north_mps": velocity.real,
        "speed_mps": p.weight @ p.speed,
        "velocity_sigma_mps": np.sqrt(p.weight @ p.speed**2 - abs(velocity) ** 2),
        "off_path": p.weight @ (p.spot < 0),
        "predicted": p.weight @ ground.at(ground.spots.evidence == 0, p.spot),
        "placement_m": np.sqrt(p.weight @ ground.at(ground.spots.placement_m, p.spot) ** 2),
    }


def radius_m(ground, cloud):
    surveyed = ground.tuning["fused_scale"] * cloud.spread_m + ground.tuning["fused_floor_m"]
    predicted = m.PREDICTED_SCALE * cloud.spread_m + ground.tuning["predicted_floor_m"]
    return np.hypot(np.interp(cloud.predicted, [0, 1], [surveyed, predicted]), cloud.placement_m)


# Dead reckoning and stillness


def kalman_update(state, covariance, observation, innovation, noise):
    gain = covariance @ observation / (observation @ covariance @ observation + noise)
    return state + gain * innovation, covariance - np.outer(gain, observation @ covariance)


def calibrate_gyro(r, true_chord):
    """The scale, and the heading's offset with its drift, after a baseline with no surprise."""
    ratio = true_chord / (r.north_m + 1j * r.east_m)
    noise = m.BASELINE_SIGMA**2
    scale = r.scale + (abs(ratio) - r.scale) * r.scale_variance / (r.scale_variance + noise)
    state, covariance = kalman_update(
        np.array([r.offset_rad, r.drift_rad_s]),
        np.array([[r.offset_variance, r.covariance], [r.covariance, r.drift_variance]]),
        np.array([1, -r.baseline_s / 2]),  # a chord has the heading of its middle
        np.angle(ratio * np.exp(-1j * r.offset_rad)),
        noise,
    )
    return scale, state, covariance


def first_move(levels_dbm):
    """The first scan at which levels, a row for each scan of the same cells, show a move."""
    recent, noise, share = 0, 0, m.RECENT_SHARE
    for scan in range(1, len(levels_dbm)):
        recent += share * (levels_dbm[scan] - levels_dbm[1 : max(scan, 2)].mean(axis=0) - recent)
        step = levels_dbm[scan] - levels_dbm[scan - 1]
        noise += (np.mean(step**2) / 2 - noise) / min(2 / share + scan, m.HABIT_SCANS)
        from_noise = min(noise, m.MAX_NOISE_DB**2) * share / (2 - share)
        if np.mean(recent**2) > m.MOVED_DB**2 + limits.NOISE_SIGMAS**2 * from_noise:
            return scan
    return None
