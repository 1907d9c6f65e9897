"""Fingerprinting with scikit-learn, given every advantage: what `fused` has to beat."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.neighbors import KNeighborsRegressor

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
# Process noise over measurement variance, in 1/s^3; 0 stands for no filter.
_NOISE_RATIOS = (0.0, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1.0)


def best_baseline(data: DataSet) -> tuple[float, float]:
    """The least median and the least 95% error of any model and filter on the test trips."""
    errors_m = list(_errors_m(data))
    return min(np.quantile(e, 0.5) for e in errors_m), min(np.quantile(e, 0.95) for e in errors_m)


def _errors_m(data: DataSet) -> Iterator[Array]:
    survey, _ = collect(data.survey, None)
    known = [scan for trip in as_trips(survey) for scan in trip]
    places = np.column_stack([survey.scans.x_m, survey.scans.y_m])
    names = dict.fromkeys(_name(cell) for scan in known for cell in scan.cells)
    columns = {name: column for column, name in enumerate(names)}
    trips = [_with_truth(trip, survey.plane) for trip in data.test]
    truth = np.concatenate([truth for _, truth in trips])
    for unheard_dbm in _UNHEARD_DBM:
        for model in _models():
            model.fit(_features(known, columns, unheard_dbm), places)
            tracks = [model.predict(_features(scans, columns, unheard_dbm)) for scans, _ in trips]
            for ratio in _NOISE_RATIOS:
                found = [_filtered(track, trip[0], ratio) for track, trip in zip(tracks, trips)]
                error_m = np.hypot(*(np.concatenate(found) - truth).T)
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


def _filtered(track: Array, scans: list[Scan], ratio: float) -> Array:
    """A constant-velocity Kalman filter, in units of the measurement's variance."""
    if ratio == 0:
        return track
    state, covariance = np.array([track[0], (0.0, 0.0)]), np.diag([1.0, 0.1])
    filtered = track.copy()
    for index in range(1, len(track)):
        dt = (scans[index].time_ms - scans[index - 1].time_ms) / 1000
        motion = np.array([[1, dt], [0, 1]])
        noise = ratio * np.array([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]])
        state, covariance = motion @ state, motion @ covariance @ motion.T + noise
        gain = covariance[:, 0] / (covariance[0, 0] + 1)
        state += np.outer(gain, track[index] - state[0])
        covariance -= np.outer(gain, covariance[0])
        filtered[index] = state[0]
    return filtered
