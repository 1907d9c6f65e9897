"""Whole maps from files, as `spotfix build` makes them. The towns are simulated."""

import json
import math

import numpy as np
import pytest

from spotfix import Cell, Map, Scan, SpotfixError, Tracker
from spotfix.projection import Plane
from spotfix_tools.evaluation.scores import evaluate
from spotfix_tools.inputs import find_trips, read_events
from spotfix_tools.mapping.writer import encode
from spotfix_tools.simulation.export import streets_geojson, tower_lines
from spotfix_tools.simulation.town import make_town
from support import real_data, spotfix

TWO_MASTS = "radio,mcc,net,area,cell,lat,lon\nGSM,1,1,1,1,50,10\nGSM,1,1,1,7,50,10.02\n"


@pytest.mark.parametrize(
    ("lat", "lon"),
    [(51.5, 7.4), (-33.45, -70.66), (-16.8, 180.0)],
    ids=["east", "west", "date line"],
)
def test_a_town_is_located_from_its_towers_and_streets(write, complete, lat, lon):
    plane = Plane(round(lat * 1e7), round(lon * 1e7))
    town = make_town(0, "GSM", size_m=2000, spacing_m=900, plane=plane)
    towers, streets = "".join(tower_lines(town)), streets_geojson(town)
    model, _ = complete("--towers", write("towers", towers), "--streets", write("streets", streets))
    spot_map, trips = Map(encode(model)), [town.trip(number, "drive", 400) for number in range(3)]
    fused = evaluate(spot_map, trips)
    assert fused.median_m < 0.45 * evaluate(spot_map, trips, "cell").median_m
    assert fused.radius_holds > 0.9
    scans = [event for event in trips[0] if isinstance(event, Scan)]
    assert {fix.source for fix in Tracker(spot_map).locate(scans)} == {"towers"}


@pytest.mark.slow
def test_predicted_chances_are_as_often_true_as_they_say(write, complete):
    town = make_town(2, "GSM", size_m=2500, spacing_m=900)
    model, _ = complete("--towers", write("towers", "".join(tower_lines(town))))
    places = model.spots.x_m + 1j * model.spots.y_m
    said, happened, misfits = [], [], []
    trip = town.survey(0, "drive", interval_s=10)
    for gps, scan in zip(trip[::2], trip[1::2]):
        spot = np.abs(places - complex(*model.plane.to_xy(gps.lat_e7, gps.lon_e7))).argmin()
        entries = model.heard.take(model.heard.spot == spot)
        levels = {cell.cell: cell.dbm for cell in scan.cells}
        for cell, chance, mean, spread in zip(
            entries.cell, entries.probability, entries.mean, entries.spread
        ):
            level = levels.get(model.cells[cell].identity.cell)
            said.append(chance)
            happened.append(level is not None)
            misfits += [] if level is None else [abs(level - mean) / spread]
    said, happened = np.array(said), np.array(happened)
    for low in (0, 0.25, 0.5, 0.75):
        band = (said >= low) & (said < low + 0.25)
        assert happened[band].mean() == pytest.approx(said[band].mean(), abs=0.15)
    assert 0.9 < np.mean(np.array(misfits) < 2) < 0.999


@pytest.mark.parametrize("operator", ["tmobile", "vodafone"])
@pytest.mark.slow
def test_real_drives_with_no_survey(complete, operator):
    towers, streets = real_data("towers", f"dortmund-{operator}.csv"), "dortmund-south-west.osm"
    spot_map = Map(
        encode(complete("--towers", towers, "--streets", real_data("streets", streets))[0])
    )
    paths = find_trips([real_data("trips", f"lte-suburban-{operator}", "survey")])
    trips = [list(read_events(path)) for path in paths]
    fused = evaluate(spot_map, trips)
    assert fused.median_m < 0.75 * evaluate(spot_map, trips, "cell").median_m
    assert fused.radius_holds > 0.9


def test_cell_id_answers_with_the_tower_from_positions_alone(write, complete):
    model, notes = complete("--towers", write("towers", "cell,lat,lon\n26000001,-33.5,-70.5\n"))
    scan = Scan(0, [Cell("LTE", 730, 1, 5, 26000001, dbm=-90, serving=True)])
    fix = Tracker(Map(encode(model)), "cell").feed(scan)
    assert (fix.lat, fix.lon) == pytest.approx((-33.5, -70.5), abs=1e-5)
    assert any("took LTE" in note for note in notes)


