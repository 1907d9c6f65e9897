"""Anchors the particles on a GPS reading."""

from spotfix.methods.base import Estimate
from spotfix.methods.fused.particles import MAX_SPEED_MPS, Cloud, any_speed_mps
from spotfix.methods.fused.resample import TURN, resample, start_steps


def anchor(cloud: Cloud, gps: Estimate, alive: bool, stepping: bool) -> None:
    moves, a, b, _, _, _, _, _, everyone = cloud.work
    random, sigma_m = cloud.random, gps.radius_m / 2.45
    if not alive:
        start_steps(cloud, everyone.set(1))
    if alive and stepping:
        # GPS tells which particles had the steps' scale and bias right.
        z = cloud.distances_m(gps.x_m, gps.y_m, a, b).over(1.5 * sigma_m).at_most(12)
        cloud.weight.times(z.squared().times(-0.5).exp().plus(1e-3)).plus(1e-12)
        resample(cloud, cloud.count)
        cloud.distances_m(gps.x_m, gps.y_m, moves, b).above(2 * gps.radius_m)
    else:
        cloud.weight.set(1)
        moves.set(1)
    cloud.x_m.replace(moves, random.noise(a).times(sigma_m).plus(gps.x_m))
    cloud.y_m.replace(moves, random.noise(a).times(sigma_m).plus(gps.y_m))
    _take_velocity(cloud, gps, alive)
    cloud.find_spots()
    pace = cloud.pace.set(cloud.speed_mps).over(cloud.usual_speed_mps(a, b))
    # One reading may catch a car braking, so some particles take up the usual pace.
    usual = random.noise(a).times(0.2).plus(1)
    pace.replace(random.chance(b, 1 / 3), usual)
    pace.replace(b.set(cloud.speed_mps).below(0.5), usual.times(-1))
    cloud.normalise()


def _take_velocity(cloud: Cloud, gps: Estimate, alive: bool) -> None:
    turns, angle, a, _, _, _, _, _, _ = cloud.work
    random, speed_mps = cloud.random, gps.speed_mps
    if gps.heading_deg is not None and speed_mps is not None and speed_mps > 0.7:
        turns.set(1)
        random.noise(angle).times(0.01 + 0.1 / (speed_mps + 2)).plus(gps.heading_deg / 360)
    else:
        # A device at a halt mostly goes on the way that it came.
        random.chance(turns, 0.125 if alive else 1)
        random.uniform(angle)
    cloud.east.replace(turns, a.sine_of(angle.times(TURN)))
    cloud.north.replace(turns, a.cosine_of(angle))
    if speed_mps is None:
        any_speed_mps(random.uniform(cloud.speed_mps))
    else:
        random.noise(cloud.speed_mps).times(0.1).plus(1).times(speed_mps).at_most(MAX_SPEED_MPS)
