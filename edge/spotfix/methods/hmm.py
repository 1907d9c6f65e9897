"""The HMM filter of Bshara, Orguner, Gustafsson and Van Biesen, on cell identities alone.

A map that fits the tracker's memory is followed whole. On a larger one the filter follows the
blocks where the lead cell is heard, nearest first, and chooses again when that cell changes.
"""

import math

from spotfix.arrays import ON_BOARD
from spotfix.arrays.rows import Row, Rows
from spotfix.events import Scan
from spotfix.map import layout
from spotfix.map.reader import Map
from spotfix.methods import hmm_model as model
from spotfix.methods.base import Estimate, Method
from spotfix.methods.cell import place_at_cell
from spotfix.methods.hmm_places import Places
from spotfix.model import STALE_S
from spotfix.projection import length

MAX_BLOCKS = 8190  # places are 16-bit
_DEFAULT_MEMORY = (64 if ON_BOARD else 256) * 1024
_SILENT_ODDS = layout.DETECT_FLOOR / (1 - layout.DETECT_FLOOR)


class Hmm(Method):
    """To save a board's heap it has only three rows of floats, one of which is the rows' spare."""

    def __init__(
        self, spot_map: Map, memory_bytes: int | None = None, likelihood: str = "product"
    ) -> None:
        super().__init__(spot_map)
        self._by_distance = likelihood == "distance"
        # As many blocks as the kernel would follow in that memory.
        capacity = min(((memory_bytes or _DEFAULT_MEMORY) - 2048) // 384, MAX_BLOCKS)
        self._places = Places(spot_map, capacity, "energy" if self._by_distance else "silence")
        rows = Rows(self._places.size)
        self._belief, self._work = rows.make(2)
        self._spare = rows.spare
        self._lead = -1
        self._blind_s = 0.0
        self._tracking = False

    def scan(self, scan: Scan, elapsed_s: float, out: Estimate) -> None:
        self._blind_s += elapsed_s
        if not self.matcher.order:
            place_at_cell(self.map, self.matcher, out)
            return
        places, lead = self._places, self.matcher.cell_at(0)
        self._tracking = self._tracking and self._blind_s <= STALE_S
        if not places.cover_map and not (self._tracking and self._lead == lead):
            x_m, y_m = (self._tracking and self.matcher.near) or self.map.area(lead)[:2]
            places.choose(lead, x_m, y_m, self._belief)
            self._lead = lead
        if not places.count:
            self._tracking = False
            place_at_cell(self.map, self.matcher, out)
            return
        if self._tracking:
            self._predict(self._blind_s)
        else:
            self._start_from_cell(lead)
        self._tracking, self._blind_s = True, 0.0
        if self._by_distance:
            self._weigh_by_distance()
        else:
            self._weigh_by_product()
        self._conclude(out)

    def belief(self) -> dict[int, float]:
        places = self._places
        return {places.spot(at): self._belief.memory[at] for at in range(places.count)}

    def _distances_m(self, x_m: float, y_m: float) -> Row:
        east_m = self._places.offsets_m(0, x_m, self._work)
        north_m = self._places.offsets_m(1, y_m, self._spare)
        return east_m.squared().plus(north_m.squared()).sqrt()

    def _start_from_cell(self, cell: int) -> None:
        """The initial estimate is Cell-ID's: a bell over the lead cell, on the floor."""
        x_m, y_m, radius_m, _ = self.map.area(cell)
        z = self._distances_m(x_m, y_m).over(model.START_SIGMA * radius_m + self.map.spot_size_m)
        bell = z.squared().times(-0.5).exp().plus(model.START_FLOOR)
        self._belief.load(self._places.present.values).times(bell)

    def _predict(self, elapsed_s: float) -> None:
        """(7), as hops along the links and then the floor: a sparse product plus a scalar."""
        spots = (
            model.HOPS_PER_SPOT * elapsed_s * self.map.tuning["speed_mps"] / self.map.spot_size_m
        )
        hops = 1 + int(min(spots, model.MAX_HOPS - 1))
        move = model.MOVE_SHARE * min(spots / hops, 1.0)
        jumping_s = max(elapsed_s, model.LEAST_JUMP_S)
        jump = 1 - math.exp(-model.JUMP_PER_S * jumping_s * max(spots / model.MAX_HOPS, 1))
        belief, flow, spare, places = self._belief, self._work, self._spare, self._places
        for _ in range(hops):
            flow.set(belief).times(move).over(spare.load(places.shares.values))
            for neighbours in places.neighbours:
                belief.plus(spare.pick(flow, neighbours.values))
            belief.minus(flow.times(len(places.neighbours)))
        belief.times(1 - jump).plus(spare.load(places.present.values).times(jump / places.count))

    def _weigh_by_product(self) -> None:
        """(16): the likelihood of hearing nothing, with 1 - h turned into h for each cell heard."""
        belief, places = self._belief, self._places
        belief.times(self._work.load(places.silence).over(-layout.SUM_UNIT).exp())
        for rank in range(len(self.matcher.order)):
            if rank % 8 == 7:  # or the product would leave a 32-bit float's range
                belief.over(max(belief.total(), 1e-37))
            h = places.detection(self.matcher.cell_at(rank), self._work)
            belief.times(h.times(layout.DETECT_SPAN / 255).plus(layout.DETECT_FLOOR))
            belief.over(h.minus(1).times(-_SILENT_ODDS))

    def _weigh_by_distance(self) -> None:
        """(17): the sum of h^2, with h^2 turned into (1 - h)^2 for each cell heard."""
        count, places = len(self.matcher.order), self._places
        square = self._work.load(places.silence).over(layout.SUM_UNIT).plus(count)
        for rank in range(count):
            square.minus(places.detection(self.matcher.cell_at(rank), self._spare).times(2 / 255))
        self._belief.over(square.at_least(model.MIN_DISTANCE).sqrt())

    def _conclude(self, out: Estimate) -> None:
        """Normalises, and takes the likeliest spot (10). The radius comes from the spread."""
        spot_map, belief = self.map, self._belief
        spot = self._places.spot(belief.over(max(belief.total(), 1e-37)).largest())
        x_m, y_m = spot_map.spot_xy(spot)
        spread_m = belief.dot(self._distances_m(x_m, y_m))
        spread_m += model.MARGIN_SPOTS * spot_map.spot_size_m
        radius_m = spot_map.tuning["hmm_scale"] * spread_m
        radius_m = length(radius_m, spot_map.placement_error_m(spot))
        out.place(x_m, y_m, radius_m, "map" if spot_map.planes["evidence"][spot] else "towers")
