"""Turns an open map back into a MapModel."""

import numpy as np

from spotfix.map import layout
from spotfix.map.check import find_sections
from spotfix.map.reader import Map, Patches
from spotfix_tools.arrays import Floats
from spotfix_tools.mapping.model import Entries, MapCell, MapModel, Spots
from spotfix_tools.mapping.writer import PATCH, TA_TABLE


def decode(spot_map: Map) -> MapModel:
    cells = [_cell(spot_map, cell) for cell in range(spot_map.cell_count)]
    levels_dbm = np.array([layout.level_dbm(stored) for stored in range(256)])
    return MapModel(
        plane=spot_map.plane,
        spot_size_m=spot_map.spot_size_m,
        spots=decode_spots(spot_map),
        cells=cells,
        heard=_entries(spot_map.heard, len(cells), levels_dbm),
        served=_entries(spot_map.served, len(cells), TA_TABLE),
        centre=(spot_map.centre_x_m, spot_map.centre_y_m, spot_map.radius_m),
        tuning=dict(spot_map.tuning),
        survey_scans=spot_map.survey_scans,
        survey_trips=spot_map.survey_trips,
        first_time_ms=spot_map.first_time_ms,
        last_time_ms=spot_map.last_time_ms,
        expected_median_m=spot_map.expected_median_m,
        expected_p95_m=spot_map.expected_p95_m,
        dark_passes=optional_section(spot_map, b"DARK"),
        trip_marks=optional_section(spot_map, b"SEEN"),
    )


def optional_section(spot_map: Map, tag: bytes) -> bytes:
    return bytes(find_sections(spot_map.data, spot_map.name).get(tag, b""))


def _cell(spot_map: Map, cell: int) -> MapCell:
    x_m, y_m, radius_m, _ = spot_map.area(cell)
    surveyed, tower = spot_map.is_surveyed(cell), spot_map.tower(cell)
    return MapCell(spot_map.identity(cell), x_m, y_m, radius_m, surveyed, tower)


def decode_spots(spot_map: Map) -> Spots:
    def plane(name: str) -> Floats:
        if name not in spot_map.planes:
            return np.zeros(spot_map.spot_count)
        kind = "<u2" if name in layout.WIDE_PLANES else "u1"
        return np.frombuffer(spot_map.planes[name], kind)[: spot_map.spot_count].astype(float)

    def metres(square: str, within: str) -> Floats:
        squares = plane(square) - layout.GRID_ORIGIN + (plane(within) + 0.5) / 256
        return squares * spot_map.spot_size_m

    return Spots(
        x_m=metres("column", "east"),
        y_m=metres("row", "north"),
        axis_deg=plane("axis") * 180 / 256,
        straightness=plane("straightness") / 255,
        speed_mps=plane("speed") / layout.SPEED_UNIT,
        stop=plane("stop") / 255,
        links=plane("links").astype(np.int64),
        evidence=2 ** (plane("evidence") / layout.EVIDENCE_UNIT) - 1,
        placement_m=plane("placement") ** 2 / layout.PLACEMENT_UNIT,
    )


def _entries(index: Patches, cell_count: int, means: Floats) -> Entries:
    spans = np.array([index.span(cell) for cell in range(cell_count)], np.int64).reshape(-1, 2)
    owner = np.repeat(np.arange(cell_count, dtype=np.int32), spans[:, 1] - spans[:, 0])
    patches = np.frombuffer(index.data, PATCH)[index.count - len(owner) :]
    patch, lane = np.nonzero(patches["probability"])
    spread = patches["spread"][patch, lane]
    return Entries(
        cell=owner[patch],
        spot=(patches["block"][patch] * layout.BLOCK + lane).astype(np.int32),
        probability=patches["probability"][patch, lane] / np.float32(255),
        mean=np.where(spread > 0, means[patches["mean"][patch, lane]], np.nan).astype(np.float32),
        spread=spread / np.float32(layout.SPREAD_UNIT),
    )
