"""Dead reckoning through a gap, bent to meet the GPS on both sides of it.

With d the steps as the sensors gave them, the track is

    z(t) = z0 + sum over steps up to t of  d exp(scale + i (angle + bias t + drift(t)))  + slip(t)

where drift and slip are random walks. Gauss-Newton finds the likeliest of all these, given the GPS
readings, and their covariance gives the error.
"""

import numpy as np

from spotfix_tools.arrays import Floats
from spotfix_tools.mapping.dark.curves import RADIUS_PER_SIGMA, Points, interpolate, running
from spotfix_tools.mapping.dark.gaps import Gap, GpsPoints
from spotfix_tools.mapping.dark.passes import Placement
from spotfix_tools.mapping.survey.logs import Steps

# Standard deviations. Those of a random walk are after one second or one metre.
_SCALE = 0.15
_GYRO_BIAS = np.radians(0.5)
_GYRO_DRIFT = np.radians(0.4)
_COMPASS_BIAS = np.radians(15.0)
_COMPASS_DRIFT = np.radians(1.0)
_SLIP_M = 0.2
# Beside a gap a receiver is worse than it says.
_EDGE_SIGMA_M = 6.0
_EDGE_S = 8.0
# GPS errors last about this long, so more readings than one in that time add nothing.
_GPS_EVERY_S = 4.0
_KNOTS = 30
_MOST_NODES = 600
_ROUNDS = 5
# The share of the error that is taken to repeat on every pass, as a compass's deviation does.
_SHARED = 0.4
_MOST_MISS_SIGMAS = 6.0


def has_directions(steps: Steps) -> bool:
    moved_m = np.abs(steps.distance_m)
    directed = ~(np.isnan(steps.heading_deg) & np.isnan(steps.turn_deg))
    return bool(moved_m[directed].sum() > 0.9 * moved_m.sum())


def reckon(gap: Gap) -> Placement | None:
    """None if the steps cannot be brought to agree with GPS."""
    gps = _gps_to_meet(gap)
    steps = gap.steps(min(gps.time_s[0], gap.begin_s), max(gps.time_s[-1], gap.end_s))
    node_s, moves, clock_s, is_compass = _moves(steps)
    gps = gps.during(min(node_s[0], gap.begin_s), max(node_s[-1], gap.end_s))
    if not is_compass and np.abs(gps.at - gps.at[0]).max() < 5 * gps.sigma_m.min():
        return None  # nothing ties the gyro to north

    def ramps(amount: Floats) -> Floats:
        """A random walk in `amount` is these columns times independent unit normals."""
        width = max(amount[-1], 1e-6) / _KNOTS
        return np.asarray((amount[:, None] / width - np.arange(_KNOTS)).clip(0, 1) * width**0.5)

    ones = np.ones(len(moves))
    turning = np.column_stack(
        [
            ones * (_COMPASS_BIAS if is_compass else 10.0),
            clock_s * (0.0 if is_compass else _GYRO_BIAS),
            ramps(clock_s) * (_COMPASS_DRIFT if is_compass else _GYRO_DRIFT),
        ]
    )
    bending = np.column_stack([1j * turning, ones * _SCALE])
    shifting = np.column_stack([np.full(len(node_s), 1e4), _SLIP_M * ramps(running(np.abs(moves)))])
    shifting = np.hstack([shifting, 1j * shifting])
    bends = bending.shape[1]

    def track(unknowns: Floats, time_s: Floats) -> tuple[Points, Points]:
        """The places at these times, and their derivatives by the unknowns."""
        bent = moves * np.exp(bending @ unknowns[:bends])
        slopes = np.vstack([np.zeros(bends), np.cumsum(bent[:, None] * bending, axis=0)])
        at = gps.at[0] + np.append(0, np.cumsum(bent)) + shifting @ unknowns[bends:]
        table = np.column_stack([at, slopes, shifting])
        place = np.interp(time_s, node_s, np.arange(len(node_s)))
        low = np.minimum(place.astype(int), len(node_s) - 2)
        rows = table[low] + (place - low)[:, None] * (table[low + 1] - table[low])
        return rows[:, 0], rows[:, 1:]

    unknowns = np.zeros(bends + shifting.shape[1])
    if not is_compass:
        angle, bias = _rough_gyro_fit(node_s, moves, clock_s, gps)
        unknowns[:2] = angle / 10.0, bias / _GYRO_BIAS
    weight = 1 / gps.sigma_m
    for done in range(_ROUNDS):
        at, slopes = track(unknowns, gps.time_s)
        miss = np.abs(gps.at - at) / gps.sigma_m
        if done >= 2:  # by now a large miss is the reading's fault
            weight = 1 / gps.sigma_m / np.sqrt(1 + (miss / 3) ** 2)
        slopes = slopes * weight[:, None]
        information = (slopes.conj().T @ slopes).real + np.eye(len(unknowns))
        pull = (slopes.conj().T @ ((gps.at - at) * weight)).real - unknowns
        unknowns += np.linalg.solve(information, pull).clip(-5, 5)
    strain = np.sqrt(unknowns[1:] @ unknowns[1:] / _KNOTS)
    if max(np.quantile(miss, 0.75), strain) > _MOST_MISS_SIGMAS:
        return None

    at, slopes = track(unknowns, gap.time_s)
    variance = ((slopes @ np.linalg.inv(information)) * slopes.conj()).real.sum(axis=1)
    error_m = RADIUS_PER_SIGMA * np.sqrt(variance.clip(0) / 2) * max(strain, 1.0)
    return Placement(at, error_m * np.sqrt(1 - _SHARED**2), error_m * _SHARED)


