"""A wrong clock does not damage a map, and a map knows which trips it has seen."""

import subprocess

import numpy as np
import pytest

from roadside import DAY_MS, START_MS, Road
from spotfix import Map
from spotfix_tools import build_map, learn, read_events
from spotfix_tools.mapping.reader import decode
from spotfix_tools.mapping.survey.seen import has_seen
from spotfix_tools.outputs.lock import locked
from spotfix_tools.outputs.survey_csv import survey_lines
from support import SPOTFIX, real_data, spotfix

ROAD = Road()
YEAR_MS = 365 * DAY_MS


def restamped(events, rows, by_ms):
    for event in events[2 * rows.start : 2 * rows.stop]:
        event.time_ms += by_ms
    return events


def saved(path, events):
    path.write_text("".join(survey_lines(events)))
    return path


@pytest.mark.parametrize(
    ("rows", "by_ms", "stamp"),
    [
        (range(90, 91), 60 * YEAR_MS, "2083-"),
        (range(199, 200), 60 * YEAR_MS, "2083-"),
        (range(5), -START_MS - DAY_MS, "1970-"),
        (range(90, 93), -7168 * DAY_MS, "2004-"),
        (range(90, 91), 30 * DAY_MS, "2023-12-"),
    ],
    ids=["future", "future at the end", "boot", "GPS week rollover", "next month"],
)
def test_rows_of_a_wrong_clock_are_named_and_left_out(rows, by_ms, stamp):
    old = ROAD.map()
    learned = learn(old, [restamped(ROAD.drive(1), rows, by_ms)])
    assert f"left out {len(rows)} scan" in learned.notes[0] and stamp in learned.notes[0]
    assert learned.model.first_time_ms == old.first_time_ms
    assert 0 <= learned.model.last_time_ms - START_MS - DAY_MS < 200_000
    assert np.median(learned.model.spots.evidence) > 1.8


@pytest.mark.parametrize("by_ms", [60 * YEAR_MS, -START_MS])
def test_a_whole_trip_on_a_wrong_clock_is_learned_but_dates_nothing(by_ms):
    old = ROAD.map()
    model = learn(old, [restamped(ROAD.drive(1), range(200), by_ms)]).model
    assert (model.first_time_ms, model.last_time_ms) == (old.first_time_ms, old.last_time_ms)
    assert np.median(model.spots.evidence) > 1.8


@pytest.mark.slow
def test_one_file_may_hold_trips_of_many_days():
    built = build_map([ROAD.drive(0) + ROAD.drive(3) + ROAD.drive(500)])
    assert built.model.survey_scans == 600


@pytest.mark.parametrize("name", ["one-future-stamp.csv", "boot-1970.csv"])
def test_the_real_faults(name):
    built = build_map([read_events(real_data("faults", name))])
    assert "the clock was wrong" in built.notes[0]
    assert 0 < built.model.last_time_ms - built.model.first_time_ms < 60_000


def test_a_map_knows_its_trips_and_parts_of_them_but_no_other():
    spot_map = Map(learn(ROAD.map(), [ROAD.drive(2)]).data)
    marks = decode(spot_map).trip_marks
    assert has_seen(marks, ROAD.drive(0)) and has_seen(marks, ROAD.drive(2)[100:300])
    assert not has_seen(marks, ROAD.drive(1))
    assert not has_seen(marks, ROAD.drive(0, from_m=500)), "another vehicle at the same time"


@pytest.mark.slow
def test_learn_waits_its_turn_and_adds_to_what_the_other_wrote(tmp_path):
    path = tmp_path / "road.map"
    path.write_bytes(build_map([ROAD.drive(0)]).data)
    command = [*SPOTFIX, "learn", path, saved(tmp_path / "2.csv", ROAD.drive(2)), "-o", path]
    with locked(path):
        waiting = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
        assert "waiting for another program" in waiting.stderr.readline()
        (tmp_path / "new").write_bytes(learn(Map.open(path), [ROAD.drive(1)]).data)
        (tmp_path / "new").replace(path)
    waiting.communicate(timeout=600)
    assert Map.open(path).survey_trips == 3


@pytest.mark.slow
def test_a_forgotten_output_name_does_not_cost_a_survey(tmp_path):
    first, second = (saved(tmp_path / f"d{day}.csv", ROAD.drive(day)) for day in (1, 2))
    before = first.read_bytes()
    done = spotfix("build", "-o", first, second)
    assert done.returncode and "is not a map" in done.stderr and first.read_bytes() == before
