"""Quectel's +QSCAN and +QCAINFO, which are read from logs only: a scan can take minutes."""

from spotfix.events import Cell
from spotfix_bridge.parsing.fields import read_cell, split
from spotfix_bridge.parsing.readings import Cells, Context


def _scan(fields: list[str]) -> list[Cell]:
    """+QSCAN: "LTE",262,01,1300,88,-95,-9,30,115, and in the long form cell and TAC."""
    if fields[0].upper() not in ("LTE", "NR5G"):
        raise ValueError("no such radio")
    layout = "_ mcc mnc channel code dbm _" + (" _ _ cell:hex area:hex" if len(fields) > 10 else "")
    cell = read_cell("LTE" if fields[0].upper() == "LTE" else "NR", layout, fields)
    return [cell] if cell.dbm else []


def _carrier(fields: list[str], serving: bool) -> list[Cell]:
    """+QCAINFO: "SCC",1300,100,"LTE BAND 3",1,88,-95,-9,-64,12

    An NR carrier may lack the state before its PCI, and has its level further on or not at all.
    """
    radio = "NR" if fields[3].upper().startswith("NR") else "LTE"
    rest = fields[4:]
    if radio == "LTE" or (len(rest) > 1 and not rest[1].startswith("-")):
        rest = rest[1:]
    levels = [one for one in rest[1:] if one[:1] == "-" != one] if radio == "NR" else rest[1:]
    return [read_cell(radio, "channel code dbm", [fields[1], rest[0]] + levels + [""], serving)]


def read(prefix: str, text: str, context: Context) -> Cells:
    fields = split(text)
    if prefix == "+QSCAN":
        return Cells("AT+QSCAN", _scan(fields))
    serving = fields[0].upper() == "PCC"
    return Cells("AT+QCAINFO", _carrier(fields, serving), "pcc" if serving else None)
