"""When GPS is believed, on both backends."""

import math
import random

import pytest

from roadside import Road
from spotfix import Cell, Gps, Scan, Step, Tracker, reasons

ROAD = Road()


@pytest.fixture(params=["fused", "bayes"])
def tracker(request, road_map, backend):
    return Tracker(road_map, request.param, backend)


def drive(tracker, true_m, reported_m, *, steps=False, scan=ROAD.scan):
    """A fix a second. GPS says `reported_m`: (x, y), or None for no reading."""
    noise, events = random.Random(0), []
    for second, (x_m, place) in enumerate(zip(true_m, reported_m, strict=True)):
        if steps and second:
            events.append(Step(1000 * second, x_m - true_m[second - 1], 90))
        if place:
            events.append(ROAD.gps(1000 * second, *place))
        events.append(scan(1000 * second, x_m, noise))
    return tracker.locate(events)


def on_road(true_m):
    return [(x_m, 0) for x_m in true_m]


def verdicts(fixes):
    return {(fix.source, fix.reason) for fix in fixes}


GOOD = {("gps", None)}


def test_a_good_reading_passes_through_untouched(tracker):
    gps = ROAD.gps(0, 500, 3)
    tracker.feed(Gps(0, gps.lat_e7, gps.lon_e7, 12.5, 88.0, 4.0))
    fix = tracker.feed(ROAD.scan(0, 500))
    assert (fix.lat_e7, fix.lon_e7, fix.source, fix.reason) == (gps.lat_e7, gps.lon_e7, "gps", None)
    assert (fix.speed_mps, fix.heading_deg, fix.accuracy_m) == (12.5, 88.0, 4.0)


def test_speed_and_heading_are_worked_out_if_the_receiver_gives_none(tracker):
    true_m = range(900, 800, -10)
    fix = drive(tracker, true_m, on_road(true_m))[-1]
    assert (fix.speed_mps, fix.heading_deg) == pytest.approx((10, 270), abs=0.2)


def test_when_gps_stops_the_cells_take_over_at_once(tracker):
    true_m = range(300, 600, 10)
    fixes = drive(tracker, true_m, on_road(true_m[:20]) + [None] * 10)
    assert verdicts(fixes[:20]) == GOOD and verdicts(fixes[20:]) == {("map", None)}
    assert ROAD.error_m(fixes[20], 500) < 50


def test_a_parked_device_keeps_its_gps(tracker):
    true_m = [*range(500, 600, 10)] + [600] * 200
    assert verdicts(drive(tracker, true_m, on_road(true_m), steps=True)) == GOOD


def test_a_parked_device_keeps_its_gps_when_its_levels_sink(tracker):
    """A lorry has drawn up beside it."""

    def shadowed(time_ms, x_m, noise):
        scan = ROAD.scan(time_ms, x_m, noise)
        for cell in scan.cells:
            cell.dbm -= 10 * (time_ms > 30_000)
        return scan

    assert verdicts(drive(tracker, [700] * 100, [(700, 0)] * 100, scan=shadowed)) == GOOD


def test_the_cells_expose_a_freeze_and_gps_returns_after_it(tracker):
    true_m = range(100, 1500, 10)
    fixes = drive(tracker, true_m, on_road([300 if 300 < x < 1400 else x for x in true_m]))
    assert verdicts(fixes[:21]) == verdicts(fixes[130:]) == GOOD
    assert verdicts(fixes[65:130]) == {("map", reasons.GPS_FROZEN)}
    assert ROAD.error_m(fixes[110], 1200) < 80


def test_steps_expose_a_freeze_within_seconds(tracker):
    true_m = range(100, 500, 10)
    fixes = drive(tracker, true_m, on_road([min(x_m, 300) for x_m in true_m]), steps=True)
    assert {fix.reason for fix in fixes[25:]} == {reasons.GPS_FROZEN}


def test_a_reading_far_from_the_cells_is_set_aside(tracker):
    true_m = range(300, 500, 10)
    fixes = drive(tracker, true_m, [(x_m, 20_000) for x_m in true_m])
    assert verdicts(fixes) == {("map", reasons.GPS_FAR)}
    assert ROAD.error_m(fixes[-1], 490) < 80


def test_a_spike_is_set_aside_and_leaves_no_mark(tracker):
    true_m = range(300, 600, 10)
    fixes = drive(tracker, true_m, [(x_m, 2000 * (450 <= x_m < 500)) for x_m in true_m])
    assert verdicts(fixes[15:20]) == {("map", reasons.GPS_FAR)}
    assert verdicts(fixes[:15] + fixes[20:]) == GOOD
    assert ROAD.error_m(fixes[17], 470) < 60


@pytest.mark.slow
def test_a_device_that_drives_off_the_map_keeps_its_gps(tracker):
    """It goes on hearing one of the map's cells, ever weaker, 6 km past where the survey did."""

    def fading(time_ms, x_m, noise):
        scan = ROAD.scan(time_ms, x_m, noise)
        for cell in scan.cells:
            cell.dbm -= round(38 * math.log10(1 + 0.03 * time_ms / 200))
        return Scan(time_ms, [cell for cell in scan.cells if cell.serving or cell.dbm > -105])

    away = [(800, 30 * second) for second in range(200)]
    assert verdicts(drive(tracker, [800] * 200, away, scan=fading)) == GOOD


@pytest.mark.parametrize(
    "cells",
    [[], [Cell("GSM", 262, 1, 9, 9, dbm=-70, serving=True)], [Cell("GSM", channel=16, code=6)]],
    ids=["silence", "unknown cells", "a code that repeats"],
)
def test_cells_that_name_no_place_do_not_speak_against_gps(tracker, cells):
    far = [(10 * second, 300_000) for second in range(10)]
    assert verdicts(drive(tracker, [0] * 10, far, scan=lambda ms, *_: Scan(ms, cells))) == GOOD


def test_gps_gives_fixes_while_the_modem_is_silent(tracker):
    for second in range(10):
        tracker.feed(ROAD.gps(1000 * second, 10 * second))
        assert tracker.fix_at(1000 * second).source == "gps"
    assert tracker.fix_at(14_000).source != "gps"
