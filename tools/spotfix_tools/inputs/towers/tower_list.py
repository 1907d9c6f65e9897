"""Reads tower lists as OpenCellID and the Mozilla Location Service export them, row by row.

radio,mcc,net,area,cell,unit,lon,lat,range,samples,changeable,created,updated,averageSignal
LTE,1,1,7,25601,212,10.5,50.25,1000,14,1,1500000000,1700000000,0
"""

import itertools
import math
import re
from collections import Counter
from typing import NamedTuple

from spotfix import Cell
from spotfix_tools.inputs import values
from spotfix_tools.inputs.area import Area
from spotfix_tools.inputs.source import Source
from spotfix_tools.inputs.table import MAX_TITLE_LINES, Columns, Table
from spotfix_tools.inputs.towers.selection import (
    CELL_COLUMNS,
    PLACE_COLUMNS,
    Selection,
    parse_cell,
    parse_place,
    require_cell_column,
)
from spotfix_tools.radio.propagation import ANTENNA_GAIN_DB

MAX_CELLS = 300_000
# A list that spreads wider than this is a country's or the world's, not one map's.
MAX_SPAN_M = 300_000.0

_COLUMNS = Columns(
    {
        **PLACE_COLUMNS,
        **CELL_COLUMNS,
        "range": "",
        "samples": "",
        "changeable": "",
        "azimuth": "azimuth_deg bearing direction",
        "beamwidth": "beamwidth_deg beam beam_deg hbw",
        "height": "height_m antenna_height",
        "power": "power_dbm tx_power tx_power_dbm",
        "eirp": "eirp_dbm",
        "frequency": "frequency_mhz freq freq_mhz mhz",
    },
    required=("lat", "lon"),
)
_EXPORT_ORDER = (
    *("radio", "mcc", "net", "area", "cell", "unit", "lon", "lat"),
    *("range", "samples", "changeable", "created", "updated", "averageSignal"),
)
_EXPORT_ROW = re.compile(r"""\W*(GSM|UMTS|LTE|NR|NBIOT|CDMA|WIMAX)["' ]*[,;\t|]["' ]*\d""", re.I)
_THOUSANDS = re.compile(r" *\d{1,3}([.,]\d{3})+ *")
_OTHER_UNIT = re.compile(r"(?:power|eirp|height)[ _]*[(\[]? *(w|watts?|dbw|ft|feet)\b", re.I)


class Listed(NamedTuple):
    """One row. A position that is `averaged` is the middle of where the cell was heard."""

    identity: Cell
    lat: float
    lon: float
    averaged: bool = False
    range_m: float | None = None
    samples: float | None = None
    azimuth_deg: float | None = None
    beam_deg: float | None = None
    height_m: float | None = None
    power_dbm: float | None = None
    frequency_mhz: float | None = None


def read_tower_list(source: Source, selection: Selection) -> list[Listed]:
    """The cells that `selection` wants, each once. Nothing else is held in memory."""
    table = _open_table(source)
    kept: dict[tuple[object, ...], Listed] = {}
    extent: Area | None = None

    def parse(row: tuple[str, ...]) -> Listed | None:
        nonlocal extent
        lat, lon = parse_place(row[0], row[1])
        if selection.area and not selection.area.holds(lat, lon):
            return None
        identity = parse_cell(row[2:9], selection)
        if not selection.wants(identity):
            return None
        listed = _parse_details(identity, lat, lon, row[9:])
        if not selection.area and not (extent and extent.holds(lat, lon)):
            extent = (extent or Area(lon, lat, lon, lat)).including(lat, lon)
            if max(extent.size_m()) > MAX_SPAN_M:
                raise values.LostValue(
                    f"the towers spread over more than {MAX_SPAN_M / 1000:.0f} km. Say which "
                    "part to map, with --area WEST,SOUTH,EAST,NORTH or with --streets."
                )
        return listed

    for listed in table.read(parse):
        if listed is not None:
            key = _key(listed)
            if key not in kept or (listed.samples or 0) >= (kept[key].samples or 0):
                kept[key] = listed
            if len(kept) > MAX_CELLS:
                raise source.error(
                    f"over {MAX_CELLS:,} cells are too many for one map. Narrow them with --area, "
                    "--operator or --radio."
                )
    if not kept:
        raise source.error(f"it has no {selection}. Check the file and the filters.")
    _forget_placeholder_codes([listed.identity for listed in kept.values()])
    return list(kept.values())


