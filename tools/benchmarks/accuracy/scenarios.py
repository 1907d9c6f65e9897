"""Edits that make a real trip into a scenario. None changes its argument.

The GPS of a trip is also its truth. So an edit of GPS gives what the tracker is fed, and its fixes
are compared with the trip as it was. Such an edit keeps every scan.
"""

import heapq
import math
import random
from collections.abc import Callable
from copy import copy
from itertools import pairwise

import numpy as np

from spotfix import Cell, Event, Gps, Scan, Step
from spotfix.projection import Plane
from spotfix_tools.inputs.pairing import scans_with_gps
from spotfix_tools.simulation.steps import add_cheap_steps

Trip = list[Event]

_GPS_ON_MS, _GPS_CYCLE_MS = 60_000, 180_000
JUMP_M = 500.0
DRAG_MPS = 3.0
# GPS is true for this long before it jumps or is dragged.
TRUE_GPS_MS = 60_000
PARKED_S = 3600
# GPS sees the vehicle stand for this long before it goes.
PARKED_WITH_GPS_S = 30
_GPS_JITTER_M = 0.5
_HALVES_SQUARE_M = 15.0


# Motion sensors


def with_sensor(trip: Trip, sensor: str, seed: int = 0) -> Trip:
    """With about a step a second from a simulated "odometer", "gyro" or "compass".

    The odometer, which all three have, reads 3% low with 4% of noise. The compass has a bias of 3
    degrees and 2 of noise. The gyro has a bias of 0.05 degrees a second, and 0.3 of noise in one.
    """
    return add_cheap_steps(trip, sensor, seed)


def with_logged_turns(trip: Trip, logged: list[Step]) -> Trip:
    """With the steps of a log that has headings, as a gyro would give them: with no north."""
    steps = [
        Step(now.time_ms, now.distance_m, turn_deg=_turn_deg(before, now))
        for before, now in pairwise(logged)
        if trip[0].time_ms <= before.time_ms and now.time_ms <= trip[-1].time_ms
    ]
    return list(heapq.merge(steps, trip, key=lambda event: event.time_ms))


def _turn_deg(before: Step, now: Step) -> float | None:
    if before.heading_deg is None or now.heading_deg is None:
        return None
    return (now.heading_deg - before.heading_deg + 180) % 360 - 180


# Another modem


def with_offset(trip: Trip, offset_db: float) -> Trip:
    """As a modem would have heard it whose levels are all higher by `offset_db`."""
    return _with_cells(trip, lambda cells: [_louder(cell, offset_db) for cell in cells])


def serving_only(trip: Trip) -> Trip:
    """As a modem would have heard it that reports no neighbours."""
    return _with_cells(trip, lambda cells: [cell for cell in cells if cell.serving])


def identities_only(trip: Trip) -> Trip:
    """As a modem would have heard it that reports no levels."""
    return _with_cells(trip, lambda cells: list(map(_without_level, cells)))


def _without_level(cell: Cell) -> Cell:
    cell = copy(cell)
    cell.dbm = None
    return cell


def _with_cells(trip: Trip, edit: Callable[[list[Cell]], list[Cell]]) -> Trip:
    return [Scan(e.time_ms, edit(e.cells)) if isinstance(e, Scan) else e for e in trip]


def _louder(cell: Cell, offset_db: float) -> Cell:
    cell = copy(cell)
    if cell.dbm is not None:
        cell.dbm += offset_db
    return cell


# Other times


def later(trip: Trip, by_ms: int) -> Trip:
    moved = list(map(copy, trip))
    for event in moved:
        event.time_ms += by_ms
    return moved


def slowed(trip: Trip, times: float) -> Trip:
    """The same way in that many times the time, as in heavy traffic."""
    start_ms = trip[0].time_ms
    return [later([e], round((times - 1) * (e.time_ms - start_ms)))[0] for e in trip]


def backwards(trip: Trip) -> Trip:
    end_ms = trip[0].time_ms + trip[-1].time_ms
    turned: Trip = []
    for event in trip:
        if isinstance(event, Scan):
            turned.append(Scan(end_ms - event.time_ms, event.cells))
        elif isinstance(event, Gps):
            turned.append(Gps(end_ms - event.time_ms, event.lat_e7, event.lon_e7))
    return sorted(turned, key=lambda event: (event.time_ms, isinstance(event, Scan)))


def thinned(trip: Trip, interval_s: float) -> Trip:
    """With a scan at most every `interval_s`."""
    kept: Trip = []
    due_ms = 0.0
    for event in trip:
        if not isinstance(event, Scan):
            kept.append(event)
        elif event.time_ms >= due_ms:
            kept.append(event)
            due_ms = event.time_ms + 1000 * interval_s
    return kept


