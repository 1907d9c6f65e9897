"""Finds when a log was in the dark: GPS was absent, frozen, poor or unsteady."""

from dataclasses import dataclass, replace

import numpy as np

from spotfix_tools.arrays import Bools, Floats, Ints, sum_by
from spotfix_tools.mapping.survey.cleaning import (
    BRIDGED_MS,
    GpsReadings,
    Track,
    clean_track,
    nearest_index,
    offsets_m,
)
from spotfix_tools.mapping.survey.logs import Log

LONGEST_S = 1800.0
# A reading is poor if its stated accuracy is worse than this, and than usual for its log.
_POOR_M = 25.0
_FAIR_M = 12.0
_POOR_OVER_USUAL = 2.0
# For this long beside a gap, a jerk that no vehicle makes shows that GPS is failing or settling.
_UNSTEADY_MS = 30_000
_JERK_M = 6.0
_JERK_OVER_USUAL = 5.0
_ACCELERATION_MPS2 = 2.0
_ERROR_PER_JERK = 3.0
_LONE_READINGS = 3
_DENSE_READINGS = 30
_WALKING_MPS = 4.0
_DETOUR = 1.4
# The accuracy of a reading that may be a mast's place.
_STRAY_M = 3000.0


@dataclass
class Darkness:
    """Each span lies strictly between its two times, which are those of good readings."""

    begin_ms: Floats  # -inf if the log starts in the dark
    end_ms: Floats  # inf if it ends there
    good: Track
    poor: GpsReadings

    def covers(self, time_ms: Ints) -> Bools:
        span = np.searchsorted(self.begin_ms, time_ms, side="left") - 1
        return np.asarray(time_ms < np.append(self.end_ms, -np.inf)[span])

    def widen(self, span: int, begin_ms: int, end_ms: int) -> None:
        self.begin_ms[span] = min(self.begin_ms[span], begin_ms)
        self.end_ms[span] = max(self.end_ms[span], end_ms)

    def lit_part(self, log: Log) -> Log:
        return replace(
            log,
            dark=self.covers(log.scan_ms),
            gps=log.gps.take(
                ~(self.covers(log.gps.time_ms) | np.isin(log.gps.time_ms, self.poor.time_ms))
            ),
            unjoined_ms=self.begin_ms,
        )


def find_darkness(log: Log) -> Darkness | None:
    """None for a log that has no good reading or no scan."""
    is_poor = _is_poor(log.gps)
    track = clean_track(log.gps.take(~is_poor))
    if len(track.time_ms) == 0 or len(log.scan_ms) == 0:
        return None
    poor, good = log.gps.take(is_poor), log.gps.take(~is_poor)
    for find_suspect in (_strays, _unsteady):
        if len(suspect := find_suspect(track)):
            poor = GpsReadings.join([poor, suspect])
            # With their neighbours gone, spikes and freezes would no longer show.
            bad_ms = np.append(suspect.time_ms, track.reading_ms[track.faults > 0])
            good = good.take(~np.isin(good.time_ms, bad_ms))
            track = clean_track(good)
        if len(track.time_ms) == 0:
            return None

    scan_ms = np.sort(log.scan_ms)
    edges_ms = np.concatenate([[-np.inf], track.time_ms, [np.inf]])
    lasted_ms = np.diff(edges_ms.clip(scan_ms[0], scan_ms[-1]))
    lost_ms = scan_ms[~track.locates(scan_ms)]
    has_lost = np.bincount(np.searchsorted(edges_ms, lost_ms) - 1, minlength=len(lasted_ms)) > 0
    unjoined = np.concatenate([[False], ~track.joined, [False]])
    span = np.flatnonzero((lasted_ms > BRIDGED_MS) & (has_lost | unjoined))
    poor = poor.take((poor.lat_e7 != 0) | (poor.lon_e7 != 0))
    return Darkness(edges_ms[span], edges_ms[span + 1], track, poor.take(np.argsort(poor.time_ms)))


def _is_poor(gps: GpsReadings) -> Bools:
    accuracy_m = gps.accuracy_m
    if not np.any(accuracy_m > _FAIR_M):
        return np.zeros(len(accuracy_m), bool)
    # Readings that state nothing count as good ones.
    usual_m = float(np.quantile(np.nan_to_num(accuracy_m, posinf=1e6), 0.1))
    poor = accuracy_m > max(_POOR_M, _POOR_OVER_USUAL * usual_m)
    # Where it is poor for longer than a gap may last, it is still better than nothing.
    apart_ms = np.abs(np.diff(gps.time_ms, prepend=gps.time_ms[0]))
    run = np.cumsum(np.diff(poor, prepend=False))
    poor &= (sum_by(run, np.minimum(apart_ms, BRIDGED_MS) * 1.0) < 1000 * LONGEST_S)[run]
    # GPS decays by degrees, so beside a poor reading or a gap a fair one counts as poor.
    gap = apart_ms > max(BRIDGED_MS, 3 * float(np.median(apart_ms)))
    trouble_ms = np.sort(gps.time_ms[poor | gap | np.append(gap[1:], False)])
    if len(trouble_ms) == 0:
        return np.asarray(poor)
    near = np.abs(trouble_ms[nearest_index(trouble_ms, gps.time_ms)] - gps.time_ms) < _UNSTEADY_MS
    return np.asarray(poor | near & (accuracy_m > max(_FAIR_M, _POOR_OVER_USUAL * usual_m)))


