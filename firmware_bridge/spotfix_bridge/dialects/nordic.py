"""Nordic nRF91 %NCELLMEAS and %XMONITOR."""

from spotfix.events import Cell
from spotfix_bridge.dialects.dialect import Dialect
from spotfix_bridge.parsing.fields import number, read_cell, split
from spotfix_bridge.parsing.readings import Cells, Context

DIALECTS = (Dialect("nordic", ("AT%NCELLMEAS",), report_ms=10_000, starts_offline=True),)

_TA_UNITS = 16  # it counts in Ts, and a step is 16 of them
_MAX_TA_TS = 20512
_MAX_TA_AGE_MS = 10_000


def _read_cell(layout: str, fields: list[str], serving: bool = False) -> Cell:
    """The level is the layout's last field. Its index goes below 0, and skips 0 to do so."""
    cell = read_cell("LTE", layout + " dbm:rsrp", fields, serving)
    index = number(fields[len(layout.split())])
    if index is not None and -17 < index < 0:
        cell.dbm = index - 140
    return cell


def _ta_steps(ta: str, ta_time: str, time: str) -> int | None:
    ta_ts = number(ta)
    age_ms = (number(time) or 0) - (number(ta_time) or 0)
    if ta_ts is None or not 0 <= ta_ts <= _MAX_TA_TS or age_ms > _MAX_TA_AGE_MS:
        return None
    return (ta_ts + _TA_UNITS // 2) // _TA_UNITS


def _neighbours(fields: list[str]) -> list[Cell]:
    if len(fields) % 5:
        raise ValueError("a neighbour is cut short")
    return [_read_cell("channel code", fields[at : at + 5]) for at in range(0, len(fields), 5)]


def _normal(fields: list[str]) -> list[Cell]:
    serving = _read_cell("cell:hex plmn area:hex _ channel code", fields, True)
    ta_time = fields.pop() if len(fields) % 5 == 0 else fields[8]
    serving.ta = _ta_steps(fields[3], ta_time, fields[8])
    return [serving] + _neighbours(fields[9:])


def _global_search(fields: list[str]) -> list[Cell]:
    cells, unnamed = [], []
    while fields:
        cell = _read_cell("cell:hex plmn area:hex _ _ channel code", fields, fields[10] == "1")
        cell.ta = _ta_steps(fields[3], fields[4], fields[9]) if cell.serving else None
        end = 12 + 5 * abs(number(fields[11]) or 0)
        cells.append(cell)
        unnamed += _neighbours(fields[12:end])
        fields = fields[end:]
    return cells + unnamed


def _monitor(fields: list[str]) -> list[Cell]:
    """%XMONITOR: 1,"","","26201","01A4",7,3,"01A2D001",88,1300,46,24, or only a status."""
    if len(fields) == 1:
        return []
    cell = _read_cell("_ _ _ plmn area:hex _ _ cell:hex code channel", fields, True)
    cell.radio = "NBIOT" if fields[5] == "9" else "LTE"
    return [cell]


def read(prefix: str, text: str, context: Context) -> Cells:
    """%NCELLMEAS: 0,"01A2D001","26201","01A4",80,1300,88,46,20,9000,1300,12,40,16,0,8990"""
    fields = split(text)
    if prefix == "%XMONITOR":
        return Cells("AT%XMONITOR", _monitor(fields), prefix)
    status, fields = number(fields[0]), fields[1:]
    if status == 1 or not fields:
        cells = []
    elif text.count('"') > 6 or len(fields) % 5 == 2:
        cells = _global_search(fields)
    else:
        cells = _normal(fields)
    return Cells("AT%NCELLMEAS", cells, prefix)
