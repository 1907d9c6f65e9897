"""Written files: steps CSV, the guard on other kinds, the lock, and trips kept apart."""

import json
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import gpxpy
import pytest

from file_samples import LOG, SURVEY
from spotfix import Fix, SpotfixError, Step
from spotfix_tools.outputs.atomic import write_atomically
from spotfix_tools.outputs.fixes import FORMATS
from spotfix_tools.outputs.lock import locked
from spotfix_tools.outputs.steps_csv import steps_lines
from support import spotfix

START = "1970-01-01T00:00:00Z"


@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        ([Step(0, 0.72, 88)], f"time,distance,heading\n{START},0.72,88\n"),
        ([Step(0, -8.3)], f"time,distance\n{START},-8.3\n"),
        (
            [Step(0, 0), Step(0, 8.3, turn_deg=-1.5)],
            f"time,distance,heading,turn\n{START},0,,\n{START},8.3,,-1.5\n",
        ),
    ],
)
def test_steps_csv_has_the_columns_of_its_sensor(steps, expected):
    assert "".join(steps_lines(steps)) == expected


def test_streamed_steps_do_not_wait_for_the_next():
    def steps():
        yield Step(0, 1)
        pytest.fail("it read ahead")

    lines = steps_lines(steps(), streaming=True)
    assert [next(lines), next(lines)] == ["time,distance,heading,turn\n", f"{START},1,,\n"]


WRITTEN = [
    b"SPOTFIX\0\1\0",
    b"<!doctype html>\n<html>",
    b'<svg xmlns="http://www.w3.org/2000/svg"/>',
    b'{"type":"FeatureCollection","features":[\n{"properties":{"kind":"spot"}}]}',
    b"time,distance\n1,2\n",
    SURVEY.encode(),
]
OTHERS = [LOG.encode(), b'{"type":"FeatureCollection","features":[]}', b"time,ax,ay,az\n", b"\0"]


@pytest.mark.parametrize("new", WRITTEN, ids=range(len(WRITTEN)))
def test_only_a_file_of_the_same_kind_is_replaced(save, new):
    for old in [*WRITTEN, *OTHERS, b""]:
        path = save(old)
        pieces = (bytes([byte]) for byte in new + b"\n")
        if old in (new, b""):
            write_atomically(path, pieces)
            assert path.read_bytes() == new + b"\n"
        else:
            with pytest.raises(SpotfixError, match="left as it is"):
                write_atomically(path, pieces)
            assert path.read_bytes() == old


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        "build trip.csv -o",
        "learn town.map trip.csv -o",
        "eval town.map trip.csv --report",
        "info town.map --svg",
        "info town.map --geojson",
        "simulate steps --track trip.csv -o",
    ],
)
def test_a_command_replaces_its_own_output_and_never_a_log(town, save, command):
    path = save(LOG)
    done = spotfix(*command.split(), path, cwd=town)
    assert (done.returncode, path.read_bytes()) == (1, LOG.encode())
    assert "left as it is" in done.stderr
    path.unlink()
    assert [spotfix(*command.split(), path, cwd=town).returncode for _ in range(2)] == [0, 0]


def test_holders_of_the_lock_lose_no_change(save, tmp_path):
    path = save("")
    waited = threading.Event()

    def add(letter):
        with locked(path, waited.set):
            before = path.read_bytes()
            assert waited.wait(30)
            time.sleep(0.01)
            write_atomically(path, before + letter.encode())

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(add, "abcdefgh"))
    assert (sorted(path.read_text()), list(tmp_path.iterdir())) == (list("abcdefgh"), [path])


def document(name):
    """Two files, the second of which holds two drives an hour apart."""
    output = FORMATS[name]()
    text = output.header
    for seconds in [0, 1], [2, 3, 4, 3600]:
        output.new_trip()
        for second in seconds:
            position = (None, None) if second == 2 else (1, 1)
            text += output.entry(Fix(second * 1000, *position, 10, source="map"))
    return text + output.footer


def test_gpx_has_a_track_for_each_trip():
    tracks = gpxpy.parse(document("gpx")).tracks
    assert [[len(s.points) for s in track.segments] for track in tracks] == [[2], [2], [1]]


def test_geojson_numbers_the_trips():
    features = json.loads(document("geojson"))["features"]
    assert [feature["properties"]["trip"] for feature in features] == [1, 1, 2, 2, 2, 3]
