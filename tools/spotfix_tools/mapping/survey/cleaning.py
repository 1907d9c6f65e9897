"""Cleans one trip's GPS track of freezes, spikes and impossible speeds."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spotfix.model import MAX_SPEED_MPS
from spotfix.projection import Plane, wrap_lon_e7
from spotfix_tools.arrays import Bools, Floats, Ints
from spotfix_tools.mapping.model import Columns

_M_PER_E7 = 0.011132
_SWERVE_MPS2 = 1.0
# A receiver that updates slowly repeats a position for this long while moving.
_REPEAT_MS = 2500
# A scan takes its place from readings this close in time.
_NEAR_MS = 2000
# A gap in GPS of up to this long is crossed in a straight line. A longer one is dark.
BRIDGED_MS = 12_000
# Positions further apart than this are not joined by a straight path.
_LEG_MS = 65_000
_LEG_M = 400.0
_CAUSES = (
    "scan(s) with no GPS position",
    "scan(s) where GPS was frozen",
    "scan(s) where GPS spiked",
    f"scan(s) faster than {MAX_SPEED_MPS:g} m/s",
)
_FROZEN, _SPIKE, _FAST = 1, 2, 3


@dataclass
class GpsReadings(Columns):
    time_ms: Ints
    lat_e7: Ints
    lon_e7: Ints
    accuracy_m: Floats  # NaN if not stated


@dataclass
class Track:
    """The positions that were kept, and the fate of every reading."""

    time_ms: Ints
    lat_e7: Ints
    lon_e7: Ints
    joined: Bools  # whether a path leads from each position to the next
    reading_ms: Ints
    faults: Ints  # of each reading: an index into _CAUSES, 0 if it was good

    @property
    def spikes_ms(self) -> Ints:
        return np.asarray(self.reading_ms[self.faults == _SPIKE])

    def _fault_near(self, scan_ms: Ints) -> tuple[Ints, Bools]:
        nearest = nearest_index(self.reading_ms, scan_ms)
        near = np.abs(self.reading_ms[nearest] - scan_ms) <= _NEAR_MS
        return self.faults[nearest] * near, near

    def _between(self, scan_ms: Ints) -> Bools:
        leg = np.searchsorted(self.time_ms, scan_ms, side="right")
        joined = np.concatenate([[False], self.joined, [False]])
        return np.asarray(joined[leg])

    def locates(self, scan_ms: Ints) -> Bools:
        if len(self.time_ms) == 0:
            return np.zeros(len(scan_ms), bool)
        faults, near = self._fault_near(scan_ms)
        short = np.concatenate([[False], np.diff(self.time_ms) <= BRIDGED_MS, [False]])
        bridged = self._between(scan_ms) & short[np.searchsorted(self.time_ms, scan_ms, "right")]
        return np.asarray((faults == 0) & (near | bridged))

    def at(self, scan_ms: Ints, metres: Floats) -> Floats:
        """One coordinate at each scan's time; NaN where the track does not say."""
        if len(self.time_ms) == 0:
            return np.full(len(scan_ms), np.nan)
        along = np.interp(scan_ms, self.time_ms, metres)
        values = np.where(
            self._between(scan_ms), along, metres[nearest_index(self.time_ms, scan_ms)]
        )
        return np.where(self.locates(scan_ms), values, np.nan)

    def explain_gaps(self, scan_ms: Ints) -> Counter[str]:
        lost = scan_ms[~self.locates(scan_ms)]
        faults = self._fault_near(lost)[0] if len(self.reading_ms) else np.zeros(len(lost), int)
        return Counter(dict(zip(_CAUSES, np.bincount(faults, minlength=len(_CAUSES)).tolist())))


def nearest_index(ascending: Ints | Floats, wanted: Ints | Floats) -> Ints:
    after = np.minimum(np.searchsorted(ascending, wanted), len(ascending) - 1)
    before = np.maximum(after - 1, 0)
    return np.where(wanted - ascending[before] <= ascending[after] - wanted, before, after)


def on_plane(gps: GpsReadings | Track, plane: Plane) -> tuple[Floats, Floats]:
    """`Plane.to_xy` for each position."""
    x_m = wrap_lon_e7(gps.lon_e7 - plane.lon_e7) * plane.east_m_per_e7
    return x_m, (gps.lat_e7 - plane.lat_e7) * plane.north_m_per_e7


def offsets_m(lat_e7: Ints, lon_e7: Ints) -> tuple[Floats, Floats]:
    """East and north from each position to the next."""
    shrink = np.cos(np.radians(lat_e7[1:] / 1e7))
    return wrap_lon_e7(np.diff(lon_e7)) * _M_PER_E7 * shrink, np.diff(lat_e7) * _M_PER_E7


def _distances_m(lat_e7: Ints, lon_e7: Ints) -> Floats:
    return np.asarray(np.hypot(*offsets_m(lat_e7, lon_e7)))