def _gps_to_meet(gap: Gap) -> GpsPoints:
    """The readings to meet, thinned, and with both doors among them."""
    before, after = gap.leads
    parts = []
    for gps, edge_s in ((before, gap.begin_s), (gap.poor, gap.begin_s), (after, gap.end_s)):
        away_s = np.abs(gps.time_s - edge_s)
        order = np.argsort(away_s)
        rows = np.sort(order[np.unique(away_s[order] // _GPS_EVERY_S, return_index=True)[1]])
        part = gps.take(rows)
        part.sigma_m = np.hypot(part.sigma_m, _EDGE_SIGMA_M * np.exp(-away_s[rows] / _EDGE_S))
        parts.append(part)
    return GpsPoints.join(parts)


def _moves(steps: Steps) -> tuple[Floats, Points, Floats, bool]:
    """Times, the move between each and the next, how long the sensor had run by each move, and
    whether the moves' directions come from a compass."""
    step_s = steps.time_ms / 1000
    usual_s = float(np.median(np.diff(step_s))) if len(step_s) > 1 else 1.0
    node_s = np.append(step_s[0] - usual_s, step_s)
    lasted_s, moving = np.diff(node_s), steps.distance_m != 0
    headed = ~np.isnan(steps.heading_deg)
    is_compass = bool(np.count_nonzero(headed & moving) > 0.5 * np.count_nonzero(moving))
    turn_deg = np.nan_to_num(steps.turn_deg)
    # What a gyro reads while the device stands is its bias, unless it is a clear turn.
    counts = moving | (np.abs(turn_deg) > 2 * lasted_s)
    heading_deg = np.cumsum(turn_deg * counts)
    if is_compass:
        last = np.maximum.accumulate(np.where(headed, np.arange(len(steps)), headed.argmax()))
        heading_deg += (steps.heading_deg - heading_deg)[last]
    moves = steps.distance_m * 1j * np.exp(-1j * np.radians(heading_deg))
    clock_s = np.cumsum(lasted_s * counts)
    first = np.arange(0, len(moves), 1 + len(moves) // _MOST_NODES)
    return (
        np.append(node_s[first], node_s[-1]),
        np.add.reduceat(moves, first),
        clock_s[first],
        is_compass,
    )


def _rough_gyro_fit(
    node_s: Floats, moves: Points, clock_s: Floats, gps: GpsPoints
) -> tuple[float, float]:
    """The first angle and the bias, by trying each bias: Gauss-Newton needs to start near them."""
    count = int(np.clip(clock_s[-1] / 4, 10, 400))
    biases = np.linspace(-3, 3, 2 * count + 1) * _GYRO_BIAS
    bent = np.pad(
        np.cumsum(moves * np.exp(1j * np.outer(biases, clock_s)), axis=1), ((0, 0), (1, 0))
    )
    legs = np.diff([interpolate(gps.time_s, node_s, line) for line in bent])
    true_legs = np.diff(gps.at)
    weight = 1 / (gps.sigma_m[1:] ** 2 + gps.sigma_m[:-1] ** 2 + np.abs(0.1 * true_legs) ** 2)
    angle = np.angle((true_legs * legs.conj()) @ weight)
    misses = np.abs(legs * np.exp(1j * angle)[:, None] - true_legs) ** 2 @ weight
    best = np.argmin(misses + (biases / _GYRO_BIAS) ** 2)
    return float(angle[best]), float(biases[best])
