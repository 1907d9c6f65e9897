"""SIMCom's lists of cells: +CNETSCAN, +CCINFO, +CMGRMI and +CNETCI."""

from spotfix_bridge.dialects.simcom_ceng import true_channel
from spotfix_bridge.parsing.fields import labelled, number, read_cell, read_labelled, split
from spotfix_bridge.parsing.readings import Cells, Context

_NETWORK_SCAN = (
    "MCC=mcc MNC=mnc RXLEV=dbm:rxlev CELLID=cell:hex ARFCN=channel LAC=area:hex BSIC=code:hex"
)
_CCINFO = (
    "MCC=mcc MNC=mnc LAC=area ID=cell ARFCN=channel UARFCN=channel BSIC=code PSC=code "
    "RXLEV=dbm:rxlev RSCP=dbm:unsigned TA=ta"
)
_CNETCI = "MCC-MNC=plmn TAC=area CELLID=cell RSRP=dbm:rsrp PCI=code EARFCN=channel"


def _network_scan(text: str) -> Cells | None:
    """Operator:"Name",MCC:262,MNC:01,Rxlev:38,Cellid:3F1C,Arfcn:24,Lac:01A4,Bsic:29"""
    values = labelled(text)
    if "CELLID" not in values or "ARFCN" not in values:
        return None
    values["ARFCN"] = true_channel(values["ARFCN"])
    return Cells("AT+CNETSCAN", [read_labelled("GSM", _NETWORK_SCAN, values)])


def _ccinfo(text: str) -> Cells | None:
    """+CCINFO:[SCELL],ARFCN:24,MCC:262,MNC:01,LAC:420,ID:16156,BSIC:41,RXLev:-73dBm,TA:2"""
    if not text.startswith("["):
        return None
    values, tag = labelled(text), text.partition("]")[0].upper()
    radio = "UMTS" if "UARFCN" in values else "GSM"
    return Cells("AT+CCINFO", [read_labelled(radio, _CCINFO, values, tag == "[SCELL")], tag)


def _cmgrmi(fields: list[str], context: Context) -> Cells | None:
    """+CMGRMI: LTE_Intra_Cell1,88,-98,-951,-640,0, below a line that gives its channel."""
    tag, notes = fields[0].upper(), context.notes
    cells = []
    if tag == "SERVING_CELL":
        layout = "_ channel mcc mnc area _ cell _ _ _ _ code _ dbm:tenths"
        cells = [read_cell("LTE", layout, fields, True)]
    elif tag == "LTE_INTRA":
        number(fields[2])
        notes["cmgrmi intra"] = fields[2]
    elif tag == "LTE_INTER":
        notes["cmgrmi inter"] = ",".join(fields).upper()
    elif tag.startswith("LTE_INT") and "_CELL" in tag:
        channel = notes.get("cmgrmi intra", "")
        if "FREQ" in tag:
            frequency = tag[9 : tag.find("_CELL")] + ","
            channel = notes.get("cmgrmi inter", "").partition(frequency)[2].partition(",")[0]
        cells = [read_cell("LTE", "channel code _ dbm:tenths", [channel] + fields[1:])]
    else:
        return None
    return Cells("AT+CMGRMI=4", cells, tag)


def read(prefix: str, text: str, context: Context) -> Cells | None:
    if prefix == "+CCINFO":
        return _ccinfo(text)
    if prefix == "+CMGRMI":
        return _cmgrmi(split(text), context)
    if prefix:  # +CNETCINONINFO: 0,MCC-MNC: 262-01,TAC: 420,cellid: -1,rsrp: 40,pci: 12,earfcn: 100
        serving = prefix == "+CNETCISRVINFO"
        cell = read_labelled("LTE", _CNETCI, labelled(text), serving)
        return Cells("AT+CNETCI?", [cell], prefix if serving else None)
    return _network_scan(text)
