"""The tables of modems: which module reads each reply, and what to ask of each family.

A module is imported when its first reply arrives, so a board spends heap only on its own modem
and may leave the other files out.
"""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from spotfix.events import Cell
    from spotfix_bridge.parsing.readings import Cells, Context, Gnss

    Reader = Callable[[str, str, Context], Cells | Gnss | None]

PREFIXES = {
    "+CREG": "standard",
    "+CGREG": "standard",
    "+CEREG": "standard",
    "+C5GREG": "standard",
    "+COPS": "standard",
    "+CSQ": "standard",
    "+CESQ": "standard",
    "+CENG": "simcom_ceng",
    "+CPSI": "simcom_cpsi",
    "+CCINFO": "simcom_lists",
    "+CMGRMI": "simcom_lists",
    "+CNETCISRVINFO": "simcom_lists",
    "+CNETCINONINFO": "simcom_lists",
    "+QENG": "quectel",
    "+CGED": "ublox_cged",
    "+UCGED": "ublox",
    "+RSRP": "ublox",
    "+UCELLINFO": "ublox",
    "#MONI": "telit",
    "#SERVINFO": "telit",
    "^SMOND": "cinterion",
    "^SMONC": "cinterion",
    "^SMONI": "cinterion",
    "^SMONP": "cinterion",
    "^MONSC": "huawei",
    "^MONNC": "huawei",
    "+CCED": "wavecom",
    "%NCELLMEAS": "nordic",
    "+WSCAN": "wimax",
    "+CGNSINF": "gnss",
    "+UGNSINF": "gnss",
    "+CGPSINFO": "gnss",
    "+CGNSSINFO": "gnss",
    "+QGPSLOC": "gnss",
    "$GPSACP": "gnss",
}
# Reports without a prefix, by how they open, in lower case.
UNPREFIXED = (
    ("operator:", "simcom_lists"),
    ("mcc:", "ublox_cged"),
    ("2g:", "cinterion"),
    ("3g:", "cinterion"),
    ("4g:", "cinterion"),
    ("network search returned", "beceem"),
    ("idx bsid", "beceem"),
    ("link status", "beceem"),
    ("base station id", "beceem"),
)

_readers: "dict[str, Reader | None]" = {}


def reader(module: str) -> "Reader | None":
    """A module's `read(prefix, text, context)`, or None on a board that lacks the module."""
    if module not in _readers:
        name = "spotfix_bridge.dialects." + module
        try:
            __import__(name)
            _readers[module] = sys.modules[name].read
        except ImportError:
            _readers[module] = None
    return _readers[module]


def prefix_of(command: str) -> str:
    """The prefix of a command's reply: "+CENG" for "AT+CENG?"."""
    return command[2:].partition("=")[0].rstrip("?")


def is_report_command(command: str) -> bool:
    """Whether a poll holds this vendor's command just once. AT#MONI follows each selection."""
    module = PREFIXES.get(prefix_of(command), "standard")
    return module not in ("standard", "gnss") and command != "AT#MONI"


class Dialect:
    """What to ask of one family of modems.

    `models` are words in its answer to ATI. `setup` is sent once, and again after a reboot.
    `poll` asks for the serving cell; `more` maps its radio, or "" for any, to the commands that
    add neighbours. `gnss` is the command that starts the built-in receiver and the one that asks
    it. A profile also brings its `radio` and its own `read` and `write`.
    """

    def __init__(
        self,
        name: str,
        models: str,
        setup: tuple[str, ...],
        poll: tuple[str, ...],
        more: dict[str, tuple[str, ...]] | None = None,
        gnss: tuple[str, ...] = (),
        timeout_ms: int = 2000,
    ) -> None:
        self.name = name
        self.models = models.split()
        self.setup = setup
        self.poll = poll
        self.more = more or {}
        self.gnss = gnss
        self.timeout_ms = timeout_ms
        self.radio = ""
        self.read: Callable[[str], Cells | None] | None = None
        self.write: Callable[[list[Cell]], list[str]] | None = None
