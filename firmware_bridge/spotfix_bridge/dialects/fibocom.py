"""Fibocom's +GTCCINFO, and +XMCI of its modules with Intel's chips (L850, L860)."""

from spotfix_bridge.dialects.dialect import Dialect
from spotfix_bridge.parsing.fields import number, read_cell, split
from spotfix_bridge.parsing.readings import Cells, Context

_LIST, _INTEL = "AT+GTCCINFO?", "AT+XMCI=1"
DIALECTS = (Dialect("fibocom", (_LIST,)), Dialect("intel", (_INTEL,), models="INTEL L850 L860"))

# By access technology: the radio, and the form of its level.
_SYSTEMS = {
    "2": ("UMTS", "rscp"),
    "4": ("LTE", "rsrp"),
    "5": ("LTE", "rsrp"),
    "6": ("NBIOT", "rsrp"),
    "9": ("NR", "ssrsrp"),
}
# By type, halved: an even type is the serving cell.
_INTEL_LAYOUTS = (
    ("GSM", "dbm:rxlev _ channel"),
    ("UMTS", "channel _ _ _ dbm:rscp _"),
    ("LTE", "channel _ _ dbm:rsrp _ _ ta"),
)


def _read_row(text: str, context: Context) -> Cells | None:
    """1,4,262,01,01A4,001A2D001,1300,88,103,100,20,46,46,20, where a neighbour's begins with 2.

    Channel and PCI are hex on the models that print titles such as `LTE service cell:`.
    """
    title, colon, row = text.partition(":")
    if colon and title.lower().endswith(" cell"):
        context.notes["base"] = ":hex"
        return _read_row(row.strip(), context) or Cells(_LIST, [])
    if text[:2] not in ("1,", "2,"):
        return None
    fields = split(text.rstrip(","))
    serving = fields[0] == "1"
    if fields[1] not in _SYSTEMS or not (13 if serving else 12) <= len(fields) <= 15:
        raise ValueError("no such layout")
    radio, form = _SYSTEMS[fields[1]]
    level = fields[-2] if radio != "UMTS" else fields[10 if serving else 14]
    # Unknown is a run of Fs, of any length.
    fields = ["" if "FFF" in one and not one.lstrip("0").strip("F") else one for one in fields[2:8]]
    if (fields[4] + fields[5]).strip("0123456789"):
        context.notes["base"] = ":hex"
    base = context.notes["base"]
    layout = "mcc mnc area:hex cell:hex channel%s code%s dbm:%s" % (base, base, form)
    fields.append(level if (number(level) or 0) < 255 else "")
    cell = read_cell(radio, layout, fields, serving)
    cell.serving &= radio != "NR" or cell.cell is not None  # else it is the leg beside LTE
    return Cells(_LIST, [cell])


def _read_intel(text: str) -> Cells:
    """+XMCI: 4,262,01,"0x01A4","0x01A2D001","0x0058","0x00000514",..., with hex in quotes."""
    fields = [str(int(one, 16)) if one[:2] in ("0x", "0X") else one for one in split(text)]
    kind = int(fields[0])
    if kind < 0:
        raise ValueError("no such type")
    radio, layout = _INTEL_LAYOUTS[kind // 2]
    cell = read_cell(radio, "_ mcc mnc area cell code " + layout, fields, kind % 2 == 0)
    cell.ta = cell.ta or None  # the L850 always gives 0
    return Cells(_INTEL, [cell], "xmci" if cell.serving else None)


def read(prefix: str, text: str, context: Context) -> Cells:
    if prefix == "+XMCI":
        return _read_intel(text)
    context.follow, context.notes["base"] = _read_row, ""
    first = _read_row(text, context)
    return Cells(_LIST, first.cells if first else [], prefix)
