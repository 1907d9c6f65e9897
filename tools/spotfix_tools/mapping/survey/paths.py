"""Lays spots along the survey's paths, and notes how people move through each."""

from dataclasses import dataclass

import numpy as np

from spotfix_tools.arrays import Floats, Ints, positions_of, sum_by
from spotfix_tools.mapping.model import Columns, Spots
from spotfix_tools.mapping.squares import LINK_KEYS, from_origin, square_keys
from spotfix_tools.mapping.survey.cleaning import nearest_index
from spotfix_tools.mapping.survey.columns import Survey
from spotfix_tools.mapping.writer import check_limits

_SAMPLES_PER_SPOT = 2.5
_STANDING_MPS = 0.5
# A point of a path takes the nearest scan, if there is one this close in time.
_SCAN_REACH_MS = 35_000
# Standing still says little new: this long counts as one pass, and it never counts for more.
_STANDING_PASS_S = 30.0
_BREAK_MS = 600_000
# How much the squares that touch a spot count towards its direction and speed.
_NEIGHBOUR_SHARE = 0.3
_CHUNK_LEGS = 100_000


@dataclass
class Visits(Columns):
    """How much of each scan belongs to each spot; one pass through a spot adds up to about 1."""

    scan: Ints
    spot: Ints
    weight: Floats


@dataclass
class _Samples(Columns):
    square: Ints
    scan: Ints
    x_m: Floats
    y_m: Floats
    passes: Floats  # distance covered, in spots
    standing_s: Floats
    speed_mps: Floats
    heading: Floats  # radians
    next_square: Ints


def _sample_legs(survey: Survey, rows: slice, stamps: Ints, order: Ints, size_m: float) -> _Samples:
    legs = survey.legs.take(rows)
    length_m = np.hypot(legs.east_m, legs.north_m)
    counts = np.maximum(np.ceil(length_m / size_m * _SAMPLES_PER_SPOT), 1).astype(np.int64)
    leg = np.repeat(np.arange(len(legs)), counts)
    share = (np.arange(len(leg)) - (np.cumsum(counts) - counts)[leg]) / counts[leg]
    legs, length_m, counts = legs.take(leg), length_m[leg], counts[leg]
    x_m, y_m = legs.x_m + share * legs.east_m, legs.y_m + share * legs.north_m
    stamp = _stamps(legs.trip, legs.start_ms + (share * legs.duration_s * 1000).astype(np.int64))
    scan = nearest_index(stamps, stamp)
    speed_mps = length_m / legs.duration_s
    ahead = share + 1 / counts
    samples = _Samples(
        square_keys(x_m, y_m, size_m),
        order[scan].astype(np.int32),
        *(x_m.astype(np.float32), y_m.astype(np.float32)),
        (length_m / counts / size_m).astype(np.float32),
        (legs.duration_s / counts * (speed_mps < _STANDING_MPS)).astype(np.float32),
        speed_mps.astype(np.float32),
        np.arctan2(legs.east_m, legs.north_m).astype(np.float32),
        square_keys(legs.x_m + ahead * legs.east_m, legs.y_m + ahead * legs.north_m, size_m),
    )
    return samples.take(np.abs(stamps[scan] - stamp) <= _SCAN_REACH_MS)


def _stamps(trip: Ints, time_ms: Ints) -> Ints:
    """Times that keep trips apart, for one search over all of them."""
    return (trip.astype(np.int64) << 44) + time_ms


def _samples(survey: Survey, size_m: float) -> _Samples:
    scans = survey.scans
    stamps = _stamps(scans.trip, scans.time_ms)
    order = np.argsort(stamps, kind="stable")
    # A scan marks its own square too, for surveys of separate points.
    squares, zeros = square_keys(scans.x_m, scans.y_m, size_m), np.zeros(len(scans), np.float32)
    x_m, y_m = scans.x_m.astype(np.float32), scans.y_m.astype(np.float32)
    numbers = np.arange(len(scans), dtype=np.int32)
    parts = [_Samples(squares, numbers, x_m, y_m, zeros, zeros, zeros, zeros, squares)]
    length_m = np.hypot(survey.legs.east_m, survey.legs.north_m).sum()
    chunk = int(max(1, _CHUNK_LEGS * min(1.0, len(survey.legs) * size_m / max(length_m, 1.0))))
    for start in range(0, len(survey.legs), chunk):
        rows = slice(start, start + chunk)
        parts.append(_sample_legs(survey, rows, stamps[order], order, size_m))
    return _Samples.join(parts)


