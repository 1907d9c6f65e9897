"""Maps with dark stretches: learning them, tracking through them, and the commands."""

import json
from dataclasses import replace

import numpy as np
import pytest

from spotfix import Gps, Map, SpotfixError, Step, Tracker
from spotfix_tools import build_map, learn
from spotfix_tools.cli.main import main
from spotfix_tools.evaluation.scores import compare, score
from spotfix_tools.mapping.dark.layer import forget_passes
from spotfix_tools.mapping.dark.store import pack, unpack
from spotfix_tools.mapping.dark.stretches import MOST_PASSES
from spotfix_tools.mapping.writer import encode
from spotfix_tools.outputs.steps_csv import steps_lines
from spotfix_tools.outputs.survey_csv import survey_lines
from underground import (
    NORTH,
    TOWN,
    dark_spots,
    darkened,
    drive,
    in_tunnel,
    line,
    place,
    placement,
    repeater,
    silence,
    streets,
    stretches,
)  # fmt: skip

pytestmark = pytest.mark.usefixtures("uncalibrated")


def with_trips(built, *trips, **options):
    return learn(Map(built.data), trips, **options)


def inside(built, trip, **darkness):
    fixes = Tracker(Map(built.data)).locate(darkened(trip, **darkness))
    outcomes = [each for each in compare(fixes, trip) if in_tunnel(place(each.truth))]
    return score(outcomes), {each.fix.source for each in outcomes[3:]}


def off_route_m(built):
    at = dark_spots(built)[0]
    return np.abs(at[np.abs(at.real) < 190].imag - 250).max()


@pytest.fixture
def guessed():
    return build_map(darkened(drive(day)) for day in range(3))


@pytest.mark.slow
def test_learning_pass_by_pass_places_them_as_one_build_does():
    trips, ways = [drive(day, NORTH[:: (-1) ** day]) for day in range(5)], streets(NORTH)
    built = build_map([darkened(trips[0])], streets=ways)
    errors_m = [stretches(built)[0].error_m]
    for trip in trips[1:]:
        built = with_trips(built, darkened(trip), streets=ways)
        errors_m.append(stretches(built)[0].error_m)
    assert errors_m[-1] < 0.85 * errors_m[0]
    at_once = build_map(map(darkened, trips), streets=ways)
    learned_m, built_m = (placement(each, trips)[0] for each in (built, at_once))
    assert len(learned_m) == len(built_m) and learned_m.mean() < 1.2 * built_m.mean()


@pytest.mark.slow
@pytest.mark.parametrize("sense", [1, -1])
def test_a_later_pass_with_a_sensor_replaces_a_guess(guessed, sense):
    assert off_route_m(guessed) > 200
    built = with_trips(guessed, darkened(drive(5, NORTH[::sense], "gyro")))
    assert off_route_m(built) < 20 and np.median(dark_spots(built)[1]) < 50


@pytest.mark.slow
def test_a_later_pass_with_gps_replaces_a_guess_and_no_guess_comes_back(guessed):
    built = with_trips(guessed, drive(5))
    assert "GPS has replaced the guesses of 3 dark passes" in built.notes
    assert not len(dark_spots(built)[0]) and not stretches(built)
    again = with_trips(built, darkened(drive(6)))
    assert not len(dark_spots(again)[0]) and "mapped with GPS" in " ".join(again.notes)


def test_a_tunnel_under_a_surveyed_street_is_mapped_beside_it():
    tunnel = [darkened(drive(day, sensor="gyro"), scan=repeater) for day in (1, 2)]
    built = build_map([drive(0), *tunnel])
    assert len(dark_spots(built)[0]) > 60 and off_route_m(built) < 45
    found, _ = inside(built, drive(11), scan=repeater)
    assert found.median_m < 120 and found.radius_holds > 0.9


@pytest.mark.slow
def test_learning_elsewhere_or_without_the_bridge_keeps_the_stretches(guessed):
    far = drive(5, line((-1300, -590), (-900, -590)))
    for built in with_trips(guessed, far), with_trips(guessed, darkened(drive(6)), bridge=False):
        assert [each.passes for each in stretches(built)] == [3]
        assert abs(len(dark_spots(built)[0]) - len(dark_spots(guessed)[0])) <= 2


@pytest.mark.slow
def test_a_stretch_keeps_a_bounded_number_of_passes_and_its_best_one():
    trips = [drive(0, sensor="gyro")] + [drive(day) for day in range(1, MOST_PASSES + 3)]
    (stretch,) = stretches(build_map(map(darkened, trips)))
    assert (stretch.passes, stretch.placed_by) == (MOST_PASSES, "dead reckoning")


