"""Reads tower lists as OpenCellID and the Mozilla Location Service export them, row by row.

radio,mcc,net,area,cell,unit,lon,lat,range,samples,changeable,created,updated,averageSignal
LTE,1,1,7,25601,212,10.5,50.25,1000,14,1,1500000000,1700000000,0
"""

import itertools
import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from spotfix import Cell
from spotfix_tools.inputs import cell_columns, values
from spotfix_tools.inputs.area import Area
from spotfix_tools.inputs.source import Source
from spotfix_tools.inputs.table import MAX_TITLE_LINES, Columns, Table, column_name
from spotfix_tools.inputs.towers.selection import (
    CELL_COLUMNS,
    PLACE_COLUMNS,
    Selection,
    parse_cell,
    parse_place,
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
        "samples": "sample sam",
        "changeable": "",
        "azimuth": "azimuth_deg bearing direction",
        "beamwidth": "beamwidth_deg beam beam_deg hbw",
        "height": "height_m antenna_height",
        "power": "power_dbm tx_power tx_power_dbm",
        "eirp": "eirp_dbm",
        "frequency": "frequency_mhz freq freq_mhz mhz",
    },
    required=("lat", "lon"),
    merged=cell_columns.MERGED,
    units={
        "range": {"km": 1000, "mi": 1609.344},
        "azimuth": {"rad": 180 / math.pi, "mil": None, "mils": None},
    },
    lookalikes=cell_columns.LOOKALIKES
    | {
        "samples": "sample|measurements",
        "changeable": "changeable",
        "azimuth": "azimut|^az$|orientation|heading",
        "beamwidth": "beamw|hpbw",
        "height": "height",
    },
)
_DETAILS_AT = 2 + len(CELL_COLUMNS)
_EXPORT_ORDER = (
    *("radio", "mcc", "net", "area", "cell", "unit", "lon", "lat"),
    *("range", "samples", "changeable", "created", "updated", "averageSignal"),
)
_EXPORT_ROW = re.compile(r"""\W*(GSM|UMTS|LTE|NR|NBIOT|CDMA|WIMAX)["' ]*[,;\t|]["' ]*\d""", re.I)
_FEWEST_ZEROS = 3
_BANDS_MHZ = ((380, 1000), (1400, 2700), (3300, 5925), (24_000, 71_000))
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
        identity = parse_cell(row[2:_DETAILS_AT], selection)
        if not selection.wants(identity):
            return None
        listed = _parse_details(identity, lat, lon, row[_DETAILS_AT:])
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
    rows = list(kept.values())
    ids = (row.identity.cell or 0 for row in rows if row.identity.radio != "GSM")
    cell_columns.note_sector_ids(table, "cell", max(ids, default=0))
    return _without_placeholders(rows, source)


def _open_table(source: Source) -> Table:
    head = list(itertools.islice(source.peek_lines(), MAX_TITLE_LINES))
    is_export = any(_EXPORT_ROW.match(line) for line in head)
    table = Table(
        source, _COLUMNS, headerless=_EXPORT_ORDER if is_export else None, rename=_as_exported
    )
    cell_columns.require_id(table)
    header = head[table.line - 1] if table.line else ""
    if unit := _OTHER_UNIT.search(header):
        raise source.error(
            f"a column is in {unit[1]}. Give power in dBm and height in metres.", table.line
        )
    if re.search(r"measured_?at", header, re.I):
        raise source.error("it holds measurements, not towers. Give it to `build` as a survey.")
    return table


def _as_exported(header: list[str]) -> list[str]:
    """Copies of OpenCellID's export rename its columns, such as `changeable_1`, but keep their
    order. Where the known names fit that order, the others are taken from it."""
    usual = [column_name(name) for name in _EXPORT_ORDER]
    places, usual_places = _COLUMNS.find(header), _COLUMNS.find(usual)
    start = places["lon"] - usual_places["lon"]
    window = header[start : start + len(usual)]
    if start < 0 or len(window) < len(usual) or "range" not in places:
        return header
    if any(usual_places.get(name) != place for name, place in _COLUMNS.find(window).items()):
        return header
    return [*header[:start], *usual, *header[start + len(usual) :]]


def _parse_details(identity: Cell, lat: float, lon: float, texts: tuple[str, ...]) -> Listed:
    range_text, samples_text, changeable, azimuth, beam, height, power, eirp, frequency = texts
    samples = values.count(samples_text, "samples")
    averaged = values.flag(changeable, "changeable") if changeable else None
    omni = values.plain(azimuth) in ("omni", "nd")
    power_dbm, eirp_dbm = _within(power, "power", -30, 90), _within(eirp, "eirp", -30, 100)
    if power_dbm is None and eirp_dbm is not None:
        power_dbm = eirp_dbm - ANTENNA_GAIN_DB
    azimuth_deg = None if omni else _within(azimuth, "azimuth", -360, 360)
    return Listed(
        *(identity, lat, lon, bool(samples) if averaged is None else averaged),
        *(values.count(range_text, "range"), samples, None if azimuth_deg == -1 else azimuth_deg),
        360.0 if omni else _within(beam, "beamwidth", 5, 360, unknown=(0, -1)),
        _within(height, "height", 0, 1000, unknown=(0, -1)),
        *(power_dbm, _frequency_mhz(frequency)),
    )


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


def _without_placeholders(rows: list[Listed], source: Source) -> list[Listed]:
    """Forget the values that stand for unknown, which only the whole column gives away."""
    for radio in {row.identity.radio for row in rows}:
        named = [row for row in rows if row.identity.radio == radio and row.identity.cell]
        coded = [row for row in named if row.identity.code is not None]
        zeros = [row for row in coded if row.identity.code == 0]
        # OpenCellID writes 0 or -1 for an unknown code. A real 0 is at one site in 64 or in 504.
        by_chance = 1 + 5 * len(coded) / (64 if radio == "GSM" else 504)
        if len(zeros) == len(coded) or len({(row.lat, row.lon) for row in zeros}) > by_chance:
            for row in zeros:
                row.identity.code = None

    if _only_zeros([row.identity.channel for row in rows]):
        source.note("the channel is only ever 0, so it is taken as unknown.")
        for row in rows:
            row.identity.channel = None
    if _only_zeros([row.azimuth_deg for row in rows]):
        source.note("the azimuth is only ever 0, so it is taken as unknown.")
        rows = [row._replace(azimuth_deg=None) for row in rows]
    if _only_zeros([row.power_dbm for row in rows]):
        source.note("the power is only ever 0, so it is taken as unknown.")
        rows = [row._replace(power_dbm=None) for row in rows]
    for mhz in (row.frequency_mhz for row in rows):
        if mhz and not any(low <= mhz <= high for low, high in _BANDS_MHZ):
            source.note(
                f"the frequency is left out, as {mhz:g} MHz is in no cellular band. "
                "If the column holds channel numbers, name it channel."
            )
            return [row._replace(frequency_mhz=None) for row in rows]
    return rows


def _only_zeros(column: Sequence[float | None]) -> bool:
    return column.count(0) >= _FEWEST_ZEROS and not any(column)
