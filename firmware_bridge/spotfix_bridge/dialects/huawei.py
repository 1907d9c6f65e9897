"""Huawei and TD Tech ^MONSC and ^MONNC."""

from spotfix_bridge.parsing.fields import number, read_cell, split
from spotfix_bridge.parsing.readings import Cells, Context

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


def read(prefix: str, text: str, context: Context) -> Cells:
    """^MONSC: LTE,262,01,1300,1A2D001,58,1A4,-95,-9,-64 and ^MONNC: LTE,1300,C,-101,-12,-70"""
    fields, serving = split(text), prefix == "^MONSC"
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
