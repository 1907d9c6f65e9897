"""Seed: starts the particles from the reckoned position, when GPS goes or a parked device leaves.

While GPS is believed it does not move the particles, so that they can witness against it. An
eighth of them outlive the seeding, in case GPS was already false. The others get

    position = the reckoned position + noise, of which the radius holds 95%
    velocity = the reckoned velocity + noise, or any velocity if it is unknown
"""

import math

from spotfix.arrays.rows import Row
from spotfix.estimate import Estimate
from spotfix.methods.fused import resample
from spotfix.methods.fused.particles import Particles
from spotfix.methods.fused.units import LEAST_PACE, MAX_OFF_MAP, WALKING_MPS
from spotfix.model import MAX_SPEED_MPS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from spotfix.methods.fused.state import State

_VELOCITY_NOISE = 0.1  # of a reading's speed, as a share, and of its heading, in radians
_RADIUS_SIGMAS = 2.45  # this many deviations hold 95% of a round Gaussian


def seed(f: "State", witness_weight: float) -> None:
    p, start = f.particles, f.reckoning.here
    f.cloud.spread_m = max(f.cloud.spread_m, start.radius_m)
    count = resample.count_wanted(f)
    witnesses = count // 8 if f.alive else 0
    resample.resample(f, count, witnesses)
    p.random.next_key()
    with p.scratch as row:
        fresh = row().load(p.vacant.values)
        _place(p, fresh, start)
        p.find_spots()
        _set_speed(p, fresh, start.speed_mps)
        if f.steps.sensor:
            f.steps.start(fresh)
        weight = fresh.over(count - witnesses)
        off_path = weight.dot(p.on_path(row()).taken_from(1))
        p.weight.times(witness_weight).plus(weight)
    p.normalise()
    f.alive, f.guided = True, False
    f.off_map = min(off_path * off_path, MAX_OFF_MAP)
    f.off_path_loss = f.slew_east_m = f.slew_north_m = 0.0


def _place(p: Particles, fresh: Row, start: Estimate) -> None:
    random, sigma_m = p.random, start.radius_m / _RADIUS_SIGMAS
    with p.scratch as row:
        p.x_m.replace(fresh, random.noise(0, row()).times(sigma_m).plus(start.x_m))
        p.y_m.replace(fresh, random.noise(1, row()).times(sigma_m).plus(start.y_m))
        heading = random.uniform(2, row()).times(2 * math.pi)
        if start.heading_deg is not None:
            # A device at a halt mostly goes on the way that it came.
            moving = (start.speed_mps or 0) > WALKING_MPS
            directed = row(1) if moving else p.every(4, row()).taken_from(1)
            onward = random.noise(2, row()).times(_VELOCITY_NOISE)
            heading.replace(directed, onward.plus(math.radians(start.heading_deg)))
        p.east.replace(fresh, row().sine_of(heading))
        p.north.replace(fresh, heading.cosine_of(heading))


def _set_speed(p: Particles, fresh: Row, speed_mps: float | None) -> None:
    with p.scratch as row:
        usual_mps, third = p.usual_speed_mps(row()), p.every(3, row())
        any_pace = p.any_pace(usual_mps, 4, row()).at_least(LEAST_PACE)
        if speed_mps is None:
            speed = row(any_pace).times(usual_mps).replace(third, 0)
        else:
            speed = p.random.noise(3, row()).times(_VELOCITY_NOISE).plus(1).times(speed_mps)
            speed.at_most(MAX_SPEED_MPS)
        p.speed_mps.replace(fresh, speed)
        # One reading may catch a car braking, so every third particle takes up another pace.
        pace = row(speed).over(usual_mps).replace(third, any_pace)
        p.pace.replace(fresh, pace.replace(speed.below(0.5 * WALKING_MPS), any_pace.times(-1)))
