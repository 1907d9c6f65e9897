"""The steps that an IMU or an odometer would have reported along a GPS track."""

import bisect
import math
import random
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from spotfix import Event, Gps, Scan, Step
from spotfix.model import MAX_SPEED_MPS
from spotfix.projection import Plane

SENSORS = ("compass", "odometer", "gyro")
# Receivers jitter by this much between readings, however close in time.
_JITTER_M = 20.0
# A longer silence lies between two journeys, and is one step.
_LONGEST_GAP_MS = 3_600_000


def add_steps(
    events: Iterable[Event],
    sensor: str = "compass",
    *,
    distance_noise: float = 0.04,
    heading_noise_deg: float = 2.0,
    turn_noise_deg: float = 0.3,
    distance_bias: float = 0.0,
    heading_bias_deg: float = 0.0,
    turn_bias_dps: float = 0.0,
    every_s: float | None = None,
    seed: int = 0,
) -> list[Event]:
    """The events, with a step before each scan (or, with no scans, each GPS reading).

    Any steps that they had are left out. `sensor` is one of `SENSORS`; each has an odometer. With
    `every_s`, more steps fill the time between scans. For N normal, a step that lasts t reads

        distance = true (1 + bias + noise N)
        heading  = true + bias + noise N
        turn     = true + bias t + noise sqrt(t) N

    A repeated position gives a step of no length. A sensor does not stop when GPS does, so a
    stretch with no position, or an impossible one, is crossed in a straight line.
    """
    if sensor not in SENSORS:
        raise ValueError(f"sensor must be one of {', '.join(SENSORS)}")
    kept = [event for event in events if not isinstance(event, Step)]
    timed_by = Scan if any(isinstance(event, Scan) for event in kept) else Gps
    times_ms = [event.time_ms for event in kept if isinstance(event, timed_by)]
    track = _possible([event for event in kept if isinstance(event, Gps)])
    noise = random.Random(seed)
    steps = deque[Step]()
    for leg in _legs(track, _filled(times_ms, every_s)):
        scale = max(0.0, 1 + distance_bias + noise.gauss(0, distance_noise))
        step = Step(leg.time_ms, scale * leg.distance_m)
        error = noise.gauss(0, 1)
        if sensor == "compass":
            step.heading_deg = (
                leg.heading_deg + heading_bias_deg + heading_noise_deg * error
            ) % 360
        elif sensor == "gyro":
            drift_deg = turn_bias_dps * leg.lasted_s + turn_noise_deg * leg.lasted_s**0.5 * error
            step.turn_deg = leg.turn_deg + drift_deg
        steps.append(step)

    with_steps: list[Event] = []
    for event in kept:
        due_ms = event.time_ms if isinstance(event, timed_by) else event.time_ms - 1
        while steps and steps[0].time_ms <= due_ms:
            with_steps.append(steps.popleft())
        with_steps.append(event)
    return with_steps


def add_cheap_steps(events: Iterable[Event], sensor: str, seed: int = 0) -> list[Event]:
    """`add_steps` for a cheap sensor that nobody has calibrated, at about a step a second."""
    return add_steps(
        events,
        sensor,
        distance_bias=-0.03,
        heading_bias_deg=3.0,
        turn_bias_dps=0.05,
        every_s=1.0,
        seed=seed,
    )


class _Leg(NamedTuple):
    time_ms: int
    lasted_s: float
    distance_m: float
    heading_deg: float
    turn_deg: float


def _filled(times_ms: list[int], every_s: float | None) -> Iterator[int]:
    yield from times_ms[:1]
    for start_ms, end_ms in pairwise(times_ms):
        gap_ms = end_ms - start_ms
        parts = round(gap_ms / 1000 / every_s) if every_s and gap_ms <= _LONGEST_GAP_MS else 1
        yield from (start_ms + gap_ms * part // parts for part in range(1, parts))
        yield end_ms


def _legs(track: list[Gps], times_ms: Iterable[int]) -> Iterator[_Leg]:
    """The true movement up to each time. Outside the track nothing is known, so there is none."""
    track_ms = [gps.time_ms for gps in track]
    heading_deg: float | None = None
    for start_ms, end_ms in pairwise(times_ms if track else ()):
        if end_ms <= track_ms[0] or start_ms >= track_ms[-1]:
            continue
        start, end = (_position_at(track, track_ms, at_ms) for at_ms in (start_ms, end_ms))
        east_m, north_m = Plane(*start).to_xy(*end)
        turn_deg = 0.0
        if end != start:
            before_deg, heading_deg = heading_deg, math.degrees(math.atan2(east_m, north_m))
            if before_deg is not None:
                turn_deg = (heading_deg - before_deg + 180) % 360 - 180
        lasted_s = max(0, end_ms - start_ms) / 1000
        yield _Leg(end_ms, lasted_s, math.hypot(east_m, north_m), heading_deg or 0.0, turn_deg)


def _possible(readings: list[Gps]) -> list[Gps]:
    track: list[Gps] = []
    for gps in readings:
        if track:
            last = track[-1]
            elapsed_s = (gps.time_ms - last.time_ms) / 1000
            moved_m = math.hypot(*Plane(last.lat_e7, last.lon_e7).to_xy(gps.lat_e7, gps.lon_e7))
            if elapsed_s <= 0 or moved_m > _JITTER_M + MAX_SPEED_MPS * elapsed_s:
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
