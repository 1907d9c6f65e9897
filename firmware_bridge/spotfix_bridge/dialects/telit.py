"""Telit #MONI, #SERVINFO and #RFSTS.

AT#MONI=n only selects what AT#MONI reports, so a line's command is its selection.
"""

from spotfix.events import Cell
from spotfix_bridge.dialects.dialect import Dialect, Receiver
from spotfix_bridge.parsing.fields import read_cell, read_labelled, split
from spotfix_bridge.parsing.readings import Cells, Context

_REPORT = "AT#MONI"
REPEATED = (_REPORT,)  # it follows each selection
# #MONI gives the operator's name, and #RFSTS its number. On NR, only +C5GREG has the cell.
_NETWORK_NUMBER = ("AT#RFSTS", "AT+COPS?")
DIALECTS = (
    Dialect(
        "telit",
        ("AT#MONI=0", _REPORT),
        {
            "GSM": ("AT#MONI=7", _REPORT) + _NETWORK_NUMBER,
            "LTE": ("AT#MONI=1", _REPORT, "AT#MONI=2", _REPORT) + _NETWORK_NUMBER,
            "NR": ("AT+C5GREG?", "AT+COPS?"),
            "": _NETWORK_NUMBER,
        },
        setup=("AT+C5GREG=2",),
        receiver=Receiver(("AT$GPSP=1",), "AT$GPSACP", "AT$GPSP=0", "ME310 ME910"),
        pause_ms=20,
    ),
)

_ROW = "_ code:octal area:hex cell:hex channel dbm"
_NETWORK = "CC=mcc NC=mnc "
_GSM = _NETWORK + "BSIC=code:octal LAC=area:hex ID=cell:hex ARFCN=channel PWR=dbm TA=ta"
_UMTS = _NETWORK + "PSC=code RSCP=dbm LAC=area:hex ID=cell:hex UARFCN=channel"
_LTE = _NETWORK + "RSRP=dbm TAC=area:hex ID=cell:hex EARFCN=channel PCI=code"
_LTE_NEIGHBOUR = "RSRP=dbm ID=code:hex EARFCN=channel PCI=code"
_NR = "NR_CH=channel NR_PCI=code NR_RSRP=dbm"
_SAME_CELL_DB = 6


def _take_own_code(serving: Cell, neighbours: list[Cell]) -> None:
    """The serving cell's PCI comes only as an unmarked entry among the neighbours."""
    own, least_db = None, _SAME_CELL_DB + 0.5
    for cell in neighbours:
        if cell.channel == serving.channel and cell.cell is None and cell.dbm and serving.dbm:
            apart_db = abs(cell.dbm - serving.dbm)
            if apart_db < least_db:
                own, least_db = cell, apart_db
    if own and serving.code is None:
        serving.code = own.code
        neighbours.remove(own)


def _measured(cell: Cell, context: Context) -> list[Cell]:
    if cell.radio == "GSM" and cell.dbm == -111 and cell.cell is None:
        return []
    return [context.drop_stale_ta(cell) if cell.serving else cell]


def _row(words: list[str], context: Context) -> Cells:
    """#MONI: S 51 01A4 3F1C 24 -73dbm 30 30 2 0 Name"""
    serving = words[0] == "S"
    if not words[5].lower().endswith("dbm"):
        raise ValueError("a field is missing")
    cell = read_cell("GSM", _ROW + (" _ _ ta" if serving else ""), words, serving)
    return Cells("AT#MONI=7", _measured(cell, context), "moni " + words[0])


def _labelled(text: str, context: Context) -> Cells | None:
    """#MONI: Name RSRP:-95 RSRQ:-9 TAC:01A4 Id:1A2D001 EARFCN:1300 PWR:-64dbm DRX:128"""
    pairs = [word.partition(":") for word in text.replace(": ", ":").split()]
    values = {label.upper(): value for label, colon, value in pairs if colon}
    if "EARFCN" in values:
        serving = "TAC" in values
        cell = read_labelled("LTE", _LTE if serving else _LTE_NEIGHBOUR, values, serving)
    elif "UARFCN" in values:
        cell = read_labelled("UMTS", _UMTS, values, "LAC" in values)
    elif "ARFCN" in values and "PWR" in values:
        cell = read_labelled("GSM", _GSM, values, not text.lower().startswith("adj"))
    elif "NR_CH" in values:
        cell = read_labelled("NR", _NETWORK + _NR, values, True)
    elif values:
        raise ValueError("cut short")
    else:
        return None
    if cell.serving:
        context.held = cell
        beside = [read_labelled("NR", _NR, values)] if cell.radio == "LTE" else []  # EN-DC
        return Cells("AT#MONI=0", _measured(cell, context) + beside, "moni")
    if cell.radio == "GSM":
        return Cells("AT#MONI=7", _measured(cell, context), text[:9])
    if context.held is not None and context.held.channel != cell.channel:
        return Cells("AT#MONI=2", [cell])
    line = Cells("AT#MONI=1", [cell])
    line.amend = _take_own_code
    return line


def _service(fields: list[str], context: Context) -> Cells:
    """#SERVINFO: 24,-73,"Name","26201",51,01A4,02,1. It does not name the radio."""
    if len(fields) < 9 or not fields[8].startswith("-"):
        radio, layout = "GSM", "channel dbm _ plmn code:octal area:hex ta"
    elif len(fields[4]) > 5:
        radio, layout = "LTE", "channel _ _ plmn cell:hex area:hex _ _ dbm"
    else:
        radio, layout = "UMTS", "channel _ _ plmn code area:hex _ _ dbm"
    cell = read_cell(radio, layout, fields, True)
    return Cells("AT#SERVINFO", _measured(cell, context), "servinfo")


def _status(text: str) -> Cells:
    """#RFSTS: "262 01",1300,-95,-64,-9,01A4,,128,19,0,1A2D001,"IMSI","Name",3,3

    It does not name the radio. The fields before the cell vary, but the IMSI follows it.
    """
    fields, pieces = split(text), [piece.strip() for piece in text.split(",")]
    imsi = 7
    while pieces[imsi][:1] != '"' and len(pieces[imsi]) < 14:
        imsi += 1
    if not fields[2].startswith("-"):
        radio, layout = "UMTS", "channel code _ dbm _ area:hex"
    elif fields[3].startswith("-"):
        radio, layout = "LTE", "channel dbm _ _ area:hex"
    else:
        radio, layout = "GSM", "channel dbm area:hex"
    identity = [fields[0].replace(" ", ""), fields[imsi - 1]]
    cell = read_cell(radio, "plmn cell:hex " + layout, identity + fields[1:], True)
    line = Cells("AT#RFSTS", [cell], "rfsts")
    line.private_field = imsi
    return line


def read(prefix: str, text: str, context: Context) -> Cells | None:
    if prefix == "#SERVINFO":
        return _service(split(text), context)
    if prefix == "#RFSTS":
        return _status(text)
    words = text.replace(" dbm", "dbm").replace(" dBm", "dbm").split()
    if words[0] == "Cell":
        return Cells("AT#MONI=7", [], "moni heading")
    if ":" not in text and (words[0] == "S" or (words[0][0] == "N" and words[0][1:].isdigit())):
        return _row(words, context)
    return _labelled(text, context)
