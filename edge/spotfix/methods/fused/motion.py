"""Moves the particles by their own velocity, and holds them to the map's paths."""

import math

from spotfix.methods.fused import model
from spotfix.methods.fused.particles import MAX_SPEED_MPS, Cloud, any_speed_mps

_SUBSTEP_S = 1.5
_MAX_SUBSTEPS = 40
RADIANS_PER_AXIS = math.pi / 256


def coast(cloud: Cloud, elapsed_s: float) -> None:
    count = 1 + int(min(elapsed_s / _SUBSTEP_S, _MAX_SUBSTEPS - 1))
    dt = elapsed_s / count
    for _ in range(count):
        travelled_m = cloud.work[0].set(cloud.speed_mps).times(dt)
        cloud.x_m.plus_product(cloud.east, travelled_m)
        cloud.y_m.plus_product(cloud.north, travelled_m)
        cloud.find_spots()
        look_around(cloud)
        _charge_strays(cloud, dt)
        _steer(cloud, dt)
        _change_pace(cloud, dt)
        cloud.strayed -= math.log(cloud.normalise())
    cloud.strayed -= model.USUAL_COST_PER_S * min(elapsed_s, 10)


def look_around(cloud: Cloud) -> None:
    """Leaves in the first seven work rows each particle's spot, seen from the particle."""
    dx_m, dy_m, axis_east, axis_north, straightness, aside_m, outside_m, on, angle = cloud.work
    cloud.reader.positions_m(dx_m, dy_m, on)
    cloud.on_map(on)
    cloud.spread(dx_m).taken_from(cloud.x_m).times(on)
    cloud.spread(dy_m).taken_from(cloud.y_m).times(on)
    cloud.plane("axis", angle).times(RADIANS_PER_AXIS)
    axis_east.sine_of(angle)
    axis_north.cosine_of(angle)
    cloud.plane("straightness", straightness).over(255)
    # From the path's middle line, to the right of the axis; and past the spot's own square.
    aside_m.set(dx_m).times(axis_north).minus_product(dy_m, axis_east)
    outside_m.length_of(dx_m, dy_m).minus(0.7 * cloud.map.spot_size_m).at_least(0)


def _charge_strays(cloud: Cloud, dt: float) -> None:
    _, _, _, _, _, _, outside_m, cost, on = cloud.work
    cost.set(outside_m).times(model.STRAY_COST / cloud.map.spot_size_m)
    cost.at_most(model.LOOSE_COST_PER_S).plus(model.LOOSE_COST_PER_S)
    cost.minus_product(cloud.on_map(on), model.LOOSE_COST_PER_S)
    cloud.weight.times(cost.times(-dt).exp())


def _steer(cloud: Cloud, dt: float) -> None:
    """Back towards the path's middle line, and into line with it, in either direction."""
    dx_m, dy_m, axis_east, axis_north, straightness, aside_m, outside_m, a, b = cloud.work
    east, north, size_m = cloud.east, cloud.north, cloud.map.spot_size_m
    spots = a.set(cloud.speed_mps).times(dt / size_m)
    moved = b.set(spots).at_most(1)
    pull_m = aside_m.times(moved).times(straightness).times(model.PATH_PULL)
    cloud.x_m.minus_product(pull_m, axis_north)
    cloud.y_m.plus_product(pull_m, axis_east)

    # The new heading is a blend with the axis, plus a turn, plus a pull home from outside.
    home = outside_m.times(moved).times(-1 / (size_m * size_m))
    change_east, change_north = dx_m.times(home), dy_m.times(home)
    align = spots.times(model.ALIGN_PER_SPOT).at_most(1).times(straightness)
    turn = straightness.times(-model.TURN_NOISE).plus(model.TURN_NOISE + model.PATH_TURN_NOISE)
    turn.times(cloud.random.noise(b)).times(math.sqrt(dt))
    change_east.plus_product(turn, north)
    change_north.minus_product(turn, east)
    against = b.set(east).times(axis_east).plus_product(north, axis_north).below(0)
    east.replace(align, axis_east.negate_where(against)).plus(change_east)
    north.replace(align, axis_north.negate_where(against)).plus(change_north)

    # Only what is slow can turn round.
    inertia = a.set(cloud.speed_mps).squared().times(0.1).plus(1)
    reverses = cloud.random.uniform(b).times(inertia).below(model.REVERSE_PER_S * dt)
    length = a.length_of(east, north).plus(1e-6).negate_where(reverses)
    east.over(length)
    north.over(length)


def _change_pace(cloud: Cloud, dt: float) -> None:
    """The speed follows the spot's usual one, at the particle's own pace."""
    usual, standing, going, target, a, b, _, _, _ = cloud.work
    pace, speed, random, root_dt = cloud.pace, cloud.speed_mps, cloud.random, math.sqrt(dt)
    cloud.usual_speed_mps(usual, a)
    standing.set(pace).below(0)
    flip = cloud.plane("stop", a).times(speed)
    flip.times(model.STOP_PER_PASS / 255 * dt / cloud.map.spot_size_m).plus(model.STOP_PER_S * dt)
    flip.replace(standing, model.GO_PER_S * dt)
    standing.minus(random.chance(b, flip)).squared()
    going.set(1).minus(standing)

    # A pace near the survey's is drawn to it; one far from it is another way of travel.
    excess = a.set(pace.absolute()).minus(1)
    near = b.set(pace).times(model.PACE_BASIN**2)
    near.over(target.set(excess).squared().plus(near))
    excess.times(near).times(near.squared()).times(model.PACE_RETURN_PER_S * dt)
    pace.plus_product(random.noise(b).times(model.PACE_NOISE * root_dt), pace).minus(excess)
    any_pace = any_speed_mps(random.uniform(a)).over(usual)
    pace.replace(random.chance(b, model.PACE_JUMP_PER_S * dt), any_pace).at_least(0.02).at_most(50)

    target.set(pace).times(usual)
    loose_target = a.set(target).at_most(3).at_least(speed)
    target.replace(cloud.on_map(b).taken_from(1), loose_target).times(going)
    pace.negate_where(standing)
    response = 1 - math.exp(-dt / model.SPEED_RESPONSE_S)
    speed.replace(standing.times(min(response, 1 - response)).plus(response), target)
    sigma = a.set(speed).times(model.SPEED_NOISE_SHARE).plus(model.SPEED_NOISE_MPS).times(going)
    speed.plus_product(sigma.times(root_dt), random.noise(b)).at_least(0).at_most(MAX_SPEED_MPS)
