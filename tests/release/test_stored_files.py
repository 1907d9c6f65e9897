"""What users stored with the release opens whole. A plain CSV reader says what is in the files."""

import csv
import json
from datetime import datetime

import pytest

from spotfix import Cell, Gps, Map, Scan, Step, default_backend
from spotfix_tools import ReadOptions, evaluate, read_events
from support import spotfix

NUMBERS = ("mcc", "mnc", "area", "cell", "channel", "code", "dbm", "ta")


def rows_of(path):
    with open(path) as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        row["time"] = int(datetime.strptime(row["time"], "%Y-%m-%dT%H:%M:%S%z").timestamp()) * 1000
    return rows


def cell_in(row):
    numbers = {name: int(row[name]) for name in NUMBERS if row[name]}
    return Cell(row["radio"], serving=row["serving"] == "1", **numbers)


def only(kind, events):
    return [event for event in events if isinstance(event, kind)]


def assert_holds_the_survey(events, rows):
    heard = [(scan.time_ms, cell) for scan in only(Scan, events) for cell in scan.cells]
    assert heard == [(row["time"], cell_in(row)) for row in rows]
    places = {row["time"]: (float(row["lat"]), float(row["lon"])) for row in rows}
    assert {gps.time_ms: (gps.lat, gps.lon) for gps in only(Gps, events)} == places


def assert_holds_the_steps(events):
    rows = rows_of("steps.csv")
    steps = [(step.time_ms, step.distance_m, step.heading_deg) for step in only(Step, events)]
    assert steps == [(row["time"], float(row["distance"]), float(row["heading"])) for row in rows]


def test_survey_csv(frozen):
    assert_holds_the_survey(list(read_events("survey.csv")), rows_of("survey.csv"))


def test_steps_csv(frozen):
    assert_holds_the_steps(read_events("trip.csv", ReadOptions(steps="steps.csv")))


def test_a_serial_log(frozen):
    events, rows = list(read_events("trip.log")), rows_of("trip.csv")
    for row in rows:
        row["dbm"] = str(min(int(row["dbm"]), -21))  # the top of a SIM800's scale
    assert_holds_the_survey(events, rows)
    assert_holds_the_steps(events)


def test_a_map_is_described_as_it_was(frozen):
    then = json.loads((frozen / "info.json").read_text())
    now = json.loads(spotfix("info", "town.map", "--json").stdout)
    assert then.keys() <= now.keys()
    for key in then.keys() - {"age_days", "working_memory_bytes", "spots_by_grade"}:
        assert now[key] == then[key], key
    assert then["spots_by_grade"].items() <= now["spots_by_grade"].items()


@pytest.mark.parametrize("backend", sorted({default_backend(), "numpy"}))
def test_a_map_still_locates(frozen, backend):
    then = json.loads((frozen / "eval.json").read_text())["fused"]
    now = evaluate(Map.open("town.map"), [read_events("trip.csv")], backend=backend)
    assert now.fix_rate == 1 and now.radius_holds > 0.8
    assert now.median_m < 2 * then["median_m"]
