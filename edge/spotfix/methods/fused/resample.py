"""Resamples the particles, draws new ones from the scan, and anchors them on GPS."""

import math

from spotfix.arrays.rows import Integers, Row
from spotfix.map import layout
from spotfix.matching import Matcher
from spotfix.methods.fused import model
from spotfix.methods.fused.motion import RADIANS_PER_AXIS
from spotfix.methods.fused.particles import Cloud, any_speed_mps

TURN = 2 * math.pi


def resample(cloud: Cloud, kept: int) -> None:
    """Into the first `kept` places, by the root of the weight, which then stays as the weight:
    a weak hypothesis keeps some particles. `redraw` must fill any others."""
    parents = cloud.integers[0]
    parents.values -= parents.values
    rate = kept / cloud.weight.sqrt().total()
    _draw(cloud, cloud.work[1].set(cloud.weight).times(rate), parents, 0, kept)
    cloud.weight.over(rate)
    for row in cloud.properties:
        row.pick(row, parents.values)
    # The parents are in order, so these two passes overwrite none that is still to be read.
    spots, parent = cloud.spots, parents.items
    for i in range(kept):
        if parent[i] > i:
            spots[i] = spots[parent[i]]
    for i in range(kept - 1, -1, -1):
        if parent[i] < i:
            spots[i] = spots[parent[i]]


def propose(cloud: Cloud, matcher: Matcher) -> int:
    """Lists the lead cell's spots in the reader, thinned evenly to fit, and returns how many."""
    reader, index, cell = cloud.reader, cloud.map.served, matcher.cell_at(0)
    first, end = index.span(cell)
    if first == end or not matcher.lead_serves:
        index = cloud.map.heard
        first, end = index.span(cell)
    stride = max(-((first - end) // (cloud.count // layout.BLOCK)), 1)
    patch, reader.count = first + cloud.random.bits() % stride, 0
    while patch < end:
        reader.list_patch(index, patch, 1)
        patch += stride
    return reader.count


def redraw(cloud: Cloud, log_likelihood: Row, drawn: int, prior: float) -> None:
    """Resamples, and draws the last `drawn` particles from the reader's spots by likelihood.

    `prior` is their weight before the scan, on the scale that the others now have.
    """
    reader, kept, fresh = cloud.reader, cloud.count - drawn, cloud.work[8]
    dwell_prior = model.DWELL_PRIOR if kept else model.START_DWELL_PRIOR
    dwell = reader.plane("stop", cloud.work[1]).times(dwell_prior / 255).plus(1)
    dwell_total = dwell.times(fresh.load(cloud.numbers).below(reader.count)).total()
    likelihood = log_likelihood.at_least(-30).at_most(30).exp().times(dwell)
    total = likelihood.total()
    if kept:
        resample(cloud, kept)
    _draw(cloud, likelihood.times(drawn / total), cloud.slots, kept, cloud.count)
    for i in range(kept, cloud.count):
        cloud.spots[i] = reader.spots[cloud.slots.items[i]]
    fresh.load(cloud.numbers).above(kept - 1)
    _start_at_spots(cloud, fresh)
    start_steps(cloud, fresh)
    cloud.weight.replace(fresh, max(1e-20, min(prior * total / dwell_total, 1e6)) / drawn)
    settle(cloud)


def settle(cloud: Cloud) -> None:
    cloud.list_spots()
    cloud.normalise()


def _draw(cloud: Cloud, expected: Row, out: Integers, start: int, end: int) -> None:
    """Systematic sampling: writes element i's number about `expected[i]` times into `out`."""
    _, _, whole, fraction = cloud.integers
    expected.at_most(65535).split(whole, fraction)
    wholes, fractions, chosen = whole.items, fraction.items, out.items
    position, last = cloud.random.bits(), 0
    for i in range(cloud.count):
        position += fractions[i]
        copies = wholes[i] + (position >> 16)
        position &= 0xFFFF
        while copies and start < end:
            chosen[start] = i
            start += 1
            copies -= 1
        if wholes[i] or fractions[i]:
            last = i
    for at in range(start, end):  # what rounding left over
        chosen[at] = last


def _start_at_spots(cloud: Cloud, fresh: Row) -> None:
    angle, x_m, y_m, usual, pace, a, b, _, _ = cloud.work
    random = cloud.random
    # Along the path in either direction, as surely as the path is straight.
    axis = cloud.plane("axis", a).times(RADIANS_PER_AXIS)
    axis.plus_product(random.chance(b, 0.5), math.pi)
    along_path = random.chance(b, cloud.plane("straightness", angle).over(255))
    random.uniform(angle).times(TURN).replace(along_path, axis)
    cloud.east.replace(fresh, a.sine_of(angle))
    cloud.north.replace(fresh, a.cosine_of(angle))
    cloud.reader.positions_m(x_m, y_m, a)
    along_m = random.uniform(a).minus(0.5).times(cloud.map.spot_size_m)
    cloud.x_m.replace(fresh, cloud.spread(x_m).plus_product(along_m, cloud.east))
    cloud.y_m.replace(fresh, cloud.spread(y_m).plus_product(along_m, cloud.north))

    any_speed_mps(random.uniform(pace)).over(cloud.usual_speed_mps(usual, a))
    pace.replace(random.chance(a, model.USUAL_PACE_SHARE), random.noise(b).times(0.2).plus(1))
    standing = random.chance(a, cloud.plane("stop", b).times(0.5 / 255).plus(model.START_STANDING))
    cloud.speed_mps.replace(fresh, usual.times(pace).replace(standing, 0))
    cloud.pace.replace(fresh, pace.negate_where(standing))


def start_steps(cloud: Cloud, fresh: Row) -> None:
    width, a, _, _, _, _, _, _, _ = cloud.work
    random = cloud.random
    # One in eight is drawn wide, for a compass that is mounted askew or a wrong stride.
    random.chance(width, 0.125).times(2).plus(1)
    cloud.scale.replace(fresh, random.noise(a).times(width).times(model.SCALE_SIGMA).plus(1))
    cloud.bias.replace(fresh, random.noise(a).times(width).times(model.BIAS_SIGMA))