def test_passes_survive_the_file_and_can_be_forgotten(guessed):
    stored = guessed.model.dark_passes
    assert pack(*unpack(stored)) == stored
    assert forget_passes(guessed.model, 0, 0, 100) == b""
    assert forget_passes(guessed.model, 0, 5000, 100) == stored
    with pytest.raises(SpotfixError, match="dark stretches are damaged"):
        learn(Map(encode(replace(guessed.model, dark_passes=stored[:-9]))), [drive(5)])


@pytest.mark.slow
@pytest.mark.parametrize(("scan", "median_m"), [(lambda s: s, 20), (repeater, 120), (silence, 120)])
def test_the_tracker_follows_a_mapped_tunnel(scan, median_m):
    built = build_map(darkened(drive(day, sensor="gyro"), scan=scan) for day in range(3))
    found, sources = inside(built, drive(11), scan=scan)
    assert found.fix_rate == 1 and found.median_m < median_m and found.radius_holds > 0.9
    assert sources == {"map"}


def test_the_radius_includes_a_guess_s_error(guessed):
    found, _ = inside(guessed, drive(8))
    assert found.p95_m > 200 and found.median_radius_m > 150


def test_the_radius_holds_in_a_garage():
    route = line((-1300, 0), (-440, 0), (-440, 50), (-380, 50), (-380, -10), (-1300, -5))
    built = build_map(darkened(drive(day, route)) for day in range(3))
    found, _ = inside(built, drive(8, route))
    assert found.fix_rate == 1 and found.radius_holds > 0.9 and found.median_radius_m < 400


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """In a folder with three trips, their steps, and the way as a railway."""
    monkeypatch.chdir(tmp_path)
    trips = [drive(day, sensor="odometer") for day in range(3)]
    for day, trip in enumerate(trips):
        (tmp_path / f"{day}.csv").write_text("".join(survey_lines(trip)))
    steps = [event for trip in trips for event in trip if isinstance(event, Step)]
    (tmp_path / "steps.csv").write_text("".join(steps_lines(steps)))
    (way,) = streets(NORTH)
    rails = {"type": "LineString", "coordinates": np.column_stack([way.lon, way.lat]).tolist()}
    feature = {"type": "Feature", "properties": {"railway": "subway"}, "geometry": rails}
    (tmp_path / "rails.geojson").write_text(json.dumps(feature))

    def run(command, status=0):
        try:
            assert main(command.split()) == status
        except SystemExit as stop:
            assert stop.code == status
        return capsys.readouterr()

    return run


@pytest.mark.slow
def test_a_user_runs_the_experiment_on_their_own_trips(run):
    zone = "--outage {},{},500".format(*np.array(TOWN.plane.to_e7(0, 0)) / 1e7)
    helped = f"{zone} --steps steps.csv --streets rails.geojson"
    assert "1 by streets and distance" in run(f"build 0.csv {helped} -o a.map").err
    assert "from 2 passes" in run(f"learn a.map 1.csv {helped} -o a.map").err
    run(f"build 0.csv 1.csv {zone} --no-bridge -o none.map")
    run(f"build 0.csv 1.csv {zone} -o line.map")
    ours, without = (
        json.loads(run(f"eval {name}.map 2.csv {zone} --json").out)["fused"]
        for name in ("a", "none")
    )
    dark = [e for e in drive(2) if isinstance(e, Gps) and abs(place(e)) <= 500]
    assert abs(ours["scored"] - len(dark)) <= 1
    assert ours["median_m"] < 25 and without["median_m"] > 100

    text = run("info line.map").out
    assert "2 passes" in text and "placed by time" in text and "--streets" in text
    (listed,) = json.loads(run("info a.map --json").out)["dark_stretches"]
    assert listed["passes"] == 2 and listed["expected_p95_m"] < 60
    assert "the map was made with this trip" in run("eval a.map 1.csv").err
    assert "this trip" not in run("eval a.map 2.csv").err


@pytest.mark.slow
def test_an_outage_may_be_given_as_times(run):
    run("build 0.csv -o a.map")
    for times in "60..90", "60-90", "08:01..08:01:30", "2024-01-03T08:01:00Z/2024-01-03T08:01:30Z":
        assert (
            json.loads(run(f"eval a.map 2.csv --outage {times} --json").out)["fused"]["scored"]
            == 31
        )
    assert "no scan with GPS lies in" in run("eval a.map 2.csv --outage -33.9,18.4,300", 1).err
    for bad in "90..60", "95,0,10", "soon", "1,2,3,4":
        assert "--outage" in run(f"eval a.map 2.csv --outage {bad}", 2).err


@pytest.mark.slow
def test_an_outage_that_hides_nothing_of_a_survey_is_named(run):
    assert "hid no GPS" in run("build 0.csv --outage -33.9,18.4,300 -o a.map").err
    assert "hid no GPS" not in run("learn a.map 1.csv --outage 60..90 -o a.map").err
