import numpy as np
import pytest

from spotfix import Map, SpotfixError
from spotfix.projection import Plane
from spotfix_tools.evaluation.scores import evaluate
from spotfix_tools.inputs.source import Source
from spotfix_tools.inputs.towers.grid import Grid, read_grid
from spotfix_tools.inputs.towers.selection import Selection
from spotfix_tools.mapping.writer import encode
from spotfix_tools.simulation.export import tower_lines
from spotfix_tools.simulation.town import make_town

PLANE = Plane(500_000_000, 100_000_000)


def read(path):
    with Source(path) as source:
        return read_grid(source, Selection())


def place(plane, x_m, y_m):
    return ",".join(f"{e7 / 1e7:.7f}" for e7 in plane.to_e7(x_m, y_m))


@pytest.mark.parametrize(("turn_deg", "east_m"), [(0, 100), (3, 100), (0, 40)])
def test_levels_between_the_points_of_a_turned_or_oblong_grid(write, turn_deg, east_m):
    column, row = np.mgrid[-500:501:east_m, -500:501:100].reshape(2, -1)
    points = (column + 1j * row) * np.exp(1j * np.radians(turn_deg))
    rows = [
        f"{place(PLANE, p.real, p.imag)},5,{-80 + p.real / 50 - p.imag / 100}\n" for p in points
    ]
    grid = Grid(read(write("grid", "lat,lon,cell,dbm\n" + "".join(rows))), PLANE)
    x_m, y_m = np.random.default_rng(0).uniform(-380, 380, (2, 200))
    assert grid.pitch_m == pytest.approx(100, abs=1)
    assert grid.level_dbm(0, x_m, y_m) == pytest.approx(-80 + x_m / 50 - y_m / 100, abs=0.2)
    assert not grid.covers(np.array([0.0, 650.0]), np.array([-650.0, 0.0])).any()


def test_no_coverage_is_not_a_level_and_spellings_of_a_cell_are_one_cell(write):
    text = "Latitude;Longitude;PCI;RSRP (dBm)\n50,1;10;7;-91,5\n50,2;10;07;-80\n50,3;10;7;-9999\n"
    (cell,) = read(write("grid", text))
    assert (cell.identity.code, list(cell.lat), list(cell.level_dbm)) == (
        7,
        [50.1, 50.2],
        [-91.5, -80],
    )


def test_a_grid_of_path_loss_is_refused(write):
    with pytest.raises(SpotfixError, match="not a received level"):
        read(write("grid", "lat,lon,cell,level\n50,10,1,120\n"))


@pytest.fixture(scope="module")
def planned_town():
    """A town, and the grid of a planning tool that knows its shadowing."""
    town = make_town(0, "GSM", size_m=1000)
    x_m, y_m = np.mgrid[-560:561:40, -560:561:40].reshape(2, -1).astype(float)
    rows = [
        f"{place(town.plane, x, y)},GSM,1,1,100,{town.network.cells[n][0].cell},{levels[n]:.1f}\n"
        for x, y, levels in zip(x_m, y_m, town.network.levels_dbm(x_m, y_m))
        for n in np.argsort(-levels)[:12]
    ]
    return town, "lat,lon,radio,mcc,mnc,area,cell,dbm\n" + "".join(rows)


@pytest.mark.slow
def test_a_grid_that_knows_the_shadowing_beats_the_towers(write, complete, planned_town):
    town, text = planned_town
    grid, towers = write("grid", text), write("towers", "".join(tower_lines(town)))
    trips = [town.trip(number, "drive", 300) for number in range(3)]

    def median_m(*flags):
        return evaluate(Map(encode(complete(*flags)[0])), trips).median_m

    from_towers_m = median_m("--towers", towers)
    assert median_m("--grid", grid) < 0.6 * from_towers_m
    assert median_m("--grid", grid, "--towers", towers) < 0.6 * from_towers_m


def test_towers_fill_the_area_beyond_the_grid(write, complete, planned_town):
    town, text = planned_town
    files = "--grid", write("grid", text), "--towers", write("towers", "".join(tower_lines(town)))
    model, _ = complete(*files, "--area", "2.985,54.992,3.015,55.008")
    assert np.ptp(model.spots.x_m) > 1800
    assert set(model.served.spot) == set(range(len(model.spots)))
    assert len(model.cells) == len(town.network.cells)
