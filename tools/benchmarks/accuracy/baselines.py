"""Fingerprinting with scikit-learn, given every advantage: what `fused` has to beat."""

import hashlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import sklearn
from numpy.typing import NDArray
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.neighbors import KNeighborsRegressor

from benchmarks.accuracy.cache import digest, kept
from benchmarks.accuracy.sets import DataSet, Trip
from spotfix import Cell, Scan
from spotfix.events import MAX_DBM, MIN_DBM
from spotfix.projection import Plane
from spotfix_tools.inputs.pairing import scans_with_gps
from spotfix_tools.mapping.calibration.folds import as_trips
from spotfix_tools.mapping.survey.columns import collect

Array = NDArray[np.float64]

_UNHEARD_DBM = (-115.0, -130.0)
_DB_PER_TA_STEP = 3.0
# Process noise over measurement variance, in 1/s^3.
_NOISE_RATIOS = (1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1.0)


def best_baseline(data: DataSet) -> tuple[float, float]:
    """The least median and the least 95% error of any model and filter on the test trips."""
    survey, _ = collect(data.survey, None)
    known = [scan for trip in as_trips(survey) for scan in trip]
    places = np.column_stack([survey.scans.x_m, survey.scans.y_m]).astype(float)
    trips = [_with_truth(trip, survey.plane) for trip in data.test]

    def least_errors() -> bytes:
        each = [np.quantile(e, [0.5, 0.95]) for e in _errors_m(known, places, trips)]
        return np.array(np.min(each, axis=0)).tobytes()

    # Of the project's code, only what reads and cleans the trips bears on a baseline.
    inputs = hashlib.sha256(repr((known, [scans for scans, _ in trips])).encode())
    for positions in (places, *(truth for _, truth in trips)):
        inputs.update(positions.tobytes())
    made_from = inputs.hexdigest(), digest(Path(__file__)), sklearn.__version__
    median_m, p95_m = np.frombuffer(kept(f"{data.name}-baseline", made_from, least_errors))
    return median_m, p95_m


def _errors_m(
    known: list[Scan], places: Array, trips: list[tuple[list[Scan], Array]]
) -> Iterator[Array]:
    names = dict.fromkeys(_name(cell) for scan in known for cell in scan.cells)
    columns = {name: column for column, name in enumerate(names)}
    unknown = [scan for scans, _ in trips for scan in scans]
    ends = np.cumsum([len(scans) for scans, _ in trips])
    truth = np.concatenate([truth for _, truth in trips])
    for unheard_dbm in _UNHEARD_DBM:
        for model in _models():
            model.fit(_features(known, columns, unheard_dbm), places)
            tracks = np.split(model.predict(_features(unknown, columns, unheard_dbm)), ends[:-1])
            found = [_filtered(track, scans) for track, (scans, _) in zip(tracks, trips)]
            for positions in np.concatenate(found).transpose(1, 0, 2):
                error_m = np.hypot(*(positions - truth).T)
                yield error_m[~np.isnan(error_m)]


def _models() -> list[Any]:
    return [
        KNeighborsRegressor(5, weights="distance", p=1),
        ExtraTreesRegressor(100, min_samples_leaf=2, max_features=0.5, random_state=0),
    ]


def _name(cell: Cell) -> tuple[int | None, int | None]:
    return (None, cell.code) if cell.code is not None else (cell.area, cell.cell)


def _with_truth(trip: Trip, plane: Plane) -> tuple[list[Scan], Array]:
    pairs = list(scans_with_gps(trip))
    truth = [plane.to_xy(gps.lat_e7, gps.lon_e7) if gps else (np.nan, np.nan) for _, gps in pairs]
    return [scan for scan, _ in pairs], np.array(truth)


def _features(scans: list[Scan], columns: dict[Any, int], unheard_dbm: float) -> Array:
    rows = np.zeros((len(scans), len(columns) + 1))
    for row, scan in zip(rows, scans):
        for cell in scan.cells:
            if cell.serving and cell.ta is not None:
                row[-1] = _DB_PER_TA_STEP * cell.ta
            if _name(cell) in columns and cell.dbm is not None and MIN_DBM <= cell.dbm <= MAX_DBM:
                row[columns[_name(cell)]] = max(cell.dbm - unheard_dbm, 1.0)
    return rows


def _filtered(track: Array, scans: list[Scan]) -> Array:
    """By scan: the position as it is, and through a constant-velocity Kalman filter of each ratio.

    Covariances are in units of the measurement's variance.
    """
    count = len(_NOISE_RATIOS)
    state = np.tile([track[0], (0.0, 0.0)], (count, 1, 1))
    covariance = np.tile(np.diag([1.0, 0.1]), (count, 1, 1))
    filtered = np.repeat(track[:, None], 1 + count, axis=1)
    for index in range(1, len(track)):
        dt = (scans[index].time_ms - scans[index - 1].time_ms) / 1000
        motion = np.array([[1, dt], [0, 1]])
        noise = np.multiply.outer(_NOISE_RATIOS, [[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]])
        state, covariance = motion @ state, motion @ covariance @ motion.T + noise
        gain = covariance[:, :, :1] / (covariance[:, :1, :1] + 1)
        state += gain * (track[index] - state[:, :1])
        covariance -= gain * covariance[:, :1]
        filtered[index, 1:] = state[:, 0]
    return filtered
