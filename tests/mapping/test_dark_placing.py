"""Where the scans of a dark stretch are put, against the simulator's truth."""

import numpy as np
import pytest

from spotfix import Gps, Scan, Step
from spotfix_tools import build_map
from underground import (
    EAST,
    NORTH,
    SOUTH,
    STRAIGHT,
    WEST,
    dark_spots,
    darkened,
    drive,
    gps_at,
    in_tunnel,
    line,
    place,
    placement,
    repeater,
    silence,
    streets,
    stretches,
)  # fmt: skip

pytestmark = pytest.mark.usefixtures("uncalibrated")

GARAGE = line(
    (-1300, 0), (-500, 0), (-440, 0), (-440, 50), (-380, 50), (-380, -10), (-500, -5), (-1300, -5)
)
FORK = line(*WEST, (-100, 0), (200, -400), (500, -400), (1300, -400))


def drives(count=3, *route, **options):
    return [drive(day, *route, **options) for day in range(count)]


def mapped(trips, median_m, darken=darkened, holds=0.85, **options):
    """Builds, and checks the true errors and the stated ones."""
    built = build_map(map(darken, trips), **options)
    errors_m, stated_m = placement(built, trips)
    assert np.median(errors_m) < median_m and np.mean(errors_m <= stated_m) >= holds
    return built


def said(built):
    return "\n".join(built.notes)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("route", "sensor", "ways", "median_m", "means"),
    [
        (NORTH, "gyro", None, 8, "dead reckoning"),
        (NORTH, "compass", None, 8, "dead reckoning"),
        (NORTH, "gyro", (SOUTH, NORTH), 5, "streets and dead reckoning"),
        (NORTH, "odometer", (STRAIGHT, NORTH), 5, "streets and distance"),
        (NORTH, None, (NORTH,), 45, "streets and time"),
        (STRAIGHT, "odometer", None, 5, "distance"),
        (STRAIGHT, None, None, 40, "time"),
    ],
)
def test_each_means_places_a_stretch(route, sensor, ways, median_m, means):
    built = mapped(drives(3, route, sensor), median_m, streets=ways and streets(*ways))
    (stretch,) = stretches(built)
    assert (stretch.passes, stretch.placed_by) == (3, means)
    assert "mapped 1 dark stretch from 3 passes" in said(built) and f"by {means};" in said(built)


def test_without_the_bridge_they_are_dropped():
    built = build_map([darkened(drive(0))], bridge=False)
    assert "scans with no GPS position" in said(built) and not len(dark_spots(built)[0])


def test_a_gyro_with_a_large_bias_is_calibrated_beside_the_gap():
    trip = drive(0, sensor="gyro")
    for step in (event for event in trip if isinstance(event, Step)):
        step.turn_deg += 0.8
    mapped([trip], 10)


@pytest.mark.slow
def test_where_two_ways_fit_the_error_covers_both():
    for route in (NORTH, SOUTH):
        mapped(drives(2, route), 400, streets=streets(NORTH, SOUTH))


def test_a_tunnel_is_preferred_and_a_one_way_street_is_not_driven_backwards():
    for north, south in ({"tunnel": True}, {}), ({}, {"oneway": -1}):
        ways = streets(line(*WEST), line(*EAST)) + streets(SOUTH[2:-2], **south)
        mapped(drives(1), 60, streets=ways + streets(NORTH[2:-2], **north))


@pytest.mark.slow
def test_passes_in_both_directions_are_pooled():
    trips = [drive(day, NORTH[:: (-1) ** day]) for day in range(6)]
    ways = streets(NORTH)
    alone = [placement(build_map([darkened(trip)], streets=ways), [trip]) for trip in trips]
    built = build_map(map(darkened, trips), streets=ways)
    assert [stretch.passes for stretch in stretches(built)] == [6]
    for pooled_m, alone_m in zip(placement(built, trips), np.hstack(alone)):
        assert pooled_m.mean() < 0.85 * alone_m.mean()


def test_a_halt_inside_is_found_by_the_levels():
    # By time alone, the halt's scans would be spread over most of the kilometre.
    mapped([drive(0, halt_s=200)], 70, streets=streets(NORTH))


def test_two_stretches_that_share_an_entry_stay_apart():
    trips = drives(2, STRAIGHT) + [drive(day, FORK) for day in (4, 5)]
    built = mapped(trips, 45, streets=streets(line(*WEST, (-100, 0), *EAST), FORK))
    assert [stretch.passes for stretch in stretches(built)] == [2, 2]


@pytest.mark.slow
def test_a_sensor_on_one_branch_of_a_fork_does_not_draw_the_other_to_it():
    guessed = drives(2, SOUTH)
    built = build_map(map(darkened, [*guessed, drive(5, NORTH, "gyro")]))
    errors_m, stated_m = placement(built, guessed)
    # The branches are 500 m apart, and the straight guess lies midway.
    assert np.quantile(errors_m, 0.95) < 300 and np.median(stated_m) > 100


@pytest.mark.slow
@pytest.mark.parametrize("scan", [silence, repeater, lambda scan: None])
def test_the_path_and_its_speed_are_learned_with_no_useful_cell(scan):
    built = build_map([darkened(trip, scan=scan) for trip in drives()], streets=streets(NORTH))
    at = dark_spots(built)[0]
    assert np.abs(at[np.abs(at.real) < 190].imag - 250).max() < 5
    assert np.diff(np.sort(at.real)).max() < 30
    spots = built.model.spots
    assert 8 < np.median(spots.speed_mps[spots.placement_m > 0]) < 15
    assert stretches(built)[0].silent == (scan is not repeater)


