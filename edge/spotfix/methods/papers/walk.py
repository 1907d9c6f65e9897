"""`walk`: dead reckoning, matched to the walkable spots of the serving cell.

From Khalaf-Allah and Kyamakya, "Position Tracking and Global Localization of Mobile Terminals in
Cellular Networks". With no start, every spot of the serving cell is a candidate, and those that the
steps take off the paths are dropped. When the rest agree, their mean is tracked.

A candidate keeps its place within a square. Moving it to the spot's centre, as the paper does,
rounds every move to the grid.
"""

import math
from array import array

from spotfix.errors import SpotfixError
from spotfix.events import Scan, Step
from spotfix.map import layout
from spotfix.map.reader import Map
from spotfix.methods.base import Estimate, Method
from spotfix.methods.papers.novelty import Novelty
from spotfix.methods.papers.walkable import FOREIGN, Walkable
from spotfix.model import STALE_S

NO_STEPS = "walk needs steps, and none has come; give --steps, or $PSTEP in the log"
NO_HEADING = "walk needs steps with a compass heading; fused takes these"
NO_START = "no cell that the map knows was heard, so there is nowhere to start"
SEARCHING = "the steps still fit several places"

# Steps may be wrong by this share of the distance. Matching that moves a candidate by more strains
# it, and it is dropped at a strain of one square and this many metres.
_STEP_ERROR = 0.08
_STRAIN_M = 5.0
# A candidate is also dropped after this many moves where the serving cell does not serve.
_FOREIGN_MOVES = 16
_AGREED_SQUARES = 2.0  # root-mean-square distance from their mean
_PATH_STRAIGHTNESS = 128
# A standing device is checked against its serving cell this often.
_CHECK_S = 10.0
_STROLL_MPS = 2.0
_DRIFT = 0.03  # standard deviation, per metre travelled
_LOCAL_SEARCH_M = 30.0
_MAX_LOCAL_SQUARES = 15
_PROVEN_SQUARES = 20.0
_OFF_MAP_LOSSES = 3
# The last candidates may be the wrong ones, so the radius narrows only over this much travel.
_NARROWING_M = 500.0


