"""The indexes from a cell to its spots, and the search that all of the map's tables share."""

import struct

from spotfix.map import layout

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


def lower_bound(key_at: "Callable[[int], int]", first: int, end: int, key: int) -> int:
    """The first record from `first` whose key is not below `key`, or `end`."""
    while first < end:
        middle = (first + end) >> 1
        if key_at(middle) < key:
            first = middle + 1
        else:
            end = middle
    return first


class Patches:
    """Where each cell is heard, or where it serves.

    An entry is what one cell does at one spot: `probability[entry]`, `mean[entry]` and
    `spread[entry]`, as stored. The entries of a patch's eight spots are consecutive.
    """

    def __init__(self, data: memoryview, cells: memoryview, field_offset: int) -> None:
        self.data = data
        self.count = len(data) // layout.PATCH_SIZE
        self.probability = data[layout.PATCH_PROBABILITY :]
        self.mean = data[layout.PATCH_MEAN :]
        self.spread = data[layout.PATCH_SPREAD :]
        self._cells = cells
        self._field_offset = field_offset

    def span(self, cell: int) -> tuple[int, int]:
        """The cell's first patch, and the one after its last."""
        at = cell * layout.CELL_SIZE + self._field_offset
        first = struct.unpack_from("<I", self._cells, at)[0]
        at += layout.CELL_SIZE
        if at > len(self._cells):
            return first, self.count
        return first, struct.unpack_from("<I", self._cells, at)[0]

    def block(self, patch: int) -> int:
        data, at = self.data, patch * layout.PATCH_SIZE
        return data[at] | data[at + 1] << 8 | data[at + 2] << 16

    def entry(self, patch: int) -> int:
        """The entry of the patch's first spot."""
        return patch * layout.PATCH_SIZE

    def first_from(self, first: int, end: int, block: int) -> int:
        """The first patch of a span whose block is not below `block`, or `end`."""
        return lower_bound(self.block, first, end, block)

    def find(self, first: int, end: int, spot: int) -> int:
        """The spot's entry in a span, or -1."""
        patch = lower_bound(self.block, first, end, spot >> 3)
        if patch == end or self.block(patch) != spot >> 3:
            return -1
        return self.entry(patch) + (spot & 7)
