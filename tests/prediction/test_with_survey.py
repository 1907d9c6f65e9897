"""A simulated town whose west was surveyed, so that the true towers and path loss are known."""

import math
from itertools import pairwise

import numpy as np
import pytest

from spotfix import Cell, Gps, Map, Scan, Tracker, default_backend
from spotfix_tools.evaluation.scores import locate_blind, score
from spotfix_tools.inputs.pairing import scans_with_gps
from spotfix_tools.mapping.build import build_map
from spotfix_tools.mapping.model import MapCell
from spotfix_tools.mapping.squares import square_keys
from spotfix_tools.mapping.towers import cell_lookup
from spotfix_tools.mapping.towers.assembly import assemble
from spotfix_tools.mapping.towers.recipe import Recipe
from spotfix_tools.mapping.towers.transmitters import Transmitter
from spotfix_tools.mapping.writer import encode
from spotfix_tools.radio.propagation import make_tower
from spotfix_tools.simulation.export import streets_geojson, tower_lines
from spotfix_tools.simulation.town import make_town

EXPONENT = 2.9  # against 3.52 in Hata's model, and some 20 dB louder


@pytest.fixture(scope="module")
def town():
    return make_town(
        0, "LTE", size_m=2400, block_m=300, spacing_m=900, exponent=EXPONENT, shadowing_db=6
    )


def east_m(town, gps):
    return town.plane.to_xy(gps.lat_e7, gps.lon_e7)[0]


@pytest.fixture(scope="module")
def survey(town):
    trips = []
    for trip in (town.survey(number) for number in range(2)):
        times = {e.time_ms for e in trip if isinstance(e, Gps) and east_m(town, e) < 100}
        trips.append([event for event in trip if event.time_ms in times])
    return build_map(trips).model


@pytest.fixture(scope="module")
def files(town, tmp_path_factory):
    """Streets, and a list with no azimuths that lacks the mast nearest to the surveyed middle."""
    folder = tmp_path_factory.mktemp("town")
    lacking = min(town.network.towers, key=lambda tower: math.hypot(tower.x_m + 600, tower.y_m))
    header, *rows = "".join(tower_lines(town)).splitlines()
    kept = [row for row, tower in zip(rows, town.network.towers) if tower.x_m != lacking.x_m]
    (folder / "towers").write_text("\n".join([header.replace("azimuth", "unused"), *kept, ""]))
    (folder / "streets").write_text(streets_geojson(town))
    return str(folder / "towers"), str(folder / "streets"), lacking


@pytest.fixture(scope="module")
def joined(survey, files):
    return assemble(Recipe(*files[:2], guess_sectors=False), survey)[0]


def towers_of(town, model, keep):
    """Pairs of a true tower and the map's, for the cells with an id that `keep` wants."""
    true = {identity.cell: tower for identity, tower in town.network.cells}
    cells = [cell for cell in model.cells if cell.identity.cell and cell.tower and keep(cell)]
    return [(true[cell.identity.cell], cell.tower) for cell in cells]


@pytest.mark.slow
def test_the_survey_stays_as_it_was(survey, joined):
    count = len(survey.spots)
    assert np.array_equal(joined.spots.x_m[:count], survey.spots.x_m)
    assert not joined.spots.evidence[count:].any()
    for name in ("heard", "served"):
        before, after = (
            {(c, s): (p, m) for c, s, p, m in zip(e.cell, e.spot, e.probability, e.mean)}
            for e in (getattr(survey, name), getattr(joined, name))
        )
        assert len(after) == len(getattr(joined, name))
        assert all(after[pair] == values for pair, values in before.items())


@pytest.mark.slow
def test_a_surveyed_road_is_not_laid_twice(town, survey, joined):
    added = joined.spots.take(slice(len(survey.spots), None))
    offset_m = survey.plane.to_xy(town.plane.lat_e7, town.plane.lon_e7)[0]
    assert np.mean(added.x_m - offset_m < 50) < 0.02
    assert len(np.unique(square_keys(joined.spots.x_m, joined.spots.y_m, 15))) == len(joined.spots)


@pytest.mark.slow
def test_the_path_loss_of_towers_that_were_never_heard_is_fitted(town, joined):
    pairs = towers_of(town, joined, lambda cell: not cell.surveyed)
    assert pairs
    for true, fitted in pairs:
        assert fitted.exponent == pytest.approx(EXPONENT, abs=0.35)
        assert fitted.level_1km_dbm == pytest.approx(true.level_1km_dbm, abs=5)


@pytest.mark.slow
def test_azimuths_are_found(town, joined):
    pairs = towers_of(town, joined, lambda cell: cell.surveyed and cell.tower.azimuth_deg)
    inside = [(true, found) for true, found in pairs if true.x_m < 0 and abs(true.y_m) < 1100]
    errors_deg = [abs((a.azimuth_deg - b.azimuth_deg + 180) % 360 - 180) for a, b in inside]
    assert len(errors_deg) >= 6
    assert np.median(errors_deg) < 20


@pytest.mark.slow
def test_a_mast_that_the_list_lacks_is_found(town, joined, files):
    pairs = towers_of(town, joined, lambda cell: cell.tower.estimated)
    assert [true.x_m for true, _ in pairs] == [files[2].x_m] * 3
    for true, found in pairs:
        place = town.plane.to_xy(*joined.plane.to_e7(found.x_m, found.y_m))
        assert math.dist(place, (true.x_m, true.y_m)) < 150


