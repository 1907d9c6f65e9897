"""Turns a MapModel into the bytes of a map file."""

import struct
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spotfix import SpotfixError
from spotfix.events import RADIO_NUMBERS
from spotfix.map import layout
from spotfix_tools.arrays import Floats, Ints
from spotfix_tools.mapping.model import Entries, MapModel
from spotfix_tools.mapping.squares import follow_links, square_keys

PATCH = np.dtype(
    [("block", "<u4"), ("probability", "u1", 8), ("mean", "u1", 8), ("spread", "u1", 8)]
)
TA_TABLE = np.array([layout.ta_steps(stored) for stored in range(256)])


def check_spot_size(spot_size_m: float) -> None:
    if not layout.MIN_SPOT_SIZE_M <= spot_size_m <= layout.MAX_SPOT_SIZE_M:
        raise SpotfixError(
            f"the spot size must be from {layout.MIN_SPOT_SIZE_M:g} to "
            f"{layout.MAX_SPOT_SIZE_M:g} m, not {spot_size_m:g}"
        )


def check_limits(spot_count: int, reach_m: float, spot_size_m: float) -> None:
    """Refuse a map of too many spots, or one that reaches too far from its origin."""
    check_spot_size(spot_size_m)
    if spot_count > layout.MAX_SPOTS:
        raise SpotfixError(
            f"the map would have at least {spot_count:,} spots, and the limit is "
            f"{layout.MAX_SPOTS:,}; use a larger --spot-size or a smaller area"
        )
    limit_m = (layout.GRID_ORIGIN - 16) * spot_size_m
    if reach_m > limit_m:
        raise SpotfixError(
            f"the map would reach {reach_m / 1000:,.0f} km from its middle, and spots of "
            f"{spot_size_m:g} m allow {limit_m / 1000:,.0f} km; build one map per region, or use "
            "a larger --spot-size"
        )


def encode(model: MapModel) -> bytes:
    spots = model.spots
    if len(spots) == 0:
        raise SpotfixError("the map would have no spots")
    reach_m = max(np.abs(spots.x_m).max(), np.abs(spots.y_m).max())
    check_limits(len(spots), reach_m, model.spot_size_m)

    keys = square_keys(spots.x_m, spots.y_m, model.spot_size_m)
    column, row = keys & 0xFFFF, keys >> 16
    order = np.argsort(_hilbert(column >> 3, row >> 3) << 6 | (row & 7) << 3 | column & 7)
    if np.any(np.diff(keys[order]) == 0):
        raise ValueError("two spots share a square")
    ids = [_or(cell.identity.cell, layout.NO_ID) for cell in model.cells]
    cell_order = sorted(range(len(ids)), key=ids.__getitem__)
    spot_number, cell_number = _inverse(order), _inverse(np.array(cell_order, np.int64))

    levels = _byte((-20 - np.nan_to_num(model.heard.mean)) * 2)
    heard, heard_first = _patches(model.heard, levels, cell_number, spot_number)
    ta = _byte(np.interp(np.nan_to_num(model.served.mean), TA_TABLE, np.arange(256)))
    served, served_first = _patches(model.served, ta, cell_number, spot_number)
    identities = [model.cells[cell].identity for cell in cell_order]
    optional = {
        b"PLAC": _placement(spots.placement_m[order]),
        b"DARK": model.dark_passes,
        b"SEEN": model.trip_marks,
    }
    return _assemble(
        {
            b"INFO": _info(model),
            b"TUNE": np.array([model.tuning[name] for name, _ in layout.TUNING], "<f4").tobytes(),
            b"SPOT": _spot_planes(model, levels, keys, order),
            b"TILE": _tiles(column[order], row[order]),
            b"CELL": _cells(model, cell_order, heard_first, served_first),
            b"CODE": _index([cell.code for cell in identities]),
            b"CHAN": _index([cell.channel for cell in identities]),
            b"HEAR": heard,
            b"SERV": served,
            b"TOWR": _towers(model, cell_order),
            **{tag: body for tag, body in optional.items() if body},
        }
    )


def _or(value: int | None, unknown: int) -> int:
    return unknown if value is None else value


def _byte(values: Floats) -> NDArray[np.uint8]:
    return np.clip(np.rint(values), 0, 255).astype(np.uint8)


def _inverse(order: Ints) -> NDArray[np.int64]:
    inverse = np.empty(len(order), np.int64)
    inverse[order] = np.arange(len(order))
    return inverse


