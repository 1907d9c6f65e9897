"""`spotfix serve` on recorded trips."""

import os
import shutil
import statistics

import pytest

from benchmarks.service.faults import kept_scans
from benchmarks.service.running import (
    Commute,
    blind_score,
    command,
    metres_apart,
    serve,
    status,
    with_gps_edited,
    write_trip,
)
from spotfix import Gps, Map, Scan
from spotfix.projection import Plane
from spotfix_tools import build_map, evaluate
from spotfix_tools.cli import serve as cli
from spotfix_tools.mapping.reader import decode
from spotfix_tools.service.learning import dividing, learner
from spotfix_tools.service.storage.folder import State
from support import real_data

pytestmark = pytest.mark.slow


def maps(state):
    return sorted(state.glob("maps/*.map"))


def current(state):
    return Map(maps(state)[-1].read_bytes())


def test_it_teaches_itself_as_well_as_build_would(commute, state):
    tests = [commute.trip(10), commute.trip(11)]
    built = evaluate(Map(build_map(map(commute.trip, range(3))).data), tests)
    found, told = blind_score(state, tests), status(state)
    assert found.median_m <= 1.15 * built.median_m and found.radius_holds >= 0.9
    assert (told["trips"], told["pending_scans"], list(told["radios"])) == (3, 0, ["LTE"])
    assert 0.5 * found.median_m < told["error"]["median_m"] < 3 * found.median_m


def test_with_no_map_gps_passes_and_the_state_is_private(commute, tmp_path):
    trip, state = commute.trip(0), tmp_path / "new" / "state"
    state.mkdir(0o755, parents=True)
    fixes = serve(state, [trip])
    assert [(fix.lat_e7, fix.source) for fix in fixes] == [(g.lat_e7, "gps") for g in trip[::2]]
    assert not [path for path in (state, *state.rglob("*")) if path.stat().st_mode & 0o077]


def test_it_does_not_learn_from_its_own_estimates(commute, state):
    before = [path.read_bytes() for path in maps(state)]
    blind = with_gps_edited(commute.trip(5), lambda gps, second: None)
    assert serve(state, [blind])[-1].source == "map"
    assert [path.read_bytes() for path in maps(state)] == before and status(state)["trips"] == 3


@pytest.mark.parametrize("off_m", [lambda s: 600j * (70 <= s < 100), lambda s: 5e5j * (s >= 70)])
def test_false_gps_leaves_no_spot(off_m, commute, state):
    serve(state, [with_gps_edited(commute.trip(5), lambda gps, second: off_m(second))])
    told = status(state)
    assert told["regions"] == 1 and told["doubted_scans"] >= 30
    assert abs(decode(current(state)).spots.y_m).max() < 150


@pytest.mark.parametrize("lon_e7", [35_000_000, 40_000_000])  # the second is on a border
def test_a_tunnel_is_learned(lon_e7, tmp_path):
    road, state = Commute(3000, Plane(555_000_000, lon_e7)), tmp_path / "state"

    def in_tunnel(gps):
        return metres_apart(gps, 55.5, lon_e7 / 1e7) < 400

    def darkened(trip):
        return with_gps_edited(trip, lambda gps, second: None if in_tunnel(gps) else 0)

    serve(state, [darkened(road.trip(number)) for number in range(2)])
    assert status(state)["dark_stretches"] == 1
    fixes = serve(state, [darkened(trip := road.trip(9))])
    inside = [(fix, gps) for fix, gps in zip(fixes, trip[::2]) if in_tunnel(gps)]
    assert {fix.source for fix, _ in inside[3:]} == {"map"}
    assert statistics.median(metres_apart(fix, gps.lat, gps.lon) for fix, gps in inside) < 100


@pytest.mark.parametrize("has_map", [True, False])
def test_a_restart_in_a_garage_is_no_cold_start(has_map, commute, state):
    if not has_map:
        shutil.rmtree(state)
    trip = commute.trip(4)[:160]
    serve(state, [trip + commute.parking(trip, 40)])
    next_day = [Scan(trip[-1].time_ms + 80_000_000 + 1000 * second, []) for second in range(9)]
    next_day += commute.parking([*trip[-6:-1], Gps(next_day[-1].time_ms, 0, 0), trip[-1]], 20)[1::2]
    for fix in serve(state, [next_day]):
        assert metres_apart(fix, trip[-2].lat, trip[-2].lon) < min(fix.accuracy_m, 100)


def test_a_far_town_gets_a_map_of_its_own_which_its_cells_then_find(commute, state):
    far = Commute(1500, Plane(-335_000_000, -705_000_000), seed=1)
    fixes = serve(state, [trip := far.trip(4)])
    assert max(metres_apart(fix, g.lat, g.lon) for fix, g in zip(fixes, trip[::2])) < 3
    assert status(state)["regions"] == 2
    for town in (commute, far):
        assert blind_score(state, [town.trip(9)]).median_m < 40


