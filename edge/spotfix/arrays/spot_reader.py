"""Reads the map into rows, for a list of spots."""

from array import array

from spotfix.arrays.rows import Integers, Row, Rows
from spotfix.map import layout
from spotfix.map.reader import Map, Patches

PROBABILITY, MEAN, SPREAD = "probability", "mean", "spread"
_REMEMBERED = 16


def signed_integers(size: int) -> "array[int]":
    return array("i", bytes(4 * size))


def level_dbm(stored: Row) -> Row:
    return stored.times(-0.5).minus(20)


def ta_steps(stored: Row, spoiled: Row) -> Row:
    """`layout.ta_steps` for a row."""
    spoiled.set(stored).times(16).minus(2880).at_least(stored).minus(96)
    return stored.times(0.25).at_least(spoiled)


class SpotReader:
    """Fill `spots` and set `count`; element k of each row read is then about `spots[k]`.

    Unless the list is full, the last element of each row reads as a stored 0. The others past
    `count` mean nothing.
    """

    def __init__(self, spot_map: Map, rows: Rows) -> None:
        self.map = spot_map
        self.spots = signed_integers(rows.size)
        self.count = 0
        self._bytes, self._words = Integers(rows.size, 8), Integers(rows.size)
        self._entries = signed_integers(rows.size)
        self._blocks, self._patches = signed_integers(_REMEMBERED), signed_integers(_REMEMBERED)
        self._index = spot_map.heard

    def list_patch(self, index: Patches, patch: int, least: int) -> None:
        """Add the spots of a patch whose stored probability is at least `least`."""
        first, at = index.block(patch) << 3, index.entry(patch)
        for lane in range(layout.BLOCK):
            if index.probability[at + lane] >= least:
                self.spots[self.count] = first + lane
                self.count += 1

    def plane(self, name: str, out: Row) -> Row:
        """One of the spots' planes, as stored."""
        data, spots = self.map.planes[name], self.spots
        wide = name in layout.WIDE_PLANES
        stored = self._words if wide else self._bytes
        items = stored.items
        items[-1] = 0
        if wide:
            for k in range(self.count):
                items[k] = data[2 * spots[k]] | data[2 * spots[k] + 1] << 8
        else:
            for k in range(self.count):
                items[k] = data[spots[k]]
        return out.load(stored.values)

    def positions_m(self, x_m: Row, y_m: Row, spoiled: Row) -> None:
        self._metres("column", "east", x_m, spoiled)
        self._metres("row", "north", y_m, spoiled)

    def seek(self, index: Patches, cell: int) -> bool:
        """Find a cell's entries, for `entry` to read. False if none of the spots has one."""
        spots, entries, blocks, patches = self.spots, self._entries, self._blocks, self._patches
        first, end = index.span(cell)
        self._index, found = index, False
        for slot in range(_REMEMBERED):
            blocks[slot] = -1
        for k in range(self.count):
            block = spots[k] >> 3
            slot = block % _REMEMBERED
            if blocks[slot] != block:
                blocks[slot], patches[slot] = block, index.find(first, end, block << 3)
                found = found or patches[slot] >= 0
            entries[k] = patches[slot] + (spots[k] & 7) if patches[slot] >= 0 else -1
        return found

    def entry(self, field: str, out: Row) -> Row:
        """A field of the sought cell's entries, as stored, or 0 where it has none."""
        data, entries, items = getattr(self._index, field), self._entries, self._bytes.items
        items[-1] = 0
        for k in range(self.count):
            items[k] = data[entries[k]] if entries[k] >= 0 else 0
        return out.load(self._bytes.values)

    def _metres(self, square: str, within: str, out: Row, spoiled: Row) -> None:
        self.plane(within, spoiled).plus(0.5).over(256)
        self.plane(square, out).minus(layout.GRID_ORIGIN).plus(spoiled).times(self.map.spot_size_m)
