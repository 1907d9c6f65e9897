"""Both backends refuse the same events with the same words, and a refusal changes nothing."""

import math
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from roadside import Road, scans_of
from spotfix import Cell, Gps, Scan, SpotfixError, Step, Tracker

ROAD = Road()
SCANS = scans_of(ROAD.drive(9, 200, 300))
EDGES = [sign * 2**bits + by for bits in (16, 32, 63, 64) for by in (-1, 0) for sign in (1, -1)]
ODD_VALUES = st.sampled_from(
    [
        *EDGES,
        *(None, True, 0, -1, 10**400, 1.0, 2.5, -1e300, math.nan, math.inf, 1j),
        *("", "7", "LTE", "lte", b"7", [], [7], Decimal(7), Fraction(7, 2)),
        *(np.int64(7), np.uint64(2**64 - 1), np.int8(-7), np.float32(7)),
    ]
)


@st.composite
def spoiled_events(draw):
    """A good event with one or two fields overwritten."""
    scan = ROAD.scan(1000, 500)
    gps, step = Gps(1000, 480_000_000, 110_000_000, 3.0, 90.0, 5.0), Step(1000, 5.0, None, 2.0)
    event, record = draw(
        st.sampled_from([(scan, scan), *[(scan, cell) for cell in scan.cells]])
        | st.sampled_from([(gps, gps), (step, step)])
    )
    for name in draw(st.lists(st.sampled_from(record.FIELDS), min_size=1, max_size=2)):
        setattr(record, name, draw(ODD_VALUES))
    return event


def refusal(call, argument):
    try:
        call(argument)
    except (SpotfixError, TypeError) as error:
        return type(error), str(error)
    return None


@pytest.mark.slow
@pytest.mark.usefixtures("kernel")
@settings(max_examples=600)
@given(event=spoiled_events())
def test_the_backends_refuse_alike(road_map, event):
    answers = set()
    for backend in ("c", "numpy"):
        answers.add(refusal(Tracker(road_map, "cell", backend).feed, event))
        answers.add(refusal(Tracker(road_map, "cell", backend).locate, [event]))
    assert len(answers) == 1


@pytest.mark.parametrize(
    ("event", "message"),
    [
        (Scan(0, [Cell(mcc=70_000)]), "mcc is out of range"),
        (Scan(0, [Cell("GSM", cell=-1)]), "cell is out of range"),
        (Scan(0, [Cell("GSM", code=7.0)]), "code is out of range"),
        (Scan(0, [Cell("5G", cell=105)]), "the radio must be one of GSM"),
        (Scan(0, [Cell("GSM", dbm="-70")]), "dbm must be a number"),
        (Scan(0, [{"cell": 105}]), "a scan's cells must be a list of Cell"),
        (Scan(1.5, []), "time_ms must be a whole number"),
        (Gps(0, 910_000_000, 0), "latitude or longitude out of range"),
        (Gps(0, 48.1, 11.5), "lat_e7 and lon_e7 must be whole numbers"),
        (Step(0, math.nan, 0), "a step must be finite"),
        (Step(0, 20_000, 0), "at most 10 km"),
        (Step(0, 1, math.inf), "a step must be finite"),
        (Step(0, 1, turn_deg=math.nan), "a step must be finite"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_event_is_named_and_changes_nothing(road_map, backend, event, message):
    tracker, untouched = (Tracker(road_map, backend=backend) for _ in range(2))
    assert tracker.locate(SCANS[:3]) == untouched.locate(SCANS[:3])
    for call in tracker.feed, lambda event: tracker.locate([SCANS[3], event]):
        with pytest.raises(SpotfixError, match=message):
            call(event)
    assert tracker.predict(1) == untouched.predict(1)
    assert tracker.feed(SCANS[3]) == untouched.feed(SCANS[3])


def test_what_is_no_event_is_a_type_error(road_map, backend):
    with pytest.raises(TypeError, match="expected a Scan, Gps or Step, not 'scan'"):
        Tracker(road_map, backend=backend).feed("scan")
