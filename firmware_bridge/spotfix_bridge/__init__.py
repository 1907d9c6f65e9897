"""Modem dialects, serial links, logs and NMEA."""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from spotfix_bridge.nmea_out import encode_fix
    from spotfix_bridge.parser import LogParser
    from spotfix_bridge.parsing.profile import load_profile
    from spotfix_bridge.parsing.termux import TermuxParser
    from spotfix_bridge.poller import Poller
    from spotfix_bridge.virtual.modem import VirtualModem

__all__ = ["LogParser", "Poller", "TermuxParser", "VirtualModem", "encode_fix", "load_profile"]

# Imported on first use: a board has only some of these, and `locate` must start fast.
_MODULES = ("parser", "poller", "parsing.termux", "virtual.modem", "nmea_out", "parsing.profile")


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError("module 'spotfix_bridge' has no attribute %r" % name)
    module = "spotfix_bridge." + _MODULES[__all__.index(name)]
    __import__(module)
    return getattr(sys.modules[module], name)
