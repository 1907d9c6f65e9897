"""Folding new trips into a map."""

from dataclasses import replace

import numpy as np
import pytest

from roadside import DAY_MS, START_MS, Road, gsm, lte, scans_of
from spotfix import Cell, Map, SpotfixError, Tracker
from spotfix.map.reader import Tower
from spotfix_tools import build_map, evaluate, find_trips, learn, read_events
from spotfix_tools.mapping.reader import decode
from spotfix_tools.mapping.writer import encode
from spotfix_tools.outputs.survey_csv import survey_lines
from support import real_data, spotfix

ROAD = Road()
LOUD_CODE = 5  # of a mast whose power changes


@pytest.fixture(scope="module")
def surveyed():
    return ROAD.map(days=4)


def one_by_one(spot_map, trips, **options):
    for trip in trips:
        spot_map = Map(learn(spot_map, [trip], **options).data)
    return spot_map


def table(spot_map):
    """Probability, mean and spread, by cell and then by spot from west to east."""
    model = decode(spot_map)
    heard, values = model.heard, np.zeros((3, len(model.cells), len(model.spots)))
    values[:, heard.cell, heard.spot] = heard.probability, heard.mean, heard.spread
    return values[:, :, np.argsort(model.spots.x_m)]


def louder(trip, by_db, codes=(LOUD_CODE,)):
    for scan in scans_of(trip):
        for cell in scan.cells:
            cell.dbm += by_db * (cell.code in codes)
    return trip


def shift_db(before, after):
    loud = [cell.identity.code == LOUD_CODE for cell in decode(before).cells]
    old, new = table(before)[:, loud], table(after)[:, loud]
    return np.mean((new[1] - old[1])[old[0] > 0.9])


def renumbered(mast, serving):
    return replace_fields(gsm(mast, serving), area=900, cell=5000 + mast)


def replace_fields(cell, /, **fields):
    for name, value in fields.items():
        setattr(cell, name, value)
    return cell


def median_m(spot_map, trip):
    return evaluate(spot_map, [trip], "bayes").median_m


@pytest.mark.slow
@pytest.mark.parametrize("name", [gsm, lte])
def test_trips_one_at_a_time_give_the_map_of_all_at_once(name):
    road = Road(name)
    whole = road.map(days=5)
    learned = one_by_one(road.map(), [road.drive(day) for day in range(1, 5)], half_life_days=1e6)
    assert (learned.survey_scans, learned.survey_trips) == (1000, 5)
    assert (learned.first_time_ms, learned.last_time_ms) == (START_MS, whole.last_time_ms)
    assert [c.identity for c in decode(learned).cells] == [c.identity for c in decode(whole).cells]
    ours, theirs = table(learned), table(whole)
    differences = np.abs(ours - theirs)[:, theirs[0] > 0.5].mean(axis=1)
    assert np.all(differences < [0.02, 0.4, 0.25])
    for cell in range(1, 5):
        assert learned.area(cell)[:3] == pytest.approx(whole.area(cell)[:3], abs=40)


@pytest.mark.slow
def test_a_trip_beyond_the_map_extends_it_and_leaves_the_rest_alone(surveyed):
    longer = one_by_one(surveyed, [ROAD.drive(4, 1900, 4000)], half_life_days=1e6)
    assert longer.spot_count == pytest.approx(4000 / 15, abs=3)
    assert median_m(longer, ROAD.drive(9, 2200, 4000)) < 30
    assert np.array_equal(table(longer)[:, :8, :110], table(surveyed)[:, :8, :110])
    links = decode(longer).spots.links
    assert np.count_nonzero(links != 1 << 2 | 1 << 6) == 2


def test_old_evidence_counts_for_half_after_a_half_life(surveyed):
    def shift_after(days):
        return shift_db(surveyed, one_by_one(surveyed, [louder(ROAD.drive(3 + days), 10)]))

    assert shift_after(0.1) == pytest.approx(10 / (1 + 4), abs=0.4)
    assert shift_after(180) == pytest.approx(10 / (1 + 2), abs=0.4)
    assert shift_after(360) == pytest.approx(10 / (1 + 1), abs=0.4)
    assert shift_after(30_000) < 7.5, "a wrong clock must not erase the map"


