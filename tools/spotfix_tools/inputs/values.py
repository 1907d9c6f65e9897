"""Numbers and words as apps, spreadsheets and people write them. None is unknown."""

import contextlib
import math
import re
import unicodedata

from spotfix import Gps
from spotfix_bridge.parsing.nmea import HDOP_M, MAX_ACCURACY_M


class BadValue(Exception):
    """A value that costs its row. The reader counts the row and goes on."""

    def __init__(self, cause: str, text: object = "") -> None:
        super().__init__(cause)
        self.cause = cause
        self.text = str(text)


class LostValue(Exception):
    """A value that is ambiguous or was destroyed, as the rest of its column will be."""


# Android's Integer.MAX_VALUE and Long.MAX_VALUE, their negatives, and -1 read as unsigned.
_UNAVAILABLE = {2**31 - 1, 1 - 2**31, -(2**31), 2**32 - 1, 2**63 - 1}
_UNKNOWN_WORDS = {"", "-", "--", "?", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "\\n"}
_UNKNOWN_WORDS |= {"unknown", *map(str, _UNAVAILABLE)}
_PLAIN = str.maketrans("\u2212\u2013\u2014", "---", " \t\0\u200b\u200e'\u2019\"=")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_THOUSANDS = re.compile(r" *-?\d{1,3}([.,]\d{3})+ *")
_SCIENTIFIC = re.compile(r"\d(?:[.,](\d+))?e\+(\d{1,2})")
_UNIT = re.compile(r"(?<=\d)(?:dbm|m|°)$")
_TRUE = {"1", "1.0", "1,0", "true", "t", "yes", "y", "x", "wahr", "vrai", "verdadero", "ja"}
_FALSE = {"0", "0.0", "0,0", "false", "f", "no", "n", "falsch", "faux", "falso", "nein"}
_RADIO_NAMES = {
    "GSM": "GSM 2G GPRS EDGE",
    "UMTS": "UMTS 3G WCDMA HSPA HSPA+ HSPAP DCHSPA+ HSDPA HSUPA TDSCDMA",
    "LTE": "LTE 4G 4G+ LTE+ LTEA LTECA LTEM CATM CATM1 EMTC",
    "NBIOT": "NBIOT",
    "NR": "NR 5G 5GNR NR5G",
    "WIMAX": "WIMAX",
}
_RADIOS = {name: radio for radio, names in _RADIO_NAMES.items() for name in names.split()}


def plain(text: str) -> str | None:
    """Lower case, without spaces, quotes or typographic signs; None for a word for unknown."""
    text = unicodedata.normalize("NFKC", text).translate(_PLAIN).lower()
    return None if text in _UNKNOWN_WORDS else text


def refuse_rounded(text: str, column: str) -> None:
    """Stop at a long number that a spreadsheet cut to a few digits, such as 2.64E+07."""
    match = _SCIENTIFIC.fullmatch(text.lower())
    if match and len(match[1] or "") < int(match[2]):
        raise LostValue(
            f"{column} {text.upper()} was rounded by a spreadsheet, and its last digits are lost. "
            "Use the original file, or format the column as text before saving."
        )


def number(text: str, column: str) -> float | None:
    """A finite number, with a decimal point or comma."""
    if not text:
        return None
    try:
        value = float(text)
    except ValueError:
        cleaned = plain(text)
        if cleaned is None:
            return None
        cleaned = _UNIT.sub("", cleaned)
        if "." in cleaned and "," in cleaned and (grouped := _GROUPED.fullmatch(cleaned)):
            cleaned = cleaned.replace(grouped[1], "")
        try:
            value = float(cleaned.replace(",", "."))
        except ValueError:
            raise BadValue(f"{column} is not a number", text) from None
    if math.isinf(value):
        raise BadValue(f"{column} is not a number", text)
    return None if math.isnan(value) or value in _UNAVAILABLE else value


def count(text: str, column: str) -> float | None:
    """For what apps write whole, such as milliseconds: 1,500 and 1.500 are both fifteen hundred."""
    return number(re.sub("[.,]", "", text) if _THOUSANDS.fullmatch(text) else text, column)


def integer(text: str, column: str, limit: int = 2**48) -> int | None:
    """A whole number from 0 up to `limit`. Apps write -1 for unknown."""
    if not text:
        return None
    try:
        value = int(text)
    except ValueError:
        cleaned = plain(text)
        if cleaned is None:
            return None
        value = _spelled_integer(cleaned, column)
    if value == -1 or value in _UNAVAILABLE:
        return None
    if not 0 <= value < limit:
        raise BadValue(f"{column} is out of range", text)
    return value


def _spelled_integer(text: str, column: str) -> int:
    refuse_rounded(text, column)
    if grouped := _GROUPED.fullmatch(text):
        if text[-4:] == grouped[1] + "000" and len(text) <= 7:
            raise LostValue(
                f"{column} {text} could be {text[:-4]} or {text[:-4]}000. "
                "Save the column as whole numbers, with no thousands separator."
            )
        text = text.replace(grouped[1], "")
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not value.is_integer():
        raise BadValue(f"{column} is not a whole decimal number", text)
    return min(int(value), 2**63 - 1)  # a float rounds Android's unknown up


def from_hex(text: str, column: str) -> str:
    """The same whole number in decimal; empty for unknown."""
    digits = plain(text)
    if digits is None:
        return ""
    if not re.fullmatch("-1|(0x)?[0-9a-f]{1,16}", digits):
        raise BadValue(f"{column} is not a whole number in hex", text)
    return str(int(digits, 16))


def flag(text: str, column: str) -> bool | None:
    word = plain(text)
    if word is None:
        return None
    if word not in _TRUE and word not in _FALSE:
        raise BadValue(f"{column} is neither 1 nor 0", text)
    return word in _TRUE


def radio(text: str) -> str | None:
    """One of `spotfix.events.RADIOS`, from any of its usual names."""
    word = plain(text)
    if word is None:
        return None
    name = _RADIOS.get(re.sub("[-_.]", "", word.upper()))
    if name is None:
        raise BadValue("the radio is not GSM, UMTS, LTE, NBIOT, NR or WIMAX", text)
    return name


def accuracy_m(radius: str, hdop: str) -> float | None:
    """The 95% radius that a GPS reading states. A fault in it does not cost the reading."""
    for text, unit_m in (radius, 1), (hdop, HDOP_M):
        with contextlib.suppress(BadValue):
            if (value := number(text, "") or 0) > 0:
                return min(value * unit_m, MAX_ACCURACY_M)
    return None


def position(time_ms: int, lat_text: str, lon_text: str) -> Gps | None:
    """A GPS reading, or None where there was no fix, which loggers also write as 0, 0."""
    lat, lon = number(lat_text, "lat"), number(lon_text, "lon")
    if lat is None or lon is None or lat == lon == 0:
        return None
    if abs(lat) > 90 or abs(lon) > 180:
        raise BadValue("lat and lon are not decimal degrees", f"{lat_text} {lon_text}")
    return Gps.from_degrees(time_ms, lat, lon)