def _links(keys: Ints, samples: _Samples, spot: Ints) -> Ints:
    links = np.zeros(len(keys), np.int64)
    step = samples.next_square - samples.square
    for direction, link_key in enumerate(LINK_KEYS):
        links[spot[step == link_key]] |= 1 << direction
    return links


def _with_neighbours(keys: Ints, sums: list[Floats], share: float) -> list[Floats]:
    """Adds to each spot's sums a share of those of the squares that touch it."""
    blurred = [values.copy() for values in sums]
    for step in LINK_KEYS:
        other = positions_of(keys, keys + step)
        for total, values in zip(blurred, sums):
            total += share * values[other] * (other >= 0)
    return blurred


def _after_a_break(time_ms: Ints) -> Ints:
    order = np.argsort(time_ms, kind="stable")
    return np.asarray(order[np.append(True, np.diff(time_ms[order]) > _BREAK_MS)])


def lay_spots(survey: Survey, size_m: float) -> tuple[Spots, Visits]:
    """The spots, in order of square; their evidence is their passes."""
    samples = _samples(survey, size_m)
    keys = np.unique(samples.square)
    check_limits(len(keys), 0, size_m)
    spot = np.searchsorted(keys, samples.square)

    def summed(values: Floats) -> Floats:
        return sum_by(spot, values, len(keys))

    trip_spots, trip_spot = np.unique(
        survey.scans.trip[samples.scan].astype(np.int64) << 32 | spot, return_inverse=True
    )
    stood_s = sum_by(trip_spot, samples.standing_s)
    standing = samples.standing_s / np.maximum(stood_s, _STANDING_PASS_S)[trip_spot]
    moving = samples.passes * (samples.speed_mps >= _STANDING_MPS)
    # Every sample counts a little, but a long halt's many samples no more than twenty.
    weight = moving + standing + 0.01 / np.maximum(np.bincount(trip_spot) / 20, 1)[trip_spot]
    stops = sum_by(trip_spots & 0xFFFFFFFF, np.minimum(stood_s / 5, 1), len(keys))
    # Where the device was switched on it had been parked, and later trips tend to begin there too.
    np.add.at(stops, spot[_after_a_break(survey.scans.time_ms)], 1)

    total = summed(weight)
    passes, cosines, sines, log_speeds, stops = _with_neighbours(
        keys,
        [
            summed(moving),
            summed(moving * np.cos(2 * samples.heading)),
            summed(moving * np.sin(2 * samples.heading)),
            summed(moving * np.log(np.maximum(samples.speed_mps, _STANDING_MPS))),
            stops,
        ],
        _NEIGHBOUR_SHARE,
    )
    corner_x_m, corner_y_m = (squares * size_m for squares in from_origin(keys))
    inside_m = 0.004 * size_m, 0.996 * size_m
    spots = Spots(
        x_m=corner_x_m + np.clip(summed(weight * samples.x_m) / total - corner_x_m, *inside_m),
        y_m=corner_y_m + np.clip(summed(weight * samples.y_m) / total - corner_y_m, *inside_m),
        axis_deg=np.degrees(np.arctan2(sines, cosines)) / 2 % 180,
        straightness=np.hypot(sines, cosines) / (passes + 0.05),
        speed_mps=np.where(passes > 0.05, np.exp(log_speeds / np.maximum(passes, 0.05)), 0.0),
        stop=np.minimum(stops / (passes + 1), 1),
        links=_links(keys, samples, spot),
        evidence=total,
    )
    pairs, pair = np.unique(samples.scan.astype(np.int64) << 32 | spot, return_inverse=True)
    scan, spot = (pairs >> 32).astype(np.int32), (pairs & 0xFFFFFFFF).astype(np.int32)
    return spots, Visits(scan, spot, sum_by(pair, weight).astype(np.float32))
