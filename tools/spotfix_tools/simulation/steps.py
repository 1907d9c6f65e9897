"""The steps that an IMU or an odometer would have reported along a GPS track."""

import bisect
import math
import random
from collections.abc import Iterable

from spotfix import Event, Gps, Scan, Step
from spotfix.projection import Plane

_MAX_SPEED_MPS = 70.0
# Receivers jitter by this much between readings, however close in time.
_JITTER_M = 20.0


def add_steps(
    events: Iterable[Event],
    *,
    distance_noise: float = 0.04,
    heading_noise_deg: float = 2.0,
    distance_bias: float = 0.0,
    heading_bias_deg: float = 0.0,
    seed: int = 0,
) -> list[Event]:
    """The events, with a step before each scan (or, with no scans, each GPS reading).

    Any steps that they had are left out.

    A step of true length d reads d (1 + bias + noise N) on a heading that is off by bias + noise N.
    A repeated position gives a step of no length. A sensor does not stop when GPS does, so a
    stretch with no position, or an impossible one, is crossed in a straight line.
    """
    kept = [event for event in events if not isinstance(event, Step)]
    track = _possible([event for event in kept if isinstance(event, Gps)])
    times_ms = [gps.time_ms for gps in track]
    timed_by = Scan if any(isinstance(event, Scan) for event in kept) else Gps
    noise = random.Random(seed)
    with_steps: list[Event] = []
    last: tuple[int, int] | None = None
    heading_deg = 0.0
    for event in kept:
        if isinstance(event, timed_by) and track:
            here = _position_at(track, times_ms, event.time_ms)
            if last is not None and event.time_ms > times_ms[0]:
                east_m, north_m = Plane(*last).to_xy(*here)
                if here != last:
                    heading_deg = math.degrees(math.atan2(east_m, north_m))
                scale = max(0.0, 1 + distance_bias + noise.gauss(0, distance_noise))
                read_deg = heading_deg + heading_bias_deg + noise.gauss(0, heading_noise_deg)
                distance_m = scale * math.hypot(east_m, north_m)
                with_steps.append(Step(event.time_ms, distance_m, read_deg % 360))
            # Past the track's end nothing is known, and a step of no length would be a claim.
            last = here if event.time_ms < times_ms[-1] else None
        with_steps.append(event)
    return with_steps


def _possible(readings: list[Gps]) -> list[Gps]:
    track: list[Gps] = []
    for gps in readings:
        if track:
            last = track[-1]
            elapsed_s = (gps.time_ms - last.time_ms) / 1000
            moved_m = math.hypot(*Plane(last.lat_e7, last.lon_e7).to_xy(gps.lat_e7, gps.lon_e7))
            if elapsed_s <= 0 or moved_m > _JITTER_M + _MAX_SPEED_MPS * elapsed_s:
                continue
        track.append(gps)
    return track


def _position_at(track: list[Gps], times_ms: list[int], time_ms: int) -> tuple[int, int]:
    after = min(bisect.bisect_left(times_ms, time_ms), len(track) - 1)
    end = track[after]
    if after == 0 or time_ms >= end.time_ms:
        return end.lat_e7, end.lon_e7
    start = track[after - 1]
    plane = Plane(start.lat_e7, start.lon_e7)
    east_m, north_m = plane.to_xy(end.lat_e7, end.lon_e7)
    share = (time_ms - start.time_ms) / (end.time_ms - start.time_ms)
    return plane.to_e7(share * east_m, share * north_m)
