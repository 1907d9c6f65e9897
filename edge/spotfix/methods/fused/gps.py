"""Seed: starts the particles from the reckoned position, when GPS goes or a parked device leaves.

While GPS is believed it does not move the particles, so that they can witness against it. An
eighth of them outlive the seeding, in case GPS was already false. The others get

    position = the reckoned position + noise, of which the radius holds 95%
    velocity = the reckoned velocity, or any velocity if it is unknown
"""

import math

from spotfix.arrays.rows import Row
from spotfix.estimate import Estimate
from spotfix.methods.fused import limits, resample
from spotfix.methods.fused.particles import Particles

TYPE_CHECKING = False
if TYPE_CHECKING:
    from spotfix.methods.fused.state import State

_RADIUS_SIGMAS = 2.45  # this many deviations hold 95% of a round Gaussian


def seed(f: "State", witness_weight: float) -> None:
    p, start = f.particles, f.reckoning.here
    halted_share = (
        1 / limits.HALTED_ONE_IN
        if start.speed_mps is None
        else float(start.speed_mps < limits.STANDING_MPS)
    )
    f.cloud.spread_m = max(f.cloud.spread_m, start.radius_m)
    count = resample.count_wanted(f)
    witnesses = count // limits.WITNESS_ONE_IN if f.alive else 0
    resample.resample(f, count, witnesses)
    p.random.next_key()
    with p.scratch as row:
        fresh = row().load(p.vacant.values)
        _place(p, fresh, start)
        p.find_spots()
        resample.start_speed(f, fresh, start.speed_mps or 0.0, halted_share)
        weight = fresh.over(count - witnesses)
        off_path = weight.dot(p.on_path(row()).taken_from(1))
        p.weight.times(witness_weight).plus(weight)
    p.normalise()
    f.alive, f.guided = True, False
    f.off_map = min(off_path * off_path, limits.MAX_OFF_MAP)
    f.off_path_loss = f.slew_east_m = f.slew_north_m = 0.0


def _place(p: Particles, fresh: Row, start: Estimate) -> None:
    random, sigma_m = p.random, start.radius_m / _RADIUS_SIGMAS
    with p.scratch as row:
        p.x_m.replace(fresh, random.noise(0, row()).times(sigma_m).plus(start.x_m))
        p.y_m.replace(fresh, random.noise(1, row()).times(sigma_m).plus(start.y_m))
        heading = random.uniform(2, row()).times(2 * math.pi)
        if start.heading_deg is not None:
            # A device at a halt mostly goes on the way that it came.
            moving = (start.speed_mps or 0) > limits.WALKING_MPS
            directed = row(1) if moving else p.every(limits.DOUBTERS_ONE_IN, row()).taken_from(1)
            onward = random.noise(2, row()).times(limits.HEADING_NOISE_DEG).plus(start.heading_deg)
            heading.replace(directed, onward.times(math.pi / 180))
        p.east.replace(fresh, row().sine_of(heading))
        p.north.replace(fresh, heading.cosine_of(heading))
