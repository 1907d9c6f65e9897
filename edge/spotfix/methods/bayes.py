"""The discrete Bayes filter of Khalaf-Allah and Kyamakya, "Bayesian Mobile Location in Cellular
Networks". Each scan stands alone, and only the best few candidates are kept."""

import math

from spotfix import reasons
from spotfix.arrays import np
from spotfix.arrays.rows import Row, Rows, Scratch
from spotfix.arrays.spot_reader import MEAN, PROBABILITY, SPREAD, SpotReader, level_dbm, ta_steps
from spotfix.events import Scan
from spotfix.map import layout
from spotfix.map.reader import Map, Patches
from spotfix.methods import bayes_model as model
from spotfix.methods.base import Estimate, Method
from spotfix.methods.cell import place_at_cell
from spotfix.projection import length

_OUTSIDERS, _IN_TA_RING, _SERVED, _HEARD = range(4)
# Candidates weighed at once: enough to hide Python's cost, and few enough for a board's heap.
_BATCH = 256
_LEAST_SERVED = int(255 * model.SERVED_SHARE) + 1


class Bayes(Method):
    def __init__(self, spot_map: Map, outsiders: bool = True) -> None:
        super().__init__(spot_map)
        self._outsiders = outsiders
        rows = Rows(_BATCH)
        self._reader = SpotReader(spot_map, rows)
        self._scratch = Scratch(rows, 7)
        self._numbers = np.arange(_BATCH, dtype=np.uint16)
        self._best: list[tuple[float, int]] = []  # minus the weight, and the spot
        self._total = 0.0
        self._moments = [0.0] * 4  # of weight^8: 1, x, y and x^2 + y^2, about the lead cell
        self._serving = self._previous = -1
        self._since_handover_s = 0.0

    def scan(self, scan: Scan, elapsed_s: float, out: Estimate) -> None:
        matcher, served = self.matcher, self.map.served
        serving = matcher.cell_at(0) if matcher.lead_serves else -1
        self._since_handover_s += elapsed_s
        if serving != self._serving:
            self._previous, self._serving, self._since_handover_s = self._serving, serving, 0.0
        self._best, self._total, self._moments = [], 0.0, [0.0] * 4
        if serving >= 0:
            recent = (
                self._since_handover_s <= model.HANDOVER_S and elapsed_s <= model.HANDOVER_GAP_S
            )
            if self._outsiders and self._previous >= 0 and recent:
                self._try_candidates(_OUTSIDERS, served, self._previous)
            if not self._best and matcher.ta is not None:
                self._try_candidates(_IN_TA_RING, served, serving)
            if not self._best:
                self._try_candidates(_SERVED, served, serving)
        if matcher.order and not self._best:
            self._try_candidates(_HEARD, self.map.heard, matcher.cell_at(0))
        if self._best:
            self._average(out)
        else:
            place_at_cell(self.map, matcher, out)

    def belief(self) -> dict[int, float]:
        return {spot: -weight / self._total for weight, spot in self._best}

    def _try_candidates(self, kind: int, index: Patches, cell: int) -> None:
        reader = self._reader
        patch, end = index.span(cell)
        while patch < end:
            reader.count = 0
            while patch < end and reader.count + layout.BLOCK <= _BATCH:
                reader.list_patch(index, patch, 1 if kind == _HEARD else _LEAST_SERVED)
                patch += 1
            reader.seek(index, cell)
            with self._scratch as row:
                prior = self._prior(kind, row())
                if prior.total() > 0:
                    self._keep(prior.times(self._weigh(row())))

    def _prior(self, kind: int, prior: Row) -> Row:
        reader = self._reader
        # A surveyed spot has no single serving cell, so it belongs a little less to a cell that
        # seldom serves it.
        reader.entry(PROBABILITY, prior).over(255).sqrt().sqrt()
        with self._scratch as row:
            prior.times(row().load(self._numbers).below(reader.count))
            if kind in (_IN_TA_RING, _OUTSIDERS) and self.matcher.ta is not None:
                # Outsiders come from the previous cell's patches, but the TA is the new cell's.
                reader.seek(self.map.served, self._serving)
                off = ta_steps(reader.entry(MEAN, row()), row()).minus(self.matcher.ta).absolute()
                width = reader.entry(SPREAD, row())
                unknown = row(width).below(1)
                width.times(model.TA_RING_SIGMAS / layout.SPREAD_UNIT).plus(0.5).plus_product(
                    unknown, 1e6
                )
                prior.replace(off.above(width), 0)
        if kind == _OUTSIDERS:
            reader.seek(self.map.heard, self._serving)
            with self._scratch as row:
                prior.times(reader.entry(PROBABILITY, row()).above(layout.LISTED - 1))
        return prior

    def _weigh(self, out: Row) -> Row:
        """w = w_MM + w_ND + w_SN (9). The level term (10) is taken as the geometric mean of its
        factors over their peak, which puts it on the bonuses' scale."""
        count = len(self.matcher.order)
        with self._scratch as row:
            misfit, bonus = out.set(0), row(0)
            for rank in range(count):
                self._weigh_cell(rank, misfit, bonus)
            return misfit.times(-0.5 / count).exp().plus(bonus)

    def _weigh_cell(self, rank: int, misfit: Row, bonus: Row) -> None:
        reader, matcher = self._reader, self.matcher
        reader.seek(self.map.heard, matcher.cell_at(rank))
        with self._scratch as row:
            probability, mean = reader.entry(PROBABILITY, row()), reader.entry(MEAN, row())
            with row:
                misfit.plus_product(row(probability).below(1), model.UNLISTED_SIGMAS**2)
            with row:
                if matcher.dbm_at(rank):
                    known = reader.entry(SPREAD, row()).times(probability).above(0)
                    z = level_dbm(row(mean)).minus(matcher.dbm_at(rank)).over(model.LEVEL_SIGMA_DB)
                    misfit.plus_product(z.squared(), known)
            if rank >= matcher.lead_serves:
                listed = probability.above(layout.LISTED - 1)
                among_seven = reader.plane("seventh", row()).plus(1).above(mean)
                bonus.plus_product(among_seven.times(listed), model.DEGREE_BONUS)
                if rank == matcher.lead_serves:
                    among_three = reader.plane("third", row()).plus(1).above(mean)
                    bonus.plus_product(among_three.times(listed), model.STRONGEST_BONUS)

    def _keep(self, weights: Row) -> None:
        centre, moments = self.map.area(self.matcher.cell_at(0)), self._moments
        with self._scratch as row:
            x_m, y_m = row(), row()
            self._reader.positions_m(x_m, y_m, row())
            sharp = row(weights).at_least(model.LEAST_WEIGHT).squared().squared().squared()
            sharp.times(row(weights).above(0))
            moments[0] += sharp.total()
            moments[1] += sharp.dot(x_m.minus(centre[0]))
            moments[2] += sharp.dot(y_m.minus(centre[1]))
            moments[3] += sharp.dot(x_m.squared().plus(y_m.squared()))
        self._total += weights.total()
        for _ in range(model.AVERAGED):
            at = weights.largest()
            if weights.memory[at] > 0:
                self._best.append((-weights.memory[at], self._reader.spots[at]))
                weights.memory[at] = 0.0
        self._best = sorted(self._best)[: model.AVERAGED]

    def _average(self, out: Estimate) -> None:
        """The trimmed average (13). The radius comes from how all good candidates lie about it."""
        spot_map, (total, east, north, square) = self.map, self._moments
        places = [spot_map.spot_xy(spot) for _, spot in self._best]
        x_m = sum([place[0] for place in places]) / len(places)
        y_m = sum([place[1] for place in places]) / len(places)
        centre = spot_map.area(self.matcher.cell_at(0))
        surveyed = spot_map.planes["evidence"][self._best[0][1]]
        # Predicted levels change so smoothly that the best few spots are all one place.
        if not surveyed:
            x_m, y_m = centre[0] + east / total, centre[1] + north / total
        x, y = x_m - centre[0], y_m - centre[1]
        square = (square - 2 * (x * east + y * north)) / total + x * x + y * y
        spread_m = math.sqrt(max(square, 0.0)) + model.MARGIN_SPOTS * spot_map.spot_size_m
        source = "map" if surveyed else "towers"
        placement_m = spot_map.placement_error_m(self._best[0][1])
        out.place(x_m, y_m, length(spot_map.tuning["bayes_scale"] * spread_m, placement_m), source)
        if self.matcher.serving_unknown:
            out.reason = reasons.UNKNOWN_SERVING
