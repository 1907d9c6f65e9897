"""Network Survey's CSV logs: a file for each radio, and a row for each cell, with its own time.

# Created by Network Survey version=1.0.0
deviceTime,latitude,longitude,...,groupNumber,mcc,mnc,tac,eci,earfcn,pci,rsrp,...,servingCell,slot
"""

from collections import Counter
from collections.abc import Iterator

from spotfix import Event
from spotfix_tools.inputs import values
from spotfix_tools.inputs.apps import phones
from spotfix_tools.inputs.options import ReadOptions
from spotfix_tools.inputs.scan_order import Reading, in_order
from spotfix_tools.inputs.source import Source
from spotfix_tools.inputs.table import Columns, Table, column_name
from spotfix_tools.inputs.times import Clock

COLUMNS = Columns(
    dict.fromkeys(("deviceTime", "latitude", "longitude", "accuracy", "speed", "locationAge"), "")
    | dict.fromkeys(("groupNumber", "slot", "servingCell", "mcc", "mnc", "ta"), "")
    | dict.fromkeys(("rsrp", "ssRsrp", "rscp", "signalStrength"), "")
    | {
        "area": "tac lac",
        "cell": "eci nci ci cid",
        "channel": "earfcn narfcn uarfcn arfcn",
        "code": "pci psc bsic",
    },
    required=("deviceTime", "groupNumber", "servingCell", "cell", "channel"),
)
# Only the channel's name tells the radio. On LTE `signalStrength` is RSSI, so it is never used.
_RADIO_AND_LEVELS = {
    "arfcn": ("GSM", ("signalStrength",)),
    "uarfcn": ("UMTS", ("rscp", "signalStrength")),
    "earfcn": ("LTE", ("rsrp",)),
    "narfcn": ("NR", ("ssRsrp",)),
}
# Group numbers begin again when the app does. The rows of one scan are never this far apart.
_LONGEST_SCAN_MS = 5000


def read(source: Source, options: ReadOptions) -> Iterator[Event]:
    table = Table(source, COLUMNS)
    if (channel := column_name(table.title("channel"))) not in _RADIO_AND_LEVELS:
        raise source.error(f"no column is named {' or '.join(_RADIO_AND_LEVELS)}.")
    radio, levels = _RADIO_AND_LEVELS[channel]
    clock = Clock(options.date_order)

    def parse(fields: tuple[str, ...]) -> tuple[Reading, int | None, int | None]:
        row = dict(zip(COLUMNS.names, fields))
        time_ms = clock.parse(row["deviceTime"])
        gps = None
        if phones.is_fresh(values.count(row["locationAge"], "locationAge") or 0):
            speed_mps = values.number(row["speed"], "speed")
            lat, lon = row["latitude"], row["longitude"]
            gps = phones.position(time_ms, lat, lon, row["accuracy"], speed_mps)
        cell = phones.cell(
            radio,
            mcc=row["mcc"],
            mnc=row["mnc"],
            area=row["area"],
            cell_id=values.integer(row["cell"], "the cell id"),
            channel=row["channel"],
            code=row["code"],
            dbm=phones.level_dbm(radio, phones.first_known(*(row[name] for name in levels))),
            ta=row["ta"],
            serving=bool(values.flag(row["servingCell"], "servingCell")),
        )
        group, slot = (values.integer(row[name], name) for name in ("groupNumber", "slot"))
        return Reading(time_ms, gps, [cell] if cell else [], table.line), group, slot

    rows = sorted(table.read(parse), key=lambda row: row[0].time_ms)
    slots = Counter(slot for _, _, slot in rows if slot is not None)
    main_slot = max(slots, key=slots.__getitem__, default=None)
    scans: list[Reading] = []
    latest: dict[int | None, Reading] = {}
    for reading, group, slot in rows:
        scan = latest.get(group)
        if slot not in (None, main_slot):
            source.skip(reading.line, f"it is of another SIM than slot {main_slot}, which has most")
        elif scan and reading.time_ms - scan.time_ms <= _LONGEST_SCAN_MS:
            scan.cells.extend(reading.cells)
        else:
            scans.append(reading)
            latest[group] = reading
    return in_order(source, map(phones.with_one_serving, scans))
