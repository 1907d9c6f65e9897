"""Moves the particles by steps, and weighs them by how near they keep to a path."""

import math

from spotfix.methods.fused import model
from spotfix.methods.fused.motion import look_around
from spotfix.methods.fused.particles import MAX_SPEED_MPS, Cloud


def walk(cloud: Cloud, east_m: float, north_m: float, elapsed_s: float) -> None:
    distance_m = math.sqrt(east_m * east_m + north_m * north_m)
    speed_mps = distance_m / max(elapsed_s, 0.05)
    _take_step(cloud, east_m, north_m, distance_m)
    cloud.speed_mps.set(cloud.scale).times(speed_mps).at_most(MAX_SPEED_MPS)
    cloud.find_spots()
    look_around(cloud)
    _, _, _, _, straightness, aside_m, outside_m, a, b = cloud.work
    size_m = cloud.map.spot_size_m
    z = outside_m.replace(straightness, aside_m.absolute())
    z.over(max(model.STEP_PATH_SIGMA_M, 0.3 * size_m))
    cost = z.squared().times(0.5 * model.STEP_PATH_COST).at_most(model.STEP_LOOSE_COST)
    cost.replace(cloud.on_map(a).taken_from(1), model.STEP_LOOSE_COST)
    spots = min(distance_m / size_m, 2)
    cloud.weight.times(cost.times(-spots).exp())
    # Ready for when the steps cease: that may be a halt, or a sensor that died.
    pace = cloud.pace.set(cloud.speed_mps).over(cloud.usual_speed_mps(a, b)).at_least(0.02)
    standing = cloud.random.chance(a, 1 if speed_mps < 0.3 else 0.5)
    pace.replace(standing, b.set(pace).at_least(0.5).times(-1))
    cloud.strayed -= math.log(cloud.normalise()) + model.USUAL_STEP_COST * spots


def _take_step(cloud: Cloud, east_m: float, north_m: float, distance_m: float) -> None:
    """Each particle takes the step with its own scale and heading bias."""
    east, north, sine, cosine, a, _, _, _, _ = cloud.work
    random, root_m = cloud.random, math.sqrt(distance_m)
    cloud.scale.plus_product(random.noise(a), model.SCALE_DRIFT * root_m).at_least(0.5).at_most(2)
    cloud.bias.plus_product(random.noise(a), model.BIAS_DRIFT * root_m)
    sine.sine_of(cloud.bias)
    cosine.cosine_of(cloud.bias)
    east.set(cosine).times(east_m).plus_product(sine, north_m)
    north.set(cosine).times(north_m).minus_product(sine, east_m)
    sigma_m = model.STEP_NOISE * distance_m + model.STEP_NOISE_M * root_m
    cloud.x_m.plus_product(east, cloud.scale).plus_product(random.noise(a), sigma_m)
    cloud.y_m.plus_product(north, cloud.scale).plus_product(random.noise(a), sigma_m)
    if distance_m > 0.1:
        cloud.east.set(east).over(distance_m)
        cloud.north.set(north).over(distance_m)
