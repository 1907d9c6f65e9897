"""The builder, against a road whose levels are known."""

import os
import resource

import numpy as np
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

from roadside import MAST_M, START_MS, Road, lte, scans_of
from spotfix import Cell, Gps, Map, SpotfixError, Tracker
from spotfix.projection import Plane
from spotfix_tools import build_map
from spotfix_tools.mapping.reader import decode
from spotfix_tools.outputs.survey_csv import survey_lines
from support import spotfix

ROAD = Road()


@pytest.fixture(scope="module")
def model():
    return decode(ROAD.map(days=3))


def test_spots_follow_the_road_and_know_how_it_is_driven(model):
    spots = model.spots.take(np.argsort(model.spots.x_m))
    assert len(spots) == pytest.approx(2000 / 15, abs=2)
    assert np.abs(spots.y_m).max() < 1 and np.diff(spots.x_m).max() < 20
    inner = spots.take(slice(2, -2))
    assert inner.axis_deg == pytest.approx(90, abs=1) and inner.straightness.min() > 0.9
    assert inner.speed_mps == pytest.approx(10, abs=0.4) and inner.stop.max() == 0
    assert inner.evidence.mean() == pytest.approx(3, rel=0.1)
    assert set(inner.links) == {1 << 2 | 1 << 6}


def test_levels_and_serving_areas_are_the_true_ones(model):
    masts = np.array([cell.identity.cell - 105 for cell in model.cells])
    along_m = model.spots.x_m + 995
    heard = model.heard.take(model.heard.probability > 0.9)
    true_dbm = list(map(ROAD.level_dbm, masts[heard.cell], along_m[heard.spot]))
    assert len(heard) > 300 and np.abs(heard.mean - true_dbm).mean() < 1
    served = model.served.take(model.served.probability > 0.7)
    assert np.abs(masts[served.cell] * MAST_M - along_m[served.spot]).max() < MAST_M / 2 + 10


@pytest.mark.slow
def test_a_long_halt_does_not_outweigh_the_passes():
    halt = []
    for second in range(900):
        halt += [ROAD.gps(second * 1000, 900), ROAD.scan(second * 1000, 900)]
        for cell in halt[-1].cells:
            cell.dbm += 20
    passes = [ROAD.drive(day) for day in range(4)]
    built = build_map([*passes, halt]).model
    spot = np.abs(built.spots.x_m + 95).argmin()
    here = built.heard.take(built.heard.spot == spot)
    # By count of scans the halt would be 99% of the evidence, and add all of its 20 dB.
    assert 0 < here.mean.max() - ROAD.level_dbm(2, 900) < 7
    assert built.spots.stop[spot] > 0


@pytest.mark.slow
@pytest.mark.parametrize("days", [(0, 0.01, 0.02), (2, 0, 1)], ids=["pauses", "out of order"])
def test_one_log_of_several_trips_is_as_good_as_several_files(days):
    trips = [ROAD.drive(day) for day in days]
    joined = build_map([[event for trip in trips for event in trip]])
    assert joined.model.survey_trips == 3 and joined.data == build_map(trips).data


@pytest.mark.slow
def test_the_same_survey_gives_the_same_bytes():
    assert ROAD.map(2).data == ROAD.map(2).data


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lat", "lon"),
    [(-16.8, 179.99), (-33.4, -70.6), (0.0, -0.009), (78.2, 15.6)],
    ids=["date line", "south and west", "equator and meridian", "arctic"],
)
@pytest.mark.parametrize("backend", ["c", "numpy"])
def test_a_survey_works_anywhere(lat, lon, backend):
    road = Road(lat=lat, lon=lon)
    spot_map = road.map()
    assert spot_map.spot_count == pytest.approx(2000 / 15, abs=3)
    fixes = Tracker(spot_map, "bayes", backend).locate(scans_of(road.drive(1)))
    assert all(-180 <= fix.lon <= 180 for fix in fixes)
    assert np.median([road.error_m(fix, 10 * n) for n, fix in enumerate(fixes)]) < 30


@given(st.floats(-70, 70), st.floats(-180, 180), st.floats(0, 360), st.floats(10, 5000))
def test_the_plane_agrees_with_pyproj(lat, lon, bearing, distance_m):
    there_lon, there_lat, _ = pyproj.Geod(ellps="WGS84").fwd(lon, lat, bearing, distance_m)
    plane, there = Plane(round(lat * 1e7), round(lon * 1e7)), (there_lat, there_lon)
    x_m, y_m = plane.to_xy(*(round(degrees * 1e7) for degrees in there))
    assert np.hypot(x_m, y_m) == pytest.approx(distance_m, rel=0.002)
    back_lat, back_lon = (e7 / 1e7 for e7 in plane.to_e7(x_m, y_m))
    assert abs(back_lat - there_lat) < 2e-7 and abs((back_lon - there_lon + 180) % 360 - 180) < 2e-7


