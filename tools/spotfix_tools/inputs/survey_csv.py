"""Survey CSV: one row per cell heard; consecutive rows with one time are one scan.

time,lat,lon,radio,mcc,mnc,area,cell,channel,code,dbm,ta,serving
2024-05-01T12:00:00Z,48.1372,11.5756,LTE,262,1,4711,1234567,1300,77,-91,4,1
"""

from collections.abc import Iterator
from functools import lru_cache

from spotfix import Cell, Event, Gps, Scan
from spotfix.events import MAX_CELLS
from spotfix_tools.inputs import cell_columns, values
from spotfix_tools.inputs.options import ReadOptions
from spotfix_tools.inputs.scan_order import Reading, in_order
from spotfix_tools.inputs.source import Source
from spotfix_tools.inputs.table import Columns, Table
from spotfix_tools.inputs.times import Clock

COLUMNS = Columns(
    {
        "date": "",
        "time": "timestamp datetime utc",
        "lat": "latitude",
        "lon": "longitude lng long",
        "accuracy": "accuracy_m horizontal_accuracy gps_accuracy",
        "hdop": "",
        "dbm": "rsrp ss_rsrp rscp",
        "ta": "timing_advance",
        "serving": "registered is_serving is_registered",
        **cell_columns.NAMES,
    },
    required=("time", "dbm"),
    merged=(*cell_columns.MERGED, "dbm"),
    units={
        "time": {"ms": 0.001},
        "accuracy": {"ft": 0.3048, "cm": 0.01, "mm": 0.001},
        "dbm": {"asu": None, "index": None},
        "ta": dict.fromkeys(("m", "km", "us", "µs", "μs", "ns")),
    },
    lookalikes=cell_columns.LOOKALIKES
    | {"lat": "latitude|^(gps)?lat|lat$", "serving": "^serving(cell)?$|^(is)?neighbou?r(ing)?$"},
)
# What loggers write for the id of a neighbour, which a modem knows only by its code.
_NO_ID = (0, 0xFFFF, 0xFFFFFFFFF)
# All ones, as modems print for unknown, where that cannot be a real value.
_UNKNOWN_CELL, _UNKNOWN_SHORT, _UNKNOWN_GSM_TA = 0xFFFFFFF, 0xFFFF, 255


# A survey repeats a few levels millions of times.
@lru_cache(maxsize=4096)
def _measurement(texts: tuple[str, ...]) -> tuple[float | None, int | None, bool]:
    dbm, ta, serving = texts
    return (
        values.number(dbm, "dbm"),
        values.integer(ta, "ta", 2**16),
        bool(values.flag(serving, "serving")),
    )


def _without_placeholders(cell: Cell) -> Cell:
    is_gsm = cell.radio == "GSM"
    if cell.cell == _UNKNOWN_CELL or (is_gsm and cell.cell == _UNKNOWN_SHORT):
        cell.cell = None
    if cell.code == _UNKNOWN_SHORT:
        cell.code = None
    if is_gsm and cell.channel == _UNKNOWN_SHORT:
        cell.channel = None
    if cell.ta == _UNKNOWN_SHORT or (is_gsm and cell.ta == _UNKNOWN_GSM_TA):
        cell.ta = None
    return cell


def read(source: Source, options: ReadOptions) -> Iterator[Event]:
    table = Table(source, COLUMNS)
    cell_columns.require_id(table)
    return in_order(source, _readings(table, Clock(options.date_order)))


def _readings(table: Table, clock: Clock) -> Iterator[Reading]:
    place_texts: tuple[str, ...] = ()
    place: tuple[int, Gps | None] = 0, None
    has_serving = "serving" in table.present

    def parse(row: tuple[str, ...]) -> tuple[tuple[int, Gps | None], Cell | None]:
        nonlocal place_texts, place
        if row[:6] != place_texts:
            date, time, lat, lon, accuracy, hdop = row[:6]
            time_ms = clock.parse(f"{date} {time}" if date and len(time) < 16 else time)
            gps = values.position(time_ms, lat, lon)
            if gps and (accuracy or hdop):
                gps.accuracy_m = values.accuracy_m(accuracy, hdop)
            place, place_texts = (time_ms, gps), row[:6]
        known, measured = cell_columns.identity(row[9:]), _measurement(row[6:9])
        heard = measured[0] is not None or known[4:] != (None, None, None)
        return place, _without_placeholders(Cell(*known, *measured)) if heard else None

    reading, highest_id = None, 0
    for (time_ms, gps), cell in table.read(parse):
        if reading is None or time_ms != reading.time_ms:
            if reading:
                yield reading
            reading = Reading(time_ms, gps, [], table.line)
        elif gps and not reading.gps:
            reading = reading._replace(gps=gps)
        if cell:
            cells = reading.cells
            is_first_again = bool(cell.cell and cells) and cell.cell == cells[0].cell
            if not has_serving:  # modems and phones list the serving cell first
                cell.serving = not cells or (is_first_again and cell.code == cells[0].code)
            if is_first_again and cell.serving and cells[0].serving:
                # The scan begins again: the logger repeated a stamp, or a spreadsheet cut it short.
                table.source.skip(reading.line, "a later scan has the same time")
                cells = []
                reading = Reading(time_ms, gps, cells, table.line)
            elif cell.code is not None and not cell.serving:
                is_copied = is_first_again and cells[0].code not in (None, cell.code)
                if is_copied or cell.cell in _NO_ID:
                    cell.cell = None
            if cell.cell and cell.cell > highest_id and cell.radio != "GSM":
                highest_id = cell.cell
            cells.append(cell)
            if len(cells) > 8 * MAX_CELLS:
                cells[:] = Scan(time_ms, cells).cells
    if reading:
        yield reading
    cell_columns.note_sector_ids(table, "cell", highest_id)
