"""Sierra Wireless EM and MC modules: !LTEINFO and !GSTATUS."""

from spotfix_bridge.dialects.dialect import Dialect
from spotfix_bridge.parsing.fields import read_cell, read_labelled
from spotfix_bridge.parsing.lines import NOISE
from spotfix_bridge.parsing.readings import Cells, Context

_TABLES, _STATUS = "AT!LTEINFO?", "AT!GSTATUS?"
DIALECTS = (Dialect("sierra", (_TABLES, _STATUS), {"": ("AT+COPS?",)}),)

# By the title of a table: the radio, and the columns that we read.
_LTE = "LTE", "EARFCN=channel PCI=code RSRP=dbm:tenths"
_COLUMNS = {
    "SERVING": ("LTE", _LTE[1] + " MCC=mcc MNC=mnc TAC=area CID=cell:hex"),
    "INTRAFREQ": _LTE,
    "INTERFREQ": _LTE,
    "CA SCELL": _LTE,
    "WCDMA": ("UMTS", "UARFCN=channel PSC=code RSCP=dbm:tenths"),
}
_DECIMALS = "RSRQ", "RSRP", "RSSI", "SINR", "RSCP", "ECN0"
_MAX_TITLE_CHARS = 200
_RADIOS = {"LTE": "LTE", "ENDC": "LTE", "WCDMA": "UMTS", "GSM": "GSM", "NR5G": "NR"}
_PLACE = "CELL ID:=cell:hex;TAC:=area:hex;LAC:=area:hex;"
# The labels of !GSTATUS by radio. On UMTS its level is RSSI, not RSCP.
_LABELS = {
    "LTE": _PLACE + "LTE RX CHAN:=channel;RSRP (DBM):=dbm;RXM RSRP:=dbm;RX0 RSRP:=dbm",
    "UMTS": _PLACE + "WCDMA CHANNEL:=channel",
    "GSM": _PLACE + "GSM CHANNEL:=channel;RX LEVEL (DBM):=dbm",
    "NR": _PLACE + "MCC-MNC:=plmn;NR5G RX CHAN:=channel;NR5G RSRP (DBM):=dbm",
}


def _read_table(text: str, context: Context) -> Cells | None:
    """A title such as `IntraFreq:  PCI  RSRQ  RSRP  RSSI RXLV`, or a row below one."""
    notes, words = context.notes, text.split()
    title, colon, columns = text.upper().partition(":")
    if colon and (text[0].isalpha() or "RSRP" in columns):
        notes["table"], notes["columns"] = title.strip(), columns
        if NOISE in text:
            raise ValueError("a title is damaged")
        return Cells(_TABLES, [])
    if notes["table"] not in _COLUMNS or not words or not (words[0].isdigit() or words[0] == "--"):
        return None
    names, serving = notes["columns"].split(), notes["table"] == "SERVING"
    if len(words) != len(names):
        raise ValueError("the row does not fit its title")
    values = dict(zip(names, words))
    if serving:
        notes["channel"], notes["code"] = values.get("EARFCN", ""), values.get("PCI", "")
    elif notes["table"] == "INTRAFREQ" and "EARFCN" not in values:
        if values.get("PCI") == notes["code"]:  # the serving cell again
            return Cells(_TABLES, [])
        values["EARFCN"] = notes["channel"]
    radio, layout = _COLUMNS[notes["table"]]
    return Cells(_TABLES, [read_labelled(radio, layout, values, serving)])


def _read_wrapped(text: str, context: Context) -> Cells:
    """RouterOS joins a reply's lines and wraps them anew, so a row is found by counting words."""
    notes, cells = context.notes, []
    context.follow = None  # after a fault the count is lost, and with it the rest of the reply
    if NOISE in text:
        raise ValueError("a line is damaged")
    for word in text.upper().split():
        if word.endswith(":"):
            if notes["row"]:
                raise ValueError("the row does not fit its title")
            is_carrier = (notes["columns"] + word).endswith("SCELL:")
            notes["table"], notes["columns"] = "CA SCELL" if is_carrier else word[:-1], ""
        elif word[0].isalpha() and not notes["row"]:
            notes["columns"] = notes["columns"][-_MAX_TITLE_CHARS:] + " " + word
        elif notes["table"] in _COLUMNS:
            names, row = notes["columns"].split(), notes["row"].split() + [word]
            if word != "--" and ("." in word) != (names[len(row) - 1] in _DECIMALS):
                raise ValueError("a word is in the wrong column")
            notes["row"] = " ".join(row) if len(row) < len(names) else ""
            if not notes["row"] and (found := _read_table(" ".join(row), context)):
                cells += found.cells
    context.follow = _read_wrapped
    return Cells(_TABLES, cells)


def _read_status(text: str, context: Context) -> Cells | None:
    """RSRQ (dB):  -9.0      Cell ID:  01A2D001 (27447297)"""
    text = text.upper()
    if text.startswith("SYSTEM MODE:"):
        context.notes["mode"] = _RADIOS.get(text[12:].split()[0], "")
        return Cells(_STATUS, [])
    radio = context.notes["mode"]
    # The second antenna may be absent, and the other carriers come without a PCI.
    if not radio or "RXD" in text or "SCC" in text or ("NR5G" in text) != (radio == "NR"):
        return None
    names, fields = [], []
    for pair in _LABELS[radio].split(";"):
        label, _, name = pair.partition("=")
        if label in text:
            names.append(name)
            fields.append(text.partition(label)[2].split()[0])
    return Cells(_STATUS, [read_cell(radio, " ".join(names), fields, True)]) if names else None


def read(prefix: str, text: str, context: Context) -> Cells:
    if prefix == "!GSTATUS":
        context.follow, context.notes["mode"] = _read_status, ""
        return Cells(_STATUS, [], prefix)
    context.follow = _read_table
    for name in "table", "columns", "row", "channel", "code":
        context.notes[name] = ""
    if not text.upper().startswith("SERVING:"):
        return Cells(_TABLES, [], prefix)
    context.follow, context.is_wrapped = _read_wrapped, True
    return Cells(_TABLES, _read_wrapped(text, context).cells, prefix)
