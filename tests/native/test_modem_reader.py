"""The C modem reader against the Python parser, on the same bytes."""

import json
import random
import re

import pynmea2
import pytest
from hypothesis import given
from hypothesis import strategies as st

from device import modem_text
from device.reader import Library, Reader
from spotfix import Fix, Gps, Scan
from spotfix_bridge import LogParser, encode_fix
from support import real_data

FAMILIES = re.compile(
    r"\+(CENG|CPSI|CCINFO|CMGRMI|CNETCI\w+|QENG|C\w*REG|COPS|CSQ|CESQ|CGNSINF|CGPSINFO|QGPSLOC):"
    r"|%NCELLMEAS|%XMONITOR|\$G[PN]"
)
# A report of another family, which only the Python parser reads.
OTHERS = re.compile(r"(?m)^.*(!GSTATUS[\s\S]*|\+GTCCINFO[\s\S]*|\^HCSQ.*)")


def plain(events, number=float):
    """Scans, GPS readings and steps, without the times that the C reader takes from its caller."""
    scans, readings, steps = [], [], []
    for event in events:
        if isinstance(event, Scan):
            scans.append(event.cells)
        else:
            values = [getattr(event, name) for name in event.FIELDS[1:]]
            values = [number(value) if isinstance(value, float) else value for value in values]
            (readings if isinstance(event, Gps) else steps).append(values)
    # Python adds an error to its first reading when that comes later; C has given the reading out.
    return scans, [row[:-1] for row in readings[:1]] + readings[1:], steps


def in_python(text):
    parser = LogParser()
    return plain(parser.feed(text) + parser.flush(), lambda x: pytest.approx(x, rel=1e-5))


def in_c(library, text, piece_size=4096, **settings):
    reader, events = Reader(library, **settings), []
    for at in range(0, len(text), piece_size):
        events += reader.feed(text[at : at + piece_size])
    return events + reader.flush()


def real_replies():
    for name, key in (("modem-replies.jsonl", "reply"), ("more-replies.jsonl", "input")):
        for line in real_data(name).read_text().splitlines():
            text = json.loads(line)[key]
            if FAMILIES.search(text):
                yield OTHERS.sub("", text).encode()


def test_every_real_reply_of_its_families(library):
    replies = list(real_replies())
    assert len(replies) > 75
    assert sum(len(cells) for text in replies for cells in in_python(text)[0]) > 150
    for text in replies:
        for framed in (text, text.replace(b"\n", b"\r\n") + b"\r\n"):
            assert plain(in_c(library, framed, 7)) == in_python(framed), text


@pytest.mark.slow
@pytest.mark.parametrize("name", ["sim800-survey-trip-10.log", "sim800-test-trip-14.log"])
def test_a_real_log_in_order(library, name):
    text, parser = real_data("logs", name).read_bytes(), LogParser()
    events = in_c(library, text)
    assert len(events) > 100 and plain(events) == in_python(text)
    assert list(map(type, events)) == list(map(type, parser.feed(text) + parser.flush()))


@pytest.mark.parametrize("piece_size", [1, 4096])
@pytest.mark.parametrize("dialect", modem_text.RADIOS)
def test_a_made_up_trip(library, dialect, piece_size):
    text = modem_text.uart_text(modem_text.random_trip(random.Random(0), dialect, 20), dialect)
    expected = in_python(text)
    assert plain(in_c(library, text, piece_size)) == expected
    assert [len(events) for events in expected] == [20, 20, 20]


@pytest.mark.parametrize("text", modem_text.RARE_REPLIES, ids=range(len(modem_text.RARE_REPLIES)))
def test_a_rare_layout(library, text):
    assert plain(in_c(library, text)) == in_python(text) != ([], [], [])


@pytest.mark.slow
def test_seeded_noise(library):
    sources = [text.replace(b"\n", b"\r\n") + b"\r\n" for text in real_replies()]
    sources = [text for text in sources if text.lstrip()[:1] in b"+%O"]  # not a program's log
    changed, differing = 0, []
    for seed in range(2000):
        rng = random.Random(seed)
        dialect = rng.choice(list(modem_text.RADIOS))
        trip = modem_text.random_trip(rng, dialect, 3, moves=seed % 3 == 0)
        whole = modem_text.uart_text(trip, dialect) if seed % 2 else rng.choice(sources) * 2
        # The Python parser also reads terminal logs, so it acts on backspace and escape.
        text = modem_text.damaged(rng, whole, 1 + seed % 6).translate(None, b"\b\x1b")
        events = plain(in_c(library, text, rng.randint(1, 200)))
        differing += [text] if events != in_python(text) else []
        changed += events != plain(in_c(library, whole))
    # Now and then one of the two drops a damaged line that the other still reads.
    assert changed > 1000 and len(differing) <= 4, differing