@pytest.mark.slow
def test_poor_gps_counts_by_its_stated_accuracy():
    def canyon(accuracy_m):
        noise = np.random.default_rng(0)

        def poor(gps):
            return gps_at(gps.time_ms, place(gps) + complex(*noise.normal(0, 30, 2)), accuracy_m)

        return lambda trip: darkened(trip, gps=poor)

    assert stretches(mapped(drives(), 20, canyon(75)))[0].placed_by == "poor GPS"
    assert stretches(mapped(drives(), 300, canyon(5000), holds=0))[0].placed_by == "time"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("smooth", "stated", "sensor", "ways"),
    [
        (False, True, None, None),
        (False, False, "gyro", None),
        (True, False, "gyro", None),
        (True, False, "odometer", streets(STRAIGHT)),
    ],
)
def test_gps_that_decays_and_wanders_back_is_not_mapped_as_a_path(smooth, stated, sensor, ways):
    noise = np.random.default_rng(1)

    def failing(gps):
        off_m = 0.4 * (500 - abs(place(gps).real))
        off = 1j * off_m if smooth else complex(*noise.normal(0, off_m / 2, 2))
        accuracy_m = max(1.3 * off_m, 5) if stated else None
        return gps_at(gps.time_ms, place(gps) + off, accuracy_m) if off_m < 60 else None

    trips = drives(3, STRAIGHT, sensor)
    spots = mapped(trips, 30, lambda trip: darkened(trip, gps=failing), streets=ways).model.spots
    lit_y_m = spots.y_m[spots.placement_m == 0]
    assert np.abs(lit_y_m - np.median(lit_y_m)).max() < 25


@pytest.mark.slow
def test_a_frozen_position_is_darkness():
    portal = -500 + 0j
    mapped(
        drives(2, sensor="gyro"), 8, lambda t: darkened(t, gps=lambda g: gps_at(g.time_ms, portal))
    )


def test_a_mast_that_a_phone_reports_in_the_dark_is_no_waypoint():
    def mast(gps):
        return gps_at(gps.time_ms, 100 - 700j) if gps.time_ms // 1000 % 40 == 0 else None

    built = build_map(darkened(trip, gps=mast) for trip in drives(2, STRAIGHT))
    assert len(stretches(built)) == 1 and np.ptp(built.model.spots.y_m) < 10


@pytest.mark.slow
@pytest.mark.parametrize(
    "route", [GARAGE, GARAGE[:6], GARAGE[5::-1]], ids=["in and out", "ends", "starts"]
)
def test_a_garage_is_one_wide_place_unless_steps_say_more(route):
    at, radius_m = dark_spots(build_map(map(darkened, drives(3, route))))
    assert 1 <= len(at) <= 4 and np.abs(at + 500).max() < 50
    assert np.all(radius_m > np.abs(at - (-380 + 50j))) and radius_m.max() < 400
    mapped(drives(3, route, "gyro"), 10)


def test_a_trip_whose_gps_dies_is_not_mapped_as_a_garage_for_long():
    trip = drive(0, line((-1300, 0), (1300, 0), (1300, 600), (-400, 600)))
    built = mapped([trip], 600, lambda trip: darkened(trip, lambda at: at.real > -500))
    assert "too far from the nearest GPS" in said(built)


@pytest.mark.slow
@pytest.mark.parametrize(("sensor", "median_m"), [(None, 12), ("compass", 3)])
def test_sparse_waypoints_map_a_walk(sensor, median_m):
    def noted(trip):
        return darkened(trip, lambda at: True, lambda g: None if g.time_ms // 1000 % 45 else g)

    mall = line((0, 0), (150, 0), (150, 100), (40, 100), (40, 200), (200, 200))
    built = mapped(drives(2, mall, sensor, travel="walk"), median_m, noted, holds=0.85)
    assert built.model.survey_scans > 850


def aboard(trip):
    dark_ms = {e.time_ms for e in trip if isinstance(e, Gps) and in_tunnel(place(e))}
    return [
        Step(e.time_ms, 0) if isinstance(e, Step) and e.time_ms in dark_ms else e
        for e in darkened(trip)
    ]


def in_an_instant(trip):
    """The far side is 20 km further on."""
    dark = darkened(trip)
    return [
        gps_at(e.time_ms, place(e) + 20_000) if isinstance(e, Gps) and place(e).real > 0 else e
        for e in dark
    ]


@pytest.mark.parametrize(
    ("trip", "cause"),
    [
        (lambda: aboard(drive(0, sensor="odometer")), "as on a ferry"),
        (lambda: darkened(drive(0), scan=lambda scan: None), "the device was off"),
        (lambda: darkened(drive(0, halt_s=1800)), "over 30 minutes"),
        (lambda: in_an_instant(drive(0)), "over 70 m/s"),
    ],
    ids=["ferry", "off", "long", "fast"],
)
def test_a_gap_that_cannot_be_explained_is_left_out_and_named(trip, cause):
    built = build_map([trip()])
    assert "left out 1 gap in GPS" in said(built) and cause in said(built)
    assert "2024-01-01T08:0" in said(built) and not len(dark_spots(built)[0])


def test_a_passenger_is_placed_along_a_railway():
    mapped([drive(0, sensor="odometer")], 60, aboard, streets=streets(NORTH, kind="railway"))


def test_a_pause_between_two_trips_of_one_log_is_no_gap():
    there, back = drive(0), drive(1, NORTH[::-1])
    built = build_map([[e for e in there + back if isinstance(e, Gps | Scan)]])
    assert "gap" not in said(built) and not built.model.dark_passes
