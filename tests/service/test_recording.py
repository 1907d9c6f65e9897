"""What is kept for learning, and what is cut from it."""

import errno
import os

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge.made_up import START_MS, cells, scans
from spotfix import Fix, Gps, Scan, Step
from spotfix_tools.service.false_gps import trusted_pieces
from spotfix_tools.service.recorder import Recorder
from spotfix_tools.service.regions import Region
from spotfix_tools.service.storage.folder import State
from spotfix_tools.service.storage.journal import Journal
from spotfix_tools.service.storage.trips import Row, Verdict, list_trips, pack, read_rows

M_E7 = 90  # of latitude


def rows(seconds, north_m=lambda second: 10 * second, verdict=lambda second: Verdict.BELIEVED):
    """A drive to the north. GPS is absent where `north_m` gives None."""
    for second in range(seconds):
        time_ms, metres = START_MS + 1000 * second, north_m(second)
        judged = Verdict.ABSENT if metres is None else verdict(second)
        if metres is not None:
            yield Row(Gps(time_ms, 500_000_000 + round(metres * M_E7), 70_000_000), judged)
        yield Row(Scan(time_ms, cells("LTE", second)), judged)


def seconds_of(events, kind=Scan):
    return [(one.time_ms - START_MS) // 1000 for one in events if isinstance(one, kind)]


def trusted(trip, kind=Scan, **options):
    return [
        second for piece in trusted_pieces(trip, **options) for second in seconds_of(piece, kind)
    ]


@pytest.mark.parametrize(
    ("alarm", "snaps_back", "cut"),
    [
        (range(800, 900), False, range(200, 919)),
        (range(800, 820), True, range(200, 839)),
        (range(800, 820), False, range(740, 839)),
        (range(999, 1000), False, range(399, 1000)),
    ],
)
def test_what_led_up_to_an_alarm_is_cut(alarm, snaps_back, cut):
    trip = rows(
        1000,
        lambda second: 10 * second - 300 * (snaps_back and second > alarm[-1]),
        lambda second: Verdict.DISAGREES if second in alarm else Verdict.BELIEVED,
    )
    assert trusted(trip) == [second for second in range(1000) if second not in cut]


@pytest.mark.parametrize("noticed", [range(0), range(310, 360)])
def test_a_jump_is_cut_from_where_it_began_even_if_no_map_noticed(noticed):
    trip = rows(
        600,
        lambda second: 10 * second + 500 * (300 <= second < 360),
        lambda second: Verdict.DISAGREES if second in noticed else Verdict.BELIEVED,
    )
    assert trusted(trip) == [*range(300), *range(360, 600)]


def test_both_sides_of_a_jump_that_never_ends_are_cut_unless_gps_is_trusted():
    trip = list(rows(600, lambda second: 10 * second + 5000 * (second >= 280)))
    assert trusted(trip) == list(range(100)) and len(trusted(trip, trust_gps=True)) == 600


def test_a_halt_does_not_end_the_doubt_after_a_jump():
    def north_m(second):
        return 10 * (second - min(max(second - 320, 0), 30)) + 500 * (300 <= second < 400)

    assert trusted(rows(600, north_m)) == [*range(300), *range(400, 600)]


def test_a_spike_during_a_halt_costs_nothing():
    trip = rows(
        200,
        lambda second: 10 * min(second, 90) + 300 * (second == 99),
        lambda second: Verdict.FAR if 99 <= second < 103 else Verdict.BELIEVED,
    )
    (piece,) = trusted_pieces(trip)
    assert len(seconds_of(piece)) == 200 and 99 not in seconds_of(piece, Gps)


def test_a_wrong_first_position_does_not_put_the_rest_in_doubt():
    assert trusted(rows(99, lambda second: 10 * second - 9e5 * (second < 3))) == list(range(3, 99))


def test_a_freeze_becomes_a_dark_stretch_from_its_first_repeat():
    trip = list(
        rows(
            300,
            lambda second: 1000 if 100 <= second < 200 else 10 * second,
            lambda second: Verdict.FROZEN if 130 <= second < 200 else Verdict.BELIEVED,
        )
    )
    assert trusted(trip, Gps) == [*range(101), *range(200, 300)] and len(trusted(trip)) == 300


@pytest.fixture
def journal(tmp_path):
    state = State(tmp_path)
    state.create()
    journal = Journal(state, 1 << 20, print)
    journal.recover()
    return journal


def record(journal, trip, end=True):
    recorder = Recorder(journal, lambda job: job())
    for event, verdict in trip:
        if isinstance(event, Scan):
            recorder.take_scan(event, Fix(0, source="gps" if verdict else "map"))
        else:
            recorder.take_motion(event)
    if end:
        recorder.end_trip()


def on_disk(folder):
    paths = list_trips(folder / "pending", with_open=True)
    return [seconds_of(row.event for row in read_rows(path)) for path in paths]


def test_parking_is_thinned_to_a_few_minutes_and_ends_the_trip(journal, tmp_path):
    def north_m(second):  # with a wander of 40 m, and now and then a spike
        parked_m = 3000 + second * 7 % 40 + 300 * (second % 500 == 0)
        return parked_m if 300 <= second < 20_000 else 10 * (second % 19_700)

    record(journal, rows(20_300, north_m))
    there, back = on_disk(tmp_path)
    assert there[:300] == list(range(300)) and len(there) < 500
    assert back[-300:] == list(range(20_000, 20_300)) and len(back) < 430


def test_a_garage_without_gps_is_not_recorded_for_ever(journal, tmp_path):
    record(journal, rows(9000, lambda second: 10 * second if second < 100 else None))
    assert [len(trip) < 2000 for trip in on_disk(tmp_path)] == [True]


def test_a_long_drive_comes_in_parts_that_keep_a_tunnel_whole(journal, tmp_path):
    record(journal, rows(5000, lambda second: None if 1700 < second < 2000 else 10 * second))
    parts = on_disk(tmp_path)
    assert [second for part in parts for second in part] == list(range(5000))
    assert len(parts) == 3 and 2060 <= len(parts[0]) < 2200


def test_a_kill_loses_less_than_a_minute(journal, tmp_path):
    record(journal, rows(179), end=False)
    journal.recover()
    assert len(list_trips(tmp_path / "pending")) == 1 and len(on_disk(tmp_path)[0]) > 179 - 31


def test_a_full_disk_spends_the_reserve_and_then_holds_scans_back(journal, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / "reserve").touch()
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        record(journal, rows(100))
    assert "No space" in journal.problem and not (tmp_path / "reserve").exists()
    journal.close()
    assert on_disk(tmp_path) == [list(range(100))] and not journal.problem


@given(st.integers(0, 400), st.binary(max_size=9))
def test_a_torn_file_gives_the_blocks_that_are_whole(tmp_path_factory, length, junk):
    blocks = [[Row(Step(n, 1.5, None, -2.0)), *rows(2), Row(None)] for n in range(2)]
    first, second = map(pack, blocks)
    path = tmp_path_factory.getbasetemp() / "torn.gz"
    path.write_bytes(first + second[: min(length, len(second) - 10)] + junk)
    assert list(read_rows(path)) == blocks[0] and len(scans(row.event for row in blocks[0])) == 2


@given(
    st.integers(-899_999_999, 899_999_999), st.integers(-18 * 10**8, 18 * 10**8), st.integers(0, 7)
)
def test_a_region_holds_its_places_and_is_known_by_its_name(lat_e7, lon_e7, depth):
    region = Region.at(lat_e7, lon_e7, depth)
    assert Region.named(region.name) == region
    assert all(one.holds(lat_e7, lon_e7) for one in (region, *region.ancestors()))
    assert sum(quarter.holds(lat_e7, lon_e7) for quarter in region.quarters()) == 1 or depth == 7