# GPS that fails


def in_outage(trip: Trip, time_ms: int) -> bool:
    """GPS is on for 60 s and off for 120 s, in turn."""
    return (time_ms - trip[0].time_ms) % _GPS_CYCLE_MS >= _GPS_ON_MS


def with_outages(trip: Trip) -> Trip:
    return [e for e in trip if not (isinstance(e, Gps) and in_outage(trip, e.time_ms))]


def gps_until(trip: Trip, end_ms: int) -> Trip:
    return [e for e in trip if not (isinstance(e, Gps) and e.time_ms >= end_ms)]


def jump_m(trip: Trip, time_ms: int) -> float:
    """How far off a GPS is that jumps, and stays off."""
    return JUMP_M if time_ms - trip[0].time_ms >= TRUE_GPS_MS else 0.0


def drag_m(trip: Trip, time_ms: int) -> float:
    """How far off a GPS is that is dragged steadily away."""
    return DRAG_MPS * max(time_ms - trip[0].time_ms - TRUE_GPS_MS, 0) / 1000


def with_false_gps(trip: Trip, off_m: Callable[[Trip, int], float], bearing_deg: float) -> Trip:
    """With each reading moved along a bearing by `off_m`, which is `jump_m` or `drag_m`."""
    east, north = math.sin(math.radians(bearing_deg)), math.cos(math.radians(bearing_deg))

    def moved(gps: Gps) -> Gps:
        distance_m = off_m(trip, gps.time_ms)
        return _moved(gps, east * distance_m, north * distance_m)

    return [moved(event) if isinstance(event, Gps) else event for event in trip]


def _moved(gps: Gps, east_m: float, north_m: float) -> Gps:
    gps = copy(gps)
    gps.lat_e7, gps.lon_e7 = Plane(gps.lat_e7, gps.lon_e7).to_e7(east_m, north_m)
    return gps


# Parking


def parking_times_ms(trip: Trip, count: int) -> list[int]:
    """The times of `count` scans with a position, spread evenly along the trip."""
    times_ms = [scan.time_ms for scan, gps in scans_with_gps(trip) if gps and scan.cells]
    return [times_ms[len(times_ms) * (n + 1) // (count + 1)] for n in range(count)]


def parked(trip: Trip, at_ms: int, noise_db: float, parked_s: int = PARKED_S) -> Trip:
    """The trip, standing for `parked_s` at its scan of `at_ms` before it drives on.

    That scan repeats each second, with new noise on each level and whole dBm as a modem gives
    them. GPS is there throughout; `gps_until` takes it away.
    """
    scan, gps = next((s, g) for s, g in scans_with_gps(trip) if g and s.time_ms == at_ms)
    noise = random.Random(at_ms)
    standing: Trip = []
    for time_ms in range(at_ms + 1000, at_ms + 1000 * parked_s + 1, 1000):
        here = Gps(time_ms, gps.lat_e7, gps.lon_e7)
        standing.append(_moved(here, noise.gauss(0, _GPS_JITTER_M), noise.gauss(0, _GPS_JITTER_M)))
        cells = [_louder(cell, round(noise.gauss(0, noise_db))) for cell in scan.cells]
        standing.append(Scan(time_ms, cells))
    before = [event for event in trip if event.time_ms <= at_ms]
    after = [event for event in trip if event.time_ms > at_ms]
    return before + standing + later(after, 1000 * parked_s)


# Half a survey


class Halves:
    """Cuts a survey's area across its longest extent, with half of its ground on each side."""

    def __init__(self, survey: list[Trip]) -> None:
        readings = [event for trip in survey for event in trip if isinstance(event, Gps)]
        middle = np.median([(gps.lat_e7, gps.lon_e7) for gps in readings], axis=0)
        self._plane = Plane(int(middle[0]), int(middle[1]))
        points = np.array([self._plane.to_xy(gps.lat_e7, gps.lon_e7) for gps in readings])
        points = (np.unique(points // _HALVES_SQUARE_M, axis=0) + 0.5) * _HALVES_SQUARE_M
        self._axis = np.linalg.eigh(np.cov(points.T))[1][:, -1]
        self._middle_m = np.median(points @ self._axis)

    def side(self, gps: Gps) -> bool:
        return bool(self._axis @ self._plane.to_xy(gps.lat_e7, gps.lon_e7) > self._middle_m)

    def part(self, trip: Trip, side: bool) -> Trip:
        """The readings on one side, and the scans that they place."""
        times_ms = {e.time_ms for e in trip if isinstance(e, Gps) and self.side(e) == side}
        return [event for event in trip if event.time_ms in times_ms]