def _hilbert(x: Ints, y: Ints) -> NDArray[np.int64]:
    """Distance along a Hilbert curve, so that a block's spots are close and patches are full."""
    distance = np.zeros(len(x), np.int64)
    for bit in range(12, -1, -1):
        right, up = x >> bit & 1, y >> bit & 1
        distance = distance << 2 | (3 * right) ^ up
        mirror = np.where((up == 0) & (right == 1), 0x1FFF, 0)
        x, y = np.where(up == 0, y ^ mirror, x), np.where(up == 0, x ^ mirror, y)
    return distance


def _patches(
    entries: Entries, means: NDArray[np.uint8], cell_number: Ints, spot_number: Ints
) -> tuple[bytes, Ints]:
    probability = _byte(entries.probability * 255)
    kept = probability > 0
    spot = spot_number[entries.spot[kept]]
    keys, patch = np.unique(cell_number[entries.cell[kept]] << 24 | spot >> 3, return_inverse=True)
    spread = np.maximum(_byte(np.nan_to_num(entries.spread) * layout.SPREAD_UNIT), 1)
    spread[np.isnan(entries.mean)] = 0
    patches = np.zeros(len(keys), PATCH)
    patches["block"] = keys & 0xFFFFFF
    for name, values in (("probability", probability), ("mean", means), ("spread", spread)):
        patches[name][patch, spot & 7] = values[kept]
    return patches.tobytes(), np.searchsorted(keys >> 24, np.arange(len(cell_number)))


def _mirrored_links(keys: Ints, links: Ints) -> Ints:
    both = np.zeros(len(keys), np.int64)
    for direction, (start, end) in enumerate(follow_links(keys, links)):
        both[start] |= 1 << direction
        both[end] |= 1 << (direction ^ 4)
    return both


def _ranked_levels(heard: Entries, levels: Ints, count: int, rank: int) -> Ints:
    """Each spot's stored level of its `rank`-th strongest usual cell; 255 if it has fewer."""
    usual = (_byte(heard.probability * 255) >= layout.LISTED) & ~np.isnan(heard.mean)
    keys = np.sort(heard.spot[usual].astype(np.int64) << 8 | levels[usual])
    at = np.searchsorted(keys, np.arange(count) << 8) + rank - 1
    found = np.append(keys, -1)[np.minimum(at, len(keys))]
    return np.where(found >> 8 == np.arange(count), found & 255, 255)


def _spot_planes(model: MapModel, levels: Ints, keys: Ints, order: Ints) -> bytes:
    spots, count = model.spots, len(model.spots)
    detect = _byte(model.heard.probability * 255) / 255
    missed = -np.log1p(-detect * layout.DETECT_SPAN / (1 - layout.DETECT_FLOOR))

    def summed(values: Floats) -> Floats:
        total = np.bincount(model.heard.spot, values, count) * layout.SUM_UNIT
        return np.minimum(np.rint(total), 0xFFFF)

    def within_square(metres: Floats) -> NDArray[np.uint8]:
        return _byte(np.floor(np.asarray(metres, np.float64) / model.spot_size_m % 1 * 256))

    evidence = _byte(np.log2(1 + spots.evidence) * layout.EVIDENCE_UNIT)
    planes: dict[str, NDArray[Any]] = {
        "column": keys & 0xFFFF,
        "row": keys >> 16,
        "silence": summed(missed),
        "energy": summed(detect**2),
        "east": within_square(spots.x_m),
        "north": within_square(spots.y_m),
        "axis": np.rint(spots.axis_deg / 180 * 256) % 256,
        "straightness": _byte(spots.straightness * 255),
        "speed": _byte(spots.speed_mps * layout.SPEED_UNIT),
        "stop": _byte(spots.stop * 255),
        "links": _mirrored_links(keys, spots.links),
        "evidence": np.maximum(evidence, spots.evidence > 0),
        "third": _ranked_levels(model.heard, levels, count, 3),
        "seventh": _ranked_levels(model.heard, levels, count, 7),
    }
    padding = (0, -count % layout.BLOCK)
    return b"".join(
        np.pad(planes[name][order], padding)
        .astype("<u2" if name in layout.WIDE_PLANES else "u1")
        .tobytes()
        for name in layout.WIDE_PLANES + layout.BYTE_PLANES
    )