def _rolling_median(values: Floats, width: int) -> Floats:
    padded = np.pad(values, width // 2, mode="edge")
    return np.asarray(np.median(sliding_window_view(padded, width), axis=1))


def _spikes(lat_e7: Ints, lon_e7: Ints, first_ms: Ints, last_ms: Ints) -> Bools:
    """Positions far from the median of those around them; on a steady course that is themselves.

    The longer the time between readings, the further a real turn can take one from the others.
    """
    if len(lat_e7) < 5:
        return np.zeros(len(lat_e7), bool)
    east_m = wrap_lon_e7(lon_e7 - lon_e7[len(lon_e7) // 2]) * _M_PER_E7
    east_m = east_m * np.cos(np.radians(np.median(lat_e7) / 1e7))
    north_m = lat_e7 * _M_PER_E7
    off_m = np.hypot(east_m - _rolling_median(east_m, 5), north_m - _rolling_median(north_m, 5))
    stride_m = _rolling_median(np.append(0, _distances_m(lat_e7, lon_e7)), 11)
    apart_s = np.pad((first_ms[1:] - last_ms[:-1]) / 1000, 1, mode="edge")
    swerve_m = 0.5 * _SWERVE_MPS2 * (2 * np.minimum(apart_s[1:], apart_s[:-1])) ** 2
    return np.asarray(off_m > np.maximum(25.0, 2 * stride_m) + swerve_m)


def _too_fast(lat_e7: Ints, lon_e7: Ints, first_ms: Ints, last_ms: Ints) -> tuple[Bools, Bools]:
    """Positions in short runs between impossible jumps, and whether they make a steady course."""
    seconds = (first_ms[1:] - np.maximum(first_ms[:-1], last_ms[:-1] - _REPEAT_MS)) / 1000
    jumps = _distances_m(lat_e7, lon_e7) > MAX_SPEED_MPS * seconds + 10 * np.sqrt(seconds)
    run = np.append(0, np.cumsum(jumps))
    sizes = np.bincount(run)
    short = (sizes[run] < min(5, sizes.max())) | ((sizes[run] == 1) & (len(sizes) > 1))
    stretch = np.cumsum(~short)
    return short, np.bincount(stretch, short)[stretch] >= np.clip(len(short), 3, 5)


def _frozen(lat_e7: Ints, lon_e7: Ints, first_ms: Ints, last_ms: Ints) -> Bools:
    """Positions that repeat and then jump further than this trip could have gone from a halt."""
    held = last_ms - first_ms > _REPEAT_MS
    distance_m = _distances_m(lat_e7, lon_e7)
    speeds_mps = (distance_m / np.diff(first_ms) * 1000)[~held[:-1]]
    brisk_mps = (
        np.clip(1.5 * np.quantile(speeds_mps, 0.8), 5, MAX_SPEED_MPS)
        if len(speeds_mps)
        else MAX_SPEED_MPS
    )
    seconds = (first_ms[1:] - last_ms[:-1]) / 1000
    return np.asarray(held & np.append(distance_m > brisk_mps * seconds + 25, False))


def clean_track(gps: GpsReadings) -> Track:
    time_ms, once = np.unique(gps.time_ms, return_index=True)
    lat_e7, lon_e7 = gps.lat_e7[once], gps.lon_e7[once]
    # Receivers with no fix print 0, 0.
    real = (lat_e7 != 0) | (lon_e7 != 0)
    time_ms, lat_e7, lon_e7 = time_ms[real], lat_e7[real], lon_e7[real]
    if len(time_ms) == 0:
        return Track(time_ms, lat_e7, lon_e7, np.zeros(0, bool), time_ms, np.zeros(0, int))

    # A hold is a run of readings at one position.
    starts = np.append(True, (np.diff(lat_e7) != 0) | (np.diff(lon_e7) != 0))
    hold = np.cumsum(starts) - 1
    first = np.flatnonzero(starts)
    last = np.append(first[1:], len(time_ms)) - 1
    holds = lat_e7[first], lon_e7[first], time_ms[first], time_ms[last]
    faults = _SPIKE * _spikes(*holds)
    left = np.flatnonzero(faults == 0)
    short, steady = _too_fast(*(column[left] for column in holds))
    faults[left[short]] = np.where(steady[short], _FAST, _SPIKE)
    left = np.flatnonzero(faults == 0)
    if len(left):
        faults[left[_frozen(*(column[left] for column in holds))]] = _FROZEN
    # The first reading of a freeze was still true.
    faults = np.where(starts & (faults[hold] == _FROZEN), 0, faults[hold])

    standing = (time_ms[last] - time_ms[first] > _REPEAT_MS)[hold]
    kept = (faults == 0) & (starts | standing)
    gap_ms, gap_m = np.diff(time_ms[kept]), _distances_m(lat_e7[kept], lon_e7[kept])
    froze = np.diff(np.cumsum(faults == _FROZEN)[kept]) > 0
    plausible = gap_m <= np.minimum(_LEG_M, MAX_SPEED_MPS * gap_ms / 1000 + 10)
    joined = (gap_ms <= _LEG_MS) & plausible & ~froze
    return Track(time_ms[kept], lat_e7[kept], lon_e7[kept], joined, time_ms, faults)