@pytest.mark.slow
def test_fused_crosses_from_the_survey_to_the_prediction(town, survey, joined):
    trips = [town.trip(number, "drive", 900) for number in range(10, 14)]

    def run(model):
        spot_map = Map(encode(model))
        return [locate_blind(spot_map, trip) for trip in trips]

    def side(runs, sign):
        return [o for run in runs for o in run if sign * east_m(town, o.truth) > 300]

    runs = run(joined)
    west, east = side(runs, -1), side(runs, 1)
    assert score(west).median_m < 1.25 * score(side(run(survey), -1)).median_m
    assert score(east).median_m < 200
    assert score(east).radius_holds > 0.88
    assert np.mean([o.fix.source == "map" for o in west]) > 0.9
    assert np.mean([o.fix.source == "towers" for o in east]) > 0.8
    moves_m = [
        math.dist(*(town.plane.to_xy(o.fix.lat_e7, o.fix.lon_e7) for o in pair))
        for run in runs
        for pair in pairwise(run)
        if pair[0].fix.source != pair[1].fix.source
    ]
    assert np.median(moves_m) < 60


@pytest.fixture(scope="module")
def leap(town):
    """A minute on the survey; then, with no pause, a minute's scans from far in the east."""
    events = town.trip(10, "drive", 900)
    pairs = [(scan, gps) for scan, gps in scans_with_gps(events) if gps]
    west = [pair for pair in pairs if east_m(town, pair[1]) < -600][:60]
    east = [pair for pair in pairs if east_m(town, pair[1]) > 600][:60]
    return [(Scan(1000 * at, scan.cells), gps) for at, (scan, gps) in enumerate(west + east)]


def apart_m(town, *places):
    return math.dist(*(town.plane.to_xy(place.lat_e7, place.lon_e7) for place in places))


@pytest.mark.slow
@pytest.mark.parametrize("backend", sorted({"numpy", default_backend()}))
def test_the_fix_glides_across_and_its_radius_covers_the_lag(town, joined, leap, backend):
    tracker, fixes = Tracker(Map(encode(joined)), backend=backend), []
    for scan, _ in leap:
        fixes.append(tracker.feed(scan))
        assert apart_m(town, tracker.predict(0), fixes[-1]) < 1
    first = next(at for at in range(60, 120) if fixes[at].source == "towers")
    assert fixes[59].source == "map" and apart_m(town, fixes[first], leap[first][1]) > 500
    for before, fix in pairwise(fixes[first - 1 : first + 10]):
        assert apart_m(town, before, fix) < 41 + fix.speed_mps
    for fix, (_, truth) in zip(fixes[first + 2 :], leap[first + 2 :]):
        assert apart_m(town, fix, truth) < fix.accuracy_m
    assert apart_m(town, fixes[-1], leap[-1][1]) < 400


@pytest.mark.slow
@pytest.mark.parametrize("backend", sorted({"numpy", default_backend()}))
def test_gps_ends_a_glide(town, joined, leap, backend):
    tracker = Tracker(Map(encode(joined)), backend=backend)
    for at, (scan, truth) in enumerate(leap):
        if tracker.feed(scan).source == "towers" and at >= 60:
            tracker.feed(Gps(scan.time_ms + 1000, truth.lat_e7, truth.lon_e7))
            break
    assert tracker.feed(Scan(scan.time_ms + 1000, scan.cells)).source == "gps"
    fix = tracker.feed(Scan(scan.time_ms + 4000, scan.cells))
    assert fix.source != "gps" and apart_m(town, fix, truth) < 100


@pytest.mark.slow
def test_each_kind_of_spot_keeps_its_own_radius(survey, joined):
    assert joined.tuning["fused_floor_m"] == survey.tuning["fused_floor_m"]
    assert joined.tuning["predicted_floor_m"] != survey.tuning["predicted_floor_m"]


@pytest.mark.slow
def test_streets_alone_extend_a_survey_by_estimated_towers(survey, files):
    model, notes = assemble(Recipe(streets=files[1]), survey)
    assert "estimated the towers" in notes[-1]
    assert np.ptp(model.spots.x_m[model.served.spot]) > np.ptp(survey.spots.x_m) + 500


@pytest.mark.slow
def test_towers_alone_add_open_ground_around_a_survey(survey, files):
    model, _ = assemble(Recipe(files[0]), survey)
    assert np.ptp(model.spots.x_m) == pytest.approx(np.ptp(survey.spots.x_m) + 2000, abs=200)


def test_a_code_means_the_nearest_cell_and_the_surveyed_one_first():
    def listed(cell_id, x_m):
        return Transmitter(Cell("LTE", 1, 1, cell=cell_id, code=7), make_tower("LTE", x_m, 0))

    surveyed = [MapCell(Cell("LTE", channel=1300, code=7), 0, 0, 100)]
    towers = [listed(1, 4000), listed(2, 500), listed(3, 20_000)]
    assert cell_lookup.pair_cells(surveyed, towers) == {0: 1}
    others = cell_lookup.without_rival_codes(surveyed, towers[::2])
    assert [cell.identity.code for cell in others] == [None, 7]
