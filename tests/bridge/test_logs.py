"""Logs as terminal programs save them, and how their lines become timed scans."""

import tracemalloc
from datetime import datetime, timedelta, timezone

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge.made_up import REPLY, REPLY_CELLS, START_MS, parse, scans, stamped, trip
from spotfix import Gps, Scan, SpotfixError, Step
from spotfix_bridge import LogParser
from spotfix_bridge.nmea_out import motion_sentences, no_fix_sentence
from spotfix_bridge.parser import looks_like_log
from spotfix_bridge.parsing.calendar import civil, date_ms
from spotfix_bridge.virtual.render import log_text

DAY_MS = START_MS % 86_400_000


def rmc(seconds):
    return motion_sentences(Gps(START_MS + seconds * 1000, 481_173_000, 115_166_670))[0] + "\n"


def times(events):
    return [(type(event).__name__, event.time_ms - START_MS) for event in events]


STAMPS = {
    "[2024-05-01 10:15:00] ": START_MS,
    "[2024-05-01 10:15:00.123] ": START_MS + 123,
    "[Wed May 01 10:15:00.123 2024] ": START_MS + 123,
    "[2024-05-01_10:15:00:123]": START_MS + 123,
    "[2024/05/01 10:15:00] ": START_MS,
    "[01.05.2024 10:15:00,5] ": START_MS + 500,
    "[1 May 2024 10:15:00] ": START_MS,
    "[May 1, 2024 10:15:00 AM] ": START_MS,
    "[2024-05-01T12:15:00+02:00] ": START_MS,
    "2024-05-01T10:15:00.864Z DEBUG modem << ": START_MS + 864,
    "2024-05-01 10:15:00,864 INFO rx: ": START_MS + 864,
    "[1714558500.25] ": START_MS + 250,
    "1714558500250 ": START_MS + 250,
    "10:15:00.707 -> ": DAY_MS + 707,
    "May 01 10:15:00 ": DAY_MS,
    "[10:15:00] AT_RECV(0):": DAY_MS,
    "[10:15:00.123456 0.000120] ": DAY_MS + 123,
    "[5.123456 0.000120] ": 5123,
    "[0 00:00:05.123] ": 5123,
}


@pytest.mark.parametrize("stamp", STAMPS)
def test_stamps(stamp):
    text, parser = stamped(REPLY, stamp), LogParser()
    assert parse(text, parser) == [Scan(STAMPS[stamp], REPLY_CELLS)]
    assert looks_like_log(text.encode()) and not parser.garbled
    assert parser.dated == (STAMPS[stamp] >= START_MS)


def test_an_ambiguous_date_is_refused_until_its_order_is_given():
    text = stamped(REPLY, "[01/05/2024 10:15:00] ")
    with pytest.raises(SpotfixError, match=r"line 1: the date 01/05/2024 .* --date-order"):
        parse(text)
    assert parse(text, LogParser(date_order="dmy"))[0].time_ms == START_MS


def test_putty_with_its_banner_escape_codes_and_backspaces():
    banner = "=~=~=~=~=~=~= PuTTY log 2024.05.01 10:15:00 =~=~=~=~=~=~=\n"
    typed = REPLY.replace("CENG?", "CENF\b \bG?").replace("+CENG: 0", "\x1b[0;32m+CENG: 0")
    expected = [Scan(START_MS, REPLY_CELLS), Scan(START_MS + 1000, REPLY_CELLS)]
    assert parse(banner + typed * 2) == expected


def test_minicom_stamps_once_a_second_and_no_scan_is_lost():
    text = "".join(f"[2024-05-01 10:15:0{second}]\n" + REPLY * 2 for second in range(5))
    offsets = [offset for _, offset in times(parse(text))]
    assert len(set(offsets)) == 10 and offsets[-2:] == [4000, 4500]


@pytest.mark.parametrize(
    "wrap",
    [
        lambda raw: f"got {raw.encode()!r}",
        lambda raw: "\n".join(repr(line.encode()) for line in raw.splitlines()),
        lambda raw: raw.replace("\r\n", "[13][10]"),
        lambda raw: 'read "' + raw.replace("\r\n", "\\r\\n").replace('"', '\\"') + '"',
        lambda raw: raw.replace("\r\n", "\r"),
        lambda raw: raw.replace("\r\n", "\r\r\n").lower(),
        lambda raw: "\ufeff" + raw.replace("+CENG:", "\0\0\xfeII+CENG:"),
    ],
)
def test_wrapped_replies(wrap):
    assert parse(wrap(REPLY.replace("\n", "\r\n"))) == [Scan(0, REPLY_CELLS)]


def test_time_of_day_runs_past_midnight():
    read = parse(stamped(REPLY, "23:59:59.500 -> ") + stamped(REPLY, "00:00:00.500 -> "))
    assert [scan.time_ms for scan in read] == [86_399_500, 86_400_500]


