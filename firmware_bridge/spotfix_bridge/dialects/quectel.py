"""+QENG: Quectel's EC2x, EG25, BG9x and RM5xx, the 2G M series, and the BC26 and BC66."""

from spotfix.events import Cell
from spotfix_bridge.dialects.dialect import Dialect, Receiver
from spotfix_bridge.parsing.fields import checked, number, read_cell, read_groups, split
from spotfix_bridge.parsing.readings import Cells, Context

_ASK_SERVING, _ASK_NEIGHBOURS = 'AT+QENG="servingcell"', 'AT+QENG="neighbourcell"'
_RECEIVER = Receiver(("AT+QGPS=1",), "AT+QGPSLOC=2", "AT+QGPSEND", "BG95 BG77 BG600", " 516")
DIALECTS = (
    Dialect("quectel", (_ASK_SERVING,), {"": (_ASK_NEIGHBOURS,)}, receiver=_RECEIVER),
    Dialect("quectel-2g", ("AT+QENG?",), setup=("AT+QENG=1,1",)),
    Dialect("quectel-nb", ("AT+QENG=0",), {"": ("AT+COPS?",)}),
)

_LTE = "_ mcc mnc cell:hex code channel _ _ _ area:hex dbm _ _ _"
_GSM_NEIGHBOUR = "mcc mnc area:hex cell:hex code channel dbm:rxlev"
_UMTS = "mcc mnc area:hex cell:hex channel code _ dbm _"
_SERVING = {
    "GSM": ("GSM", _GSM_NEIGHBOUR.replace("channel", "channel _") + " _ _ _ _ _ _ _ _ ta"),
    "WCDMA": ("UMTS", _UMTS),
    "LTE": ("LTE", _LTE),
    "EMTC": ("LTE", _LTE),
    "CAT-M": ("LTE", _LTE),
    "CAT-M1": ("LTE", _LTE),
    "CAT-NB": ("NBIOT", _LTE),
    "CAT-NB1": ("NBIOT", _LTE),
    "NBIOT": ("NBIOT", _LTE),
    "NTN NBIOT": ("NBIOT", _LTE),
    "NR5G-SA": ("NR", "_ mcc mnc cell:hex code area:hex channel _ _ dbm _"),
}
_UNSUPPORTED = ("CDMA", "HDR", "TDSCDMA")
_WEAKEST_RSRQ_DB = -40


def _serving(fields: list[str]) -> list[Cell]:
    """After the state: "LTE","FDD",262,01,1A2D001,88,1300,3,5,5,1A4,-95,-9,-64,12,30"""
    if not fields or fields[0].upper() in _UNSUPPORTED:
        return []
    if fields[0].upper() not in _SERVING:
        raise ValueError("no such radio")
    radio, layout = _SERVING[fields[0].upper()]
    return [read_cell(radio, layout, fields[1:], True)]


def _lte_neighbour(radio: str, fields: list[str]) -> Cell:
    """RSRQ and RSRP come in either order, by model; RSRP is the lower."""
    cell = read_cell(radio, "channel code _ _", fields)
    level = min(number(fields[2]) or 0, number(fields[3]) or 0)
    level = (level + 5) // 10 if level < -400 else level
    cell.dbm = level if level < _WEAKEST_RSRQ_DB and cell.code is not None else None
    return checked(cell)


def _neighbour(system: str, fields: list[str]) -> list[Cell]:
    """The layout depends on the radio that the modem is camped on, which the count betrays."""
    count = len(fields)
    if system == "GSM":
        layouts = {11: _GSM_NEIGHBOUR, 9: "channel _ _ _ _ _ code dbm:tenths", 4: "code dbm:tenths"}
        if count not in layouts:
            raise ValueError("no such layout")
        return [read_cell("GSM", layouts[count], fields)]
    if system == "WCDMA":
        if count < 8:
            layout = "channel code dbm:tenths _"
        elif (number(fields[3]) or 0) < 0:
            layout = "channel _ code dbm:tenths"
        else:
            layout = "channel _ _ _ code dbm:tenths"
        return [read_cell("UMTS", layout, fields)]
    if system in _SERVING and _SERVING[system][1] == _LTE:
        return [_lte_neighbour(_SERVING[system][0], fields)]
    return [_lte_neighbour("NR", fields)] if system.startswith("NR") else []


def _common_3g(fields: list[str]) -> Cells:
    serving = fields[1] == "servingcell"
    if fields[2] == "2G":
        cell = read_cell("GSM", "channel code dbm", fields[3:])
    else:
        cell = read_cell("UMTS", _UMTS, fields[4 if serving else 3 :], serving)
    return Cells('AT+QENG="3gcomm"', [cell], "3gcomm" if serving else None)


def _numbered(fields: list[str], quoted: bool) -> Cells | None:
    """+QENG: 0,262,01,1a4,3f1c,24,41,-73,... and +QENG: 1,1,30,-80,17,90,90,262,01,1a4,3f1d,..."""
    record, fields = number(fields[0]), fields[1:]
    if record == 0 and quoted:
        cell = read_cell("NBIOT", "channel _ code cell:hex dbm _ _ _ _ area:hex", fields, True)
        return Cells("AT+QENG=0", [cell], "qeng0")
    if len(fields) == 1 and (number(fields[0]) or 0) <= 4:
        return Cells("AT+QENG?", [], "qeng") if record else None  # mode 0 is off
    if record == 0:
        layout = "mcc mnc area:hex cell:hex channel code dbm _ _ _ _ _ _ _ _ ta _ _"
        return Cells("AT+QENG?", [read_cell("GSM", layout, fields, True)], "qeng0")
    if record == 1 and len(fields) == 4:
        return Cells("AT+QENG=0", [read_cell("NBIOT", "channel _ code dbm", fields)])
    if record == 1:
        layout = "_ channel dbm code _ _ mcc mnc area:hex cell:hex"
        return Cells("AT+QENG?", read_groups("GSM", layout, fields), "qeng1")
    return None


def read(prefix: str, text: str, context: Context) -> Cells | None:
    fields = split(text)
    tag = fields[0].lower()
    if tag == "servingcell":
        return Cells(_ASK_SERVING, _serving(fields[2:]), tag)
    if tag.startswith("neighbo"):
        return Cells(_ASK_NEIGHBOURS, _neighbour(fields[1].upper(), fields[2:]))
    if tag == "lte":
        return Cells(_ASK_SERVING, _serving(fields), "anchor")
    if tag == "nr5g-nsa":
        layout = "_ mcc mnc code dbm _ _" + (" channel" if len(fields) > 7 else "")
        return Cells(_ASK_SERVING, [read_cell("NR", layout, fields)], tag)
    if tag == "3gcomm":
        return _common_3g(fields)
    return _numbered(fields, '"' in text)
