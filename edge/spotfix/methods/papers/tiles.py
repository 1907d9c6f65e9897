"""The map's grid a tile at a time, for methods that look at many squares close together."""

import struct

from spotfix.map import layout
from spotfix.map.reader import Map, Patches

_ONES = bytes([bin(byte).count("1") for byte in range(256)])


def find_tile(spot_map: Map, column: int, row: int) -> int:
    """Where in the map's tiles a tile is, or -1. Tiles are numbered as squares are, over 8."""
    tiles = spot_map._tiles
    low, high = 0, len(tiles) // layout.TILE_SIZE
    while low < high:
        middle = (low + high) >> 1
        at = middle * layout.TILE_SIZE
        order = (tiles[at + 2] | tiles[at + 3] << 8) - row or (
            tiles[at] | tiles[at + 1] << 8
        ) - column
        if order == 0:
            return at
        if order < 0:
            low = middle + 1
        else:
            high = middle
    return -1


def tile_spots(spot_map: Map, column: int, row: int) -> tuple[int, int]:
    """A tile's first spot, and the one after its last."""
    at = find_tile(spot_map, column, row)
    if at < 0:
        return 0, 0
    end = first = struct.unpack_from("<I", spot_map._tiles, at + 4)[0]
    for bits in spot_map._tiles[at + 8 : at + 16]:
        end += _ONES[bits]
    return first, end


def first_patch_from(index: Patches, first: int, end: int, block: int) -> int:
    """The first of a cell's patches whose block is not below `block`, or `end`."""
    while first < end:
        middle = (first + end) >> 1
        if index.block(middle) < block:
            first = middle + 1
        else:
            end = middle
    return first