def _strays(track: Track) -> GpsReadings:
    """Lone readings in the dark that are not to be believed.

    A phone that has lost the satellites now and then reports the place of a mast instead. A lone
    reading may as well be a waypoint, so it is refused only if it lies out of the way, or if the
    log has other false readings.
    """
    readings = GpsReadings(
        track.time_ms, track.lat_e7, track.lon_e7, np.full(len(track.time_ms), _STRAY_M)
    )
    apart_ms = np.diff(track.time_ms)
    east_m, north_m = offsets_m(track.lat_e7, track.lon_e7)
    at = np.append(0, np.cumsum(east_m + 1j * north_m))
    usual_ms = np.median(apart_ms) if len(apart_ms) else np.inf
    breaks = np.flatnonzero(apart_ms > np.clip(3 * usual_ms, 3000, BRIDGED_MS))
    first, last = np.append(0, breaks + 1), np.append(breaks, len(at) - 1)
    pause_ms = np.pad(apart_ms[breaks], 1)
    lone = (last - first < _LONE_READINGS) & (np.maximum(pause_ms[1:], pause_ms[:-1]) > BRIDGED_MS)
    lone = np.repeat(lone, last - first + 1)
    steady = np.flatnonzero(~lone)
    if (
        not lone.any()
        or len(steady) < max(_DENSE_READINGS, int(lone.sum()))
        or usual_ms > BRIDGED_MS / 2
    ):
        return readings.take(lone[:0].nonzero()[0])

    speeds_mps = np.abs(np.diff(at)) / apart_ms * 1000
    brisk_mps = 1.5 * np.quantile(speeds_mps[apart_ms <= BRIDGED_MS], 0.9) + 0.5
    too_fast = np.pad(speeds_mps > brisk_mps, 1)
    wrong = too_fast[1:] | too_fast[:-1]
    if brisk_mps > _WALKING_MPS:
        moved = np.append(True, np.diff(at) != 0)
        places, number = np.pad(at[moved], 1, "edge"), np.cumsum(moved)
        before, after = places[number - 1], places[number + 1]
        wrong |= np.abs(at - before) + np.abs(after - at) > _DETOUR * np.abs(after - before) + 50
    return readings.take(lone & (len(track.spikes_ms) > 0 or np.any(wrong & lone)))


def _unsteady(track: Track) -> GpsReadings:
    """The readings from each gap to the furthest of the jerks beside it."""
    time_ms = track.time_ms
    error_m = np.zeros(len(time_ms))
    gaps = np.flatnonzero(np.diff(time_ms) > BRIDGED_MS)
    if len(gaps) and len(time_ms) > 2:
        east_m, north_m = offsets_m(track.lat_e7, track.lon_e7)
        apart_s = np.diff(time_ms) / 1000
        shorter_s = np.minimum(apart_s[1:], apart_s[:-1])
        longer_s = np.maximum(apart_s[1:], apart_s[:-1])
        jerk_m = np.abs(np.diff((east_m + 1j * north_m) / apart_s)) * shorter_s
        allowed_m = max(_JERK_M, _JERK_OVER_USUAL * np.median(jerk_m))
        jerks = jerk_m > allowed_m + _ACCELERATION_MPS2 * shorter_s * (shorter_s + longer_s) / 2
        jerk_m = np.pad(jerk_m * (jerks & (1000 * longer_s <= BRIDGED_MS)), 1)
        spiked = np.isin(np.arange(len(time_ms)), nearest_index(time_ms, track.spikes_ms))
        for gap in gaps.tolist():
            first = np.searchsorted(time_ms, time_ms[gap] - _UNSTEADY_MS)
            end = np.searchsorted(time_ms, time_ms[gap + 1] + _UNSTEADY_MS)
            for side in (np.arange(gap, first - 1, -1), np.arange(gap + 1, end)):
                # One jerk is a receiver's correction, and several are a receiver in trouble.
                found = np.flatnonzero(jerk_m[side])
                if len(found) > 2 or (len(found) > 1 and spiked[side].any()):
                    error_m[side[: found[-1] + 1]] = _ERROR_PER_JERK * jerk_m[side].max()
    readings = GpsReadings(time_ms, track.lat_e7, track.lon_e7, error_m)
    return readings.take(error_m > 0)
