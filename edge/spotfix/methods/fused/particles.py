"""The fused tracker's particles, a row for each property, and the spot that each one is at."""

from array import array

from spotfix.arrays import np
from spotfix.arrays.random_rows import RandomRows
from spotfix.arrays.rows import Integers, Row, Rows
from spotfix.arrays.spot_reader import SpotReader, signed_integers
from spotfix.map import layout
from spotfix.map.reader import Map

MAX_SPEED_MPS = 70.0
# Towards the nearer side, the nearer end, their corner, and on to the furthest.
_ACROSS = (1, 0, 1, 0, 1, -1, -1, -1)
_ALONG = (0, 1, 1, -1, -1, 0, 1, -1)
_HALF = 32768


def any_speed_mps(share: Row) -> Row:
    """From a stroll to a motorway, evenly on a log scale."""
    return share.times(4).minus(0.3).exp()


class Cloud:
    """Many particles share a spot, so the map is read once for each spot in `reader`, and
    `spread` hands the values out. A stage may use the `work` rows as it likes."""

    def __init__(self, spot_map: Map, count: int, seed: int) -> None:
        self.map = spot_map
        self.count = count
        self.map_speed_mps = max(spot_map.tuning["speed_mps"], 0.5)
        self.strayed = 0.0  # log of the weight lost off the paths lately, past the usual
        rows = Rows(count)
        self.random = RandomRows(rows, seed)
        self.reader = SpotReader(spot_map, rows)
        self.properties = rows.make(9)
        self.x_m, self.y_m, self.east, self.north, self.speed_mps = self.properties[:5]
        # The pace is the speed over the spot's usual speed, and negative while standing.
        self.pace, self.scale, self.bias, self.weight = self.properties[5:]
        self.work = rows.make(9)
        self.spots = signed_integers(count)  # -1 for a particle that is loose of the map
        self.slots = Integers(count)  # each particle's place in the reader's list
        self.integers = Integers(count), Integers(count), Integers(count), Integers(count)
        self.numbers = np.arange(count, dtype=np.uint16)
        self._on = Integers(count, 8)
        self._slot_of = array(
            "H", bytes(2 * count)
        )  # by spot, modulo the count; may be out of date
        self._squares, self._square_spots = signed_integers(128), signed_integers(128)
        for at in range(128):
            self._squares[at] = -1

    def normalise(self) -> float:
        """Makes the weights sum to 1, and returns their sum before."""
        total = max(self.weight.total(), 1e-36)
        self.weight.over(total).plus(1e-20)
        return total

    def on_map(self, out: Row) -> Row:
        return out.load(self._on.values)

    def spread(self, by_spot: Row) -> Row:
        return by_spot.pick(by_spot, self.slots.values)

    def plane(self, name: str, out: Row) -> Row:
        """What is stored for each particle's spot, or 0 for a loose one."""
        return self.spread(self.reader.plane(name, out))

    def usual_speed_mps(self, out: Row, spoiled: Row) -> Row:
        self.plane("speed", out).over(layout.SPEED_UNIT)
        return out.plus_product(spoiled.set(out).below(0.1), self.map_speed_mps)

    def distances_m(self, x_m: float, y_m: float, out: Row, spoiled: Row) -> Row:
        spoiled.set(self.y_m).minus(y_m)
        return out.set(self.x_m).minus(x_m).squared().plus(spoiled.squared()).sqrt()

    def find_spots(self) -> None:
        """The spot of each particle's square or, failing that, of the nearest square around it."""
        columns, rows, eastings, northings = self.integers
        self._to_grid(self.x_m).split(columns, eastings)
        self._to_grid(self.y_m).split(rows, northings)
        for i in range(self.count):
            column, row = columns.items[i], rows.items[i]
            spot = self._spot_in(column, row)
            if spot < 0:
                spot = self._spot_near(column, row, eastings.items[i], northings.items[i])
            self.spots[i] = spot
        self.list_spots()

    def list_spots(self) -> None:
        """Puts the particles' spots on the reader's list."""
        listed, slots, on, slot_of = (
            self.reader.spots,
            self.slots.items,
            self._on.items,
            self._slot_of,
        )
        count, used = self.count, 0
        for i in range(count):
            spot = self.spots[i]
            slot = count - 1
            if spot >= 0:
                slot = slot_of[spot % count]
                if slot >= used or listed[slot] != spot:
                    slot = slot_of[spot % count] = used
                    listed[slot] = spot
                    used += 1
            slots[i], on[i] = slot, spot >= 0
        self.reader.count = used

    def _to_grid(self, metres: Row) -> Row:
        squares = self.work[0].set(metres).over(self.map.spot_size_m).plus(layout.GRID_ORIGIN)
        return squares.at_least(0).at_most(65535)

    def _spot_in(self, column: int, row: int) -> int:
        at, key = column & 15 | (row & 7) << 4, (column >> 4 & 0xFFF) << 13 | row >> 3 & 0x1FFF
        if self._squares[at] != key:
            self._squares[at] = key
            self._square_spots[at] = self.map.spot_in(column & 0xFFFF, row & 0xFFFF)
        return self._square_spots[at]

    def _spot_near(self, column: int, row: int, easting: int, northing: int) -> int:
        sideways = abs(easting - _HALF) > abs(northing - _HALF)
        east, north = _ACROSS if sideways else _ALONG, _ALONG if sideways else _ACROSS
        right, up = 1 if easting >= _HALF else -1, 1 if northing >= _HALF else -1
        for k in range(8):
            spot = self._spot_in(column + right * east[k], row + up * north[k])
            if spot >= 0:
                return spot
        return -1