class Walk(Method):
    """`candidates` bounds the memory, at 12 bytes each. A larger cell is sampled."""

    def __init__(self, spot_map: Map, candidates: int = 2048, seed: int = 0) -> None:
        super().__init__(spot_map)
        if not (isinstance(candidates, int) and 16 <= candidates <= layout.MAX_SPOTS):
            raise SpotfixError("candidates must be a whole number from 16 to %d" % layout.MAX_SPOTS)
        self._novelty = Novelty(self.matcher)
        self._walkable = Walkable(spot_map)
        self._size_m = spot_map.spot_size_m
        # In squares of the grid, as are all lengths here whose names have no unit.
        self._x, self._y, self._strain = (array("f", bytes(4 * candidates)) for _ in range(3))
        self._max_strain = 1 + _STRAIN_M / self._size_m
        self.count = 0
        self._mean_x = self._mean_y = self._spread = 0.0
        self._xx = self._xy = self._yy = 0.0  # covariance of the drift
        self._pending_x = self._pending_y = self._since_scan_x = self._since_scan_y = 0.0
        self._unchecked_s = self._unheard = self._proven = self._least_radius = 0.0
        self._lead = self._serving = -1
        self._losses = 0  # of every candidate, since some last proved themselves
        self._lacking: str | None = NO_STEPS  # why the steps cannot be followed
        self._event_s = 0.0  # from the last scan to the last step or GPS position
        self._phase = seed & 0xFFFF

    def take_gps(self, gps: Estimate) -> None:
        self._track(gps.x_m / self._size_m, gps.y_m / self._size_m)
        self._pending_x = self._pending_y = self._least_radius = 0.0
        self._set_drift((gps.radius_m / self._size_m) ** 2 / 6)
        self._proven = _PROVEN_SQUARES
        self._event_s = self.since_scan_s

    def step(self, step: Step) -> None:
        if step.heading_deg is None and step.distance_m:
            self._lacking, self.count = NO_HEADING, 0
            return
        if self.since_scan_s - self._event_s > STALE_S:
            self.count = 0
        self._lacking, self._event_s = None, self.since_scan_s
        distance, heading = step.distance_m / self._size_m, math.radians(step.heading_deg or 0)
        east, north = distance * math.sin(heading), distance * math.cos(heading)
        self._since_scan_x += east
        self._since_scan_y += north
        self._pending_x += east
        self._pending_y += north
        self._unheard += abs(distance)
        if self._pending_x**2 + self._pending_y**2 >= 1:
            self._move()

    def scan(self, scan: Scan, elapsed_s: float, out: Estimate) -> None:
        matcher = self.matcher
        self._novelty.note(scan)
        self._serving = matcher.cells[matcher.serving] if matcher.serving >= 0 else -1
        if matcher.lead >= 0 or self.count == 0:
            self._lead = matcher.cells[matcher.lead] if matcher.lead >= 0 else -1
        self._unheard = 0.0
        self._unchecked_s += elapsed_s
        if elapsed_s - self._event_s > STALE_S:
            self.count = 0
        if self._unchecked_s >= _CHECK_S:
            self._move()
        if self.count == 0:
            self._seed_cell()

        if self._lacking:
            out.refuse(self._lacking)
        elif self.count == 0:
            out.refuse(NO_START)
        else:
            self._write(out)
            matcher.near = out.x_m, out.y_m
            if elapsed_s > 0:
                scale = self._size_m / elapsed_s
                out.set_velocity(self._since_scan_x * scale, self._since_scan_y * scale)
        self._since_scan_x = self._since_scan_y = self._event_s = 0.0

    def look_ahead(self, since_scan_s: float, since_event_s: float, out: Estimate) -> None:
        """Steps and GPS since the last scan count, so only the time after them is predicted."""
        if self.count and not self._lacking:
            speed_mps, heading_deg = out.speed_mps, out.heading_deg
            self._write(out)
            out.speed_mps, out.heading_deg = speed_mps, heading_deg
        super().look_ahead(max(0.0, since_scan_s - self._event_s), since_event_s, out)

    def predict(self, ahead_s: float, out: Estimate) -> None:
        heading, distance_m = math.radians(out.heading_deg or 0), (out.speed_mps or 0) * ahead_s
        out.x_m += distance_m * math.sin(heading)
        out.y_m += distance_m * math.cos(heading)
        out.radius_m += distance_m + _STROLL_MPS * ahead_s

    def _write(self, out: Estimate) -> None:
        size_m = self._size_m
        spread = 1.7 * math.sqrt(self._spread**2 + self._xx + self._yy)
        radius = max(spread, self._least_radius) + 1 + self._strain[0] * (self.count == 1)
        x, y = self._mean_x + self._pending_x, self._mean_y + self._pending_y
        out.place(x * size_m, y * size_m, radius * size_m, "steps")
        if self.count > 1:
            out.reason = SEARCHING
        self._novelty.widen(out, self._losses >= _OFF_MAP_LOSSES)

    def _move(self) -> None:
        """Move every candidate by the steps since the last move, and match it to the map."""
        east, north = self._pending_x, self._pending_y
        self._pending_x = self._pending_y = self._unchecked_s = 0.0
        if self.count == 0:
            return
        moved = math.sqrt(east * east + north * north)
        self._walkable.serve_by(self._serving if self._unheard < 4 else -1)
        lost_x, lost_y, tracking = self._mean_x + east, self._mean_y + north, self.count == 1
        self._sift(east, north, moved)
        self._drift(moved)
        if self.count:
            self._proven += moved
            self._least_radius *= math.exp(-moved * self._size_m / _NARROWING_M)
            self._summarise()
            if self._proven >= _PROVEN_SQUARES:
                self._losses = 0
            return
        self._losses += 1
        if (tracking or self._spread < _MAX_LOCAL_SQUARES / 3) and self._proven >= _PROVEN_SQUARES:
            self._seed_near(lost_x, lost_y)
        if self.count == 0:
            self._seed_cell()

    def _sift(self, east: float, north: float, moved: float) -> None:
        xs, ys, strains, walkable = self._x, self._y, self._strain, self._walkable
        limit, relief = self._max_strain, _STEP_ERROR * moved
        kept = 0
        for index in range(self.count):
            x, y, strain = xs[index] + east, ys[index] + north, strains[index]
            kind = walkable.kind(int(x // 1), int(y // 1))
            if not kind:
                kind = walkable.match(x, y)
                if not kind:
                    continue
                strain += math.sqrt((walkable.x - x) ** 2 + (walkable.y - y) ** 2)
                x, y = walkable.x, walkable.y
            strain += limit / _FOREIGN_MOVES if kind == FOREIGN else -relief
            if strain <= limit:
                xs[kept], ys[kept], strains[kept] = x, y, strain if strain > 0 else 0.0
                kept += 1
        self.count = kept

    def _summarise(self) -> None:
        xs, ys, count = self._x, self._y, self.count
        east = north = square = 0.0
        for index in range(1, count):
            x, y = xs[index] - xs[0], ys[index] - ys[0]
            east += x
            north += y
            square += x * x + y * y
        east, north = east / count, north / count
        self._mean_x, self._mean_y = xs[0] + east, ys[0] + north
        self._spread = math.sqrt(max(0.0, square / count - east * east - north * north))
        if count > 1:
            self._least_radius = max(self._least_radius, 1.7 * self._spread)
            if self._spread <= _AGREED_SQUARES:
                self._set_drift(self._spread**2)
                self._track(self._mean_x, self._mean_y)

    def _track(self, x: float, y: float) -> None:
        self._x[0] = self._mean_x = x
        self._y[0] = self._mean_y = y
        self._strain[0] = self._spread = 0.0
        self.count = 1

    def _set_drift(self, variance: float) -> None:
        self._xx, self._xy, self._yy = variance, 0.0, variance

    def _drift(self, moved: float) -> None:
        """A biased sensor drifts in proportion to distance. A path bounds that across itself."""
        growth = _DRIFT * moved
        growth *= growth + 2 * math.sqrt(max(self._xx, self._yy))
        self._xx += growth
        self._yy += growth
        if self.count != 1:
            return
        origin = layout.GRID_ORIGIN
        spot = self.map.spot_in(int(self._x[0] // 1) + origin, int(self._y[0] // 1) + origin)
        if spot < 0 or self.map.planes["straightness"][spot] < _PATH_STRAIGHTNESS:
            return
        axis = self.map.planes["axis"][spot] * math.pi / 256
        across_x, across_y = math.cos(axis), -math.sin(axis)
        with_x = self._xx * across_x + self._xy * across_y
        with_y = self._xy * across_x + self._yy * across_y
        variance = with_x * across_x + with_y * across_y
        if variance > 1:
            share = (variance - 1) / variance**2
            self._xx -= share * with_x * with_x
            self._xy -= share * with_x * with_y
            self._yy -= share * with_y * with_y

    def _seed_near(self, x: float, y: float) -> None:
        """A track that has held for a while is most likely lost at a turn, and not by much.

        Any spot will do, since it may as well be the map that is wrong about the serving cell.
        """
        error = 3 * math.sqrt(self._xx + self._yy) + _LOCAL_SEARCH_M / self._size_m
        reach = min(int(error) + 1, _MAX_LOCAL_SQUARES)
        column, row = int(x // 1), int(y // 1)
        for north in range(-reach, reach + 1):
            for east in range(-reach, reach + 1):
                if self._walkable.kind(column + east, row + north):
                    self._add(column + east + 0.5, row + north + 0.5)
        self._seeded()

    def _seed_cell(self) -> None:
        """The spots of the main cell; if they are too many, a sample by their probability."""
        if self._lead < 0:
            return
        patches = self.map.served if self._lead == self._serving else self.map.heard
        first, end = patches.span(self._lead)
        if first == end:
            patches = self.map.heard
            first, end = patches.span(self._lead)
        data, spots, total = patches.probability, 0, 0
        for patch in range(first, end):
            at = patches.entry(patch)
            for probability in data[at : at + layout.BLOCK]:
                spots += probability > 0
                total += probability
        stride = 1 if spots <= len(self._x) else total // len(self._x) + 1
        # Another sample each time, in case the last one missed the truth.
        self._phase = (self._phase * 75 + 74) % 65537
        owed = self._phase % stride
        for patch in range(first, end):
            at = patches.entry(patch)
            for lane in range(layout.BLOCK):
                owed += min(data[at + lane], stride)
                if owed >= stride:
                    owed -= stride
                    x_m, y_m = self.map.spot_xy(patches.block(patch) * layout.BLOCK + lane)
                    self._add(x_m / self._size_m, y_m / self._size_m)
        self._pending_x = self._pending_y = 0.0
        self._seeded()
        self._least_radius = max(self._least_radius, self.map.area(self._lead)[2] / self._size_m)

    def _add(self, x: float, y: float) -> None:
        if self.count < len(self._x):
            self._x[self.count], self._y[self.count], self._strain[self.count] = x, y, 0.0
            self.count += 1

    def _seeded(self) -> None:
        self._proven = 0.0
        self._set_drift(0.0)
        if self.count:
            self._summarise()
