import numpy as np
import pytest

from benchmarks.papers.common import predicted
from spotfix import Gps, Scan, Step, Tracker
from spotfix_tools.evaluation.scores import compare, hide_gps, score
from spotfix_tools.inputs.streets.ways import Way
from spotfix_tools.mapping.towers.spots import street_spots
from spotfix_tools.simulation.steps import add_steps
from spotfix_tools.simulation.town import read_town
from support import real_data

BIAS = {"distance_bias": 0.03, "heading_bias_deg": 3}


@pytest.fixture(scope="module")
def stroll(town):
    return add_steps(town.trip(2, "walk", 1200), **BIAS)


def located(spot_map, events, truth, **options):
    return compare(Tracker(spot_map, "walk", **options).locate(events), truth)


def test_it_says_that_it_needs_steps(town, town_map):
    fixes = Tracker(town_map, "walk").locate(hide_gps(town.trip(0, duration_s=5)))
    assert {(fix.source, "needs steps" in fix.reason) for fix in fixes} == {("none", True)}


def test_matching_holds_down_the_drift_of_a_biased_sensor(town, town_map, stroll):
    steps = np.array([(e.distance_m, e.heading_deg) for e in stroll if isinstance(e, Step)])
    heading = np.radians(steps[:, 1])
    reckoned = np.cumsum(steps[:, :1] * np.stack([np.sin(heading), np.cos(heading)], 1), axis=0)
    truth = np.array([town.plane.to_xy(e.lat_e7, e.lon_e7) for e in stroll if isinstance(e, Gps)])
    drift_m = np.hypot(*(truth[0] + reckoned - truth[1:]).T).mean()
    ours = score(located(town_map, [stroll[0], *hide_gps(stroll)], stroll))
    assert ours.mean_m < min(15, drift_m / 2)
    assert ours.radius_holds > 0.9


@pytest.mark.parametrize("candidates", [2048, 128])
def test_it_finds_itself_with_no_start(town_map, stroll, candidates):
    outcomes = located(town_map, hide_gps(stroll), stroll, candidates=candidates)
    assert "several places" in outcomes[5].fix.reason
    assert outcomes[5].fix.accuracy_m > 200
    assert score(outcomes[-300:]).p95_m < 30
    assert score(outcomes[-300:]).median_radius_m < outcomes[5].fix.accuracy_m / 3


def test_it_recovers_when_every_candidate_is_lost(town_map, stroll):
    """The sensor misses 250 s of the walk."""
    first_ms = stroll[0].time_ms
    events = [
        event
        for event in hide_gps(stroll)
        if isinstance(event, Scan) or not 100_000 < event.time_ms - first_ms < 350_000
    ]
    outcomes = located(town_map, [stroll[0], *events], stroll)
    assert max(outcome.error_m for outcome in outcomes[100:450]) > 100
    assert score(outcomes[-200:]).p95_m < 30


def test_steps_carry_it_with_no_signal(town_map, stroll):
    deaf = [Scan(e.time_ms, []) if isinstance(e, Scan) else e for e in hide_gps(stroll)]
    outcomes = located(town_map, [*stroll[:2], *deaf[1:]], stroll)
    assert score(outcomes).median_m < 15
    assert outcomes[-1].fix.source == "steps"
    assert np.median([outcome.fix.speed_mps for outcome in outcomes[9:]]) == pytest.approx(1.4, 0.2)


@pytest.mark.slow
def test_it_runs_on_real_footways():
    pytest.importorskip("osmium")
    town = read_town(real_data("streets", "dortmund-campus.osm"), "walk")
    spots = street_spots([Way(*way.T, 1.4) for way in town.ways], 5)
    spot_map = predicted(town.plane, town.network, spots, 5)
    for number in range(3):
        trip = add_steps(town.trip(number, "walk", 1400), seed=number)
        for start in ([trip[0]], []):
            outcomes = located(spot_map, start + hide_gps(trip), trip)
            assert outcomes[-1].error_m < 50
            assert score(outcomes).radius_holds > 0.9
