"""A modem described in a file: the commands to send and the patterns of its replies."""

from spotfix.errors import SpotfixError
from spotfix.events import RADIOS, Cell
from spotfix_bridge.dialects.dialect import Dialect
from spotfix_bridge.parsing.fields import hexadecimal, read_cell
from spotfix_bridge.parsing.readings import Cells

_SHIPPED = ("wimax",)
_MAX_BYTES = 16_384
_PATTERN_KEYS = ("serving", "neighbour", "empty")
_KEYS = ("name", "radio", "setup", "command") + _PATTERN_KEYS
# Level forms, each with the dBm of index 0 and the dB of one step.
_LEVELS = {"rxlev": (-111, 1), "rsrp": (-141, 1), "rscp": (-121, 1), "csq": (-113, 2)}
_LEVELS.update({"ssrsrp": (-157, 1), "": (0, 1), "unsigned": (0, -1)})
_FIELDS = ["_", "mcc", "mnc", "plmn", "area", "cell", "channel", "code", "code:octal", "ta", "dbm"]
_FIELDS += ["dbm:tenths"] + ["dbm:" + form for form in sorted(_LEVELS) if form]
_SIGNED = ("dbm", "dbm:tenths")


def _tidy(text: str) -> str:
    """Spaces beside a comma or colon come and go, and a run of them is as good as one."""
    text = " ".join(text.split())
    for mark in ",:":
        text = text.replace(" " + mark, mark).replace(mark + " ", mark)
    return text.upper()


def _from_hex(token: str, text: str) -> str:
    """The field in decimal. A level in dBm is in two's complement, of 8, 16 or 32 bits."""
    if token in _SIGNED and text.startswith("-") and text.strip("-"):
        return str(int(text, 16))
    value = hexadecimal(text)
    if value is None or (token in ("mcc", "mnc", "plmn") and not text.strip("0XF")):
        return "0" if value == 0 else ""
    if token in _SIGNED:
        value -= 1 << (8 if value <= 0xFF else 16 if value <= 0xFFFF else 32)
    return str(value)


def _write_field(cell: Cell, token: str) -> str:
    if ":hex" in token:
        text = _write_field(cell, token.replace(":hex", ""))
        if not text.strip("-"):
            return text
        return "%X" % (int(text) & 0xFFFF if text[0] == "-" else int(text))
    if token == "plmn":
        return "" if cell.mcc is None else "%03d%02d" % (cell.mcc, cell.mnc or 0)
    name, _, form = token.partition(":")
    value = None if name == "_" else getattr(cell, name)
    if value is None:
        return "-"
    if name != "dbm":
        return str(("%02o" if form else "%d") % value)
    if form == "tenths":
        return "%d" % round(value * 10)
    zero_dbm, step_db = _LEVELS[form]
    index = round((value - zero_dbm) / step_db)
    return "%d" % (max(index, 0) if form else index)


class _Pattern:
    """A line with its fields in braces: `+CELL: {cell:hex},{},{dbm}`."""

    def __init__(self, kind: str, text: str) -> None:
        self.kind = kind
        pieces = text.split("{")
        self._texts, self._fields = [pieces[0]], []
        for piece in pieces[1:]:
            field, brace, after = piece.partition("}")
            field = field.replace(" ", "").lower() or "_"
            if not brace or field.replace(":hex", "", "octal" not in field) not in _FIELDS:
                raise ValueError(
                    "{%s} is no field; use one of %s, with :hex after it if need be"
                    % (field, ", ".join(_FIELDS[1:]))
                )
            self._fields.append(field)
            self._texts.append(after)
        if "" in self._texts[1:-1]:
            raise ValueError("two fields touch; put between them what the modem prints there")
        if kind != "empty" and not [field for field in self._fields if field != "_"]:
            raise ValueError("the pattern has no field; write one as in {cell:hex}")
        self._marks = _tidy("\0".join(self._texts)).split("\0")

    def match(self, radio: str, line: str) -> list[Cell] | None:
        start = line.find(self._marks[0])
        if start < 0:
            return None
        rest, values = line[start + len(self._marks[0]) :], []
        for mark in self._marks[1:]:
            if mark and mark not in rest:
                return None
            value, _, rest = rest.partition(mark or ",")
            values.append(value.strip(' "'))
        if self.kind == "empty":
            return []
        tokens = [field.replace(":hex", "") for field in self._fields]
        for at, token in enumerate(tokens):
            if token != self._fields[at]:
                values[at] = _from_hex(token, values[at])
        return [read_cell(radio, " ".join(tokens), values, self.kind == "serving")]

    def fill(self, cell: Cell) -> str:
        parts = [_write_field(cell, one) + text for one, text in zip(self._fields, self._texts[1:])]
        return self._texts[0] + "".join(parts)


