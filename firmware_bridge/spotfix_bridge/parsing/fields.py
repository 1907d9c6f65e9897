"""The field scanner that every dialect shares.

A layout names a reply's fields in order, as in "mcc mnc area:hex _ dbm:rxlev". A placeholder
reads as None. Anything that cannot be such a field raises ValueError: the line is garbled.
"""

from spotfix.events import MAX_DBM, MIN_DBM, Cell

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

# The largest area, cell, channel, code and TA of each radio.
_LIMITS = {
    "GSM": (0xFFFD, 0xFFFE, 1023, 63, 63),
    "UMTS": (0xFFFD, 0xFFFFFFE, 16383, 511, -1),
    "LTE": (0xFFFD, 0xFFFFFFE, 262143, 503, 1282),
    "NBIOT": (0xFFFD, 0xFFFFFFE, 262143, 503, 1282),
    "NR": (0xFFFFFD, 0xFFFFFFFFE, 3279165, 1007, 3846),
    "WIMAX": (0xFFFFFF, 0xFFFFFFFFFFFE, 0xFFFFFFFE, 113, -1),
    None: (0xFFFD, 0xFFFFFFE, 3279165, 1007, -1),
}


def split(text: str) -> list[str]:
    """Fields without their quotes and padding. A comma inside quotes stays in its field."""
    if '"' not in text:
        return [field.strip(" \t") for field in text.split(",")]
    fields: list[str] = []
    quoted = False
    for piece in text.split(","):
        if quoted:
            fields[-1] += "," + piece
        else:
            fields.append(piece)
        if '"' in piece:
            quoted ^= piece.count('"') % 2 == 1
    if quoted:
        raise ValueError("a quote is not closed")
    return [field.strip(' \t"') for field in fields]


def labelled(text: str) -> dict[str, str]:
    """The values of "MCC:262, LAC:1a2b" by label, in capitals."""
    pairs = [piece.partition(":") for piece in text.split(",")]
    return {label.strip().upper(): value.strip(' \t"') for label, _, value in pairs}


def number(text: str, base: int = 10) -> int | None:
    if text.isdigit() and len(text) < 20:
        return int(text, base)
    if not text.strip("-xX"):
        return None
    if "_" in text or len(text) > 24:
        raise ValueError("not a number")
    return int(text, base)


def hexadecimal(text: str) -> int | None:
    value = number(text.replace(":", "") if text.count(":") == 5 else text, 16)  # a WiMAX BSID
    if value is not None and value < -1:
        raise ValueError("a level where an identity belongs")
    return value


def scaled(text: str, decimals: int) -> int:
    """A decimal fraction times 10**decimals, rounded, with no float on the way."""
    whole, _, fraction = text.lstrip("+-").partition(".")
    if not (whole + fraction).isdigit() or len(whole) > 16:
        raise ValueError("not a number")
    value = (int(whole + (fraction + "0" * (decimals + 1))[: decimals + 1]) + 5) // 10
    return -value if text[0] == "-" else value


def decimal(text: str) -> float | None:
    return scaled(text, 3) / 1000 if text else None


def _dbm(text: str) -> int | None:
    text = text.lower().replace("dbm", "").strip()
    return scaled(text, 0) if "." in text else number(text)


def _tenths(text: str) -> int | None:
    """Tenths of a dBm; firmware of the same family may print whole dBm."""
    value = _dbm(text)
    return (value + 5) // 10 if value is not None and value < -200 else value


def _unsigned(text: str) -> int | None:
    value = _dbm(text)
    return None if value is None else -abs(value)


def _index(floor_dbm: int, top: int, step_db: int = 1) -> "Callable[[str], int | None]":
    """Reads a 3GPP level index. Some firmware prints dBm in the same place."""

    def read(text: str) -> int | None:
        value = _dbm(text)
        if value is None or value <= MAX_DBM:
            return value
        if value > 255:
            raise ValueError("not a level")
        return floor_dbm + step_db * value if 0 <= value <= top else None

    return read


def _octal(text: str) -> int | None:
    """A BSIC as its two colour codes. Telit prints all manner of things when it has none."""
    return int(text, 8) if 0 < len(text) < 3 and not text.strip("01234567") else None


def _network(text: str) -> int | None:
    value = None if text.lower() in ("fff", "ffff", "65535", "-1") else number(text)
    if value is not None and not 0 <= value <= 999:
        raise ValueError("not an MCC or MNC")
    return value


FORMS = {
    "": number,
    "hex": hexadecimal,
    "octal": _octal,
    "tenths": _tenths,
    "unsigned": _unsigned,
    "rxlev": _index(-111, 90),  # SIM800 goes past 63 beside a mast
    "rsrp": _index(-141, 97),
    "ssrsrp": _index(-157, 126),
    "rscp": _index(-121, 96),
    "csq": _index(-113, 31, 2),
}
_PLAIN = {"mcc": _network, "mnc": _network, "dbm": _dbm}


def _within(value: int | None, low: int, high: int) -> int | None:
    return value if value is not None and low <= value <= high else None


def checked(cell: Cell) -> Cell:
    """Clear each field that is out of range for the radio: modems print those for "unknown"."""
    top_area, top_cell, top_channel, top_code, top_ta = _LIMITS[cell.radio]
    cell.mcc = _within(cell.mcc, 1, 999)
    cell.mnc = _within(cell.mnc, 0, 999) if cell.mcc else None
    cell.area = None if cell.area in (0xFFFE, 0xFFFF) else _within(cell.area, 1, top_area)
    cell.cell = None if cell.cell == 0xFFFFFFFF else _within(cell.cell, 1, top_cell)
    if cell.radio != "WIMAX" and cell.channel == 0xFFFF:
        cell.channel = None
    cell.channel = _within(cell.channel, 0, top_channel)
    cell.code = _within(cell.code, 0, top_code)
    cell.ta = _within(cell.ta, 0, top_ta)
    if cell.dbm is not None and not MIN_DBM <= cell.dbm <= MAX_DBM:
        cell.dbm = None
    return cell


def read_cell(radio: str | None, layout: str, fields: list[str], serving: bool = False) -> Cell:
    """One cell from the first fields of a reply. `plmn` is MCC and MNC in one field."""
    names = layout.split()
    if len(fields) < len(names):
        raise ValueError("too few fields")
    cell = Cell(radio, serving=serving)
    for token, text in zip(names, fields):
        if token == "plmn":
            digits = text.replace("-", "")
            if len(digits) in (5, 6):
                cell.mcc, cell.mnc = _network(digits[:3]), _network(digits[3:])
        elif token != "_":
            name, _, form = token.partition(":")
            setattr(cell, name, (_PLAIN.get(token) or FORMS[form])(text))
    return checked(cell)


def read_labelled(radio: str, layout: str, values: dict[str, str], serving: bool = False) -> Cell:
    """One cell from labelled values. The layout reads "LAC=area:hex PWR=dbm"; any may be absent."""
    pairs = [token.split("=") for token in layout.split()]
    pairs = [pair for pair in pairs if pair[0] in values]
    tokens = " ".join([pair[1] for pair in pairs])
    return read_cell(radio, tokens, [values[pair[0]] for pair in pairs], serving)


def read_groups(radio: str, layout: str, fields: list[str]) -> list[Cell]:
    """Neighbours that follow one another on one line."""
    size = len(layout.split())
    if len(fields) % size:
        raise ValueError("a group is cut short")
    return [read_cell(radio, layout, fields[at : at + size]) for at in range(0, len(fields), size)]
