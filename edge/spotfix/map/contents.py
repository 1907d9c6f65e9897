"""Checks that a map's sections agree with each other, as native/src/map_open.c does."""

import struct

from spotfix.events import RADIOS
from spotfix.map import layout

_FAR_M = 2e8


def _within(values: tuple[float, ...], low: float, high: float) -> bool:
    return all(low <= value <= high for value in values)


def is_sound(sections: dict[bytes, memoryview]) -> bool:
    tunings = len(layout.TUNING)
    if len(sections[b"INFO"]) < layout.INFO_SIZE or len(sections[b"TUNE"]) < 4 * tunings:
        return False
    info = struct.unpack_from(layout.INFO, sections[b"INFO"])
    spots = info[5]
    blocks = (spots + layout.BLOCK - 1) // layout.BLOCK
    cells = sections[b"CELL"]
    cell_count = len(cells) // layout.CELL_SIZE
    return (
        abs(info[0]) <= 900_000_000
        and abs(info[1]) <= 1_800_000_000
        and _within(info[2:4], 2**-14, 1)
        and layout.MIN_SPOT_SIZE_M <= info[4] <= layout.MAX_SPOT_SIZE_M
        and 0 < spots <= layout.MAX_SPOTS
        and _within(info[10:12], -_FAR_M, _FAR_M)
        and _within(info[12:], 0, _FAR_M)
        and _within(struct.unpack_from("<%df" % tunings, sections[b"TUNE"]), 0, 10_000)
        and len(sections[b"SPOT"]) == blocks * layout.BLOCK * layout.SPOT_SIZE
        and _tiles_sound(sections[b"TILE"], spots)
        and _cells_sound(cells)
        and _index_sound(sections[b"CODE"], cell_count)
        and _index_sound(sections[b"CHAN"], cell_count)
        and _patches_sound(sections[b"HEAR"], cells, layout.CELL_HEARD, spots)
        and _patches_sound(sections[b"SERV"], cells, layout.CELL_SERVED, spots)
        and _towers_sound(sections[b"TOWR"], cell_count)
    )


def _tiles_sound(tiles: memoryview, spots: int) -> bool:
    last_key = -1
    for at in range(0, len(tiles), layout.TILE_SIZE):
        key, first, low, high = struct.unpack_from(layout.TILE, tiles, at)
        if key <= last_key or first + bin(low).count("1") + bin(high).count("1") > spots:
            return False
        last_key = key
    return True


def _cells_sound(cells: memoryview) -> bool:
    last_id = 0
    for at in range(0, len(cells), layout.CELL_SIZE):
        cell = struct.unpack_from(layout.CELL, cells, at)
        if cell[0] < last_id or cell[6] > len(RADIOS):
            return False
        if not (_within(cell[8:10], -_FAR_M, _FAR_M) and _within(cell[10:12], 0, _FAR_M)):
            return False
        last_id = cell[0]
    return True


def _index_sound(index: memoryview, cell_count: int) -> bool:
    return all(
        struct.unpack_from("<I", index, at)[0] < cell_count for at in range(0, len(index), 4)
    )


def _patches_sound(patches: memoryview, cells: memoryview, field: int, spots: int) -> bool:
    end = len(patches) // layout.PATCH_SIZE
    for at in range(len(cells) - layout.CELL_SIZE, -1, -layout.CELL_SIZE):
        first = struct.unpack_from("<I", cells, at + field)[0]
        if first > end:
            return False
        last_block = -1
        for patch in range(first, end):
            start = patch * layout.PATCH_SIZE
            block = struct.unpack_from("<I", patches, start)[0]
            lanes = spots - block * layout.BLOCK
            if block <= last_block or lanes <= 0:
                return False
            padding = start + layout.PATCH_PROBABILITY + lanes
            if lanes < layout.BLOCK and any(patches[padding : start + layout.PATCH_MEAN]):
                return False
            last_block = block
        end = first
    return True


def _towers_sound(towers: memoryview, cell_count: int) -> bool:
    last_cell = -1
    for at in range(0, len(towers), layout.TOWER_SIZE):
        tower = struct.unpack_from(layout.TOWER, towers, at)
        if not (last_cell < tower[0] < cell_count and _within(tower[2:], -_FAR_M, _FAR_M)):
            return False
        last_cell = tower[0]
    return True
