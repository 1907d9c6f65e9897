"""`spotfix locate` and its output formats, read back by the usual libraries."""

import contextlib
import csv
import io
import json
import os
import pty
import re
import signal
import subprocess
import sys

import geojson
import gpxpy
import pynmea2
import pytest

from spotfix import Fix, Gps, Map, Scan, Tracker, default_backend
from spotfix_bridge.virtual.render import log_text
from spotfix_tools import read_events
from spotfix_tools.outputs.fixes import FORMATS
from support import SPOTFIX, spotfix

FIXES = [
    Fix(1715950800000, -334372001, -706506000, 47.2, 7.14, 359.7, "map"),
    Fix(1715950801500, reason='cells <unknown>, "all" & sundry'),
    Fix(1715950802000, 0, 1799999999, 600, None, None, "towers", "coarse"),
]


def document(name):
    output = FORMATS[name]()
    return output.header + "".join(map(output.entry, FIXES)) + output.footer


def test_json_lines():
    first, none, _ = document("jsonl").splitlines()
    assert first == (
        '{"time":"2024-05-17T13:00:00Z","lat":-33.4372001,"lon":-70.6506,"accuracy":48,'
        '"speed":7.1,"heading":0,"source":"map","reason":null}'
    )
    assert json.loads(none) == dict.fromkeys(["lat", "lon", "accuracy", "speed", "heading"]) | {
        "time": "2024-05-17T13:00:01.500Z",
        "source": "none",
        "reason": FIXES[1].reason,
    }


def test_csv():
    rows = list(csv.DictReader(io.StringIO(document("csv"))))
    assert [row["lat"] for row in rows] == ["-33.4372001", "", "0"]
    assert rows[1]["reason"] == FIXES[1].reason


def test_gpx():
    (track,) = gpxpy.parse(document("gpx")).tracks
    points = [
        [(p.latitude, p.longitude, p.time.timestamp()) for p in s.points] for s in track.segments
    ]
    assert points == [[(-33.4372001, -70.6506, 1715950800)], [(0, 179.9999999, 1715950802)]]


def test_geojson():
    collection = geojson.loads(document("geojson"))
    assert collection.is_valid
    assert collection[0].geometry.coordinates == [-70.6506, -33.4372]
    assert collection[1].geometry is None
    assert collection[2].properties["accuracy"] == 600


def test_nmea():
    sentences = [pynmea2.parse(line, check=True) for line in document("nmea").splitlines()]
    first, none, _ = (sentence for sentence in sentences if sentence.sentence_type == "RMC")
    assert (first.latitude, first.longitude) == pytest.approx((-33.4372, -70.6506), abs=1e-5)
    assert (first.status, none.status) == ("A", "V")


def locate(town, *arguments, **options):
    done = spotfix("locate", "town.map", *arguments, cwd=town, **options)
    assert (done.returncode, done.stderr) == (0, "")
    return [json.loads(line) for line in done.stdout.splitlines()]


def test_the_command_gives_the_library_s_fixes(town):
    scans = [event for event in read_events(town / "trip.csv") if isinstance(event, Scan)]
    expected = Tracker(Map.open(town / "town.map")).locate(scans)
    fixes = locate(town, "trip.csv", "--no-gps")
    assert [(fix["lat"], fix["lon"]) for fix in fixes] == [(fix.lat, fix.lon) for fix in expected]
    assert locate(town, "-", "--no-gps", input=(town / "trip.csv").read_text()) == fixes
    assert locate(town, "--no-gps", "--count", 3, "trip.csv") == fixes[:3]


def test_gps_passes_through(town):
    truth = [(e.lat, e.lon, "gps") for e in read_events(town / "trip.csv") if isinstance(e, Gps)]
    assert [(fix["lat"], fix["lon"], fix["source"]) for fix in locate(town, "trip.csv")] == truth


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "flags"),
    [
        ("fused", ["--steps", "steps.csv"]),
        ("fused", ["--smooth"]),
        ("fused", ["--memory", "8k"]),
        ("fused", ["--seed", "7"]),
        ("hmm", ["--likelihood", "distance"]),
        ("bayes", ["--no-outsiders"]),
    ],
)
def test_an_option_reaches_the_tracker(town, method, flags):
    common = ["trip.csv", "--no-gps", "--method", method]
    plain, changed = locate(town, *common), locate(town, *common, *flags)
    assert [fix["time"] for fix in changed] == [fix["time"] for fix in plain]
    assert changed != plain


def test_a_live_pipe_streams_and_ctrl_c_closes_the_document(town):
    log = "".join(map(log_text, list(read_events(town / "trip.csv"))[:6]))
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    command = [*SPOTFIX, "locate", "town.map", "-", "--format", "geojson"]
    with subprocess.Popen(command, cwd=town, text=True, **pipes) as process:
        process.stdin.write(log)
        process.stdin.flush()
        begun = ""
        while begun.count('"Feature"') < 2:  # both scans, while stdin is still open
            begun += os.read(process.stdout.fileno(), 4096).decode() or pytest.fail("it ended")
        process.send_signal(signal.SIGINT)
        assert (process.wait(30), process.stderr.read()) == (130, "")
        assert len(json.loads(begun + process.stdout.read())["features"]) >= 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "stream", "expected"),
    [
        ("locate town.map trip.csv --count 3", "stdout", r"time \(UTC\).*\n.* m .* gps"),
        ("locate town.map - --count 3", "stderr", "#3 .* gps"),
        ("eval town.map trip.csv", "stderr", "Locating .*100%"),
    ],
)
def test_a_terminal_gets_something_readable(town, arguments, stream, expected):
    screen, terminal = pty.openpty()
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, stream: terminal}
    with open(town / "trip.csv") as trip, open(screen, "rb", buffering=0) as shown:
        environment = os.environ | {"TERM": "xterm"}
        process = subprocess.Popen(
            [*SPOTFIX, *arguments.split()], cwd=town, env=environment, stdin=trip, **streams
        )
        os.close(terminal)
        text = b""
        with process, contextlib.suppress(OSError):  # a pty ends with an error
            while piece := shown.read(4096):
                text += piece
    assert re.search(expected, text.decode())


@pytest.mark.skipif(default_backend() != "c", reason="the kernel is not compiled")
def test_locate_loads_no_heavy_library(town):
    command = [sys.executable, "-X", "importtime", *SPOTFIX[1:], "locate", "town.map", "trip.csv"]
    report = subprocess.run(command, cwd=town, capture_output=True, text=True, check=True).stderr
    loaded = {line.split("|")[-1].strip() for line in report.splitlines()}
    assert "spotfix_tools.inputs" in loaded
    assert not loaded & {"numpy", "rich", "scipy", "serial"}
