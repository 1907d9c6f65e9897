"""Siemens and Cinterion ^SMOND, ^SMONC, ^SMONI and ^SMONP."""

from spotfix.events import Cell
from spotfix_bridge.dialects.dialect import Dialect
from spotfix_bridge.parsing.fields import checked, number, read_cell, read_groups, split
from spotfix_bridge.parsing.readings import Cells, Context

DIALECTS = (
    Dialect("siemens", ("AT^SMOND",)),
    Dialect("siemens-tc35", ("AT^SMONC",)),
    Dialect("cinterion", ("AT^SMONI",), {"": ("AT^SMONP",)}, models="THALES GEMALTO"),
)

_IDENTITY = "mcc mnc area:hex cell:hex code channel "
_SMONI = {
    "2G": ("GSM", "_ channel dbm mcc mnc area:hex cell:hex _ _ _ _"),
    "3G": ("UMTS", "_ channel code _ dbm mcc mnc area:hex cell:hex _"),
    "4G": ("LTE", "_ channel _ _ _ _ mcc mnc area:hex cell:hex code _ dbm _"),
    "CAT.M": ("LTE", "_ channel _ _ mcc mnc area:hex cell:hex code _ dbm _"),
    "CAT.N": ("NBIOT", "_ channel _ _ mcc mnc area:hex cell:hex code _ dbm _"),
}
_SMONP = {
    "2G:": ("GSM", "channel _ dbm mcc mnc _ _ _ _ area:hex cell:hex"),
    "3G:": ("UMTS", "channel code _ dbm"),
    "4G:": ("LTE", "channel _ dbm _ code"),
}


def _bsic(colours: list[str]) -> int | None:
    network, base = number(colours[0]), number(colours[1])
    return None if network is None or base is None else 8 * network + base


def _smond(fields: list[str], context: Context) -> list[Cell]:
    """^SMOND:262,01,01A4,3F1C,41,24,73,,,0,,,0, six neighbours of seven fields, TA, RSSI, BER"""
    rest = fields[13:]
    tail = len(rest) % 7  # TA, and RSSI with BER, are each optional
    if len(fields) < 13 or tail > 3 or (tail < 3 and len(rest) - tail not in (0, 42)):
        raise ValueError("cut short")
    fields[6] = fields[6] or fields[7]
    layout = _IDENTITY + "dbm:unsigned"
    serving = read_cell("GSM", layout + " ta", fields[:7] + [rest[-tail] if tail % 2 else ""], True)
    return [context.drop_stale_ta(serving)] + read_groups("GSM", layout, rest[: len(rest) - tail])


def _smonc(fields: list[str]) -> list[Cell]:
    """^SMONC: 262,01,01A4,3F1C,41,24,38,30,30, and the same for each neighbour"""
    cells = read_groups("GSM", _IDENTITY + "dbm:rxlev _ _", fields)
    cells[0].serving = True
    return [cell for cell in cells if cell.area or cell.cell or cell.dbm != -111]


def _smoni(fields: list[str]) -> list[Cell]:
    """^SMONI: 2G,24,-73,262,01,01A4,3F1C,30,30,5,1,G,NOCONN"""
    if "SEARCH" in ",".join(fields[:2]).upper():
        return []
    system = fields[0].upper()[:5]
    if system not in _SMONI:
        raise ValueError("no such radio")
    radio, layout = _SMONI[system]
    cell = read_cell(radio, layout, fields, True)
    if radio == "GSM":
        cell.code = _bsic(fields[9:11])
        if len(fields) >= 18:  # in a call; AT^SMONI=255 puts two more fields before it
            cell.ta = number(fields[16 if len(fields) == 20 else 14])
    return [checked(cell)]


def _smonp(text: str, context: Context) -> Cells | None:
    """30,31,-80,262,01,2,1,25,25,01A4,3F1D, below a heading such as 2G:"""
    fields = split(text)
    if len(fields) < 4:
        return None
    radio, layout = _SMONP[context.notes["smonp"]]
    cell = read_cell(radio, layout, fields)
    if radio == "GSM":
        cell.code = _bsic(fields[5:7])
    return Cells("AT^SMONP", [checked(cell)])


def read(prefix: str, text: str, context: Context) -> Cells | None:
    if prefix in ("", "^SMONP"):
        if text not in _SMONP:
            return None
        context.follow, context.notes["smonp"] = _smonp, text
        return Cells("AT^SMONP", [], text)
    fields = split(text)
    if prefix == "^SMOND":
        cells = _smond(fields, context)
    else:
        cells = _smonc(fields) if prefix == "^SMONC" else _smoni(fields)
    return Cells("AT" + prefix, cells, prefix)
