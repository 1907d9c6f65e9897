"""The spots that `hmm` follows. A place is a spot's position in the filter's rows."""

from spotfix.arrays import Array, np
from spotfix.arrays.rows import Integers, Row
from spotfix.map import layout
from spotfix.map.reader import Map
from spotfix.methods.hmm_model import FIRST_RING_SPOTS

_AXES = (("column", "east"), ("row", "north"))


class Places:
    """Room for `capacity` blocks. Of a map that does not fit, the planes of the chosen blocks
    are copied. `silence` names the plane for hearing nothing."""

    def __init__(self, spot_map: Map, capacity: int, silence: str) -> None:
        self._map = spot_map
        self.size = size = min(layout.BLOCK * capacity, spot_map.padded_count)
        self.cover_map = size == spot_map.padded_count
        self.count = 0  # of places that hold a spot; they come first
        self.present = Integers(size, 8)
        self.shares = Integers(size, 8)  # how many neighbours, but at least 1
        # Row k holds each place's k-th neighbour, or the place itself.
        self.neighbours: list[Integers] = []
        self._blocks: list[int] = []  # chosen, in order
        self._slots: dict[int, int] = {}  # by block, where it is in that list
        self._detection = Integers(size, 8)
        self._copies: dict[str, bytearray] = {}
        self._planes = {name: self._plane(name) for name in _AXES[0] + _AXES[1]}
        self.silence = self._plane(silence)
        if self.cover_map:
            self._link(spot_map.spot_count)

    def spot(self, place: int) -> int:
        return place if self.cover_map else self._blocks[place >> 3] << 3 | place & 7

    def offsets_m(self, axis: int, origin_m: float, out: Row) -> Row:
        """How far east (axis 0) or north of the origin each place is."""
        square, within = _AXES[axis]
        size_m = self._map.spot_size_m
        out.load(self._planes[square]).minus(layout.GRID_ORIGIN).times(256)
        out.values += self._planes[within]
        return out.times(size_m / 256).minus(origin_m - size_m / 512)

    def detection(self, cell: int, out: Row) -> Row:
        """The cell's stored probability at each place."""
        index, stored = self._map.heard, self._detection
        data, items = index.probability, stored.items
        stored.values -= stored.values
        first, end = index.span(cell)
        for patch in range(first, end):
            place, at = self._place(index.block(patch) << 3), index.entry(patch)
            if place >= 0:
                for lane in range(8):
                    items[place + lane] = data[at + lane]
        return out.load(stored.values)

    def choose(self, cell: int, x_m: float, y_m: float, belief: Row) -> None:
        """Follow the cell's blocks nearest to a point. The belief moves with its spots."""
        were, old = self._slots, belief.rows.spare.set(belief).memory
        self._blocks = blocks = self._blocks_near(cell, x_m, y_m)
        self._slots = {block: slot for slot, block in enumerate(blocks)}
        belief.set(0)
        for slot, block in enumerate(blocks):
            if block in were:
                belief.memory[8 * slot : 8 * slot + 8] = old[8 * were[block] : 8 * were[block] + 8]
            for name, copy in self._copies.items():
                size, plane = 8 * len(copy) // self.size, self._map.planes[name]
                copy[size * slot : size * (slot + 1)] = plane[size * block : size * (block + 1)]
        padding = max(0, 8 * (blocks[-1] + 1) - self._map.spot_count) if blocks else 0
        self._link(8 * len(blocks) - padding)

    def _plane(self, name: str) -> Array:
        data = self._map.planes[name]
        dtype = np.uint16 if name in layout.WIDE_PLANES else np.uint8
        if self.cover_map:
            # A map in flash may start at an odd address, where a Cortex-M0+ cannot read 16 bits.
            return np.frombuffer(
                bytearray(data) if name in layout.WIDE_PLANES else data, dtype=dtype
            )
        self._copies[name] = bytearray(len(data) * self.size // self._map.padded_count)
        return np.frombuffer(self._copies[name], dtype=dtype)

    def _place(self, spot: int) -> int:
        """Negative if the spot is not followed."""
        return spot if self.cover_map else self._slots.get(spot >> 3, -1) << 3 | spot & 7

    def _blocks_near(self, cell: int, x_m: float, y_m: float) -> list[int]:
        spot_map, rings = self._map, []
        for patch in range(*spot_map.heard.span(cell)):
            block = spot_map.heard.block(patch)
            east_m, north_m = spot_map.spot_xy(block << 3)
            square = (east_m - x_m) ** 2 + (north_m - y_m) ** 2
            ring, radius_m = 0, FIRST_RING_SPOTS * spot_map.spot_size_m
            while radius_m * radius_m < square:
                ring, radius_m = ring + 1, 2 * radius_m
            if radius_m < 1e6:
                rings.append(ring << 20 | block)
        return sorted([key & 0xFFFFF for key in sorted(rings)[: self.size // 8]])

    def _link(self, count: int) -> None:
        self.count = count
        for place in range(self.size):
            degree = 0
            for direction in range(8 if place < count else 0):
                other = self._place(self._map.linked(self.spot(place), direction))
                if other >= 0:
                    if degree == len(self.neighbours):
                        self.neighbours.append(Integers(self.size))
                        self.neighbours[degree].values += np.arange(self.size, dtype=np.uint16)
                    self.neighbours[degree].items[place] = other
                    degree += 1
            self.present.items[place], self.shares.items[place] = place < count, max(degree, 1)
            for unused in range(degree, len(self.neighbours)):
                self.neighbours[unused].items[place] = place
