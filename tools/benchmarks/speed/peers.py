"""One update of ours beside the libraries that a user would otherwise reach for.

Ours runs from a Scan to a Fix. The peers get their cells matched and their features made for free.
"""

from functools import partial

import numpy as np
from filterpy.kalman import KalmanFilter
from sklearn.neighbors import KNeighborsRegressor

from benchmarks.speed.plain_hmm import PlainHmm
from benchmarks.speed.timing import Job, Row, faster, race
from benchmarks.speed.workload import Workload
from spotfix import Gps, Map, Scan
from spotfix.matching import Matcher
from spotfix.methods.papers.velocity_filter import ACCELERATION_VARIANCE, VelocityFilter
from spotfix_tools.arrays import Floats
from spotfix_tools.inputs.pairing import scans_with_gps

# The slow peers take the same time for every scan, so a part of a trip times them.
_SLOW_SCANS = 100
_UNHEARD_DBM = -140.0
_VARIANCE_M2 = 400.0


def rows(work: Workload) -> list[Row]:
    plain = PlainHmm(work.model, 1.0)
    heard = [[_levels(work.map, scan) for scan in trip] for trip in work.trips]
    cells = [[list(levels) for levels in trip if levels] for trip in heard]
    likelihoods = np.array([plain.likelihood(scan) for scan in cells[0][:_SLOW_SCANS]])
    track_m = [work.map.plane.to_xy(gps.lat_e7, gps.lon_e7) for _, gps in _located(work)][:1000]
    entrants: dict[str, tuple[list[Job], int]] = {
        "hmm": (work.feeding("hmm"), work.scan_count),
        "sparse": ([partial(_sparse, plain, trip) for trip in cells], sum(map(len, cells))),
        "hmmlearn": ([partial(plain.in_hmmlearn(cells[0][0][0]).score, likelihoods)], _SLOW_SCANS),
        "fused": (work.feeding("fused"), work.scan_count),
        "neighbours": ([_neighbours(work)], _SLOW_SCANS),
        "kalman": ([partial(_kalman, track_m)], len(track_m)),
        "filterpy": ([partial(_filterpy, track_m)], len(track_m)),
    }
    total_s = race({name: jobs for name, (jobs, _) in entrants.items()}, work.rounds)
    each_s = {name: total_s[name] / count for name, (_, count) in entrants.items()}
    return [
        faster("hmm, against hmmlearn's forward pass", each_s["hmm"], each_s["hmmlearn"]),
        faster("hmm, against scipy.sparse and numpy", each_s["hmm"], each_s["sparse"]),
        faster("fused, against scikit-learn's 5-NN", each_s["fused"], each_s["neighbours"]),
        faster("Kalman step, against FilterPy", each_s["kalman"], each_s["filterpy"]),
    ]


def _levels(spot_map: Map, scan: Scan) -> dict[int, float]:
    matcher = Matcher(spot_map)
    matcher.match(scan)
    return dict(matcher.levels())


def _located(work: Workload) -> list[tuple[Scan, Gps]]:
    return [(scan, gps) for trip in work.survey for scan, gps in scans_with_gps(trip) if gps]


def _sparse(plain: PlainHmm, trip: list[list[int]]) -> None:
    """All that `hmm` does: predict, weigh, normalise, and find the likeliest spot and a radius."""
    x_m, y_m = plain.model.spots.x_m, plain.model.spots.y_m
    belief = plain.start(trip[0][0])
    for cells in trip:
        belief = plain.predict(belief)
        belief *= plain.likelihood(cells)
        belief /= belief.sum()
        best = belief.argmax()
        east_m, north_m = x_m - x_m[best], y_m - y_m[best]
        belief.dot(np.sqrt(east_m * east_m + north_m * north_m))


def _neighbours(work: Workload) -> Job:
    def features(scan: Scan) -> Floats:
        row = np.full(work.map.cell_count + 1, _UNHEARD_DBM)
        for cell, dbm in _levels(work.map, scan).items():
            row[cell] = dbm or _UNHEARD_DBM
        row[-1] = next((cell.ta or 0 for cell in scan.cells if cell.serving), 0)
        return row

    located = _located(work)
    regressor = KNeighborsRegressor(5, weights="distance", metric="manhattan").fit(
        [features(scan) for scan, _ in located],
        [work.map.plane.to_xy(gps.lat_e7, gps.lon_e7) for _, gps in located],
    )
    queries = [features(scan)[None] for scan in work.trips[0][:_SLOW_SCANS]]
    return lambda: [regressor.predict(query) for query in queries]


def _kalman(track_m: list[tuple[float, float]]) -> None:
    ours = VelocityFilter()
    ours.start(*track_m[0], _VARIANCE_M2)
    for x_m, y_m in track_m:
        ours.predict(1.0)
        ours.update(x_m, y_m, _VARIANCE_M2)


def _filterpy(track_m: list[tuple[float, float]]) -> None:
    theirs = KalmanFilter(4, 2)
    theirs.x[:2, 0] = track_m[0]
    theirs.F, theirs.H = np.eye(4) + np.eye(4, k=2), np.eye(2, 4)
    theirs.Q = np.diag([0, 0, ACCELERATION_VARIANCE, ACCELERATION_VARIANCE])
    theirs.R *= _VARIANCE_M2
    theirs.P *= _VARIANCE_M2
    for position_m in track_m:
        theirs.predict()
        theirs.update(position_m)
