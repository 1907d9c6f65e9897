import random

import pytest

from roadside import Road, gsm, scans_of
from spotfix import Map
from spotfix_tools import build_map, evaluate
from spotfix_tools.mapping.calibration.folds import split
from spotfix_tools.mapping.survey.columns import collect
from spotfix_tools.simulation.town import make_town


@pytest.fixture(scope="module", params=["GSM", "LTE"])
def town(request):
    streets = make_town(5, request.param, size_m=600)
    later = [streets.trip(number, duration_s=300) for number in range(10, 14)]
    return [streets.survey(number) for number in range(3)], later


@pytest.mark.slow
@pytest.mark.parametrize("method", ["fused", "cell", "bayes", "hmm"])
def test_a_calibrated_radius_holds_on_later_trips_and_is_not_padded(town, method):
    survey, later = town
    score = evaluate(Map(build_map(survey).data), later, method)
    assert score.radius_holds >= 0.9
    assert score.median_radius_m <= 1.6 * score.p95_m


@pytest.mark.slow
def test_the_error_that_the_builder_expects_is_what_later_trips_get(town):
    survey, later = town
    built = build_map(survey)
    assert "leaving out days" in built.notes[-1]
    measured_m = evaluate(Map(built.data), later).median_m
    assert built.model.expected_median_m == pytest.approx(measured_m, rel=0.4)


@pytest.mark.slow
def test_one_trip_gets_safe_defaults_and_says_so(town):
    survey, later = town
    built = build_map(survey[:1])
    assert "safe defaults" in built.notes[-1] and built.model.expected_median_m == 0
    assert evaluate(Map(built.data), later).radius_holds >= 0.95


def test_trips_that_share_no_ground_measure_nothing():
    built = build_map([Road().drive(0), Road(lat=48.1).drive(1)])
    assert "safe defaults" in built.notes[-1]


def test_the_radius_holds_on_a_trip_that_goes_on_where_the_survey_ends():
    spot_map = Road(length_m=2000).map(days=4)
    assert evaluate(spot_map, [Road(length_m=4000).drive(9)]).radius_holds >= 0.9


@pytest.mark.slow
def test_a_fold_takes_its_scans_from_all_of_its_trips():
    road = Road(length_m=10_000)
    survey, _ = collect([road.drive(day) for day in range(12)], None)
    folds, by_day = split(survey, 1500)
    assert by_day and [list(map(len, fold.trips)) for fold in folds] == [[500] * 3] * 4


def test_a_day_with_most_of_the_scans_is_not_left_out_whole():
    survey, _ = collect([Road().drive(day) for day in (0, 1, 2, 2.01, 2.02, 2.03, 2.04)], None)
    folds, by_day = split(survey, 1500)
    assert not by_day and all(len(fold.rest.scans) >= 1000 for fold in folds)


@pytest.mark.parametrize("days", [1, 3])
def test_a_survey_inside_one_cell_gets_a_radius_that_allows_for_leaving_it(days):
    def one_cell(trip, day):
        noise = random.Random(day)
        for scan in scans_of(trip):
            cell = gsm(1, True)
            cell.dbm, cell.serving = round(noise.gauss(-80, 2)), True
            scan.cells = [cell]
        return trip

    survey = [one_cell(Road(length_m=300).drive(day, speed_mps=2), day) for day in range(days)]
    beyond = one_cell(Road(length_m=550).drive(9, speed_mps=2), 9)
    assert evaluate(Map(build_map(survey).data), [beyond]).radius_holds >= 0.9
