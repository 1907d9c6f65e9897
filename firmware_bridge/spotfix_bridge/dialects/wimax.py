"""+WSCAN, Spotfix's own WiMAX report. Its layout is the profile that we ship."""

from spotfix_bridge.parsing.profile import load_profile
from spotfix_bridge.parsing.readings import Cells, Context

PROFILE = load_profile("wimax")
DIALECTS = (PROFILE,)


def read(prefix: str, text: str, context: Context) -> Cells:
    cells = PROFILE.read(prefix + ": " + text) if PROFILE.read else None
    if cells is None:
        raise ValueError("no such layout")
    return cells
