"""u-blox's labelled reports: +CGED, and the network scan of AT+COPS=5."""

from spotfix.events import Cell
from spotfix_bridge.dialects.dialect import Dialect
from spotfix_bridge.parsing.fields import checked, hexadecimal, labelled, number, read_labelled
from spotfix_bridge.parsing.readings import Cells, Context

_ASK = "AT+CGED=5"
DIALECTS = (Dialect("ublox-2g", (_ASK,), pause_ms=50),)

_LAYOUT = (
    "MCC=mcc MNC=mnc LAC=area:hex CI=cell:hex BSIC=code:hex SC=code ARFCN=channel DLF=channel "
    "T_ADV=ta"
)
_CONTINUED = ("ARFCN", "RXLEVSERV", "T_ADV")


def _read_cell(values: dict[str, str], radio: str, serving: bool, in_hex: bool) -> Cell:
    if "DLF" in values:
        radio = "UMTS"
    for label in ("MCC", "MNC"):
        if len(values.get(label, "")) > 3:
            values[label] = ""
    if "INVALID" in values.get("ARFCN", ""):
        del values["ARFCN"]
    cell = read_labelled(radio, _LAYOUT, values, serving)
    level = values.get("RXLEV") or values.get("RXLEVSERV") or ""
    rxlev = hexadecimal(level) if in_hex else number(level)
    rscp = number(values.get("RSCP LEV", ""))
    if rxlev is not None and 0 <= rxlev <= 63:
        cell.dbm = rxlev - 111
    elif rscp is not None and rscp <= 91:
        cell.dbm = rscp - 116
    return checked(cell)


def _read_more(text: str, context: Context) -> Cells | None:
    """MCC:262, MNC:  1, LAC:01a4, CI:3f1c, BSIC:29, Arfcn:00024, RxLev:026; serving comes first."""
    values, notes = labelled(text), context.notes
    if "CI" in values:
        notes["cged at"] = "neighbours" if notes["cged at"] else "serving"
    elif not notes["cged at"] or not [label for label in _CONTINUED if label in values]:
        return None
    serving = notes["cged at"] == "serving"
    cell = _read_cell(values, notes["cged radio"], serving, True)
    if not serving and "CI" not in values:  # the rest of the neighbour on the line above
        if context.held and "ARFCN" in values:
            context.held.channel, context.held.dbm = cell.channel, cell.dbm
        context.held = None
        return Cells(_ASK, [])
    context.held = None if "ARFCN" in values else cell
    return Cells(_ASK, [cell])


def read(prefix: str, text: str, context: Context) -> Cells | None:
    if not prefix:
        values = labelled(text)
        if "CI" not in values:
            return None
        return Cells("AT+COPS=5", [_read_cell(values, "GSM", False, False)])
    if text.isdigit():
        return None
    if context.follow is _read_more and "RAT" not in text and context.notes["cged at"] == "":
        return _read_more(text, context)
    context.follow = _read_more
    context.notes["cged at"] = ""
    context.notes["cged radio"] = "UMTS" if "UMTS" in text else "GSM"
    first = _read_more(text, context)
    return Cells(_ASK, first.cells if first else [], "cged")
