"""Most boards have 32-bit floats, and the MicroPython that the tests have does not."""

import copy

import numpy as np
import pytest

from device import samples
from spotfix import METHODS, Gps, Map, Tracker
from spotfix.arrays import rows
from spotfix_tools.evaluation.scores import compare, hide_gps, score


@pytest.mark.slow
@pytest.mark.filterwarnings("error:(overflow|invalid|divide):RuntimeWarning")
@pytest.mark.parametrize("method", ["fused", "bayes", "hmm"])
def test_rows_of_32_bit_floats_are_as_accurate(method, monkeypatch):
    map_data, trip = samples.sample("gsm")
    spot_map, scores = Map(map_data), []
    for dtype in (np.float64, np.float32):
        monkeypatch.setattr(rows, "FLOAT", dtype)
        scores.append(
            score(compare(Tracker(spot_map, method, "numpy").locate(hide_gps(trip)), trip))
        )
        fixes = Tracker(spot_map, method, "numpy").locate(samples.with_outages(trip))
        assert all(np.isfinite(fix.accuracy_m) for fix in fixes if fix.source != "none")
    assert scores[1].median_m == pytest.approx(scores[0].median_m, rel=0.25)


class Whole(int):
    """A time or an angle that refuses to become a float. Only a difference of two may."""

    def __sub__(self, other):
        return int(self) - int(other) if isinstance(other, Whole) else Whole(int(self) - other)

    def __add__(self, other):
        assert isinstance(other, int)
        return Whole(int(self) + other)

    def _refuse(self, *_):
        raise AssertionError("a whole time or angle went through a float")

    __mul__ = __rmul__ = __truediv__ = _refuse


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_times_and_degrees_never_pass_through_a_float(method):
    """The times are also moved to where a 64-bit float is as coarse as a 32-bit one is today."""
    map_data, trip = samples.sample("predicted", 500, 100)
    trip, spot_map, shift_ms = samples.with_outages(trip), Map(map_data), 2**62 + 2**61
    expected = Tracker(spot_map, method, "numpy").locate(trip)
    plane = spot_map.plane
    plane.lat_e7, plane.lon_e7 = Whole(plane.lat_e7), Whole(plane.lon_e7)
    trip = list(map(copy.copy, trip))
    for event in trip:
        event.time_ms = Whole(event.time_ms + shift_ms)
        if isinstance(event, Gps):
            event.lat_e7, event.lon_e7 = Whole(event.lat_e7), Whole(event.lon_e7)
    fixes = Tracker(spot_map, method, "numpy").locate(trip)
    for fix in fixes:
        fix.time_ms = int(fix.time_ms) - shift_ms
    assert fixes == expected
