"""Tells whether a line that no dialect reads looks like a cell report, so that the user is told."""

import re

_PREFIX = re.compile(r"[-+^#%$!*@][A-Z][A-Z0-9_]+ ?:")
_NUMBER = re.compile(r"-?\d+")
_TELLING_PREFIXES = ("CELL", "ENG", "MON", "SERV", "RSRP", "RSCP", "CSQ", "ESQ", "LTE", "SCAN")
_TELLING_LABELS = ("RSRP", "RSCP", "ARFCN", "RXLEV")
# These only repeat, or add a quality to, a report that comes with them and that we read.
_ASIDES = ("+RSRQ", "+GTCAINFO")
_MIN_FIELDS = 4


def _whole(field: str) -> int:
    found = _NUMBER.match(field)
    return int(found.group(0)[:12]) if found else 0


def _is_level(value: int) -> bool:
    """In dBm, or in tenths."""
    return -140 <= value <= -44 or -1400 <= value <= -440


def name_report(line: str) -> str | None:
    """The prefix of what seems to be a cell report, "" if it has none, or else None."""
    line = line.upper()
    found = _PREFIX.search(line)
    prefix = found.group(0).rstrip(" :") if found else ""
    body = line.partition(found.group(0))[2] if found else line
    if prefix in _ASIDES or body.strip()[:1] == "(" or not _NUMBER.search(body):
        return None
    fields = [field.strip(' "') for field in body.split(",")]
    values = [_whole(field) for field in fields]
    has_network = any(  # an MCC, and an MNC after it
        len(one) == 3 and 200 <= value < 800 and two.isdigit() and len(two) < 4
        for one, value, two in zip(fields, values, fields[1:])
    )
    if len(fields) >= _MIN_FIELDS and (has_network or any(map(_is_level, values))):
        return prefix
    if len(fields) > 1 and any(word in prefix for word in _TELLING_PREFIXES):
        return prefix
    return prefix if any(label in body for label in _TELLING_LABELS) else None
