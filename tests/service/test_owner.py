"""`spotfix status` and `spotfix forget`."""

import json
import os

import pytest

from benchmarks.service.faults import kill_after
from benchmarks.service.running import (
    Commute,
    blind_score,
    command,
    metres_apart,
    serve,
    status,
    succeed,
    with_gps_edited,
    write_trip,
)
from spotfix import Gps, Map
from spotfix_tools.mapping.dark.store import unpack
from spotfix_tools.mapping.reader import decode
from spotfix_tools.service.storage.trips import list_trips, read_rows
from support import spotfix

pytestmark = pytest.mark.slow


def places(state, with_means=True):
    """Every position that the state holds, of any kind."""
    found = []
    for path in state.glob("maps/*"):
        model = decode(Map(path.read_bytes()))
        points_m = [*zip(model.spots.x_m, model.spots.y_m)]
        for one in unpack(model.dark_passes)[0]:
            points_m += zip(one.pooled.at.real, one.pooled.at.imag)
        if with_means:
            points_m += [(0, 0), *((cell.x_m, cell.y_m) for cell in model.cells)]
        found += [Gps(0, *model.plane.to_e7(*point_m)) for point_m in points_m]
    for path in [*list_trips(state / "pending", True), *list_trips(state / "recent")]:
        found += [row.event for row in read_rows(path) if isinstance(row.event, Gps)]
    if (state / "position.json").exists():
        kept = json.loads((state / "position.json").read_text())["tracker"]
        found.append(Gps(0, kept["lat_e7"], kept["lon_e7"]))
    return found


@pytest.mark.parametrize("share", [0.5, 1])
def test_a_forgotten_place_is_nowhere_and_does_not_come_back(share, commute, state):
    trip = commute.trip(4)
    place = trip[::2][round(share * (len(trip) // 2 - 1))]
    kill_after(state, write_trip(state.parent / "t", trip + commute.parking(trip, 40)), 165, 0)

    def nearest_m(with_means=True):
        return min(metres_apart(one, place.lat, place.lon) for one in places(state, with_means))

    assert nearest_m() < 20 and status(state)["pending_scans"]
    succeed("forget", "--state", state, "--around", f"{place.lat},{place.lon},150")
    assert nearest_m() > 150
    serve(state, [commute.trip(5)[:60]])
    assert nearest_m(with_means=False) > 150
    assert blind_score(state, [commute.trip(9)[:60]]).median_m < 40


def test_forgetting_one_tunnel_keeps_another_where_it_was(tmp_path):
    road, state = Commute(4000), tmp_path / "state"

    def apart_m(gps, lon):
        return metres_apart(gps, 55.5, lon)

    def tunnels(gps, second):
        return None if min(apart_m(gps, 3.5), apart_m(gps, 3.52)) < 250 else 0

    def second_tunnel():
        near = [one for one in places(state, with_means=False) if apart_m(one, 3.52) < 200]
        return sorted(one.lon for one in near)

    serve(state, [with_gps_edited(road.trip(number), tunnels) for number in range(2)])
    before = second_tunnel()
    succeed("forget", "--state", state, "--around", "55.5,3.5,100")
    assert min(apart_m(one, 3.5) for one in places(state)) > 100
    assert before and second_tunnel() == pytest.approx(before, abs=1e-5)


def test_forgetting_everything_leaves_no_file_and_names_what_is_not_ours(state):
    (state / "survey.log").write_text("mine")
    code, _, said = command("forget", "--state", state, "--all")
    assert code == 0 and "survey.log" in said
    assert [path.name for path in state.rglob("*") if path.is_file()] == ["survey.log"]
    assert "nothing yet" in succeed("status", "--state", state)


def test_the_latest_map_can_be_undone(commute, state):
    before = max(state.glob("maps/*")).read_bytes()
    serve(state, [commute.trip(4)])
    succeed("forget", "--state", state, "--latest")
    assert [path.read_bytes() for path in state.glob("maps/*")] == [before]
    assert command("forget", "--state", state, "--latest")[0] == 1


def test_a_southern_latitude_is_no_flag_and_a_bad_circle_is_refused(state):
    assert "erased 0 spots" in command("forget", "--state", state, "--around", "-33.5,-70.5,99")[2]
    for circle in ("55.5,3.5", "95,3.5,100", "55.5,3.5,-1", "nan,3.5,1"):
        with pytest.raises(SystemExit, match="2"):
            command("forget", "--state", state, "--around", circle)


def test_status_speaks_plainly_and_draws_the_coverage(state, tmp_path):
    said = succeed("status", "--state", state, "--coverage", tmp_path / "map.svg")
    assert all(words in said for words in ("not running", "3 trips", "LTE", "error would be about"))
    assert "55.5" not in said and "<svg" in (tmp_path / "map.svg").read_text()


def test_parking_does_not_count_towards_the_error(commute, state):
    before, trip = status(state)["error"], commute.trip(4)
    serve(state, [commute.parking(commute.trip(3), 170)])
    assert status(state)["error"] == before
    serve(state, [trip + commute.parking(trip, 170)])
    assert 0 < status(state)["error"]["scans"] - before["scans"] <= len(trip) // 2


def test_status_of_no_state_says_what_to_do_and_makes_none(tmp_path):
    assert "Drive as usual" in succeed("status", "--state", tmp_path / "none")
    assert not (tmp_path / "none").exists()


def test_serve_adds_no_files_to_another_users_state(commute, state, monkeypatch):
    """As after `sudo spotfix serve`: the installed service would take root's maps for damaged."""
    trip, files = write_trip(state.parent / "t", commute.trip(4)), sorted(state.rglob("*"))
    monkeypatch.setattr(os, "geteuid", lambda: state.stat().st_uid + 1)
    code, _, said = command("serve", "--state", state, trip)
    assert code == 1 and "sudo -u" in said
    assert sorted(state.rglob("*")) == files


def test_the_size_of_the_state_may_be_in_gigabytes(commute, tmp_path):
    trip = write_trip(tmp_path / "t", commute.trip(4)[:20])
    succeed("serve", "--state", tmp_path / "state", "--state-size", "1G", trip)
    said = spotfix("serve", "--state", tmp_path / "state", "--state-size", "2G", trip).stderr
    assert "up to 1G" in said
