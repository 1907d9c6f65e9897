"""+WSCAN, written by the profile that we ship."""

from spotfix_bridge.parsing.profile import load_profile
from spotfix_bridge.virtual.replies import find_writer

WRITERS = {"wimax": find_writer(load_profile("wimax"))}
