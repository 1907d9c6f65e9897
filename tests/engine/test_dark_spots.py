"""The spots of a dark stretch: those whose place is uncertain, and those where nothing is heard."""

import math

import numpy as np
import pytest

from engine.outcomes import no_cells, no_gps, run
from roadside import Road
from spotfix import Map, Tracker, reasons
from spotfix_tools.mapping.reader import decode
from spotfix_tools.mapping.writer import encode

ROAD = Road()
pytestmark = pytest.mark.slow


def spots_between(model, from_m, to_m):
    ends = [ROAD.gps(0, x_m) for x_m in (from_m, to_m)]
    west_m, east_m = (model.plane.to_xy(gps.lat_e7, gps.lon_e7)[0] for gps in ends)
    return (west_m < model.spots.x_m) & (model.spots.x_m < east_m)


@pytest.mark.parametrize("method", ["fused", "bayes", "hmm"])
def test_the_radius_includes_the_placement_error(road_map, backend, method):
    model, trip = decode(road_map), ROAD.drive(9, 300, 1300)
    plain = run(Tracker(Map(encode(model)), method, backend), no_gps(trip), trip)
    model.spots.placement_m = np.where(spots_between(model, 700, 1600), 400.0, 0.0)
    dark = run(Tracker(Map(encode(model)), method, backend), no_gps(trip), trip)
    assert dark[5:20].median_radius_m == pytest.approx(plain[5:20].median_radius_m, rel=0.1)
    expected_m = math.hypot(plain[70:].median_radius_m, 400)
    assert dark[70:].median_radius_m == pytest.approx(expected_m, rel=0.1)


def with_tunnel(road_map, from_m, to_m):
    model = decode(road_map)
    inside = spots_between(model, from_m, to_m)
    model.heard = model.heard.take(~inside[model.heard.spot])
    model.served = model.served.take(~inside[model.served.spot])
    return Map(encode(model))


@pytest.mark.parametrize("speed_mps", [10, 4], ids=["at the usual speed", "in a jam"])
def test_it_coasts_along_silent_spots_and_is_found_at_the_exit(road_map, backend, speed_mps):
    inside_m = range(600, 1400, speed_mps)
    trip = ROAD.along([*range(200, 600, 10), *inside_m, *range(1400, 1700, 10)])
    exit_s = 40 + len(inside_m)
    fed = no_cells(no_gps(trip, 38), 40, exit_s)
    whole = run(Tracker(with_tunnel(road_map, 600, 1400), backend=backend), fed, trip)
    inside = whole[40:exit_s]
    assert inside.holds >= 0.8 and inside.confidently_wrong == 0
    assert {fix.reason for fix in inside[:60].fixes} == {reasons.NOTHING_HEARD}
    assert inside.median_m < (80 if speed_mps == 10 else 400)
    assert whole[exit_s + 10 :].median_m < 30


def test_a_long_tunnel_is_no_reason_to_give_up(backend):
    """Elsewhere, two minutes of silence end the track."""
    road = Road(length_m=3000)
    trip = road.drive(9, 100, 2700)
    fed = no_cells(no_gps(trip, 28), 30)
    inside = run(Tracker(with_tunnel(road.map(2), 400, 2800), backend=backend), fed, trip)[30:]
    assert inside.errors_m[-1] < 500 and inside.holds >= 0.9
