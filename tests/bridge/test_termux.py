import json
import re

import pytest

from bridge.made_up import START_MS, parse
from spotfix import Cell, Gps, Scan, SpotfixError
from spotfix_bridge import TermuxParser
from spotfix_bridge.parsing.termux import looks_like_termux
from spotfix_tools import read_events

UNKNOWN = 2147483647
HEARD = [
    {"type": "lte", "registered": True, "dbm": -65, "rsrp": -95, "timing_advance": 4,
     "ci": 27447297, "pci": 88, "tac": 420, "mcc": 262, "mnc": 1, "bands": [3]},
    {"type": "lte", "registered": False, "dbm": -101, "timing_advance": 0, "pci": 12,
     "ci": UNKNOWN},
    {"type": "nr", "registered": False, "dbm": UNKNOWN, "ss_rsrp": -88, "pci": 47, "mcc": "262",
     "mnc": "01"},
    {"type": "gsm", "registered": False, "dbm": -80, "cid": 16157, "lac": 420},
    {"type": "wcdma", "registered": False, "dbm": -90, "psc": 77, "mcc": None},
    {"type": "cdma", "registered": False, "dbm": -90},
    {},
]  # fmt: skip
CELLS = [
    Cell("LTE", 262, 1, 420, 27447297, None, 88, -95, 4, True),
    Cell("LTE", code=12, dbm=-101),
    Cell("NR", 262, 1, code=47, dbm=-88),
    Cell("GSM", area=420, cell=16157, dbm=-80),
    Cell("UMTS", code=77, dbm=-90),
]
PLACE = {"latitude": -8.5, "longitude": 115.25, "accuracy": 10.0, "bearing": 90.0, "speed": 2.0}
PLACE |= {"elapsedMs": 20, "provider": "gps"}


@pytest.mark.parametrize(("indent", "between"), [(2, "\n"), (None, "\r\n"), (0, "\n"), (2, "")])
def test_a_stream_of_both_commands(indent, between):
    text = between.join(json.dumps(one, indent=indent) for one in (PLACE, HEARD, []))
    gps = Gps(0, -85_000_000, 1_152_500_000, 2.0, 90.0, pytest.approx(16.2))
    assert parse(text, TermuxParser()) == [gps, Scan(0, CELLS), Scan(1000, [])]
    assert looks_like_termux(text.encode())


def test_time_comes_from_a_date_line_or_from_arrival():
    text = f"{START_MS}\n{json.dumps(HEARD)}\n{START_MS / 1000 + 2.5}\n[]\n"
    assert [scan.time_ms - START_MS for scan in parse(text, TermuxParser())] == [0, 2500]
    now = [START_MS]
    parser, times = TermuxParser(now_ms=lambda: now[0]), []
    for wait_ms in (0, 3000, 1):  # the last as from `cat`
        now[0] += wait_ms
        times += [scan.time_ms - START_MS for scan in parser.feed(b"[]\n")]
    assert times == [0, 3000, 4000]


@pytest.mark.parametrize(
    "change", [{"provider": "network"}, {"elapsedMs": 60_000}, {"latitude": 91}, {"latitude": "x"}]
)
def test_only_a_fresh_satellite_position_counts(change):
    assert parse(json.dumps(PLACE | change), TermuxParser()) == []


def test_a_document_cut_at_any_line_costs_only_itself():
    lines = json.dumps(HEARD, indent=2).splitlines(keepends=True)
    for count in range(2, len(lines)):
        parser = TermuxParser()
        assert parse("".join(lines[:count] + lines), parser) == [Scan(0, CELLS)]
        assert parser.garbled_lines == [1]


def test_cells_of_an_unknown_type_get_a_note(tmp_path):
    path, notes = tmp_path / "stream", []
    path.write_text(f"{json.dumps(HEARD[:5])}\n{json.dumps(HEARD)}\n")
    assert [scan.cells for scan in read_events(path, notes=notes)] == [CELLS, CELLS]
    assert notes == [
        f"{path}: skipped 2 cells whose type is not gsm, wcdma, lte or nr; "
        "the first has 'cdma', in the list at line 2."
    ]


def test_a_missing_permission_gets_its_remedy():
    text = '{"error": "Please grant the following permission: android.permission.X"}'
    with pytest.raises(SpotfixError, match="allow it Location"):
        parse(text, TermuxParser())


def test_a_stream_that_was_gathered_into_one_list():
    documents = [START_MS / 1000, PLACE, START_MS / 1000 + 0.5, HEARD, START_MS + 2000, HEARD]
    streamed = parse("\n".join(map(json.dumps, documents)), TermuxParser())
    assert len(streamed) == 3
    assert parse(json.dumps(documents, indent=2), TermuxParser()) == streamed


def test_numbers_may_be_text():
    text = json.dumps(PLACE) + json.dumps(HEARD)
    quoted = re.sub(r": (-?[\d.]+)", r': "\1"', text)
    assert parse(quoted, TermuxParser()) == parse(text, TermuxParser())