@pytest.mark.parametrize("ta", [8, 20])
def test_a_timing_advance_draws_a_moving_device_to_its_ring(write, complete, ta):
    towers = write("towers", "radio,cell,lat,lon,azimuth\nLTE,26000001,50,10,90\n")
    model, _ = complete("--towers", towers, "--area", "9.95,49.97,10.05,50.03")
    # The levels vary, since a scan that repeats the last counts for little.
    scans = [
        Scan(n * 2000, [Cell("LTE", cell=26000001, dbm=-100 - n % 2 * 3, ta=ta, serving=True)])
        for n in range(20)
    ]
    fix = Tracker(Map(encode(model))).locate(scans)[-1]
    east_m, north_m = Plane(500_000_000, 100_000_000).to_xy(fix.lat_e7, fix.lon_e7)
    assert math.hypot(east_m - ta * 78.1, north_m) < 400


@pytest.mark.parametrize(("travel", "low", "high"), [("drive", 3, 6), ("walk", 0.9, 1.1)])
def test_only_a_driver_is_likelier_on_the_main_road(write, complete, travel, low, high):
    ways = [
        {
            "properties": {"highway": kind},
            "geometry": {"type": "LineString", "coordinates": [[9.99, lat], [10.01, lat]]},
        }
        for kind, lat in (("primary", 50.003), ("residential", 49.997))
    ]
    towers = write("towers", "radio,cell,lat,lon\nGSM,1,50,10\n")
    streets = write("streets", json.dumps(ways))
    model, _ = complete("--towers", towers, "--streets", streets, "--travel", travel)
    chance, north = model.served.probability, model.spots.y_m[model.served.spot] > 0
    assert low < chance[north].mean() / chance[~north].mean() < high


def test_an_area_in_the_west_or_across_the_date_line_is_taken_as_typed(write, complete):
    rows = "cell,lat,lon\n1,40.7,-74.0\n2,-16.8,179.99\n3,-16.8,-179.99\n"
    for area, cells in (
        ("-74.02,40.69,-73.98,40.71", [1]),
        ("179.98,-16.81,-179.98,-16.79", [2, 3]),
    ):
        model, _ = complete("--towers", write("towers", rows), "--area", area)
        assert [cell.identity.cell for cell in model.cells] == cells
        assert 3000 < np.ptp(model.spots.x_m) < 4500


def test_several_networks_are_named_with_the_remedy(write, complete):
    _, notes = complete("--towers", write("towers", TWO_MASTS + "LTE,1,2,1,300000,50,10.01\n"))
    assert "2 networks (GSM 1-01, LTE 1-02). --operator" in notes[-1]


def test_too_large_an_area_is_refused_before_the_list_is_opened(complete):
    with pytest.raises(SpotfixError, match="limit is 2,000,000"):
        complete("--towers", "absent.csv", "--area", "9,49,11,51", spot_size_m=20)


def test_streets_of_another_place_are_refused(write, complete):
    streets = json.dumps({"type": "LineString", "coordinates": [[50, 10], [50.01, 10]]})
    with pytest.raises(SpotfixError, match="has no cell in 49"):
        complete("--towers", write("towers", TWO_MASTS), "--streets", write("streets", streets))


@pytest.mark.parametrize(
    "flags",
    [
        [],
        ["--streets", "s.osm"],
        ["--towers", "t.csv", "--travel", "walk"],
        ["--towers", "t.csv", "--area", "10,50,11"],
        ["--towers", "t.csv", "--area", "11,50,10,51"],
        ["--towers", "t.csv", "--area", "10,nan,11,51"],
        ["--towers", "t.csv", "--operator", "vodafone"],
        ["--towers", "t.csv", "--path-loss", "9"],
    ],
    ids=" ".join,
)
def test_bad_usage(complete, flags):
    with pytest.raises(SystemExit) as stop:
        complete(*flags)
    assert stop.value.code == 2


@pytest.mark.slow
def test_the_command_builds_a_map_and_keeps_it_when_a_later_build_fails(write, tmp_path):
    path = tmp_path / "town.map"
    flags = ["--operator", "00101", "--radio", "gsm", "--path-loss", "3.2", "--spot-size", "100"]
    done = spotfix("build", "--towers", write("towers", TWO_MASTS), *flags, "-o", path)
    assert done.returncode == 0, done.stderr
    spot_map = Map(path.read_bytes())
    assert (spot_map.cell_count, spot_map.spot_size_m) == (2, 100)
    assert spot_map.tower(0).exponent == pytest.approx(3.2)

    world = write("world", TWO_MASTS + "GSM,1,1,1,9,-33,151\n")
    failed = spotfix("build", "--towers", world, "-o", path)
    assert (failed.returncode, "--area" in failed.stderr) == (1, True)
    assert path.read_bytes() == spot_map.data
