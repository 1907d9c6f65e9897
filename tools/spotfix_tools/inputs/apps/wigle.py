"""WiGLE's CSV, versions 1.4 to 1.6. Cell rows stand among Wi-Fi and Bluetooth ones.

WigleWifi-1.6,appRelease=2.78,...
MAC,SSID,AuthMode,FirstSeen,Channel,Frequency,RSSI,CurrentLatitude,CurrentLongitude,...,Type
00101_4711_1234567,Operator,LTE;00101,2024-05-01 12:00:00,1300,1300,-91,48.1372,11.5756,...,LTE
"""

import contextlib
import re
from collections.abc import Iterator

from spotfix import Event
from spotfix_tools.inputs import values
from spotfix_tools.inputs.apps import phones
from spotfix_tools.inputs.options import ReadOptions
from spotfix_tools.inputs.scan_order import Reading, in_order
from spotfix_tools.inputs.source import Source
from spotfix_tools.inputs.table import Columns, Table
from spotfix_tools.inputs.times import Clock

_NAMES = (
    *("MAC", "AuthMode", "Type", "FirstSeen", "Channel", "Frequency", "RSSI"),
    *("CurrentLatitude", "CurrentLongitude", "AccuracyMeters"),
)
COLUMNS = Columns(
    dict.fromkeys(_NAMES, ""), required=("MAC", "AuthMode", "FirstSeen", "RSSI", "Type")
)
_CELL_KEY = re.compile(r"(\d*)_(-?\d+)_(-?\d+)")


def read(source: Source, options: ReadOptions) -> Iterator[Event]:
    # Version 1.4 does not quote a network's name, so any Wi-Fi row may be out of shape.
    table = Table(source, COLUMNS, ragged=True)
    clock = Clock(options.date_order)

    def parse(fields: tuple[str, ...]) -> Reading | None:
        if not (key := _CELL_KEY.fullmatch(fields[0].strip())):
            return None
        row = dict(zip(_NAMES, fields))
        radio = _radio(row["AuthMode"], row["Type"])
        time_ms = clock.parse(row["FirstSeen"])
        lat, lon = row["CurrentLatitude"], row["CurrentLongitude"]
        gps = phones.position(time_ms, lat, lon, row["AccuracyMeters"], None)
        operator = key[1] if len(key[1]) in (5, 6) else ""
        cell_id = values.integer(key[3], "the cell id")
        # For a cell, both columns hold the ARFCN, or 0 for unknown.
        channels = (row[name] for name in ("Channel", "Frequency"))
        cell = phones.cell(
            None if radio == "GSM" and (cell_id or 0) > 0xFFFF else radio,
            mcc=operator[:3],
            mnc=operator[3:],
            area=key[2],
            cell_id=cell_id,
            channel=next((text for text in channels if values.integer(text, "Channel")), ""),
            code="",
            dbm=phones.level_dbm(radio, row["RSSI"]),
        )
        return Reading(time_ms, gps, [cell], table.line) if cell else None

    return in_order(source, phones.scans_by_time(filter(None, table.read(parse))))


def _radio(auth_mode: str, kind: str) -> str:
    """Older apps write the Type GSM for any radio, and the true one as in "HSPA;de"."""
    radio = values.radio(kind)
    if radio is None:
        raise values.BadValue("it has no Type; is it cut short?")
    if radio == "GSM":
        with contextlib.suppress(values.BadValue):  # such as IWLAN, for calls over Wi-Fi
            return values.radio(auth_mode.partition(";")[0]) or radio
    return radio
