from datetime import datetime, timedelta, timezone

import pytest
from hypothesis import given
from hypothesis import strategies as st

from spotfix_tools.inputs.times import Clock
from spotfix_tools.inputs.values import BadValue, LostValue

SPELLINGS = [
    "%Y-%m-%dT%H:%M:%S%z",
    "%Y-%m-%d %H:%M:%S.%f %z",
    "%Y-%m-%d %H:%M:%S UTC",
    "%Y/%m/%d %H:%M:%S",
    "%Y.%m.%d_%H.%M.%S",
    "%Y-%m-%d_%H-%M-%S",
    "%Y%m%dT%H%M%SZ",
    "%Y%m%d%H%M%S",
    "%Y年%m月%d日 %H:%M:%S",
    "%d.%m.%Y %H:%M:%S,%f",
    "%d/%m/%y %H:%M:%S",
    "%d-%b-%Y %I:%M:%S %p",
    "%B %d, %Y, %I:%M:%S %p",
    "%a, %d %b %Y %H:%M:%S GMT",
    "%a %b %d %H:%M:%S %Y",
]


@pytest.mark.slow
@pytest.mark.parametrize("spelling", SPELLINGS)
@given(st.integers(10**9, 2 * 10**9), st.integers(-48, 56))
def test_a_time_that_strftime_wrote(spelling, seconds, quarter_hours):
    zone = timezone(timedelta(minutes=15 * quarter_hours if "%z" in spelling else 0))
    text = datetime.fromtimestamp(seconds, zone).strftime(spelling)
    assert Clock("dmy").parse(text) == seconds * 1000


@pytest.mark.parametrize(
    "text",
    [
        *("1715950800.25", "1715950800,25", "1715950800250", "1715950800250000"),
        *("1715950800250000000", "1,715,950,800,250", "1.715950800250E+12", "45429.54166956019"),
        *("5/17/2024 1:00:00.25 PM", "17/5/2024 13:00:00.250", "2024-05-17T15:00:00.250+02:00"),
    ],
)
def test_one_moment(text):
    assert Clock().parse(text) == 1715950800250


def test_an_earlier_date_settles_day_and_month():
    clock = Clock()
    assert clock.parse("4/30/2024 23:59:59") + 1000 == clock.parse("5/1/2024 00:00:00")


def test_a_time_of_day_runs_past_midnight():
    clock = Clock()
    assert clock.parse("23:59:59") + 2000 == clock.parse("00:00:01")


@pytest.mark.parametrize(
    "text", ["01/02/2024 10:00:00", "1.71595E+12", "20:11.0", "2024-05-17 9:30"]
)
def test_a_time_that_is_ambiguous_or_cut(text):
    clock = Clock()
    with pytest.raises(LostValue):
        clock.parse(text)
        clock.parse(text)


@pytest.mark.parametrize(
    "text", ["", "2024-05-17", "2024-02-30T00:00:00Z", "25:00:00", "-5", "1e99"]
)
def test_not_a_time(text):
    with pytest.raises(BadValue):
        Clock().parse(text)
