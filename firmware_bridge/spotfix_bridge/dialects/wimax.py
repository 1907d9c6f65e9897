"""+WSCAN, Spotfix's own WiMAX report. The profile that we ship describes the same layout."""

from spotfix_bridge.dialects.dialect import Dialect
from spotfix_bridge.parsing.fields import read_cell, split
from spotfix_bridge.parsing.readings import Cells, Context

_COMMAND = "AT+WSCAN?"
DIALECTS = (Dialect("wimax", (_COMMAND,)),)


def read(prefix: str, text: str, context: Context) -> Cells:
    """+WSCAN: S,A1B2C3D4E500,2535000,17,-80 for the serving station, N for another, or NONE."""
    fields = split(text.upper())
    if fields[0] == "NONE":
        return Cells(_COMMAND, [], prefix)
    if fields[0] not in ("S", "N"):
        raise ValueError("no such layout")
    cell = read_cell("WIMAX", "_ cell:hex channel code dbm", fields, fields[0] == "S")
    return Cells(_COMMAND, [cell], prefix if cell.serving else None)