def _placement(placement_m: Floats) -> bytes:
    """Rounded up, so that no guessed spot passes for one that GPS placed."""
    stored = _byte(np.ceil(np.sqrt(placement_m * layout.PLACEMENT_UNIT) - 1e-6))
    return np.pad(stored, (0, -len(stored) % layout.BLOCK)).tobytes() if stored.any() else b""


def _tiles(column: Ints, row: Ints) -> bytes:
    keys, first, tile = np.unique(
        (row >> 3) << 16 | column >> 3, return_index=True, return_inverse=True
    )
    tiles = np.zeros(len(keys), [("key", "<u4"), ("first", "<u4"), ("mask", "u1", 8)])
    tiles["key"], tiles["first"] = keys, first
    np.bitwise_or.at(tiles["mask"], (tile, row & 7), (1 << (column & 7)).astype(np.uint8))
    return tiles.tobytes()


def _info(model: MapModel) -> bytes:
    centre = model.centre
    if centre is None:
        x_m, y_m = model.spots.x_m.mean(), model.spots.y_m.mean()
        distances_m = np.hypot(model.spots.x_m - x_m, model.spots.y_m - y_m)
        centre = float(x_m), float(y_m), float(np.quantile(distances_m, 0.95))
    plane = model.plane
    return struct.pack(
        layout.INFO,
        *(plane.lat_e7, plane.lon_e7, plane.east_m_per_e7, plane.north_m_per_e7),
        *(model.spot_size_m, len(model.spots), model.survey_scans, model.survey_trips),
        *(model.first_time_ms, model.last_time_ms, *centre),
        *(model.expected_median_m, model.expected_p95_m),
    )


def _cells(model: MapModel, cell_order: list[int], heard_first: Ints, served_first: Ints) -> bytes:
    centres = np.array([(cell.x_m, cell.y_m) for cell in model.cells]).reshape(-1, 2)
    heard, reach_m = model.heard, np.zeros(len(model.cells))
    distances_m = np.hypot(
        model.spots.x_m[heard.spot] - centres[heard.cell, 0],
        model.spots.y_m[heard.spot] - centres[heard.cell, 1],
    )
    np.maximum.at(reach_m, heard.cell, distances_m)
    records = []
    for number, index in enumerate(cell_order):
        cell = model.cells[index]
        identity = cell.identity
        records.append(
            struct.pack(
                layout.CELL,
                _or(identity.cell, layout.NO_ID),
                *(_or(value, layout.NO_U32) for value in (identity.area, identity.channel)),
                *(_or(n, layout.NO_U16) for n in (identity.mcc, identity.mnc, identity.code)),
                RADIO_NUMBERS[identity.radio],
                cell.surveyed,
                *(cell.x_m, cell.y_m, cell.radius_m, max(reach_m[index], cell.radius_m)),
                *(heard_first[number], served_first[number]),
            )
        )
    return b"".join(records)


def _index(values: list[int | None]) -> bytes:
    known = sorted((value, cell) for cell, value in enumerate(values) if value is not None)
    return np.array([cell for _, cell in known], "<u4").tobytes()


def _towers(model: MapModel, cell_order: list[int]) -> bytes:
    return b"".join(
        struct.pack(
            layout.TOWER,
            *(number, tower.estimated, tower.x_m, tower.y_m),
            -1 if tower.azimuth_deg is None else tower.azimuth_deg % 360,
            *(tower.beam_deg, tower.height_m, tower.power_dbm, tower.frequency_mhz),
            *(tower.level_1km_dbm, tower.exponent, tower.shadowing_db),
        )
        for number, cell in enumerate(cell_order)
        if (tower := model.cells[cell].tower) is not None
    )


def _assemble(sections: dict[bytes, bytes]) -> bytes:
    data = bytearray(layout.HEADER_SIZE + layout.SECTION_SIZE * len(sections))
    for index, (tag, body) in enumerate(sections.items()):
        data += bytes(-len(data) % layout.ALIGNMENT)
        at = layout.HEADER_SIZE + index * layout.SECTION_SIZE
        struct.pack_into(layout.SECTION, data, at, tag, len(data), len(body))
        data += body
    header = (layout.MAGIC, 0, layout.FORMAT_VERSION, len(sections), len(data), 0)
    struct.pack_into(layout.HEADER, data, 0, *header)
    struct.pack_into(
        "<I", data, layout.HEADER_CRC, zlib.crc32(memoryview(data)[layout.CRC_START :])
    )
    return bytes(data)
