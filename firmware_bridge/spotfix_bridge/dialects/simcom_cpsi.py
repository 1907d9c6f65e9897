"""+CPSI: the serving cell on SIM5320, SIM70xx, SIM7600, A7670 and SIM8200."""

from spotfix_bridge.dialects.dialect import Dialect, Receiver
from spotfix_bridge.parsing.fields import read_cell, split
from spotfix_bridge.parsing.readings import Cells, Context

_COMMAND = "AT+CPSI?"
_MORE = {"LTE": ("AT+CMGRMI=4", "AT+CNETCI?"), "GSM": ("AT+CCINFO",), "UMTS": ("AT+CCINFO",)}
_RECEIVER = Receiver(("AT+CGPS=1", "AT+CGNSSPWR=1"), "AT+CGPSINFO")
# The manuals allow 9 s for a reply on an A76xx, and 10 s on a SIM767x.
DIALECTS = (
    Dialect("sim7600", (_COMMAND,), _MORE, receiver=_RECEIVER, response_ms=10_000),
    Dialect("a7670", (_COMMAND,), _MORE, receiver=_RECEIVER, response_ms=10_000, models="A76"),
)

_HEAD = "_ _ plmn area:hex cell "


def read(prefix: str, text: str, context: Context) -> Cells:
    """+CPSI: LTE,Online,262-01,0x01A4,27447297,88,EUTRAN-BAND3,1300,5,5,-98,-951,-640,12"""
    fields = split(text)
    system = fields[0].upper()
    if system in ("NR5G_NSA", "NR5G"):
        # Early firmware names no band, and puts RSRQ first.
        layout = "_ code _ channel dbm:tenths" if "BAND" in text else "_ code channel _ dbm:tenths"
        return Cells(_COMMAND, [read_cell("NR", layout, fields)], "cpsi nr")
    if system == "GSM":
        fields[5] = fields[5].partition(" ")[0]
        radio, layout = "GSM", "channel dbm:rxlev _ _"
    elif system == "WCDMA":
        radio, layout = "UMTS", "_ code channel _ _ dbm:unsigned _"
    elif system == "NR5G_SA":
        radio, layout = "NR", "code _ channel dbm:tenths _"
    elif system.startswith("LTE"):
        radio = "NBIOT" if "NB" in system else "LTE"
        layout = "code _ channel _ _ _ dbm:%s _ _" % ("tenths" if "-" in fields[11] else "rsrp")
        if fields[6].endswith("BAND0"):  # between two cells it prints 0 for all that it measures
            layout = ""
    elif system.replace(" ", "").replace("-", "").isalpha():  # no service, or CDMA
        return Cells(_COMMAND, [], "cpsi " + system if "CDMA" in system else "cpsi")
    else:
        raise ValueError("no such system")
    return Cells(_COMMAND, [read_cell(radio, _HEAD + layout, fields, True)], "cpsi")
