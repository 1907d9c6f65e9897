"""Events as survey CSV."""

from collections.abc import Iterable, Iterator

from spotfix import Cell, Event
from spotfix_tools.inputs.pairing import scans_with_gps
from spotfix_tools.outputs.text import decimal, iso_time


def survey_lines(events: Iterable[Event]) -> Iterator[str]:
    """The header, then one string per scan. A scan that heard nothing is one row with no cell."""
    yield "time,lat,lon,radio,mcc,mnc,area,cell,channel,code,dbm,ta,serving\n"
    for scan, gps in scans_with_gps(events):
        position = f"{decimal(gps.lat, 7)},{decimal(gps.lon, 7)}" if gps else ","
        place = f"{iso_time(scan.time_ms)},{position}"
        rows = [_cell_fields(cell) for cell in scan.cells] or ["," * 9]
        yield "".join(f"{place},{row}\n" for row in rows)


def _cell_fields(cell: Cell) -> str:
    identity = cell.radio, cell.mcc, cell.mnc, cell.area, cell.cell, cell.channel, cell.code
    fields = *identity, decimal(cell.dbm, 2), cell.ta, int(cell.serving)
    return ",".join("" if field is None else str(field) for field in fields)
