"""OpenCellID measurements and Tower Collector CSV: one row per cell, under similar names.

mcc,mnc,lac,cellid,lat,lon,signal,measured_at,rating,speed,direction,act,ta,psc,tac,pci
mcc,mnc,lac,cell_id,psc,asu,dbm,ta,lat,lon,accuracy,speed,bearing,measured_at,net_type,neighboring
"""

from collections.abc import Iterator

from spotfix import Event, Scan
from spotfix_tools.inputs import values
from spotfix_tools.inputs.apps import phones
from spotfix_tools.inputs.options import ReadOptions
from spotfix_tools.inputs.scan_order import Reading, in_order
from spotfix_tools.inputs.source import Source
from spotfix_tools.inputs.table import Columns, Table
from spotfix_tools.inputs.times import Clock

COLUMNS = Columns(
    {
        "measured_at": "measured",
        "lat": "latitude",
        "lon": "longitude",
        "accuracy": "rating",
        "speed": "",
        "bearing": "direction",
        "radio": "act net_type",
        "mcc": "",
        "mnc": "net",
        "lac": "area",
        "tac": "",
        "cell_id": "cell",
        "arfcn": "",
        "psc": "unit",
        "pci": "",
        "signal": "dbm",
        "rsrp": "",
        "ss_rsrp": "",
        "rscp": "",
        "asu": "",
        "ta": "",
        "neighboring": "",
    },
    required=("measured_at", "cell_id", "signal"),
)


def read(source: Source, options: ReadOptions) -> Iterator[Event]:
    table = Table(source, COLUMNS)
    clock = Clock(options.date_order)
    rows = table.read(lambda row: _parse(dict(zip(COLUMNS.names, row)), clock, table.line))
    scans: dict[int, Reading] = {}
    for row in rows:
        scan = scans.get(row.time_ms)
        if scan is None or scan.gps != row.gps:
            if scan:
                source.skip(scan.line, "a later scan has the same time")
            scans[row.time_ms] = row
        else:
            scan.cells[:] = Scan(row.time_ms, phones.distinct(scan.cells + row.cells)).cells
    if "neighboring" not in table.present:  # OpenCellID has the serving cell first
        for scan in scans.values():
            for neighbour in scan.cells[1:]:
                neighbour.serving, neighbour.ta = False, None
    return in_order(source, phones.by_time(scans.values()))


def _parse(row: dict[str, str], clock: Clock, line: int) -> Reading:
    time_ms = clock.parse(row["measured_at"])
    speed_mps = values.number(row["speed"], "speed")
    gps = phones.position(
        time_ms, row["lat"], row["lon"], row["accuracy"], speed_mps, row["bearing"]
    )
    radio = values.radio(row["radio"])
    # Some phones put RSSI in `dbm`, and the pilot's own level in a column beside it.
    pilot = {"LTE": row["rsrp"], "NR": row["ss_rsrp"], "UMTS": row["rscp"]}.get(radio or "", "")
    cell = phones.cell(
        radio,
        mcc=row["mcc"],
        mnc=row["mnc"],
        area=phones.first_known(row["lac"], row["tac"]),
        cell_id=values.integer(row["cell_id"], "cell id"),
        channel=row["arfcn"],
        code=phones.first_known(row["pci"], row["psc"]),
        dbm=phones.level_dbm(radio, phones.first_known(pilot, row["signal"]), row["asu"]),
        ta=row["ta"],
        serving=not values.flag(row["neighboring"], "neighboring"),
    )
    return Reading(time_ms, gps, [cell] if cell else [], line)