def test_a_modem_whose_levels_are_all_higher_is_brought_to_the_maps_own(surveyed):
    trip = louder(ROAD.drive(4, 0, 4000), 10, codes=range(64))
    ours, plain = (table(one_by_one(surveyed, [t])) for t in (trip, ROAD.drive(4, 0, 4000)))
    assert np.abs(ours[1:] - plain[1:])[:, plain[0] > 0.9].max() <= 1


def test_a_map_from_logs_with_no_dates_is_not_taken_for_ancient(surveyed):
    undated = Map(encode(replace(decode(surveyed), first_time_ms=0, last_time_ms=200_000)))
    learned = one_by_one(undated, [louder(ROAD.drive(4), 10)])
    assert shift_db(undated, learned) == pytest.approx(10 / (1 + 4), abs=0.4)


@pytest.mark.slow
def test_evidence_fades_when_learning_is_daily_too(surveyed):
    elsewhere = [ROAD.drive(4 + day, 3000, 3100) for day in range(60)]
    before, after = decode(surveyed), decode(one_by_one(surveyed, elsewhere, half_life_days=60))
    faded = after.spots.evidence[after.spots.x_m < 1500]
    assert faded.mean() / before.spots.evidence.mean() == pytest.approx(0.5, abs=0.09)


@pytest.mark.slow
def test_a_much_surveyed_map_can_still_change(surveyed):
    model = decode(surveyed)
    model.spots.evidence *= 200
    worn = Map(encode(model))
    learned = Map(learn(worn, [louder(ROAD.drive(4 + n / 20), 10) for n in range(16)]).data)
    assert shift_db(worn, learned) == pytest.approx(5, abs=1)


@pytest.mark.slow
def test_a_renumbered_network_is_learned_from_one_trip_and_the_old_one_forgotten(surveyed):
    road = Road(renumbered)
    assert median_m(surveyed, road.drive(99)) == np.inf
    learned = learn(surveyed, [road.drive(5)])
    assert any("cells have changed at 100%" in note for note in learned.notes)
    assert median_m(Map(learned.data), road.drive(99)) < 30
    assert np.median(table(Map(learned.data))[0, 8:].max(axis=0)) > 0.5
    later = one_by_one(Map(learned.data), [road.drive(100 * n) for n in range(1, 14)])
    assert {cell.identity.area for cell in decode(later).cells} == {900}


@pytest.mark.parametrize(
    "name",
    [lte, lambda mast, serving: replace_fields(renumbered(mast, serving), mnc=2)],
    ids=["radio", "operator"],
)
def test_a_trip_on_another_network_takes_only_its_share(surveyed, name):
    learned = learn(surveyed, [Road(name).drive(4)], 1e6)
    assert not any("changed" in note for note in learned.notes)
    assert np.median(table(Map(learned.data))[0, :8].max(axis=0)) == pytest.approx(0.8, abs=0.03)


def test_cells_are_matched_on_the_fields_that_both_have(surveyed):
    plain = Road(lambda mast, serving: Cell(channel=10 + mast, code=mast))
    cells = learn(surveyed, [plain.drive(4)]).model.cells
    assert [cell.identity for cell in cells] == [gsm(mast, True) for mast in range(4, 12)]


def test_a_neighbour_that_now_serves_gains_its_id():
    road = Road(lte)
    cells = learn(road.map(), [road.drive(1, 1800, 2400)]).model.cells
    assert [cell.identity for cell in cells if cell.identity.code == 61] == [lte(11, True)]


def test_a_cell_takes_its_new_channel(surveyed):
    retuned = Road(lambda mast, serving: replace_fields(gsm(mast, serving), channel=70 + mast))
    cells = learn(surveyed, [retuned.drive(4)]).model.cells
    assert [cell.identity.channel for cell in cells] == list(range(74, 82))


def test_predicted_spots_and_towers_stay_and_the_trip_wins_where_it_went(surveyed):
    model = decode(surveyed)
    model.spots.evidence[:] = 0
    model.heard.mean -= 12
    model.heard.spread[:] = 8
    tower = Tower(1, 2, None, 360, 30, 43, 900, -90, 3.5, 8)
    cells = [replace(cell, surveyed=False, tower=tower) for cell in model.cells]
    predicted = Map(encode(replace(model, cells=cells, survey_scans=0, first_time_ms=0)))
    learned = one_by_one(predicted, [ROAD.drive(4, 0, 900)])
    assert learned.tower_count == 8 and learned.first_time_ms == START_MS + 4 * DAY_MS
    assert np.array_equal(table(learned)[:, :, 80:], table(predicted)[:, :, 80:])
    ours, true = table(learned)[:, :, :55], table(surveyed)[:, :, :55]
    assert abs(np.mean((ours[1] - true[1])[true[0] > 0.9])) < 2
    assert ours[2][true[0] > 0.9].mean() < 5
    sources = [Tracker(learned, "bayes").feed(ROAD.scan(0, x_m)).source for x_m in (400, 1600)]
    assert sources == ["map", "towers"]


