"""WiMAX: what Beceem's host program prints for `wimaxc search` and `wimaxc status`."""

from spotfix_bridge.parsing.fields import read_cell, scaled
from spotfix_bridge.parsing.readings import Cells, Context

_SEARCH, _STATUS = "wimaxc search", "wimaxc status"
_STATUS_LINES = (
    ("base station id", "cell:hex"),
    ("preamble index", "code"),
    ("rssi mean", "dbm"),
    ("dl center freq", "channel"),
)


def _read_station(text: str, context: Context) -> Cells | None:
    """0  01:01:00:00:02:00:00:2A 0x11 2535.000  10.000   -80    12"""
    words = text.split()
    if len(words) < 7 or words[1].count(":") not in (5, 7):
        return None
    fields = [words[1][-17:], words[2], str(scaled(words[3], 3)), words[5]]
    return Cells(_SEARCH, [read_cell("WIMAX", "cell:hex code:hex channel dbm", fields)])


def _read_status(text: str, context: Context) -> Cells | None:
    """Preamble Index   17"""
    for label, layout in _STATUS_LINES:
        if text.lower().startswith(label):
            value = text[len(label) :].split()[0]
            return Cells(_STATUS, [read_cell("WIMAX", layout, [value], True)], label)
    return None


def read(prefix: str, text: str, context: Context) -> Cells | None:
    opening = text[:4].lower()
    if opening in ("netw", "idx "):
        context.follow = _read_station
        return Cells(_SEARCH, [], opening)
    context.follow = _read_status
    return Cells(_STATUS, [], opening) if opening == "link" else _read_status(text, context)
