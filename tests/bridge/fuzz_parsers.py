"""Fuzz the parsers: `python tests/bridge/fuzz_parsers.py at|nmea|termux|log|profile [FLAGS]`.

It needs atheris, and passes FLAGS such as -max_total_time=120 on to libFuzzer. The tests run the
same checks on seeded mutations.
"""

import contextlib
import json
import math
import sys
import tempfile
from pathlib import Path

if __name__ == "__main__":
    import atheris

    sys.path.insert(0, str(Path(__file__).parent.parent))
    instrumented = atheris.instrument_imports(include=["spotfix_bridge"])
    instrumented.__enter__()  # for good: the dialects are imported on first use

from bridge.made_up import REPLY, START_MS, parse, stamped, trip
from spotfix import Gps, Scan, SpotfixError, Step
from spotfix.events import MAX_CELLS, MAX_DBM, MIN_DBM
from spotfix_bridge import LogParser, TermuxParser, load_profile
from spotfix_bridge.nmea_out import motion_sentences
from spotfix_bridge.parser import looks_like_log
from spotfix_bridge.parsing.termux import looks_like_termux
from spotfix_bridge.poller import Poller
from spotfix_bridge.virtual.render import log_text
from spotfix_bridge.virtual.replies import writers

YEAR_2300_MS = 10_413_792_000_000
TOOL_REPORTS = [
    "Intrafrequency LTE Info\nPLMN: '311048'\nGlobal Cell ID: '9'\nServing Cell ID: '8'\n"
    "Physical Cell ID: '8'\nRSRP: '-95.1' dBm\nLTE Timing Advance: '5' us\n5GNR ARFCN: '7'",
    "UMTS Info\nCell ID: '9'\nRSCP: '-80' dBm\nNeighboring GERAN Cell [0]:\n"
    "Network Color Code: '1'\nBase Station Color Code: '2'\nRSSI: '-90'\nUMTS Cell ID: '99'",
    "Cell info | cells: cell type: lte, serving: yes, ci: 1A, physical ci: 58, rsrp: -95.000",
    '{"location":{"3gpp":{"cid":"1A","lac":"0000","mcc":"262","mnc":"01","tac":"0001A4"}}}',
    "+ACME: 262,01,1A4,1A2D001,88,1300,-95",
]


def check_events(events):
    times = [event.time_ms for event in events if isinstance(event, Scan)]
    assert all(one != other for one, other in zip(times, times[1:]))
    for event in events:
        assert isinstance(event.time_ms, int) and 0 <= event.time_ms < YEAR_2300_MS, event
        if isinstance(event, Gps):
            assert abs(event.lat_e7) <= 900_000_000 and abs(event.lon_e7) <= 1_800_000_000
            for value in (event.speed_mps, event.heading_deg, event.accuracy_m):
                assert value is None or 0 <= value < 1e6, event
        elif isinstance(event, Step):
            assert 0 <= event.distance_m <= 10_000 and math.isfinite(event.heading_deg)
        else:
            assert len(event.cells) <= MAX_CELLS and sum(cell.serving for cell in event.cells) <= 1
            for cell in event.cells:
                assert cell.dbm is None or MIN_DBM <= cell.dbm <= MAX_DBM
                numbers = cell.mcc, cell.mnc, cell.area, cell.cell, cell.channel, cell.code, cell.ta
                assert all(value is None or 0 <= value < 2**48 for value in numbers), cell


def check_parser(make_parser, data):
    """Sound events or our own error, and the same when the bytes come in two parts."""
    with contextlib.suppress(SpotfixError):
        events, parser = parse(data, make_parser()), make_parser()
        check_events(events)
        assert parser.feed(data[: len(data) // 2]) + parse(data[len(data) // 2 :], parser) == events


def fuzz_log(data):
    looks_like_log(data)
    check_parser(LogParser, data)


def fuzz_at(data):
    """The same bytes as a log, and as a live modem's answers."""
    check_parser(LogParser, data)
    poller = Poller()
    poller.step(b"", 0)
    for index, piece in enumerate([b"OK\n"] * 8 + data.splitlines(keepends=True)):
        poller.wanted = True
        poller.step(piece, index * 100)
    for poll in poller.polls:
        assert all(line.isascii() and "\n" not in line for line in poll.lines)


def fuzz_termux(data):
    looks_like_termux(data)
    check_parser(TermuxParser, data)


def fuzz_profile(data):
    with tempfile.NamedTemporaryFile() as file, contextlib.suppress(SpotfixError):
        file.write(data)
        file.flush()
        profile = load_profile(file.name)
        lines = profile.write(trip("GSM", 1)[0].cells) + profile.write([])
        check_parser(lambda: LogParser(profile=profile), "\n".join(lines).encode() + data)


def seeds(target):
    from bridge import test_dialects, test_linux_tools, test_logs, test_profile, test_termux

    motion = [Gps(START_MS, 481_173_000, -115_166_670, 10, 84, 5), Step(0, 1.5, 90)]
    # Without checksums, so that mutations reach the fields.
    nmea = [line[:-3] for event in motion for line in motion_sentences(event)]
    nmea += ["$GPGGA,101500.00,4807.0380,S,01131.0000,W,1,08,2.0,545.4,M,46.9,M,,"]
    nmea += test_dialects.RECEIVERS
    if target == "at":
        spoken = [(name, radio) for name, one in writers().items() for radio in one.radios]
        polls = [log_text(trip(radio, 1)[0], name) for name, radio in spoken]
        polls = ["\n".join(line[26:] for line in poll.splitlines()) for poll in polls]
        texts = [*test_dialects.LAYOUTS, *polls, test_linux_tools.UQMI, *TOOL_REPORTS]
    elif target == "nmea":
        texts = [*nmea, "\n".join([*nmea, REPLY, *nmea[::-1], REPLY])]
    elif target == "log":
        texts = [stamped(f"{REPLY}{nmea[1]}\n", stamp) + REPLY for stamp in test_logs.STAMPS]
    elif target == "termux":
        documents = START_MS, test_termux.PLACE, test_termux.HEARD, []
        texts = ["\n".join(json.dumps(one, indent=at) for one in documents) for at in (None, 1)]
    else:
        texts = [test_profile.PROFILE]
    return [text.encode() for text in texts]


TARGETS = {
    "at": fuzz_at,
    "nmea": fuzz_log,
    "log": fuzz_log,
    "termux": fuzz_termux,
    "profile": fuzz_profile,
}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as corpus:
        for number, seed in enumerate(seeds(sys.argv[1])):
            Path(corpus, str(number)).write_bytes(seed)
        atheris.Setup([sys.argv[0], corpus, "-max_len=2000", *sys.argv[2:]], TARGETS[sys.argv[1]])
        atheris.Fuzz()
