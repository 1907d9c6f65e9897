"""What the builder drops from a dirty survey, and what it says of that."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from roadside import START_MS, Road
from spotfix import Cell, Gps, Map, Scan, SpotfixError
from spotfix_tools import build_map, find_trips, read_events
from spotfix_tools.mapping.survey.columns import collect
from support import real_data

ROAD = Road()


def trip(true_m, reported_m=None):
    """A scan a second at `true_m`. GPS says `reported_m`: x, (x, y), or None for no reading."""
    events = []
    for second, (x_m, place) in enumerate(zip(true_m, reported_m or true_m)):
        time_ms = START_MS + 1000 * second
        if place is not None:
            events.append(ROAD.gps(time_ms, *np.atleast_1d(place)))
        events.append(ROAD.scan(time_ms, x_m))
    return events


def cleaned(events):
    survey, notes = collect([events], None)
    return ((survey.scans.time_ms - START_MS) // 1000).tolist(), notes


STEADY = list(range(0, 2000, 10))


def test_a_clean_trip_loses_nothing():
    assert cleaned(trip(STEADY)) == (list(range(200)), [])


def test_a_freeze_that_ends_in_a_jump_is_dropped_but_for_its_first_reading():
    reported = STEADY[:50] + [STEADY[50]] * 60 + STEADY[110:]
    kept, notes = cleaned(trip(STEADY, reported))
    assert kept == [*range(51), *range(110, 200)]
    assert notes == ["dropped 59 scans where GPS was frozen"]


def test_no_surveyed_spots_are_laid_across_a_freeze():
    reported = STEADY[:50] + [STEADY[50]] * 30 + STEADY[80:]
    spots = build_map([trip(STEADY, reported)]).model.spots
    x_m = np.sort(spots.x_m[spots.placement_m == 0])
    assert np.diff(x_m).max() == pytest.approx(300, abs=20)


def test_a_halt_is_no_freeze():
    halted = STEADY[:50] + [STEADY[50]] * 300 + STEADY[51:]
    assert cleaned(trip(halted)) == (list(range(len(halted))), [])


def test_a_receiver_that_updates_every_other_second_is_no_freeze():
    assert cleaned(trip(STEADY, [x_m // 20 * 20 for x_m in STEADY]))[1] == []


@given(st.integers(0, 197), st.integers(1, 3), st.sampled_from([300, 2000, -9_000_000]))
def test_a_spike_is_dropped_wherever_it_is(first, length, off_m):
    spike = range(first, first + length)
    reported = [(x_m, off_m * (second in spike)) for second, x_m in enumerate(STEADY)]
    survey, notes = collect([trip(STEADY, reported)], None)
    assert np.ptp(survey.scans.y_m) < 1 and len(survey.scans) >= 200 - length - 4
    assert any("GPS spiked" in note for note in notes) or not 5 <= first <= 192


def test_a_stretch_at_over_70_metres_a_second_is_dropped():
    true_m = np.cumsum([30] * 50 + [120] * 20 + [30] * 50).tolist()
    kept, notes = cleaned(trip(true_m))
    assert kept == [*range(50), *range(69, 120)]
    assert notes == ["dropped 19 scans faster than 70 m/s"]


def test_69_metres_a_second_is_kept_and_leaves_no_gap_between_spots():
    built = build_map([trip(list(range(0, 4000, 69)))])
    assert not any("dropped" in note for note in built.notes)
    assert np.diff(np.sort(built.model.spots.x_m)).max() < 30


def test_a_short_gap_in_gps_is_bridged_and_a_long_one_is_not():
    reported = [None if 20 <= s < 25 or 100 <= s < 140 else x for s, x in enumerate(STEADY)]
    survey, notes = collect([trip(STEADY, reported)], None)
    assert notes == ["dropped 36 scans with no GPS position"]
    assert np.diff(survey.scans.x_m[15:30]) == pytest.approx(10, abs=0.1)


def test_latitude_and_longitude_of_zero_are_no_position():
    events = trip(STEADY)
    events[:40] = [Gps(e.time_ms, 0, 0) if isinstance(e, Gps) else e for e in events[:40]]
    assert cleaned(events) == (list(range(18, 200)), ["dropped 18 scans with no GPS position"])


@pytest.mark.parametrize("dbm", [0, -225, 99, float("nan")])
def test_an_impossible_level_is_dropped_and_its_cell_still_counts(dbm):
    events = trip(STEADY)
    for scan in events[1::4]:
        scan.cells[0].dbm = dbm
    built = build_map([events])
    assert built.notes[0] == "dropped 100 impossible levels (outside -156 to -20 dBm)"
    heard, clean = built.model.heard, build_map([trip(STEADY)]).model.heard
    pairs = (entries.cell * 1000 + entries.spot for entries in (heard, clean))
    _, ours, theirs = np.intersect1d(*pairs, return_indices=True)
    assert len(ours) > 0.99 * len(clean)
    assert heard.probability[ours] == pytest.approx(clean.probability[theirs], abs=0.03)
    assert np.nanmax(np.abs(heard.mean[ours] - clean.mean[theirs])) < 2


def test_empty_scans_and_nameless_cells_are_counted():
    events = trip(STEADY)
    events[1].cells.clear()
    events[3].cells.append(Cell("GSM", dbm=-80))
    assert cleaned(events)[1] == [
        "dropped 1 scan that heard no cell",
        "dropped 1 cell with no id, code or channel",
    ]


@pytest.mark.parametrize(
    ("events", "message"),
    [
        ([], "no scan that heard a cell"),
        ([ROAD.gps(0, 0), Scan(0, [])], "no scan that heard a cell"),
        (trip(STEADY, [None] * 200), "usable GPS position.*200 scans with no GPS"),
        (trip(list(range(0, 30_000, 250))), "usable GPS position.*faster than 70 m/s"),
        (trip([0, 250, 500, 750]), "4 scans faster than 70 m/s"),
    ],
    ids=["nothing", "silence", "no GPS", "an aircraft", "a moment of one"],
)
def test_a_survey_with_nothing_usable_says_why(events, message):
    with pytest.raises(SpotfixError, match=message):
        build_map([events])


@pytest.mark.slow
@given(
    st.lists(
        st.tuples(st.integers(-3, 70), st.sampled_from([0, 0, 1, 10, 60, 500, -40])),
        min_size=1,
        max_size=25,
    )
)
def test_any_track_gives_a_map_that_opens_or_a_refusal(moves):
    events, time_ms, x_m = [], START_MS, 0
    for seconds, metres in moves:
        time_ms, x_m = time_ms + 1000 * seconds, x_m + metres
        events += [ROAD.gps(time_ms, x_m), ROAD.scan(time_ms, x_m)]
    try:
        built = build_map([events], bridge=False)
    except SpotfixError as error:
        assert "usable GPS position" in str(error)
    else:
        dropped = sum(int(note.split()[1]) for note in built.notes if note.startswith("dropped"))
        assert Map(built.data).survey_scans + dropped == len(moves)
        assert Map(build_map([events]).data).survey_scans <= len(moves) + 2


@pytest.mark.slow
def test_a_real_survey_keeps_no_impossible_stretch():
    paths = find_trips([real_data("trips", "gsm-jiading-renumbered", "survey")])
    survey, notes = collect(map(read_events, paths), None)
    assert any("frozen" in note for note in notes) and any("spiked" in note for note in notes)
    assert len(survey.scans) > 4500
    legs = survey.legs
    assert (np.hypot(legs.east_m, legs.north_m) / legs.duration_s).max() < 70
