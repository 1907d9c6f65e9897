"""The time stamps that terminal programs and loggers put before a line."""

import re

from spotfix.errors import SpotfixError
from spotfix_bridge.parsing.calendar import DAY_MS, date_ms, time_of_day_ms
from spotfix_bridge.parsing.fields import scaled
from spotfix_bridge.parsing.timeline import BANNER, DATED, ELAPSED, TIME_OF_DAY

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"
_UNIX_FROM_MS = 10**11  # 1973: no log has run for that long
_UNIX_UNTIL_MS = 7 * 10**12

_WEEKDAY = re.compile(r"(Mon|Tue|Wed|Thu|Fri|Sat|Sun),? +")
_DATE = re.compile(r"(\d+)([-/.])(\d+|[A-Za-z]+)[-/.](\d+),?[ T_]+")
_NAMED_DATE = re.compile(r"([A-Za-z]+,? +)?(\d+ +)?([A-Za-z]+) +(\d+),? +(\d\d\d\d,? +)?")
_TIME = re.compile(r"(\d\d?):(\d\d):(\d\d)([.,:]\d+)?( ?[AaPp][Mm])?")
_ZONE = re.compile(r"Z| ?UTC| ?([-+])(\d\d):?(\d\d)")
_YEAR = re.compile(r" (\d\d\d\d)")
_DAYS = re.compile(r"(\d+) ")
_SECONDS = re.compile(r"\d+\.\d+|\d\d\d\d\d\d\d\d\d\d+")


def _month(text: str) -> int:
    return int(text) if text.isdigit() else _MONTHS.split().index(text[:3].lower()) + 1


def _read_time(text: str) -> tuple[int, str]:
    """Milliseconds since midnight, UTC if a zone is given, and the text after them."""
    found = _TIME.match(text)
    if not found:
        raise ValueError("no time")
    hour, half = int(found.group(1)), (found.group(5) or "").strip().lower()
    if half:
        hour = hour % 12 + (12 if half == "pm" else 0)
    second_ms = scaled(found.group(3) + "." + (found.group(4) or ".")[1:], 3)
    time_ms = time_of_day_ms(hour, int(found.group(2)), second_ms)
    text = text[len(found.group(0)) :]
    if text.startswith(":"):
        if text[1:2].isdigit():
            raise ValueError("a hardware address, not a time")
        text = text[1:]
    zone = _ZONE.match(text)
    if zone:
        text = text[len(zone.group(0)) :]
        if zone.group(1):
            zone_ms = (int(zone.group(2)) * 60 + int(zone.group(3))) * 60_000
            time_ms += zone_ms if zone.group(1) == "-" else -zone_ms
    return time_ms, text


class StampReader:
    def __init__(self, date_order: str | None = None) -> None:
        self._day_first = date_order == "dmy" if date_order else None
        self._date = ("", 0)
        self._last: tuple[str, int, int] | None = None

    def read(self, line: str) -> tuple[int, int, str] | None:
        """The time, its kind (see `timeline`) and the rest of the line; None without a stamp."""
        last = self._last
        if last and line.startswith(last[0]):
            return last[1], last[2], line[len(last[0]) :]
        try:
            if line.startswith("=~"):
                return self._read_stamp(line.partition(" log ")[2], False)[0], BANNER, ""
            if line.startswith("["):
                end = line.index("]") + 1
                time_ms, kind, _ = self._read_stamp(line[1 : end - 1].strip(), True)
                self._last = line[:end], time_ms, kind
                return time_ms, kind, line[end:]
            time_ms, kind, rest = self._read_stamp(line, False)
        except ValueError:
            return None
        return time_ms, kind, rest[3:] if rest.startswith(" ->") else rest.lstrip(",;")

    def _read_stamp(self, text: str, bracketed: bool) -> tuple[int, int, str]:
        found = _WEEKDAY.match(text)
        text = text[len(found.group(0)) :] if found else text
        found = _DATE.match(text)
        if found:
            time_ms, rest = _read_time(text[len(found.group(0)) :])
            if found.group(0) != self._date[0]:
                parts = [found.group(index) for index in (1, 2, 3, 4)]
                self._date = found.group(0), self._read_date(*parts)
            return max(self._date[1] + time_ms, 0), DATED, rest
        if _TIME.match(text):
            time_ms, rest = _read_time(text)
            return time_ms % DAY_MS, TIME_OF_DAY, rest
        found = _NAMED_DATE.match(text)
        if found:
            month, day, year = _month(found.group(3)), found.group(4), found.group(5)
            if found.group(2):
                day, year = found.group(2), day
            time_ms, rest = _read_time(text[len(found.group(0)) :])
            late_year = _YEAR.match(rest)
            if not year and late_year:
                year, rest = late_year.group(1), rest[5:]
            if not year:
                return time_ms % DAY_MS, TIME_OF_DAY, rest
            return max(date_ms(int(year[:4]), month, int(day)) + time_ms, 0), DATED, rest
        return self._read_count(text, bracketed)

    def _read_count(self, text: str, bracketed: bool) -> tuple[int, int, str]:
        """Days and time since the start, seconds since the start, or Unix time."""
        found = _DAYS.match(text) if bracketed else None
        if found and len(found.group(1)) < 5:
            time_ms, rest = _read_time(text[len(found.group(0)) :])
            return int(found.group(1)) * DAY_MS + time_ms % DAY_MS, ELAPSED, rest
        found = _SECONDS.match(text)
        rest = text[len(found.group(0)) :] if found else ""
        if not found or not (bracketed or rest[:1] in (" ", "\t")):
            raise ValueError("no stamp")
        time_ms = scaled(found.group(0), 3)
        if time_ms > _UNIX_UNTIL_MS:
            time_ms //= 1000  # it was in milliseconds already
        if time_ms > _UNIX_UNTIL_MS:
            raise ValueError("no stamp")
        return time_ms, DATED if time_ms > _UNIX_FROM_MS else ELAPSED, rest

    def _read_date(self, first: str, mark: str, second: str, third: str) -> int:
        one, two, three = int(first), _month(second), int(third)
        if len(first) == 4:
            return date_ms(one, two, three)
        year = three if three > 99 else 2000 + three
        if mark == "." or not second.isdigit() or one > 12:
            day_first: bool | None = True
        else:
            day_first = False if two > 12 else self._day_first
        time_ms = date_ms(year, one, two) if day_first is False else date_ms(year, two, one)
        if day_first is None and one != two:
            raise SpotfixError(
                "the date %s could be day first or month first; give --date-order "
                "dmy or mdy" % mark.join((first, second, third))
            )
        self._day_first = day_first
        return time_ms