def ceng(*levels):
    lines = ['+CENG: 0,"0024,01,00,262,01,41,3f1c,05,05,01a4,255"']
    lines += [f'+CENG: {at},"0030,{x},17,{at},262,01,01a4"' for at, x in enumerate(levels, 1)]
    return "\r\n".join(lines).encode() + b"\r\n"


def test_a_full_scan_keeps_the_serving_cell_and_the_strongest(library):
    (scan,) = in_c(library, ceng(20, 40, 10, 30, 5), max_cells=3)
    assert [cell.dbm for cell in scan.cells] == [1 - 111, 40 - 111, 30 - 111]


def test_a_long_line_is_dropped_and_counted_and_the_next_is_read(library):
    reader = Reader(library, line_size=96)
    (scan,) = reader.feed(b"+CSQ: 17,99" + b" " * 200 + b"\r\n" + ceng(20)) + reader.flush()
    assert len(scan.cells) == 2 and reader.state.garbled == 1


def test_a_text_message_is_never_taken_for_a_reply(library):
    assert in_c(library, b'+CMT: "+447700900456","",""\r\n' + ceng()) == []


def test_the_receivers_date_gives_unix_time(library):
    reader = Reader(library)
    reader.feed(b"$GPRMC,000012.00,V,,,,,,,060180,,,N\r\n", 1000)  # before its first fix
    assert reader.state.utc_offset_ms == 0
    reader.feed(modem_text.receiver_text("RMC"), 5000)
    reader.feed(modem_text.receiver_text("RMC"), 9000)  # it hangs, and our clock must not
    assert 5000 + reader.state.utc_offset_ms == modem_text.START_MS


@pytest.mark.parametrize(
    "settings", [{"line_size": 95}, {"line_size": 4097}, {"max_cells": 0}, {"max_cells": 33}]
)
def test_a_bad_configuration_is_refused(library, settings):
    with pytest.raises(ValueError):
        Reader(library, **settings)


@pytest.mark.slow
def test_a_family_that_is_left_out_is_refused_and_not_read(tmp_path):
    library = Library(tmp_path, "-DSPOTFIX_NO_SIM800", "-DSPOTFIX_NO_GENERIC")
    with pytest.raises(ValueError):
        Reader(library, "sim800")
    nordic = next(text for text in modem_text.RARE_REPLIES if text.startswith(b"%"))
    assert plain(in_c(library, ceng(20) + b"+CSQ: 17,99\n" + nordic)) == in_python(nordic)


@given(
    st.builds(
        Fix,
        st.integers(0, 4_102_444_799_999),  # to the end of 2099
        st.integers(-900_000_000, 900_000_000),
        st.integers(-1_800_000_000, 1_800_000_000),
        accuracy_m=st.floats(0, 50_000, width=32),
        speed_mps=st.none() | st.floats(0, 100, width=32),
        heading_deg=st.none() | st.floats(0, 359.875, width=32),
        source=st.sampled_from(["gps", "map", "steps"]),
    )
    | st.builds(Fix, st.integers(0, 4_102_444_799_999))
)
def test_nmea_is_pythons_to_the_last_digit(library, fix):
    ours, theirs = library.nmea(fix), encode_fix(fix)
    for line, other in zip(ours.splitlines(True), theirs.splitlines(True), strict=True):
        assert len(line) <= 82 and line.endswith("\r\n") and line[:7] == other[:7]
        fields = [pynmea2.parse(text, check=True).data for text in (line, other)]
        for field, expected in zip(*fields, strict=True):
            decimals = len(field.partition(".")[2])
            is_float = decimals in (1, 2)  # a time has three, and an angle six
            assert field == expected or (
                is_float and abs(float(field) - float(expected)) < 1.5 * 10**-decimals
            )
