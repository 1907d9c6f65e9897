"""NeoStumbler's cells.csv, alone or in the ZIP that the app exports: a row for each cell.

timestamp,latitude,longitude,locationAccuracy,...,cellId,radioType,mcc,mnc,lac,psc,signalStrength
"""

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
    *("timestamp", "latitude", "longitude", "locationAccuracy", "locationAge", "speed", "cellId"),
    *("radioType", "mcc", "mnc", "lac", "psc", "signalStrength", "asu", "arfcn", "cellScanAge"),
)
COLUMNS = Columns(
    dict.fromkeys(_NAMES, ""), required=("timestamp", "cellId", "radioType", "signalStrength")
)


def read(source: Source, options: ReadOptions) -> Iterator[Event]:
    table = Table(source, COLUMNS)
    clock = Clock(options.date_order)

    def parse(fields: tuple[str, ...]) -> tuple[float, Reading]:
        row = dict(zip(_NAMES, fields))
        time_ms = clock.parse(row["timestamp"])
        place_age_ms, age_ms = (
            values.count(row[name], name) or 0 for name in ("locationAge", "cellScanAge")
        )
        gps = None
        if phones.is_fresh(place_age_ms - age_ms):
            speed_mps = values.number(row["speed"], "speed")
            lat, lon = row["latitude"], row["longitude"]
            gps = phones.position(time_ms, lat, lon, row["locationAccuracy"], speed_mps)
        radio = values.radio(row["radioType"])
        cell = phones.cell(
            radio,
            mcc=row["mcc"],
            mnc=row["mnc"],
            area=row["lac"],
            cell_id=values.integer(row["cellId"], "cellId"),
            channel=row["arfcn"],
            code=row["psc"],
            dbm=phones.level_dbm(radio, row["signalStrength"], row["asu"]),
        )
        return age_ms, Reading(time_ms, gps, [cell] if cell else [], table.line)

    # A report may hold several of the phone's scans. The freshest comes first, and so is kept.
    rows = sorted(table.read(parse), key=lambda row: round(row[0] / 1000))
    return in_order(source, phones.scans_by_time(reading for _, reading in rows))
