"""CellMapper's CSV: the serving cell alone, with no header and no time.

48.1372,11.5756,520,262,1,4711,1234567,-91,LTE,LTE-A,1300,77
"""

import re
from collections import deque
from collections.abc import Iterator

from spotfix import Event, Gps
from spotfix_tools.inputs import values
from spotfix_tools.inputs.apps import phones
from spotfix_tools.inputs.options import ReadOptions
from spotfix_tools.inputs.scan_order import Reading, in_order
from spotfix_tools.inputs.source import Source
from spotfix_tools.inputs.table import Columns, Table, header_of, split

_NAMES = {
    "latitude": "lat",
    "longitude": "lon",
    "altitude": "",
    "mcc": "",
    "mnc": "",
    "lac": "tac",
    "cid": "cell cellid",
    "signal": "dbm",
    "type": "",
    "subtype": "",
    "arfcn": "",
    "psc": "pci",
}
# For a file that was given the header in the app's manual.
COLUMNS = Columns(_NAMES, required=("latitude", "longitude", "cid", "signal", "type", "subtype"))
_DEGREES, _NUMBER = r"-?\d{1,3}([.,]\d+)?", r"-?[\d.,]+"
_SHAPES = (_DEGREES, _DEGREES, _NUMBER, r"\d{3}([.,]0)?", *[_NUMBER] * 4, "gsm|umts|lte|nr|cdma")
_REMEMBERED_ROWS = 4


def _is_data(line: str) -> bool:
    """No title has that many numbers, so such a line is counted if it cannot be read."""
    fields = split(line, header_of(line)[0])
    return sum(bool(re.fullmatch(_NUMBER, field.strip())) for field in fields) >= 6 or is_row(line)


def is_row(line: str) -> bool:
    """Whether the line has a row's shape, even if a value in it is bad."""
    fields = [values.plain(field) or "" for field in split(line, header_of(line)[0])]
    if len(fields) < 10 or any(fields[14:]):
        return False
    fits = [bool(re.fullmatch(shape, field)) for shape, field in zip(_SHAPES, fields)]
    return sum(fits) >= len(_SHAPES) - 1 and (fits[-1] or bool(re.match(_SHAPES[-1], fields[9])))


def read(source: Source, options: ReadOptions) -> Iterator[Event]:
    table = Table(source, COLUMNS, headerless=list(_NAMES), ragged=True, first_row=_is_data)

    def parse(fields: tuple[str, ...]) -> Reading:
        row = dict(zip(_NAMES, fields))
        if not (radio := values.radio(row["type"])):
            raise values.BadValue("it has no type; is it cut short?")
        cell = phones.cell(
            radio,
            mcc=row["mcc"],
            mnc=row["mnc"],
            area=row["lac"],
            cell_id=values.integer(row["cid"], "the cell id"),
            channel=row["arfcn"],
            code=row["psc"],
            dbm=phones.level_dbm(radio, row["signal"]),
            serving=True,
        )
        gps = values.position(0, row["latitude"], row["longitude"])
        return Reading(0, gps, [cell] if cell else [], table.line)

    return in_order(source, _timed(table.read(parse), round(options.interval_s * 1000)))


def _timed(rows: Iterator[Reading], interval_ms: int) -> Iterator[Reading]:
    """A row every interval. Around a change of cell the app writes an earlier row again, which
    would step back along the road."""
    recent = deque[tuple[object, ...]](maxlen=_REMEMBERED_ROWS)
    time_ms = 0
    for _, gps, cells, line in rows:
        if (gps, cells) in recent and gps != recent[-1][0]:
            continue
        recent.append((gps, cells))
        yield Reading(time_ms, gps and Gps(time_ms, gps.lat_e7, gps.lon_e7), cells, line)
        time_ms += interval_ms
