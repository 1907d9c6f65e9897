"""Resample and inject: moves the particles to the weight, and draws new ones from the scan.

Resampling is systematic, by the root of the weight. The other root stays as the weight, so the
belief is unchanged and a weak hypothesis keeps some particles. New particles are drawn from the
lead cell's spots, by  (1 + DWELL_PRIOR * P(halt)) * exp(temper * (score - OUTLIER_SCORE)).
"""

import math

from spotfix.arrays.rows import Row
from spotfix.map import layout
from spotfix.methods.fused import likelihood, limits, model
from spotfix.methods.fused.particles import Particles
from spotfix.methods.fused.units import PACK

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from spotfix.methods.fused.state import State


def count_wanted(f: "State") -> int:
    """The count follows the uncertainty. A larger buffer also raises the least count."""
    capacity = f.particles.capacity // PACK
    least = max(limits.LEAST_PACKS, capacity / limits.LEAST_ONE_IN)
    for_spread = least / limits.LEAST_PACKS * model.PARTICLES_PER_M / PACK * f.cloud.spread_m
    return PACK * int(
        min(max(least, for_spread, f.off_map * capacity / limits.OFF_MAP_ONE_IN), capacity)
    )


def resample(f: "State", count: int, kept: int) -> None:
    """Leaves `count` particles in use, of which all but `kept` are vacant and have no weight."""
    p = f.particles
    before = p.count if f.alive and kept else 0
    vacant, parents = p.vacant.items, p.slots.items
    if before:
        per_copy = p.weight.sqrt().total() / kept
        with p.scratch as row:
            start = p.random.next_key() & 0xFFFF
            copies = _count_copies(p, row(p.weight).over(per_copy), before, kept, start)
        p.weight.times(per_copy)
    for i in range(p.capacity):
        parents[i], vacant[i] = i, i < count and (i >= before or not copies[i])
    # In place: a particle stays as its own first copy, unless it goes out of use.
    free = 0
    for parent in range(before):
        for _ in range(copies[parent] - (parent < count)):
            while not vacant[free]:
                free += 1
            parents[free], p.spots[free], vacant[free] = parent, p.spots[parent], 0
    for values in p.properties():
        values.pick(values, p.slots.values)
    with p.scratch as row:
        p.weight.times(p.first(count, row()).minus(row().load(p.vacant.values)))
    p.count, f.resampled_s = count, 0.0
    p.list_spots()


def _count_copies(p: Particles, expected: Row, size: int, total: int, start: int) -> "array[int]":
    """Systematic sampling: whole numbers near the `expected`, from a `start` in 65536ths."""
    expected.plus(0.5 / 65536).split(p.fixed)
    copies, fractions, position = p.fixed.whole.items, p.fixed.fraction.items, start
    for i in range(size):
        position = (position & 0xFFFF) + fractions[i]
        copies[i] = min(copies[i] + (position >> 16), total)
        total -= copies[i]
    return copies


def inject(f: "State", prior: float, temper: float) -> None:
    """Draws the vacant particles anew from the scan.

    Together they get the weight `prior` times their mean likelihood.
    """
    p, reader = f.particles, f.particles.reader
    _propose(f)
    with p.scratch as row:
        fresh = row().load(p.vacant.values)
        fresh_count = round(fresh.total())
        if not (reader.count and fresh_count):
            p.list_spots()
            return
        with row:
            exponent = likelihood.Scores(f, row).score.minus(likelihood.outlier_score(f))
            exponent.times(temper).at_least(-limits.MAX_EXPONENT).at_most(limits.MAX_EXPONENT)
            dwell = reader.plane("stop", row()).times(model.DWELL_PRIOR / 255).plus(1)
            posterior = exponent.exp().times(dwell.times(p.first(reader.count, row())))
            total = posterior.total()
            weight = max(1e-20, min(prior * total / dwell.total(), 1e6)) / fresh_count
            _choose_spots(p, posterior.times(fresh_count / total), fresh_count)
        _start_at_spots(f, fresh)
        p.weight.plus_product(fresh, weight)
    f.alive = True


def _propose(f: "State") -> None:
    """Lists the lead cell's spots in the reader, thinned evenly to the particles' count."""
    p, index, cell = f.particles, f.map.served, f.scan.cell_at(0)
    first, end = index.span(cell)
    if first == end or not f.scan.lead_serves:
        index = f.map.heard
        first, end = index.span(cell)
    p.reader.count = 0
    if first < end:
        room = p.count // layout.BLOCK
        stride = (end - first + room - 1) // room
        for patch in range(first + p.random.next_key() % stride, end, stride):
            p.reader.list_patch(index, patch, 1)


def _choose_spots(p: Particles, expected: Row, total: int) -> None:
    listed, last = p.reader.spots, p.reader.count - 1
    copies = _count_copies(p, expected, last, total, 0xFFFF - (p.random.next_key() & 0xFFFF))
    at = 0
    for i in range(p.count):
        if p.vacant.items[i]:
            while at < last and not copies[at]:
                at += 1
            if at < last:  # the last spot takes all that are left
                copies[at] -= 1
            p.spots[i] = listed[at]
    p.list_spots()


def _start_at_spots(f: "State", fresh: Row) -> None:
    p, random = f.particles, f.particles.random
    random.next_key()
    with p.scratch as row:
        # Along the path in either direction, as surely as the path is straight.
        heading = random.uniform(1, row())
        axis = p.axis_rad(row()).plus_product(row(heading).above(0.5), math.pi)
        on_axis = random.uniform(0, row()).times(255).below(p.plane("straightness", row()))
        heading.times(2 * math.pi).replace(on_axis, axis)
        p.east.replace(fresh, row().sine_of(heading))
        p.north.replace(fresh, heading.cosine_of(heading))
        x_m, y_m = row(), row()
        p.positions_m(x_m, y_m)
        along_m = random.uniform(2, row()).minus(0.5).times(f.map.spot_size_m)
        p.x_m.replace(fresh, x_m.plus_product(along_m, p.east))
        p.y_m.replace(fresh, y_m.plus_product(along_m, p.north))
    with p.scratch as row:
        start_speed(f, fresh, 0.0, p.plane("stop", row()).times(limits.HALTED_AT_STOP / 255))


def start_speed(f: "State", chosen: Row, speed_mps: float, halted_share: "Row | float") -> None:
    """Gives the chosen particles that speed, or any if it is below a walk's, or a halt."""
    p, random = f.particles, f.particles.random
    with p.scratch as row:
        usual_mps = p.usual_speed_mps(row())
        usual_pace = random.noise(5, row()).times(0.5 * model.PACE_BASIN).plus(1)
        # The others go from a stroll to a motorway, evenly on a log scale.
        pace = (
            random.uniform(5, row())
            .times(limits.ANY_SPEED_SPAN)
            .plus(limits.ANY_SPEED_LEAST)
            .exp()
            .over(usual_mps)
        )
        pace.replace(random.uniform(4, row()).below(model.USUAL_PACE_SHARE), usual_pace).absolute()
        speed = row(pace).times(usual_mps)
        if speed_mps >= limits.STANDING_MPS:
            # A known speed may be that of a car braking, so some particles aim at another.
            pace = (
                row(speed.set(speed_mps))
                .over(usual_mps)
                .replace(p.every(limits.OTHER_PACE_ONE_IN, row()), pace)
            )
        halted = random.uniform(3, row()).below(halted_share)
        p.pace.replace(chosen, pace.negate_where(halted))
        p.speed_mps.replace(chosen, speed.replace(halted, 0))
    if f.steps.sensor:
        f.steps.start(chosen)