def _open_table(source: Source) -> Table:
    head = list(itertools.islice(source.peek_lines(), MAX_TITLE_LINES))
    is_export = any(_EXPORT_ROW.match(line) for line in head)
    table = Table(source, _COLUMNS, headerless=_EXPORT_ORDER if is_export else None)
    require_cell_column(table)
    header = head[table.line - 1] if table.line else ""
    if unit := _OTHER_UNIT.search(header):
        raise source.error(
            f"a column is in {unit[1]}. Give power in dBm and height in metres.", table.line
        )
    if re.search(r"measured_?at", header, re.I):
        raise source.error("it holds measurements, not towers. Give it to `build` as a survey.")
    return table


def _parse_details(identity: Cell, lat: float, lon: float, texts: tuple[str, ...]) -> Listed:
    range_text, samples_text, changeable, azimuth, beam, height, power, eirp, frequency = texts
    samples = _count(samples_text, "samples")
    averaged = values.flag(changeable, "changeable") if changeable else None
    omni = values.plain(azimuth) in ("omni", "nd")
    power_dbm, eirp_dbm = _within(power, "power", -30, 90), _within(eirp, "eirp", -30, 100)
    if power_dbm is None and eirp_dbm is not None:
        power_dbm = eirp_dbm - ANTENNA_GAIN_DB
    azimuth_deg = None if omni else _within(azimuth, "azimuth", -360, 360)
    return Listed(
        *(identity, lat, lon, bool(samples) if averaged is None else averaged),
        *(_count(range_text, "range"), samples, None if azimuth_deg == -1 else azimuth_deg),
        360.0 if omni else _within(beam, "beamwidth", 5, 360, unknown=(0, -1)),
        _within(height, "height", 0, 1000, unknown=(0, -1)),
        *(power_dbm, _frequency_mhz(frequency)),
    )


def _count(text: str, column: str) -> float | None:
    """Metres of range and samples are whole, so 1,500 and 1.500 are both fifteen hundred."""
    return values.number(re.sub("[.,]", "", text) if _THOUSANDS.fullmatch(text) else text, column)


def _within(
    text: str, column: str, low: float, high: float, unknown: tuple[int, ...] = ()
) -> float | None:
    value = values.number(text, column)
    if value is None or value in unknown:
        return None
    if not low <= value <= high:
        raise values.BadValue(f"{column} is not from {low:g} to {high:g}", text)
    return value


def _frequency_mhz(text: str) -> float | None:
    """Cellular bands lie within a factor of 1,000, so the size of the number tells its unit."""
    value = values.number(text.lower().strip().removesuffix("hz").rstrip("kmg"), "frequency")
    if value is None or value <= 0:
        return None
    return round(float(10 ** ((math.log10(value) - 2) % 3 + 2)), 3)


def _key(listed: Listed) -> tuple[object, ...]:
    cell = listed.identity
    if cell.cell is None:
        return cell.radio, cell.mcc, cell.mnc, cell.channel, cell.code, listed.lat, listed.lon
    # A long id stays the same cell when its area changes, and exports then list it twice.
    return cell.radio, cell.mcc, cell.mnc, cell.area if cell.cell <= 0xFFFF else None, cell.cell


def _forget_placeholder_codes(cells: list[Cell]) -> None:
    """OpenCellID writes 0 for an unknown code. As a real code it is one of 64 or more."""
    totals = Counter(cell.radio for cell in cells)
    zeros = Counter(cell.radio for cell in cells if cell.code == 0)
    for cell in cells:
        if cell.code == 0 and cell.cell is not None and zeros[cell.radio] > totals[cell.radio] / 5:
            cell.code = None