@pytest.mark.slow
def test_a_well_surveyed_map_widens_its_radius_quickly_and_narrows_it_slowly():
    model = decode(ROAD.map(days=12))

    def change_when_off_by(factor):
        tuning = dict(model.tuning)
        for name in ("fused_scale", "fused_floor_m", "bayes_scale"):
            tuning[name] *= factor
        learned = one_by_one(Map(encode(replace(model, tuning=tuning))), [ROAD.drive(12)])
        assert learned.tuning["temper"] == pytest.approx(tuning["temper"])
        return [learned.tuning[name] / tuning[name] for name in ("fused_floor_m", "bayes_scale")]

    assert all(change > 1.25 for change in change_when_off_by(0.2))
    assert all(0.9 < change < 0.97 for change in change_when_off_by(4))


def test_a_second_trip_calibrates_a_map_of_one():
    road = Road(length_m=3000)
    first = road.map()
    second = one_by_one(first, [road.drive(1)])
    assert first.expected_median_m == 0 < second.expected_median_m
    before, after = (evaluate(m, map(road.drive, range(5, 9))) for m in (first, second))
    assert after.median_radius_m < before.median_radius_m and after.radius_holds > 0.9


def test_a_trip_that_the_map_has_is_pointed_out_and_calibrates_nothing():
    road = Road(length_m=3000)
    learned = learn(road.map(), [road.drive()])
    assert any("count twice" in note for note in learned.notes)
    assert learned.model.expected_median_m == 0


@pytest.mark.parametrize(
    ("trips", "half_life_days", "message"),
    [
        ([scans_of(ROAD.drive())], 180, "usable GPS position"),
        ([Road(lat=40.7, lon=-74.0).drive()], 180, "one map per region"),
        ([ROAD.drive()], 0, "half-life"),
    ],
    ids=["no GPS", "another continent", "no half-life"],
)
def test_what_cannot_be_learned_is_refused(surveyed, trips, half_life_days, message):
    with pytest.raises(SpotfixError, match=message):
        learn(surveyed, trips, half_life_days)


@pytest.mark.slow
def test_the_command_replaces_the_map_and_never_a_survey(surveyed, tmp_path):
    (tmp_path / "road.map").write_bytes(surveyed.data)
    (tmp_path / "trip.csv").write_text("".join(survey_lines(ROAD.drive(4))))
    refused = spotfix("learn", "road.map", "trip.csv", "-o", "trip.csv", cwd=tmp_path)
    assert refused.returncode == 1 and "also an input" in refused.stderr
    done = spotfix("learn", "road.map", "trip.csv", "-o", "road.map", cwd=tmp_path)
    assert (done.returncode, done.stdout) == (0, "") and "learned 200 scans" in done.stderr
    assert Map.open(tmp_path / "road.map").survey_trips == 5


def real_trips(name, part):
    return [list(read_events(path)) for path in find_trips([real_data("trips", name, part)])]


@pytest.mark.slow
def test_the_real_renumbered_network_is_learned_from_four_trips():
    survey, later = (real_trips("gsm-jiading-renumbered", part) for part in ("survey", "test"))
    old = Map(build_map(survey).data)
    assert evaluate(old, later[4:]).median_m > 300
    score = evaluate(Map(learn(old, later[:4]).data), later[4:])
    assert score.median_m <= 150 and score.radius_holds >= 0.85


@pytest.mark.slow
def test_real_trips_one_at_a_time_locate_nearly_as_well_as_all_at_once():
    survey, test = (real_trips("lte-urban-vodafone", part) for part in ("survey", "test"))
    learned = evaluate(one_by_one(Map(build_map(survey[:1]).data), survey[1:]), test)
    assert learned.median_m < 1.25 * evaluate(Map(build_map(survey).data), test).median_m
    assert learned.radius_holds > 0.9
