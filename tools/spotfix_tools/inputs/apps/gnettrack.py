"""G-NetTrack logs: one row per scan, with the neighbours in numbered columns.

Rows stop at the last neighbour or run past the header, and every event adds a row, so stamps
repeat. Times are the phone's local time.
"""

import re
from collections.abc import Iterator

from spotfix import Cell, Event
from spotfix_tools.inputs import cell_columns, values
from spotfix_tools.inputs.apps import phones
from spotfix_tools.inputs.options import ReadOptions
from spotfix_tools.inputs.scan_order import Reading, in_order
from spotfix_tools.inputs.source import Source
from spotfix_tools.inputs.table import Columns, Table
from spotfix_tools.inputs.times import Clock

_SERVING = (
    *("Timestamp", "Latitude", "Longitude", "Accuracy", "Speed", "Location", "NetworkTech"),
    *("Operator", "LAC", "Node", "CellID", "RAWCELLID", "ARFCN", "PSC", "Level", "TA"),
    *("LACHEX", "NODEHEX"),
)
_NEIGHBOUR = ("NTech", "NLAC", "NCellid", "NCell", "NARFCN", "NRxLev")
_NEIGHBOURS = [f"{name}{slot}" for slot in range(1, 32) for name in _NEIGHBOUR]
_NAMES = dict.fromkeys([*_SERVING, *_NEIGHBOURS], "")
_REQUIRED = ("Timestamp", "NetworkTech", "CellID", "Level")
COLUMNS = Columns(_NAMES, _REQUIRED)
# Published data sets keep a few of the columns, and rename the level. Any survey may have these
# names, so it takes one more of the app's own to tell them.
TRIMMED_COLUMNS = Columns(
    _NAMES
    | {
        "NetworkTech": "NetworkMode",
        "Level": "RSRP",
        "Operatorname": "RAWCELLID NODEHEX CELLHEX",
    },
    (*_REQUIRED, "Operatorname"),
)
_FIRST_NR_CHANNEL = 100_000
_LTE_IDS = 1 << 28
# The app cuts a BSIC out of Android's description of the cell, in hex and with what follows it.
_LEAKED_BSIC = re.compile(r"([0-9a-f]{1,8}) mMcc=", re.IGNORECASE)


def read(source: Source, options: ReadOptions, columns: Columns = COLUMNS) -> Iterator[Event]:
    table = Table(source, columns, ragged=True)
    clock = Clock(options.date_order)
    highest_id = 0

    def parse(fields: tuple[str, ...]) -> Reading:
        nonlocal highest_id
        row = dict(zip(_SERVING, fields))
        time_ms = clock.parse(row["Timestamp"])
        gps = None
        if values.plain(row["Location"]) != "n":  # N is a position from the network
            speed_mps = (values.number(row["Speed"], "Speed") or 0) / 3.6
            lat, lon = row["Latitude"], row["Longitude"]
            gps = phones.position(time_ms, lat, lon, row["Accuracy"], speed_mps)
        radio = _radio(row["NetworkTech"], row["ARFCN"], row["RAWCELLID"])
        cells = [_serving(row, radio)]
        if cells[0] and radio != "GSM":
            highest_id = max(highest_id, cells[0].cell or 0)
        for at in range(len(_SERVING), len(_NAMES), len(_NEIGHBOUR)):
            if any(slot := fields[at : at + len(_NEIGHBOUR)]):
                try:
                    cells.append(_neighbour(slot, radio))
                except values.BadValue as bad:
                    source.skip(table.line, f"only a neighbour in it: {bad.cause}", bad.text)
        return Reading(time_ms, gps, [cell for cell in cells if cell], table.line)

    yield from in_order(source, table.read(parse), stamps_repeat=True)
    cell_columns.note_sector_ids(table, "CellID", highest_id)


def read_trimmed(source: Source, options: ReadOptions) -> Iterator[Event]:
    return read(source, options, TRIMMED_COLUMNS)


def _radio(tech: str, channel: str, cell_id: str = "") -> str | None:
    radio = values.radio(tech)
    if radio != "NR":
        return radio
    # Without a 5G core, the phone says 5G and reports the LTE cell that anchors it.
    if number := values.integer(channel, "ARFCN"):
        return "LTE" if number < _FIRST_NR_CHANNEL else radio
    return "LTE" if 0 < (values.integer(cell_id, "RAWCELLID") or 0) < _LTE_IDS else radio


def _serving(row: dict[str, str], radio: str | None) -> Cell | None:
    cell_id = values.integer(row["CellID"], "CellID")
    node = values.integer(row["Node"], "Node", 2**32)
    if node is None and not values.integer(row["RAWCELLID"], "RAWCELLID"):
        node = values.integer(values.from_hex(row["NODEHEX"], "NODEHEX"), "NODEHEX", 2**32)
    per_node = cell_columns.CELLS_PER_NODE.get(radio or "", 0)
    if node and cell_id is not None and cell_id < per_node:
        cell_id += node * per_node
    else:  # a gNodeB's share of the id varies, so only the raw id will do
        short_id = None if radio == "NR" and node else cell_id
        cell_id = values.integer(row["RAWCELLID"], "RAWCELLID") or short_id
    operator = str(values.integer(row["Operator"], "Operator") or "")
    operator = operator if len(operator) in (5, 6) else ""
    return phones.cell(
        radio,
        mcc=operator[:3],
        mnc=operator[3:],
        area=row["LAC"] or values.from_hex(row["LACHEX"], "LACHEX"),
        cell_id=cell_id,
        channel=row["ARFCN"],
        code=row["PSC"],
        dbm=values.number(row["Level"], "Level"),
        ta=row["TA"],
        serving=True,
    )


def _neighbour(slot: tuple[str, ...], serving_radio: str | None) -> Cell | None:
    tech, area, cell_id, code, channel, level = slot
    radio = _radio(tech, channel) or serving_radio
    if leaked := _LEAKED_BSIC.match(code.strip()):
        code = str(int(leaked[1], 16))
    if radio != "GSM":
        # NCellid is then a short id from the user's cell file or, in logs without NCell, the code.
        area, cell_id, code = "", "", phones.first_known(code, cell_id)
    return phones.cell(
        radio,
        mcc="",
        mnc="",
        area=area,
        cell_id=values.integer(cell_id, "NCellid"),
        channel=channel,
        code=code,
        dbm=values.number(level, "NRxLev"),
    )
