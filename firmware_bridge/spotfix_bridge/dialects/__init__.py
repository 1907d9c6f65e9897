"""The table of modems. All else about one is in its module here: layouts, commands and quirks.

A module has `read(prefix, text, context)`, which reads one line, and `DIALECTS` if its modems can
be polled. It is imported when it is first needed, so a board spends heap only on its own modem
and may leave the other files out.
"""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# The module; the prefixes of its replies; the words in the answer to ATI that suggest it; and how
# its reports without a prefix open, in lower case. Modems are tried in this order.
TABLE = (
    ("simcom_ceng", "+CENG", "SIM80 SIM86 SIM9 SIM70 AIR2", ""),
    (
        "simcom_cpsi",
        "+CPSI",
        "SIMCOM SIM5 SIM7 SIM82 A76",
        "gsm,online,;wcdma,online,;lte,online,;lte cat-m1,online,;lte nb-iot,online,",
    ),
    ("simcom_lists", "+CCINFO +CMGRMI +CNETCISRVINFO +CNETCINONINFO", "", "operator:"),
    ("quectel", "+QENG", "QUECTEL", '"servingcell",";"neighbourcell'),
    ("quectel_lists", "+QSCAN +QCAINFO", "", ""),
    ("ublox_cged", "+CGED", "SARA-G LEON", "mcc:"),
    ("ublox", "+UCGED +RSRP +UCELLINFO", "U-BLOX SARA LARA LEXI LISA TOBY", ""),
    ("telit", "#MONI #SERVINFO #RFSTS", "TELIT", ""),
    ("cinterion", "^SMOND ^SMONC ^SMONI ^SMONP", "SIEMENS CINTERION THALES GEMALTO", "2g:;3g:;4g:"),
    ("huawei", "^MONSC ^MONNC ^HCSQ", "HUAWEI MT57", ""),
    ("sierra", "!LTEINFO !GSTATUS", "SIERRA", ""),
    ("fibocom", "+GTCCINFO +XMCI", "FIBOCOM INTEL L850 L860 FM350", ""),
    ("wavecom", "+CCED", "WAVECOM SIERRA AIR7", ""),
    ("nordic", "%NCELLMEAS %XMONITOR", "NORDIC NRF91", ""),
    ("wimax", "+WSCAN", "WIMAX", ""),
    ("beceem", "", "", "network search returned;idx bsid;link status;base station id"),
    (
        "qmi",
        "",
        "",
        'successfully got cell loc;intrafrequency;geran info;umts info;"umts_info;5gnr ;"nr5g_',
    ),
    ("mmcli", "", "", 'cell info |;cell-info;cell type:;operator mcc:;3gpp.mcc;"3gpp":'),
    ("gnss", "+CGNSINF +UGNSINF +CGPSINFO +CGNSSINFO +QGPSLOC $GPSACP", "", ""),
    ("standard", "+CREG +CGREG +CEREG +C5GREG +COPS +CSQ +CESQ", "", ""),
)

_owners: dict[str, str] = {}  # of the prefixes met so far
_modules: "dict[str, Any]" = {}


def load(module: str) -> "Any":
    """The module, or None on a board that lacks it."""
    if module not in _modules:
        name = "spotfix_bridge.dialects." + module
        try:
            __import__(name)
            _modules[module] = sys.modules[name]
        except ImportError:
            _modules[module] = None
    return _modules[module]


def unload(module: str) -> None:
    """Give a board back the heap of a module that was only tried."""
    if sys.implementation.name == "micropython" and _modules.pop(module, None):
        del sys.modules["spotfix_bridge.dialects." + module]
        delattr(sys.modules["spotfix_bridge.dialects"], module)


def owner_of(prefix: str) -> str:
    """The module that reads the replies with this prefix, or nothing."""
    if prefix not in _owners:
        for row in TABLE:
            if prefix in row[1] and prefix in row[1].split():
                _owners[prefix] = row[0]
    return _owners.get(prefix, "")


def find_openings(line: str) -> list[tuple[int, str]]:
    """Where a report without a prefix may open in this line, and its module; the earliest first."""
    lower = line.lower()
    found = [(lower.find(one), row[0]) for row in TABLE if row[3] for one in row[3].split(";")]
    return sorted([place for place in found if place[0] >= 0])


def prefix_of(command: str) -> str:
    """The prefix of a command's reply: "+CENG" for "AT+CENG?"."""
    return command[2:].partition("=")[0].rstrip("?")


def is_report_command(command: str) -> bool:
    """Whether a poll holds this vendor's command just once. Its module lists any that repeat."""
    module = owner_of(prefix_of(command))
    if module in ("", "standard", "gnss"):
        return False
    return command not in getattr(load(module), "REPEATED", ())
