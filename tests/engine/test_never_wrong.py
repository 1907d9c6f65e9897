"""Ways to be confidently wrong: bad GPS, standing still, other ground and other modems."""

import math
from copy import copy

import pytest

from benchmarks.accuracy import scenarios, sets
from engine.outcomes import edited, no_gps, run
from roadside import START_MS, Road, lte, scans_of
from spotfix import Cell, Gps, Map, Scan, Tracker, reasons
from spotfix_tools import build_map, read_events
from spotfix_tools.simulation.town import make_town
from support import real_data

ROAD = Road()
each_method = pytest.mark.parametrize("method", ["fused", "cell", "bayes", "hmm"])


def fault(name, set_name):
    """A real trip that was edited, and the map of its set."""
    trip = list(read_events(real_data("faults", name)))
    return trip, sets.load(set_name).map


def apart_m(one, other):
    east = (one.lon - other.lon) * math.cos(math.radians(one.lat))
    return 111_250 * math.hypot(east, one.lat - other.lat)


# Bad GPS


@pytest.mark.slow
def test_a_wrong_first_reading_leaves_the_cells_to_start_the_track(backend):
    trip, spot_map = fault("first-gps-wrong.csv", "lte-campus-tmobile")
    fixes = Tracker(spot_map, backend=backend).locate(trip)
    blind = Tracker(spot_map, backend=backend).locate(no_gps(trip))
    assert fixes[0].reason == reasons.GPS_FAR
    assert all(apart_m(fix, other) < other.accuracy_m for fix, other in zip(fixes, blind))


@each_method
@pytest.mark.parametrize("early_ms", [0, 500, 5000])
def test_a_wrong_reading_before_any_scan_is_no_better(road_map, backend, method, early_ms):
    trip = ROAD.drive(9, 500, 600)
    fed = [ROAD.gps(trip[0].time_ms - early_ms, 500, 3_000_000), *no_gps(trip)]
    outage = run(Tracker(road_map, method, backend), fed, trip)
    assert max(outage.errors_m) < 300


def test_a_poor_reading_keeps_its_wide_radius_in_an_outage(road_map, backend):
    trip = ROAD.drive(9, 500, 700)
    poor = ROAD.gps(trip[0].time_ms, 1500)
    poor.accuracy_m = 2500
    outage = run(Tracker(road_map, backend=backend), [poor, *no_gps(trip)], trip)
    assert outage.holds >= 0.9 and outage.errors_m[-1] < 50


@pytest.mark.parametrize("late_ms", [0, 300, 900])
def test_the_first_fix_of_an_outage_does_not_repeat_the_last_reading(road_map, backend, late_ms):
    """The modem answers `late_ms` after the receiver."""
    trip = ROAD.drive(9, 200, 1100, speed_mps=30)
    fed = edited(no_gps(trip, 20), Scan, lambda scan: Scan(scan.time_ms + late_ms, scan.cells))
    last, first = Tracker(road_map, backend=backend).locate(fed)[19:21]
    assert (last.source, first.source) == ("gps", "map")
    assert ROAD.error_m(first, 800 + 0.03 * late_ms) < min(first.accuracy_m, 20)


def false_gps(trip, off_m):
    """GPS is true for half a minute, and then `off_m(seconds)` behind on the road."""

    def moved(gps):
        second = (gps.time_ms - trip[0].time_ms) / 1000
        return ROAD.gps(gps.time_ms, 100 + 10 * second - off_m(second - 30))

    return edited(trip, Gps, moved, 30)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("off_m", "caught_s"), [(lambda _: 500, 50), (lambda s: 5 * s, 110)], ids=["jump", "drag"]
)
def test_the_cells_expose_false_gps(road_map, backend, off_m, caught_s):
    trip = ROAD.drive(9, 100, 1900)
    after = run(Tracker(road_map, backend=backend), false_gps(trip, off_m), trip)[caught_s:]
    assert {fix.source for fix in after.fixes} == {"map"}
    assert after.fixes[-1].reason == reasons.GPS_DISAGREES
    assert after.median_m < 30 and after.holds >= 0.85


def test_gps_is_believed_again_once_it_is_true_again(road_map, backend):
    trip = ROAD.drive(9, 100, 1500)
    fed = false_gps(trip, lambda second: 500 * (second < 60))
    fixes = Tracker(road_map, backend=backend).locate(fed)
    assert fixes[85].source == "map" and {fix.source for fix in fixes[110:]} == {"gps"}


def test_trust_gps_turns_the_check_off(road_map, backend):
    fed = false_gps(ROAD.drive(9, 100, 1500), lambda second: 5 * second)
    fixes = Tracker(road_map, backend=backend, trust_gps=True).locate(fed)
    assert {(fix.source, fix.reason) for fix in fixes} == {("gps", None)}


def test_true_gps_is_believed_to_past_the_end_of_the_map(road_map, backend):
    fixes = Tracker(road_map, backend=backend).locate(ROAD.along(range(1000, 2600, 10)))
    assert sum(fix.source != "gps" for fix in fixes) <= 2


