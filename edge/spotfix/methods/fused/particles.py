"""What the stages share: the particles, each one's nearest spot, and weights that sum to 1."""

import math
from array import array

from spotfix.arrays import np
from spotfix.arrays.random_rows import RandomRows
from spotfix.arrays.rows import FixedPoint, Integers, Row, Rows, Scratch
from spotfix.arrays.spot_reader import SpotReader, signed_integers
from spotfix.map import layout
from spotfix.map.reader import Map
from spotfix.methods.fused import limits
from spotfix.methods.fused.units import PACK

_SCRATCH_ROWS = 11
_REMEMBERED_SQUARES = 128
_HALF_DIAGONAL = 0.7071
# Towards the nearer side, the nearer end, their corner, and on to the furthest.
_ACROSS = (1, 0, 1, 0, 1, -1, -1, -1)
_ALONG = (0, 1, 1, -1, -1, 0, 1, -1)


class Particles:
    """A row for each property. The first `count` particles are in use; the rest have no weight.

    Many particles share a spot, so the map is read once for each spot in `reader`, and `spread`
    hands the values out.
    """

    def __init__(self, spot_map: Map, capacity: int, seed: int) -> None:
        self.map = spot_map
        self.capacity = capacity
        self.count = 0
        self.map_speed_mps = max(spot_map.tuning["speed_mps"], limits.STANDING_MPS)
        rows = Rows(capacity)
        self.x_m, self.y_m = Row(rows), Row(rows)
        self.east, self.north = Row(rows), Row(rows)  # the direction of travel, as a unit vector
        self.speed_mps = Row(rows)
        # The speed over the sensor's or, with no steps, over the spot's usual speed. It is
        # negative while a particle with no steps is halted.
        self.pace = Row(rows)
        self.weight = Row(rows)
        self.spots = signed_integers(capacity)  # the nearest, or -1 off the paths
        self.vacant = Integers(capacity, 8)  # 1 where resampling left room for a new particle

        self.scratch = Scratch(rows, _SCRATCH_ROWS)
        self.random = RandomRows(rows, seed)
        self.reader = SpotReader(spot_map, rows)
        self.slots = Integers(capacity)  # each particle's place in the reader's list
        self.fixed = FixedPoint(capacity)  # for a stage to use as it likes
        self._grid_rows = FixedPoint(capacity)
        self._numbers = np.arange(capacity, dtype=np.uint16)
        self._on = Integers(capacity, 8)
        self._slot_of = array("H", bytes(2 * capacity))  # by spot, modulo the capacity; a guess
        self._squares = array("i", [-1] * _REMEMBERED_SQUARES)
        self._square_spots = signed_integers(_REMEMBERED_SQUARES)

    def properties(self) -> "tuple[Row, ...]":
        return self.x_m, self.y_m, self.east, self.north, self.speed_mps, self.pace, self.weight

    def normalise(self) -> float:
        """Makes the weights sum to 1, and returns their sum before."""
        total = max(self.weight.total(), 1e-36)
        with self.scratch as row:
            self.weight.over(total).plus_product(self.first(self.count, row()), 1e-20)
        return total

    def normalise_directions(self) -> None:
        with self.scratch as row:
            length = row().length_of(self.east, self.north).at_least(1e-6)
            self.east.over(length)
            self.north.over(length)

    # Masks: rows of 0 and 1

    def first(self, count: int, out: Row) -> Row:
        return out.load(self._numbers).below(count)

    def every(self, period: int, out: Row) -> Row:
        """1 for the first particle of each pack, and for every `period`-th after it."""
        marks = self.fixed.whole
        for i in range(self.capacity):
            marks.items[i] = i % PACK % period == 0
        return out.load(marks.values)

    def on_path(self, out: Row) -> Row:
        return out.load(self._on.values)

    # The map at the particles

    def spread(self, by_spot: Row) -> Row:
        return by_spot.pick(by_spot, self.slots.values)

    def plane(self, name: str, out: Row) -> Row:
        """What is stored for each particle's spot, or 0 off the paths."""
        return self.spread(self.reader.plane(name, out))

    def positions_m(self, x_m: Row, y_m: Row) -> None:
        """Of each particle's spot."""
        with self.scratch as row:
            self.reader.positions_m(x_m, y_m, row())
        self.spread(x_m)
        self.spread(y_m)

    def axis_rad(self, out: Row) -> Row:
        return self.plane("axis", out).times(math.pi / 256)

    def usual_speed_mps(self, out: Row) -> Row:
        with self.scratch as row:
            unknown = row(self.plane("speed", out)).below(1)
            return out.over(layout.SPEED_UNIT).plus_product(unknown, self.map_speed_mps)

    def find_spots(self) -> None:
        """The spot of each particle's square or, failing that, of the nearest square around it."""
        columns, rows = self.fixed, self._grid_rows
        self._to_grid(self.x_m, columns)
        self._to_grid(self.y_m, rows)
        for i in range(self.count):
            column, row = columns.whole.items[i], rows.whole.items[i]
            spot = self._spot_in(column, row)
            if spot < 0:
                within = columns.fraction.items[i], rows.fraction.items[i]
                spot = self._spot_around(column, row, within[0] >> 12, within[1] >> 12)
            self.spots[i] = spot
        self.list_spots()

    def list_spots(self) -> None:
        """Puts the particles' spots on the reader's list. Its last place stands for no spot."""
        listed, slot_of = self.reader.spots, self._slot_of
        slots, on = self.slots.items, self._on.items
        capacity, used = self.capacity, 0
        for i in range(self.count):
            spot, slot = self.spots[i], capacity - 1
            if spot >= 0:
                slot = slot_of[spot % capacity]
                if slot >= used or listed[slot] != spot:
                    slot = slot_of[spot % capacity] = used
                    listed[slot] = spot
                    used += 1
            slots[i], on[i] = slot, spot >= 0
        self.reader.count = used

    def _to_grid(self, metres: Row, out: FixedPoint) -> None:
        with self.scratch as row:
            squares = row(metres).over(self.map.spot_size_m).plus(layout.GRID_ORIGIN)
            squares.at_least(0).at_most(65535).split(out)

    def _spot_in(self, column: int, row: int) -> int:
        at, key = column & 15 | (row & 7) << 4, (column >> 4 & 0xFFF) << 13 | row >> 3 & 0x1FFF
        if self._squares[at] != key:
            self._squares[at] = key
            self._square_spots[at] = self.map.spot_in(column & 0xFFFF, row & 0xFFFF)
        return self._square_spots[at]

    def _spot_around(self, column: int, row: int, east_16ths: int, north_16ths: int) -> int:
        dx, dy = 2 * east_16ths - 15, 2 * north_16ths - 15
        sideways = dx * dx > dy * dy
        east, north = _ACROSS if sideways else _ALONG, _ALONG if sideways else _ACROSS
        right, up = 1 if dx > 0 else -1, 1 if dy > 0 else -1
        for k in range(8):
            spot = self._spot_in(column + right * east[k], row + up * north[k])
            if spot >= 0:
                return spot
        return -1


class Surroundings:
    """What each particle knows of its spot. The rows are scratch, and last as long as that."""

    def __init__(self, particles: Particles, row: Scratch) -> None:
        self.on = particles.on_path(row())
        self.dx_m, self.dy_m = row(), row()  # from the spot to the particle
        particles.positions_m(self.dx_m, self.dy_m)
        self.dx_m.taken_from(particles.x_m).times(self.on)
        self.dy_m.taken_from(particles.y_m).times(self.on)
        self.east = particles.axis_rad(row())  # the path's axis
        self.north = row().cosine_of(self.east)
        self.east.sine_of(self.east)
        self.straightness = particles.plane("straightness", row()).over(255)
        # From the path's middle line, to the right of the axis; and past the spot's own square.
        self.aside_m = row(self.dx_m).times(self.north).minus_product(self.dy_m, self.east)
        self.outside_m = row().length_of(self.dx_m, self.dy_m)
        self.outside_m.minus(_HALF_DIAGONAL * particles.map.spot_size_m).at_least(0)
