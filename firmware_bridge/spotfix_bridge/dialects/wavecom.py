"""+CCED: Wavecom (later sold by Sierra), its clones, and Luat's worded form."""

from spotfix.events import Cell
from spotfix_bridge.dialects.dialect import Dialect
from spotfix_bridge.parsing.fields import number, read_cell, read_groups, split
from spotfix_bridge.parsing.readings import Cells, Context

_SERVING, _NEIGHBOURS, _TA = "AT+CCED=0,1", "AT+CCED=0,2", "AT+CCED=0,4"
DIALECTS = (Dialect("wavecom", (_SERVING,), {"GSM": (_NEIGHBOURS, _TA), "": (_NEIGHBOURS,)}),)

_CELL = "mcc mnc area:hex cell:hex code channel dbm:rxlev"
_LUAT = {
    "LTE CURRENT": "mcc mnc _ _ _ _ channel cell dbm:rsrp _ area _ code",
    "LTE NEIGHBO": "mcc mnc channel cell dbm:rsrp _ area _ code",
    "GSM CURRENT": "mcc mnc area:hex cell:hex code dbm:rxlev _ channel",
    "GSM NEIGHBO": "mcc mnc area cell code dbm:unsigned",
}


def _luat(text: str) -> Cells:
    """+CCED:LTE neighbor cell:262,01,1300,27447298,40,20,420,20,12"""
    title, _, values = text.upper().partition(":")
    if title[:11] not in _LUAT:
        raise ValueError("no such layout")
    serving = "CURRENT" in title
    cell = read_cell(title[:3], _LUAT[title[:11]], split(values), serving)
    line = Cells(_SERVING, [cell], "cced") if serving else Cells(_NEIGHBOURS, [cell])
    if title.startswith("LTE CURRENT"):
        line.private_field = 2  # the IMSI
    return line


def _serving(fields: list[str]) -> Cell:
    fields = fields[:8]
    fields[6] = fields[6] or fields[7]
    if (number(fields[4]) or 0) > 63 and (number(fields[5]) or 0) <= 63 and fields[4] != "255":
        fields[4], fields[5] = fields[5], fields[4]  # a clone's order
    return read_cell("GSM", _CELL, fields, True)


def _heard(cells: list[Cell]) -> list[Cell]:
    return [cell for cell in cells if cell.area or cell.cell or cell.dbm != -111]


def read(prefix: str, text: str, context: Context) -> Cells | None:
    """+CCED: 262,01,01a4,3f1c,41,24,38,,,0,,,0

    The line holds any of 13 fields of the serving cell, 7 for each neighbour and one of TA, in
    that order, and does not say which.
    """
    if ":" in text:
        return _luat(text)
    fields = split(text)
    count = len(fields)
    if count == 1:
        if not text:
            return None
        return Cells(_TA, [context.drop_stale_ta(_with_ta(context.held, text))], "cced ta")
    if count == 8:
        has_serving = context.command != "AT+CCED=0,6"
    else:  # the eighth field is a level after the serving cell, and an MCC among neighbours
        has_serving = count % 7 == 6 or (count % 7 == 0 and count > 7 and len(fields[7]) < 3)
        has_serving = has_serving and context.command != _NEIGHBOURS
    serving = _serving(fields) if has_serving else None
    rest = (fields[13:] if serving else fields)[:43]  # dump 16 adds the neighbours' TAs
    ta = rest.pop() if len(rest) % 7 == 1 else ""
    cells = _heard(read_groups("GSM", _CELL, rest))
    if serving:
        context.held = serving
        cells = _heard([serving]) + cells
    if ta:
        cells.append(context.drop_stale_ta(_with_ta(context.held, ta)))
    return Cells(_SERVING, cells, "cced") if serving else Cells(_NEIGHBOURS, cells)


def _with_ta(serving: Cell | None, text: str) -> Cell:
    cell = read_cell("GSM", "ta", [text], True)
    cell.cell = serving.cell if serving else None
    return cell