def test_of_two_towns_with_the_same_cells_gps_chooses(commute, state):
    twin = Commute(1500, Plane(555_000_000, 135_000_000))
    (state.parent / "twin.map").write_bytes(build_map([twin.trip(0)]).data)
    assert serve(state, [twin.trip(5)[:40]], "--map", state.parent / "twin.map")[-1].source == "gps"
    assert serve(state, [commute.trip(6)[:40]])[-1].source == "gps"


def test_a_trip_across_a_border_is_followed_through(tmp_path):
    across = Commute(9000, Plane(555_000_000, 1_800_000_000))  # the date line
    serve(tmp_path / "state", [across.trip(0)])
    found = blind_score(tmp_path / "state", [across.trip(5), across.trip(6, back=True)])
    assert status(tmp_path / "state")["regions"] == 2
    assert found.fix_rate == 1 and found.p95_m < 100


def test_a_large_map_is_quartered_and_loses_nothing(tmp_path, monkeypatch):
    long, state, start = Commute(6000), tmp_path / "state", tmp_path / "start.map"
    start.write_bytes(build_map([long.trip(0)]).data)
    serve(state, [long.trip(1)], "--map", start, "--no-gps")
    whole = status(state)
    serve(control := shutil.copytree(state, tmp_path / "control"), [long.trip(2)])
    monkeypatch.setattr(dividing, "MOST_SPOTS", whole["spots"] // 2)
    serve(state, [long.trip(2)], "--map", start)
    told = status(state)
    assert whole["regions"] == 1 < told["regions"] and told["spots"] > whole["spots"]
    quartered, undivided = (blind_score(one, [long.trip(5)]) for one in (state, control))
    assert quartered.mean_m < 1.3 * undivided.mean_m and quartered.fix_rate == 1


def test_a_map_that_fails_its_check_is_not_taken(commute, state, monkeypatch):
    wrong = build_map([with_gps_edited(commute.trip(1), lambda gps, second: 400j)]).data
    monkeypatch.setattr(learner.Learner, "_new_map", lambda *arguments: wrong)
    before = maps(state)
    serve(state, [commute.trip(4)])
    assert maps(state) == before and "median error" in status(state)["refusal"]


def test_a_damaged_map_gives_way_to_the_one_before(commute, state):
    for path in (maps(state)[-1], state / "position.json", state / "learned.json"):
        path.write_bytes(path.read_bytes()[:50])
    assert blind_score(state, [commute.trip(9)]).median_m < 40 and status(state)["damaged_maps"]
    serve(state, [commute.trip(4)])
    assert kept_scans(state) and not status(state)["damaged_maps"]


@pytest.mark.parametrize("step", range(5))
def test_a_trip_is_learned_once_wherever_learning_is_cut_off(step, commute, state, monkeypatch):
    trip, changes = commute.trip(4), []
    before, kept = current(state).survey_scans, kept_scans(state)

    def cut_off(change):
        def wrapper(path, *arguments, **options):
            if changes or "maps" in str(path):
                changes.append(path)
            if len(changes) > step:
                raise KeyboardInterrupt
            return change(path, *arguments, **options)

        return wrapper

    with monkeypatch.context() as patch:
        for name in ("replace", "rename", "unlink"):
            patch.setattr(os, name, cut_off(getattr(os, name)))
        assert command("serve", "--state", state, write_trip(state.parent / "t", trip))[0] == 130
    assert kept_scans(state) == kept + len(trip) // 2
    serve(state, [trip[:2]], "--no-gps")
    assert current(state).survey_scans - before == len(trip) // 2
    assert status(state)["trips"] == 4 and not list(state.rglob("*.tmp"))


@pytest.mark.parametrize("name", ["one-future-stamp.csv", "boot-1970.csv"])
def test_a_wrong_clock_does_not_damage_the_map(name, tmp_path):
    survey = sorted(real_data("trips", "lte-suburban-tmobile", "survey").iterdir())
    start, state = tmp_path / "start.map", tmp_path / "state"
    command("build", survey[0], "-o", start)
    assert command("serve", "--state", state, "--map", start, real_data("faults", name))[0] == 0
    old, new = Map.open(start), current(state)
    assert new.first_time_ms == old.first_time_ms and new.last_time_ms < 1.6e12
    assert (
        decode(new).spots.evidence.sum() > 0.8 * decode(old).spots.evidence.sum()
    )  # a month older
    assert new.survey_scans > old.survey_scans


def test_the_region_visited_longest_ago_makes_room(commute, state, monkeypatch):
    monkeypatch.setattr(cli, "_LEAST_CAP_BYTES", 0)
    far = Commute(1500, Plane(105_000_000, 35_000_000), seed=1)
    serve(state, [far.trip(4)], "--state-size", "1k")
    assert [path.name[:3] for path in maps(state)] == ["+10"]


def test_a_second_service_is_refused(commute, state):
    with State(state).serving.held():
        code, _, said = command("serve", "--state", state, write_trip(state.parent / "t", []))
        assert code == 1 and "another `spotfix serve`" in said and status(state)["running"]
    assert not status(state)["running"]
