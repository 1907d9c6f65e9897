"""Calendar arithmetic in whole milliseconds, UTC. MicroPython has no datetime."""

DAY_MS = 86_400_000
_MONTH_DAYS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)


def _days_before(year: int) -> int:
    past = year - 1
    return past * 365 + past // 4 - past // 100 + past // 400 - 719_162


def _month_days(year: int, month: int) -> int:
    if month == 2:
        return _days_before(year + 1) - _days_before(year) - 337
    return _MONTH_DAYS[month - 1]


def date_ms(year: int, month: int, day: int) -> int:
    """The midnight that begins a date. Raises ValueError if there is no such date."""
    if not (1970 <= year <= 2200 and 1 <= month <= 12 and 1 <= day <= _month_days(year, month)):
        raise ValueError("no such date")
    days = _days_before(year) + day - 1
    for earlier in range(1, month):
        days += _month_days(year, earlier)
    return days * DAY_MS


def time_of_day_ms(hour: int, minute: int, second_ms: int) -> int:
    if not (0 <= hour < 24 and 0 <= minute < 60 and 0 <= second_ms < 61_000):
        raise ValueError("no such time")
    return (hour * 60 + minute) * 60_000 + second_ms


def civil(time_ms: int) -> tuple[int, int, int, int, int, int, int]:
    """Year, month, day, hour, minute, second and millisecond."""
    days, rest_ms = divmod(time_ms, DAY_MS)
    # Counted from 1 March of the year 0, so that a leap day ends its year and its century.
    century, rest = divmod(4 * (days + 719_468) + 3, 146_097)
    year, rest = divmod(rest | 3, 1461)
    month, rest = divmod(5 * (rest // 4) + 461, 153)  # five months have 153 days
    year, days = 100 * century + year, rest // 5
    if month > 12:
        year, month = year + 1, month - 12
    seconds, milli = divmod(rest_ms, 1000)
    return year, month, days + 1, seconds // 3600, seconds // 60 % 60, seconds % 60, milli


def format_stamp(time_ms: int) -> str:
    """What stands before each line of a serial log."""
    return "[%04d-%02d-%02d %02d:%02d:%02d.%03d] " % civil(time_ms)