def _make_dialect(settings: dict[str, list[str]], patterns: list[_Pattern]) -> Dialect:
    commands, radio = tuple(settings["command"]), settings["radio"][-1].upper()
    dialect = Dialect(
        (settings["name"] or ["profile"])[-1], commands, setup=tuple(settings["setup"])
    )

    def read(line: str) -> Cells | None:
        line = _tidy(line)
        for pattern in patterns:
            try:
                cells = pattern.match(radio, line)
            except ValueError:  # another pattern may fit
                continue
            if cells is not None:
                listed = pattern.kind == "neighbour"
                return Cells(commands[-1 if listed else 0], cells, None if listed else "profile")
        return None

    def write(cells: list[Cell]) -> list[str]:
        first = {pattern.kind: pattern for pattern in reversed(patterns)}
        kinds = [("serving" if cell.serving else "neighbour", cell) for cell in cells]
        return [
            first[kind].fill(cell) for kind, cell in kinds or [("empty", Cell())] if kind in first
        ]

    dialect.radio, dialect.read, dialect.write = radio, read, write
    return dialect


def _check_setting(key: str, value: str) -> None:
    if key not in _KEYS or not value:
        raise ValueError("write `key = value`, where the key is one of " + ", ".join(_KEYS))
    if not all(" " <= character <= "~" or character == "\t" for character in value):
        raise ValueError("a modem takes plain ASCII; retype this line")
    if key == "radio" and value.upper() not in RADIOS:
        raise ValueError("the radio must be one of " + ", ".join(RADIOS))
    if key in ("setup", "command") and "&W" in value.upper():
        raise ValueError("&W would change the modem's permanent settings; leave it out")


def _read_text(path: str) -> str:
    try:
        with open(path, "rb") as file:
            data = file.read(_MAX_BYTES + 1)
    except OSError:
        raise SpotfixError("%s: cannot read this profile; check the path" % path)
    if len(data) > _MAX_BYTES:
        raise SpotfixError("%s: too large for a profile; check the path" % path)
    # All that matters is ASCII, so without its zeros and its mark UTF-16 reads the same.
    data = data.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").replace(b"\xc2\xa0", b" ")
    return bytes([min(byte, 127) for byte in data]).decode()


def load_profile(source: str) -> Dialect:
    """Read a profile from a path, or by name one that ships with Spotfix ("wimax")."""
    path = str(source)
    if path in _SHIPPED:
        path = __file__[: __file__.rfind("parsing")] + "profiles/%s.profile" % path
    settings: dict[str, list[str]] = {key: [] for key in _KEYS}
    patterns = []
    for index, line in enumerate(_read_text(path).replace("\r\n", "\n").splitlines()):
        if line.strip()[:1] in ("", "#", ";"):
            continue
        key, _, value = line.partition("=")
        key, value = key.strip().lower().replace("neighbor", "neighbour"), value.strip()
        try:
            _check_setting(key, value)
            settings[key].append(value)
            if key in _PATTERN_KEYS:
                patterns.append(_Pattern(key, value))
        except ValueError as error:
            raise SpotfixError("%s, line %d: %s" % (path, index + 1, error))
    if not (
        settings["radio"] and settings["command"] and settings["serving"] + settings["neighbour"]
    ):
        raise SpotfixError(
            "%s: a profile needs a `radio`, a `command`, and a `serving` or `neighbour` pattern"
            % path
        )
    return _make_dialect(settings, patterns)
