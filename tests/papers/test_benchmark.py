"""The benchmark's scenarios are what the papers describe. Its figures are its own business."""

import numpy as np
import pytest

from benchmarks.papers import hmm, kalman, mt, walk
from benchmarks.papers.common import scans_of, truth_m


@pytest.mark.slow
def test_the_walk_is_1940_metres_and_every_row_runs():
    town = walk.place(False)[0]
    places_m = truth_m(town.plane, walk.route(False, 0))
    assert np.hypot(*np.diff(places_m, axis=0).T).sum() == pytest.approx(1940, abs=3)
    results = walk.run(False, [walk.Sensor(4, 2)], list(walk.ROWS), 0)
    assert results[walk.Sensor(4, 2), "`walk`, tracking"] == (True, pytest.approx(0, abs=20))


def test_the_drive_takes_nine_minutes():
    length_m = np.hypot(*np.diff(kalman.ROUTE, axis=0).T).sum()
    assert length_m / kalman.SPEED_MPS == pytest.approx(9 * 60)


def test_wimax_scans_are_as_long_as_the_papers():
    lengths = [len(scan.cells) for scan in scans_of(hmm.brussels(0).survey(0))]
    assert (min(lengths), max(lengths)) == (1, 7)
    assert np.mean(lengths) == pytest.approx(4, abs=1)


@pytest.mark.slow
def test_two_stations_track_and_one_does_not():
    def mt2_m(turns):
        return np.mean([mt.run(mt.LOW, 2, turns, ["mt2"], seed) for seed in range(4)])

    assert mt2_m(((0, 1),)) < 0.6 * mt2_m(((0,),))
