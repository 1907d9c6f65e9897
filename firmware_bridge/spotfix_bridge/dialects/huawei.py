"""Huawei and TD Tech ^MONSC and ^MONNC, and ^HCSQ of Huawei's USB sticks."""

from spotfix.events import Cell
from spotfix_bridge.dialects.dialect import Dialect
from spotfix_bridge.parsing.fields import number, read_cell, split
from spotfix_bridge.parsing.readings import Cells, Context

DIALECTS = (
    Dialect("huawei", ("AT^MONSC",), {"": ("AT^MONNC",)}),
    Dialect("huawei-stick", ("AT^HCSQ?",), {"": ("AT+CREG?", "AT+COPS?")}, setup=("AT+CREG=2",)),
)

# The radio, then the layouts of the serving cell and of a neighbour.
_SYSTEMS = {
    "GSM": (
        "GSM",
        "mcc mnc _ channel code cell:hex area:hex dbm _ ta",
        "_ channel code cell:hex area:hex dbm",
    ),
    "WCDMA": ("UMTS", "mcc mnc channel code cell:hex area:hex dbm _", "channel code dbm _"),
    "LTE": ("LTE", "mcc mnc channel cell:hex code:hex area:hex dbm _", "channel code:hex dbm _"),
    "NR": ("NR", "mcc mnc channel _ cell:hex code:hex area:hex dbm _", "channel code:hex dbm _"),
}
# In ^HCSQ a GSM level counts from -121 dBm as RSCP does, and an NR level from -141 dBm.
_LEVELS = {
    "GSM": ("GSM", "dbm:rscp"),
    "WCDMA": ("UMTS", "_ dbm:rscp"),
    "LTE": ("LTE", "_ dbm:rsrp"),
    "NR": ("NR", "dbm:rsrp"),
}


def _signal(fields: list[str], context: Context) -> Cells:
    """^HCSQ:"LTE",57,46,150,20. It also comes unasked, so like +CESQ it only fills a scan in."""
    while fields[0].isdigit():  # some firmware first repeats how it was set to report
        fields = fields[1:]
    cell = Cell()
    if fields[0].upper() in _LEVELS:
        radio, layout = _LEVELS[fields[0].upper()]
        cell = read_cell(radio, layout, fields[1:])
        if context.registered:  # a stick tells its cell only when that changes
            cell.area, cell.cell = context.registered.area, context.registered.cell
    return Cells("AT^HCSQ?", [cell], "^HCSQ", True)


def read(prefix: str, text: str, context: Context) -> Cells:
    """^MONSC: LTE,262,01,1300,1A2D001,58,1A4,-95,-9,-64 and ^MONNC: LTE,1300,C,-101,-12,-70"""
    fields, serving = split(text), prefix == "^MONSC"
    if prefix == "^HCSQ":
        return _signal(fields, context)
    system, fields = fields[0].upper(), fields[1:]
    cells = []
    if system in _SYSTEMS:
        radio, layout = _SYSTEMS[system][0], _SYSTEMS[system][1 if serving else 2]
        if radio == "GSM" and len(fields) >= 8:
            fields += ["", ""]
        if radio == "NR":  # some firmware counts in eighths of a dB
            at = layout.split().index("dbm")
            level = number(fields[at]) or 0
            fields[at] = str((level + 4) // 8 if level < -200 else level)
        cells.append(read_cell(radio, layout, fields, serving))
    elif system != "NONE" and "CDMA" not in system:
        raise ValueError("no such radio")
    return Cells("AT" + prefix, cells, prefix if serving else None)
