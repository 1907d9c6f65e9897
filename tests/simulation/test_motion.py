import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import KDTree

from spotfix import Gps, Scan, SpotfixError, Step
from spotfix_tools.simulation.motion import PACES, follow
from spotfix_tools.simulation.semi_markov import HIGH_MOBILITY_MPS2, commands, roam
from spotfix_tools.simulation.steps import add_steps
from spotfix_tools.simulation.street_graph import StreetGraph, grid_ways
from spotfix_tools.simulation.town import NOWHERE


def undirected(segments):
    return {frozenset(map(tuple, np.round(segment, 2))) for segment in segments}


@given(st.integers(0, 1000))
def test_a_tour_covers_every_street_and_nothing_else(seed):
    ways = grid_ways(600, 400, 150, seed)
    route = StreetGraph(ways).tour(np.random.default_rng(seed))
    assert undirected(zip(route, route[1:])) == undirected(ways)


def test_streets_that_are_cut_off_are_left_out():
    ways = [np.array([(0.0, 900), (10, 900)]), np.array([(0.0, 0), (100, 0), (100, 100)])]
    assert StreetGraph(ways).errands(1000, np.random.default_rng(0))[:, 1].max() == 100
    with pytest.raises(SpotfixError, match="no street"):
        StreetGraph([np.zeros((2, 2))])


@pytest.mark.parametrize("travel", PACES)
def test_travel_keeps_to_the_streets_and_its_pace(travel):
    ways, pace, rng = grid_ways(600, 600, 150, 0), PACES[travel], np.random.default_rng(0)
    track = follow(StreetGraph(ways).errands(4000, rng), pace, 1.0, rng)
    streets = KDTree(np.concatenate([np.linspace(*way, 300) for way in ways]))
    assert streets.query(np.stack([track.x_m, track.y_m], axis=1))[0].max() < 0.5
    speeds_mps = np.diff(follow(np.array([(0, 0), (6000, 0)]), pace, 1.0, rng).x_m)
    assert speeds_mps.min() < 0.5
    assert np.quantile(speeds_mps, 0.9) == pytest.approx(pace.cruise_mps, rel=0.2)
    assert np.quantile(np.abs(np.diff(speeds_mps)), 0.95) < 1.2 * pace.acceleration_mps2


def test_commands_dwell_as_long_as_asked():
    held = commands(np.arange(0, 20000, 0.1), HIGH_MOBILITY_MPS2, 2.0, np.random.default_rng(0))
    assert set(held) == set(HIGH_MOBILITY_MPS2)
    # One draw in five repeats the level.
    assert 20000 / np.count_nonzero(np.diff(held)) == pytest.approx(2.0 * 5 / 4, rel=0.05)


def test_roaming_accelerates_by_the_commands():
    track = roam(6000, 0.1, np.random.default_rng(0), HIGH_MOBILITY_MPS2)
    acceleration = np.diff(track.x_m, 2) / 0.01
    assert np.median(np.abs(acceleration - 2.5 * np.rint(acceleration / 2.5))) < 0.2
    assert acceleration.var() == pytest.approx(np.var(HIGH_MOBILITY_MPS2), rel=0.15)
    fenced = roam(6000, 0.1, np.random.default_rng(0), within_m=100)
    assert 99 < np.abs([fenced.x_m, fenced.y_m]).max() <= 100


def trip(*places):
    events = []
    for second, place in enumerate(places):
        if place:
            events.append(Gps(1000 * second, *NOWHERE.to_e7(*place)))
        events.append(Scan(1000 * second, []))
    return events


def steps_of(events, **options):
    options = {"distance_noise": 0, "heading_noise_deg": 0, **options}
    steps = [event for event in add_steps(events, **options) if isinstance(event, Step)]
    return np.array([(step.time_ms / 1000, step.distance_m, step.heading_deg) for step in steps])


def test_steps_cross_repeats_gaps_and_spikes():
    events = trip(None, (0, 0), (10, 0), (10, 0), None, (10, -20), (2000, 0), (-10, -20), None)
    expected = [(2, 10, 90), (3, 0, 90), (4, 10, 180), (5, 10, 180), (6, 10, 270), (7, 10, 270)]
    np.testing.assert_allclose(steps_of(events), expected, atol=0.1)


def test_steps_have_the_noise_and_bias_asked_for():
    events = trip(*((10 * n, 0) for n in range(3000)))
    noise = {"distance_noise": 0.04, "heading_noise_deg": 2}
    steps = steps_of(events, distance_bias=0.03, heading_bias_deg=3, **noise)[:, 1:]
    assert steps.mean(axis=0) == pytest.approx([10.3, 93], rel=0.003)
    assert steps.std(axis=0) == pytest.approx([0.4, 2], rel=0.05)


def test_a_step_comes_before_its_scan_and_replaces_old_ones():
    events = add_steps(add_steps(trip((0, 0), (5, 0))))
    assert [type(event) for event in events] == [Gps, Scan, Gps, Step, Scan]
    assert add_steps(trip(None, None)) == trip(None, None)
