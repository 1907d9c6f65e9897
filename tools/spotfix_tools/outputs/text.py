"""Times and numbers, spelled one way in every output."""

import math
import re
import time


def iso_time(time_ms: int) -> str:
    """Such as 2024-05-01T12:00:00Z, with milliseconds only where there are some."""
    seconds, part_ms = divmod(time_ms, 1000)
    whole = time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(seconds))
    return f"{whole}.{part_ms:03d}Z" if part_ms else f"{whole}Z"


def decimal(value: float | None, places: int) -> str:
    """With no trailing zeros and no exponent; empty for unknown."""
    if value is None:
        return ""
    text = f"{value:.{places}f}"
    text = text.rstrip("0").rstrip(".") if places else text
    return "0" if text == "-0" else text


def metres(value_m: float) -> str:
    """For a person to read. An infinite error is a missing fix."""
    if math.isnan(value_m):
        return "-"
    if math.isinf(value_m):
        return "no fix"
    return f"{value_m:.1f} m" if value_m < 9.95 else f"{value_m:,.0f} m"


def counted(count: int, what: str) -> str:
    """Such as "1 scan" or "2 scans", for a `what` of "scan(s)"."""
    return f"{count:,} " + re.sub(r"\((e?s)\)", "" if count == 1 else r"\1", what)


def percent(share: float) -> str:
    return "-" if math.isnan(share) else f"{share:.1%}"
