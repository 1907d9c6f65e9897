"""Predict: moves the particles by their own velocity, and holds them to the map's paths.

position += direction * speed * dt, then part of the way to the path's middle line
direction -> the path's axis, either way along it, plus noise
speed     -> pace * the spot's usual speed, plus noise; or 0 while halted
weight   *= exp(-dt * the spots by which it is outside its spot; OFF_PATH_COST with none)
"""

import math

from spotfix.arrays.rows import Row
from spotfix.methods.fused import limits, model
from spotfix.methods.fused.particles import Particles, Surroundings
from spotfix.model import MAX_SPEED_MPS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from spotfix.methods.fused.state import State


def predict(f: "State", elapsed_s: float) -> None:
    p, count = f.particles, substeps(elapsed_s)
    dt = elapsed_s / count
    for _ in range(count):
        p.random.next_key()
        with p.scratch as row:
            moved_m = row(p.speed_mps).times(dt)
            p.x_m.plus_product(p.east, moved_m)
            p.y_m.plus_product(p.north, moved_m)
            p.find_spots()
            follow_paths(p, moved_m, dt)
        change_speed(p, dt)
        f.off_path_loss -= math.log(p.normalise()) + model.USUAL_LOSS_PER_S * dt


def substeps(elapsed_s: float) -> int:
    return 1 + int(min(elapsed_s / limits.SUBSTEP_S, limits.MAX_SUBSTEPS - 1))


def follow_paths(p: Particles, moved_m: Row, dt: float) -> None:
    """Holds the particles to the paths. It spoils `moved_m`, the way that each has just come."""
    size_m = p.map.spot_size_m
    with p.scratch as row:
        near = Surroundings(p, row)
        # On a straight path, a particle is back in line after one spot.
        moved = moved_m.over(size_m).at_most(1)
        align = row(moved).times(near.straightness)
        pull_m = near.aside_m.times(align)
        p.x_m.minus_product(pull_m, near.north)
        p.y_m.plus_product(pull_m, near.east)

        # The new direction is a blend with the axis, plus a turn, plus a pull home from outside.
        home = moved.times(near.outside_m).times(-1 / (size_m * size_m))
        turn = near.straightness.taken_from(1).times(model.TURN_NOISE * math.sqrt(dt))
        with row:
            turn.times(p.random.noise(0, row()))
        change_east = near.dx_m.times(home).plus_product(turn, p.north)
        change_north = near.dy_m.times(home).minus_product(turn, p.east)
        with row:
            against = row(p.east).times(near.east).plus_product(p.north, near.north).below(0)
            p.east.replace(align, near.east.negate_where(against)).plus(change_east)
            p.north.replace(align, near.north.negate_where(against)).plus(change_north)
        p.normalise_directions()

        cost = near.on.taken_from(1).times(model.OFF_PATH_COST)
        p.weight.times(cost.plus_product(near.outside_m, 1 / size_m).times(-dt).exp())


def change_speed(p: Particles, dt: float) -> None:
    with p.scratch as row:
        halted = _halt_or_go(p, dt, row())
        _change_pace(p, dt)
        going, speed = row(1).minus(halted), p.speed_mps
        target = row(speed).replace(p.on_path(row()), p.usual_speed_mps(row()).times(p.pace))
        response = 1 - math.exp(-dt / model.SPEED_RESPONSE_S)
        speed.plus_product(target.times(going).minus(speed), response)
        sigma = (
            row(speed)
            .plus(limits.WALKING_MPS)
            .times(going)
            .times(model.SPEED_NOISE * math.sqrt(dt))
        )
        speed.plus_product(sigma, p.random.noise(3, row())).at_least(0).at_most(MAX_SPEED_MPS)
        p.pace.negate_where(halted)


def _halt_or_go(p: Particles, dt: float, halted: Row) -> Row:
    """A particle halts, or moves on, or moves on back the way that it came."""
    halted.set(p.pace).below(0)
    with p.scratch as row:
        chance = p.random.uniform(2, row())
        change = p.plane("stop", row()).times(p.speed_mps)
        change.times(model.STOP_PER_PASS / 255 * dt / p.map.spot_size_m).plus(model.STOP_PER_S * dt)
        change.replace(halted, model.GO_PER_S * dt)
        turns_round = row(change).times(halted).times(model.TURN_ROUND).above(chance)
        p.east.negate_where(turns_round)
        p.north.negate_where(turns_round)
        return halted.minus(change.above(chance)).squared()


def _change_pace(p: Particles, dt: float) -> None:
    pace = p.pace.absolute()
    with p.scratch as row:
        # `near` is 1 at a pace of 1, and falls to a half at about PACE_BASIN from it.
        shortfall, near = row(1).minus(pace), row(pace).times(model.PACE_BASIN**2)
        near.over(row(shortfall).squared().plus(near).plus(1e-6))
        pull = shortfall.times(near).times(near.squared())
        pace.plus_product(pull, min(model.PACE_RETURN_PER_S * dt, 1.0))
        pace.times(p.random.noise(1, row()).times(model.PACE_NOISE * math.sqrt(dt)).plus(1))
