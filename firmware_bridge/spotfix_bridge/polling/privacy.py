"""What may go into a log: no IMSI, IMEI, temporary identity, phone number or message text.

Only lines that were recognised are logged at all. This takes care of what hides inside those.
"""

import re

from spotfix_bridge.parsing.readings import Cells

_SUBSCRIBER_DIGITS = 7  # the shortest phone number worth hiding
_LONG_NUMBER = re.compile("[0-9]" * 14 + "+")  # an IMSI, IMEI or ICCID


def _blank_field(line: str, index: int) -> str:
    fields = line.split(",")
    fields[index] = "".join([mark if mark in '" ' else "0" for mark in fields[index]])
    return ",".join(fields)


def _blank_long_numbers(line: str, report: Cells) -> str:
    """A profile may skip any field of its line. Only a cell's identity is rightly this long."""
    identities = [cell.cell for cell in report.cells]

    def blank(found: "re.Match[str]") -> str:
        digits = found.group(0)
        is_cell = int(digits) in identities or int(digits, 16) in identities
        return digits if is_cell else "0" * len(digits)

    return _LONG_NUMBER.sub(blank, line)


def scrub_report(report: Cells, line: str) -> str:
    """A report's line with zeros for the subscriber's identity, where the dialect prints one."""
    line = _blank_long_numbers(line, report)
    return line if report.private_field is None else _blank_field(line, report.private_field)


def describe_garbled(line: str) -> str:
    """A remark that shows a damaged or unknown layout, but no long number and no free text."""
    if line[:1] not in ("+", "^", "#", "%", "!"):
        return "# garbled"
    shown: list[str] = []
    run = ""
    for mark in line[:160] + " ":
        if mark.isalpha() or mark.isdigit():
            run += mark
            continue
        digits = len([one for one in run if one.isdigit()])
        private = len(run) >= _SUBSCRIBER_DIGITS and digits > 0 and len(shown) > 1
        shown.append("X" * len(run) if private else run)
        if mark in "+^#%!" and len(shown) > 1:  # another line ran into this one
            break
        shown.append(mark if " " <= mark <= "~" else "?")
        run = ""
    return "# garbled: " + "".join(shown).strip()
