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
_TYPES = re.compile("GSM|UMTS|LTE|NR|CDMA", re.IGNORECASE)
_REMEMBERED_ROWS = 4


def is_row(line: str) -> bool:
    fields = [field.strip() for field in split(line, header_of(line)[0])]
    if len(fields) < 10 or any(fields[14:]) or not _TYPES.fullmatch(fields[8]):
        return False
    try:
        numbers = [values.number(field, "") for field in fields[:8]]
    except values.BadValue:
        return False
    lat, lon, _, mcc, *_ = numbers
    return lat is not None and lon is not None and abs(lat) <= 90 and 0 <= (mcc or 0) < 1000


def read(source: Source, options: ReadOptions) -> Iterator[Event]:
    table = Table(source, COLUMNS, headerless=list(_NAMES), ragged=True, first_row=is_row)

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
