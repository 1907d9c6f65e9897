import pytest

from roadside import Road, scans_of
from spotfix import Gps, Map, Scan, Tracker
from spotfix_tools import build_map, smooth
from spotfix_tools.evaluation.scores import compare, hide_gps, score
from spotfix_tools.simulation.steps import add_steps
from spotfix_tools.simulation.town import make_town

ROAD = Road()


@pytest.fixture(scope="module")
def survey_and_trips():
    town = make_town(2, "GSM", size_m=600)
    spot_map = Map(build_map([town.survey(number) for number in range(3)]).data)
    return spot_map, [town.trip(number, duration_s=200) for number in range(5, 9)]


# With steps the error is about 2 m already. That leaves nothing to gain, and a metre may be lost.
@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "change", "share"),
    [("fused", list, 0.9), ("fused", add_steps, 1.5), ("bayes", list, 0.9), ("hmm", list, 0.9)],
)
def test_later_scans_lower_the_error_and_the_radius_holds(survey_and_trips, method, change, share):
    spot_map, trips = survey_and_trips
    forward, smoothed = [], []
    for trip in map(change, trips):
        forward += compare(Tracker(spot_map, method).locate(hide_gps(trip)), trip)
        smoothed += compare(smooth(spot_map, hide_gps(trip), method), trip)
    assert score(smoothed).mean_m < share * score(forward).mean_m
    assert score(smoothed).radius_holds >= 0.9


def test_gps_fixes_and_times_stay_as_they_are(road_map):
    trip = [e for i, e in enumerate(ROAD.drive(5)) if not (isinstance(e, Gps) and 100 < i < 300)]
    forward, smoothed = Tracker(road_map).locate(trip), smooth(road_map, trip)
    assert [fix.time_ms for fix in smoothed] == [scan.time_ms for scan in scans_of(trip)]
    assert [f for f in smoothed if f.source == "gps"] == [f for f in forward if f.source == "gps"]
    assert smoothed[149].source == "map" and ROAD.error_m(smoothed[149], 1490) < 10
    assert smoothed[149].heading_deg == pytest.approx(90, abs=10)


def test_a_scan_before_the_first_cell_is_placed_from_later_ones(road_map):
    scans = scans_of(ROAD.drive(5, 500, 1500))
    scans[:3] = [Scan(scan.time_ms, []) for scan in scans[:3]]
    assert Tracker(road_map).locate(scans)[0].source == "none"
    assert ROAD.error_m(smooth(road_map, scans)[0], 500) < 50


def test_no_events_give_no_fixes(road_map):
    assert smooth(road_map, []) == []