def test_nmea_dates_a_local_clock():
    text = stamped(REPLY, "12:15:00.100 -> ") + stamped(rmc(1) + REPLY, "12:15:01.200 -> ")
    assert times(parse(text)) == [("Scan", 100), ("Gps", 1200), ("Scan", 1200)]


def test_without_stamps_time_comes_from_nmea_and_then_from_the_interval():
    text = rmc(0) + REPLY + rmc(5) + REPLY + no_fix_sentence(START_MS + 9000) + "\n" + REPLY * 2
    read = scans(parse(text, LogParser(2000)))
    assert [offset for _, offset in times(read)] == [0, 5000, 9000, 11000]
    assert [scan.time_ms for scan in parse(REPLY * 3, LogParser(500))] == [0, 500, 1000]


def test_a_step_comes_before_the_scan_that_follows_it():
    step = "$PSTEP,1.5,90\n"
    read = parse(REPLY + step + REPLY)
    assert read == [Scan(0, REPLY_CELLS), Step(1000, 1.5, 90), Scan(1000, REPLY_CELLS)]
    assert times(parse(stamped(REPLY + step))) == [("Step", 0), ("Scan", 0)]


def test_of_two_scans_with_one_stamp_the_last_is_kept():
    (scan,) = parse(stamped(REPLY.replace(",38,", ",20,") + REPLY))
    assert scan.cells == REPLY_CELLS


def test_unsolicited_lines_inside_a_reply_change_nothing():
    aside = 'RING\n+CREG: 1,"01A4","3F1D"\n+CMT: "+447700900123",,"x"\n+CENG: 1,1\n+CSQ: 9,0\n'
    text = REPLY.replace('+CENG: 1,"', aside + '+CENG: 1,"')
    assert parse(text * 2) == [Scan(0, REPLY_CELLS), Scan(1000, REPLY_CELLS)]


def test_a_long_or_garbled_line_is_counted_and_the_rest_is_read():
    parser = LogParser()
    assert parse("+CENG: " + "9" * 5000 + "\r\n\xff\xfe\r\n" + REPLY, parser) == [
        Scan(0, REPLY_CELLS)
    ]
    assert (parser.garbled, parser.garbled_lines) == (2, [1, 2])


def test_a_scan_keeps_its_serving_cell_and_strongest_neighbours():
    lines = [f"^MONNC: LTE,1300,{code:X},{-130 + code},-9,-64\n" for code in range(60)]
    (scan,) = parse("^MONSC: LTE,262,01,100,1A2D001,58,1A4,-135,-9,-64\n" + "".join(lines))
    assert [cell.code for cell in scan.cells] == [88, *range(59, 28, -1)]


@pytest.mark.parametrize(
    "endless", [b"x" * 64, b"^MONNC: LTE,1300,C,-99,-9,-64\n", b"$PSTEP,1,1\n", b"AT+CENG?\n"]
)
def test_memory_is_bounded(endless):
    parser = LogParser()
    parser.feed(stamped(REPLY).encode() + endless * 300)
    tracemalloc.start()
    for _ in range(30):
        parser.feed(endless * 100)
    held_bytes = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held_bytes < 60_000


@pytest.mark.slow
@given(st.lists(st.integers(1, 200), min_size=1))
def test_how_the_bytes_are_cut_up_does_not_matter(sizes):
    events = trip("LTE", 4, gps=True)
    data = "".join(log_text(event, "quectel") for event in events).encode()
    parser, read = LogParser(), []
    while data:
        sizes = [*sizes[1:], sizes[0]]
        read, data = read + parser.feed(data[: sizes[0]]), data[sizes[0] :]
    assert read + parser.flush() == events


def test_a_log_cut_at_any_byte_gives_no_wrong_cell():
    events = trip("GSM", 2, gps=True)
    data = "".join(log_text(event) for event in events).encode()
    for size in range(len(data)):
        for got, wanted in zip(parse(data[:size] + b"\0" * (size % 3)), events):
            if isinstance(got, Scan):
                assert got.cells == wanted.cells[: len(got.cells)]
            else:
                assert got == wanted


@pytest.mark.parametrize(
    "text", ["time,lat,lon\n1,2,3\n", "Dear all,\nat noon, OK\nERROR\n", '{"a": "$1,0"}', "% a: b"]
)
def test_other_text_is_not_taken_for_a_log(text):
    assert not looks_like_log(text.encode())


@given(st.integers(0, 7 * 10**12))
def test_the_calendar_agrees_with_python(time_ms):
    moment = datetime(1970, 1, 1, tzinfo=timezone.utc) + timedelta(milliseconds=time_ms)
    assert civil(time_ms) == (*moment.timetuple()[:6], time_ms % 1000)
    assert date_ms(moment.year, moment.month, moment.day) == time_ms - time_ms % 86_400_000