# Standing still


@pytest.mark.slow
def test_a_parked_device_stays_where_gps_left_it(backend):
    trip, spot_map = fault("parked.csv", "lte-suburban-tmobile")
    last = [event for event in trip if isinstance(event, Gps)][-1]
    fixes = Tracker(spot_map, backend=backend).locate(trip)
    parked = [fix for fix in fixes if fix.time_ms > last.time_ms]
    assert len(parked) > 250
    assert all(apart_m(fix, last) < min(fix.accuracy_m, 20) for fix in parked)


@pytest.mark.slow
@pytest.mark.parametrize("noise_db", [1, 3])
def test_it_stays_parked_through_noise_and_follows_the_drive_off(road_map, backend, noise_db):
    drive = ROAD.drive(9, 300, 1500)
    trip = scenarios.parked(drive, drive[0].time_ms + 40_000, noise_db, parked_s=600)
    whole = run(Tracker(road_map, backend=backend), no_gps(trip, 70), trip)
    parked, driving = whole[70:640], whole[670:]
    assert parked.median_m < 10 and parked.holds >= 0.95
    assert driving.median_m < 30 and driving.holds >= 0.9


# Off the map


@pytest.mark.slow
@each_method
def test_the_codes_of_a_far_town_give_no_fix(backend, method):
    trip, spot_map = fault("far-town.csv", "lte-suburban-tmobile")
    fixes = Tracker(spot_map, method, backend).locate(no_gps(trip))
    assert {fix.source for fix in fixes} == {"none"}


def sector(number):
    """An LTE cell id is its mast's number times 256, plus its sector's."""

    def name(mast, serving):
        cell = lte(mast, serving)
        cell.cell = cell.cell and 256 * (100_000 + mast) + number
        cell.code += 100 * number
        return cell

    return name


@pytest.fixture(scope="module")
def lte_map():
    return Road(sector(1)).map()


def test_codes_do_not_start_a_track_but_keep_one_going(lte_map, backend):
    def elsewhere(scan):
        serving = Cell("LTE", 262, 1, 700, 256 * 999 + 1, 1300, 499, -70, serving=True)
        return Scan(scan.time_ms, [serving, *scan.cells[1:]])

    trip = Road(sector(1)).drive(9, 300, 700)
    cold = Tracker(lte_map, backend=backend).locate(map(elsewhere, scans_of(trip)))
    assert {fix.source for fix in cold} == {"none"}
    fed = edited(no_gps(trip), Scan, elsewhere, 25)
    going = run(Tracker(lte_map, backend=backend), fed, trip)[25:30]
    assert max(going.errors_m) < 100


@each_method
def test_an_unknown_sector_of_a_known_mast_gives_a_coarse_fix(lte_map, backend, method):
    trip = scenarios.serving_only(Road(sector(2)).drive(9, 700, 900))
    coarse = run(Tracker(lte_map, method, backend), no_gps(trip), trip)
    assert coarse.median_radius_m < 5000 and coarse.holds == 1
    assert {fix.reason for fix in coarse.fixes} == {reasons.UNKNOWN_SERVING}


def test_the_largest_value_of_a_field_means_unknown(road_map, backend):
    def with_placeholders(scan):
        cells = list(map(copy, scan.cells))
        for cell in cells:
            cell.mcc = cell.mnc = cell.code = cell.ta = 0xFFFF
            cell.area = cell.channel = 0xFFFFFFFF
        return Scan(scan.time_ms, cells)

    scans = [ROAD.scan(START_MS + 1000 * second, 500) for second in range(3)]
    fixes = Tracker(road_map, backend=backend).locate(map(with_placeholders, scans))
    assert fixes == Tracker(road_map, backend=backend).locate(scans)


# Another modem


@pytest.fixture(scope="module")
def two_surveys():
    """A town's maps by a modem that reports neighbours and by one that does not, and a drive."""
    streets = make_town(7, "LTE", size_m=800)
    surveys = [streets.survey(day) for day in range(2)]
    maps = [build_map(trips).data for trips in (surveys, map(scenarios.serving_only, surveys))]
    return *map(Map, maps), streets.trip(2, duration_s=300)


@pytest.mark.slow
def test_a_modem_with_no_neighbours_can_use_the_map_of_one_with_them(two_surveys, backend):
    full_map, own_map, trip = two_surveys
    fed = no_gps(scenarios.serving_only(trip))
    other, own = (run(Tracker(one, backend=backend), fed, trip) for one in (full_map, own_map))
    assert other.median_m < 1.3 * own.median_m and other.holds >= 0.9


@pytest.mark.slow
def test_and_the_other_way_round(two_surveys, backend):
    _, serving_map, trip = two_surveys
    other, own = (
        run(Tracker(serving_map, backend=backend), no_gps(heard), trip)
        for heard in (trip, scenarios.serving_only(trip))
    )
    assert other.median_m < 1.3 * own.median_m and other.holds >= 0.9
