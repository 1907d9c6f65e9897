"""Tells what kind of line a modem sent, and hands it to the dialect that reads it."""

from spotfix.events import Step
from spotfix_bridge.dialects import find_openings, load, owner_of
from spotfix_bridge.parsing.lines import NOISE
from spotfix_bridge.parsing.readings import Cells, Context, Gnss

TYPE_CHECKING = False
if TYPE_CHECKING:
    from spotfix_bridge.dialects.dialect import Dialect
    from spotfix_bridge.parsing.nmea import NmeaReader

OK = "ok"
ERROR = "error"
ECHO = "echo"
GARBLED = "garbled"
HEADING = "heading"  # belongs to a report, but tells of no cell
PRIVATE = "private"
OTHER = "other"

SIGILS = "+^#%$!"
# Each of these is followed by a line of free text, which may well read "OK".
_MESSAGES = ("+CMT", "+CMGR", "+CMGL", "+CDS", "+CBM")
_ERRORS = ("+CME ERROR", "+CMS ERROR")


def _find_prefix(line: str) -> tuple[str, int]:
    """The first known "+NAME" before a colon and where it starts; junk may stick to its front."""
    colon = line.find(":")
    while colon > 0:
        for start in range(max(colon - 16, 0), colon):
            if line[start] in SIGILS:
                name = line[start:colon].rstrip().upper()
                if owner_of(name) or name in _MESSAGES or name in _ERRORS:
                    return name, start
        colon = line.find(":", colon + 1)
    return "", 0


def _ends_with_word(line: str, word: str) -> bool:
    return line.endswith(word) and not line[: -len(word)][-1:].isalpha()


def _find_command(line: str) -> str:
    upper = line.upper()
    start = upper.find("AT")
    while start >= 0:
        after = upper[start + 2 : start + 3]
        if (after and after in SIGILS) or (start == 0 and len(line) < 6):
            return upper[start:].replace(" ", "")
        start = upper.find("AT", start + 2)
    return ""


class ReplyReader:
    """Reads lines one at a time. `text` is the last one without the junk before it."""

    def __init__(self, profile: "Dialect | None" = None) -> None:
        self.context = Context()
        self.text = ""
        self._read_profile = profile.read if profile else None
        self._nmea: NmeaReader | None = None
        self._message_follows = False

    def read(self, line: str) -> "Cells | Gnss | Step | str":
        """What the line says, or else one of the kinds above."""
        if self._message_follows:
            self._message_follows = False
            return PRIVATE
        self.text = line = line.strip()
        if not line:
            return OTHER
        try:
            return self._read(line)
        except (ValueError, IndexError):
            return GARBLED

    def _read(self, line: str) -> "Cells | Gnss | Step | str":
        context = self.context
        if line == "OK":
            return self._end_reply(OK, line)
        cells = self._read_profile(line) if self._read_profile else None
        if cells:
            return cells
        name, start = _find_prefix(line)
        if name:
            return self._read_prefixed(name, line[start:])
        start = line.rfind("$")
        if start >= 0 and line[start + 6 : start + 7] == "," and "}}" not in line:  # not in JSON
            return self._read_sentence(line[start:])
        if context.is_wrapped and line.endswith(" OK"):
            try:
                return self._read_unprefixed(line[:-3])
            finally:
                self._end_reply(OK, line)
        if _ends_with_word(line, "OK"):
            return self._end_reply(OK, "OK")
        if _ends_with_word(line, "ERROR") or line == "COMMAND NOT SUPPORT":
            return self._end_reply(ERROR, "ERROR")
        command = _find_command(line)
        if command:
            self._end_reply(ECHO, command)
            context.command = command
            return ECHO
        # A program's log marks what it received with "<" or "<<".
        return self._read_unprefixed(line.rpartition("< ")[2].lstrip(NOISE))

    def _end_reply(self, kind: str, text: str) -> str:
        self.text = text
        self.context.follow, self.context.is_wrapped = None, False
        self.context.command = ""
        return kind

    def _read_prefixed(self, name: str, line: str) -> "Cells | Gnss | str":
        if name in _ERRORS:
            return self._end_reply(ERROR, line)
        if name in _MESSAGES:
            self._message_follows = True
            return PRIVATE
        if line.endswith(" OK"):  # a program that logs a whole reply on one line
            line = line[:-3].rstrip()
        self.text = line
        body = line[line.find(":") + 1 :].strip()
        if (body.startswith("(") and name != "+COPS") or self.context.command.endswith("=?"):
            return OTHER  # the ranges that a command takes
        module = load(owner_of(name))
        return (module.read(name, body, self.context) if module else None) or HEADING

    def _read_sentence(self, sentence: str) -> "Gnss | Step | str":
        if self._nmea is None:
            from spotfix_bridge.parsing.nmea import NmeaReader

            self._nmea = NmeaReader()
        self.text = sentence
        return self._nmea.read(sentence) or HEADING

    def _read_unprefixed(self, line: str) -> "Cells | Gnss | str":
        context = self.context
        self.text = line
        cells = context.follow(line, context) if context.follow and line else None
        if cells:
            return cells
        for start, name in find_openings(line):
            module = load(name)
            cells = module and module.read("", line[start:], context)
            if isinstance(cells, Cells):
                self.text = line[start:]
                return cells
        return GARBLED if NOISE in line or not line else OTHER