def identities(*trips):
    return sorted(repr(cell.identity) for cell in build_map(trips).model.cells)


def test_a_neighbour_known_by_its_code_is_the_cell_that_serves_with_it():
    named = [lte(mast, 5 <= mast <= 10) for mast in range(4, 12)]
    assert identities(Road(lte).drive()) == sorted(map(repr, named))


def test_a_code_that_is_heard_again_far_away_is_another_cell():
    def by_code(mast, serving):
        return Cell("UMTS", code=mast)

    near, far = Road(by_code).drive(), Road(by_code, lat=48.2).drive(1)
    assert identities(near, far) == sorted(2 * identities(near))


@pytest.mark.slow
def test_two_modems_that_report_different_fields_make_one_cell():
    first = Road(lambda mast, serving: Cell("LTE", 262, 1, 700, 9_000_000 + mast))
    second = Road(lambda mast, serving: Cell("LTE", cell=9_000_000 + mast, code=mast))
    whole = [Cell("LTE", 262, 1, 700, 9_000_000 + mast, None, mast) for mast in range(4, 12)]
    assert identities(first.drive(), second.drive(1)) == sorted(map(repr, whole))


def test_a_single_point_makes_a_map():
    spot_map = Map(build_map([[ROAD.gps(START_MS, 0), ROAD.scan(START_MS, 0)]]).data)
    assert spot_map.spot_count == 1
    assert ROAD.error_m(Tracker(spot_map).feed(ROAD.scan(0, 0)), 0) < 30


@pytest.mark.parametrize("size_m", [0.5, 6000, -15, float("nan")])
def test_a_spot_size_out_of_range_is_refused(size_m):
    with pytest.raises(SpotfixError, match="spot size must be from 1 to 5000 m"):
        build_map([ROAD.drive()], size_m)


def one_point_in_new_york():
    time_ms = START_MS + 3 * 86_400_000
    times_ms = range(time_ms, time_ms + 9000, 1000)
    there = [(Gps.from_degrees(t, 40.7, -74.0), ROAD.scan(t, 0)) for t in times_ms]
    return ROAD.drive() + [event for pair in there for event in pair]


def a_field_ploughed_for_2700_km():
    events = []
    for number in range(7000):
        row, along = divmod(number, 70)
        time_ms, x_m = START_MS + 6000 * number, 390 * (69 - along if row % 2 else along)
        events += [ROAD.gps(time_ms, x_m, 5 * row), ROAD.scan(time_ms, 0)]
    return events


@pytest.mark.slow
@pytest.mark.parametrize(
    ("survey", "message"),
    [
        (one_point_in_new_york, "furthest scan is at 40.7000, -74.0000, from 2023-11-17"),
        (a_field_ploughed_for_2700_km, "the limit is 2,000,000"),
    ],
)
def test_a_survey_past_a_limit_is_refused_under_a_cap_on_memory_and_time(tmp_path, survey, message):
    def capped():
        resource.setrlimit(resource.RLIMIT_AS, (600 << 20, 600 << 20))
        resource.setrlimit(resource.RLIMIT_CPU, (15, 15))

    (tmp_path / "trip.csv").write_text("".join(survey_lines(survey())))
    options = {"cwd": tmp_path, "env": os.environ | {"OPENBLAS_NUM_THREADS": "1"}}
    done = spotfix("build", "trip.csv", "-o", "m", "--spot-size", 1, preexec_fn=capped, **options)
    assert done.returncode == 1 and message in done.stderr and not (tmp_path / "m").exists()


@pytest.mark.slow
def test_the_command_says_what_it_dropped_and_wrote(tmp_path):
    events = ROAD.drive()
    events[100] = ROAD.gps(events[100].time_ms, 500, 2000)
    (tmp_path / "trip.csv").write_text("".join(survey_lines(events)))
    done = spotfix("build", "trip.csv", "-o", "road.map", "--spot-size", 40, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (0, "")
    assert "dropped 1 scan where GPS spiked" in done.stderr
    assert "wrote road.map: 50 spots of 40 m, 8 cells" in done.stderr
    assert Map.open(tmp_path / "road.map").survey_scans == 199
