"""Which squares of the map can be walked on, and which of those the serving cell covers."""

from array import array

from spotfix.map import layout
from spotfix.map.reader import Map

BLOCKED, FOREIGN, SERVED = 0, 1, 2
_SIDE = 8  # the cache is this many tiles square
_ALL_BLOCKED = bytes(64)


class Walkable:
    """Places are in squares of the grid, from the plane's origin. Tiles are cached as they are
    needed, because many candidates ask about the same few."""

    def __init__(self, spot_map: Map) -> None:
        self.map = spot_map
        self.cell = -1
        self._first = self._end = 0
        self._keys = array("i", [-1] * _SIDE * _SIDE)
        self._squares = bytearray(64 * _SIDE * _SIDE)
        self.x = self.y = 0.0

    def serve_by(self, cell: int) -> None:
        """Choose the serving cell. With -1, or one that never served here, all spots count."""
        if cell != self.cell:
            self.cell = cell
            self._first, self._end = self.map.served.span(cell) if cell >= 0 else (0, 0)
            for slot in range(len(self._keys)):
                self._keys[slot] = -1

    def kind(self, column: int, row: int) -> int:
        column += layout.GRID_ORIGIN
        row += layout.GRID_ORIGIN
        if (column | row) >> 16:
            return BLOCKED
        slot, key = (row & 0x38) | (column >> 3 & 7), (row >> 3) << 13 | column >> 3
        if self._keys[slot] != key:
            self._keys[slot] = key
            self._load(slot << 6, column, row)
        return self._squares[slot << 6 | (row & 7) << 3 | column & 7]

    def match(self, x: float, y: float) -> int:
        """The kind of the nearest walkable point within a square. `x` and `y` say where it is."""
        column, row = int(x // 1), int(y // 1)
        best, best_kind = 1.0, BLOCKED
        for east, north in layout.LINK_STEPS:
            off_x = 0.0 if east == 0 else column + 1.001 - x if east > 0 else column - 0.001 - x
            off_y = 0.0 if north == 0 else row + 1.001 - y if north > 0 else row - 0.001 - y
            square = off_x * off_x + off_y * off_y
            if square < best:
                kind = self.kind(column + east, row + north)
                if kind:
                    best, best_kind = square, kind
                    self.x, self.y = x + off_x, y + off_y
        return best_kind

    def _load(self, start: int, column: int, row: int) -> None:
        squares, served = self._squares, self.map.served
        squares[start : start + 64] = _ALL_BLOCKED
        tile = self.map.find_tile(column, row)
        if tile < 0:
            return
        spot = self.map.tile_spot(tile)
        patch = served.first_from(self._first, self._end, spot >> 3)
        block = served.block(patch) if patch < self._end else -1
        elsewhere = FOREIGN if self._first < self._end else SERVED
        for line in range(8):
            bits, index = self.map.tile_line(tile, line), start + 8 * line
            while bits:
                if bits & 1:
                    if 0 <= block < spot >> 3:
                        patch += 1
                        block = served.block(patch) if patch < self._end else -1
                    entry = served.entry(patch) + (spot & 7)
                    serves = block == spot >> 3 and served.probability[entry]
                    squares[index] = SERVED if serves else elsewhere
                    spot += 1
                bits >>= 1
                index += 1
