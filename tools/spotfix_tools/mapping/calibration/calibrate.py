"""Fits a map's tuning to its survey, by locating parts of the survey on maps made of the rest."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from spotfix import Cell, Map, Scan, Tracker, kernel, reasons
from spotfix.map import layout
from spotfix.projection import wrap_lon_e7
from spotfix_tools.mapping.calibration.folds import Fold, split
from spotfix_tools.mapping.model import Bools, Floats, Ints, MapModel
from spotfix_tools.mapping.survey.columns import Survey
from spotfix_tools.mapping.survey.fitting import fit
from spotfix_tools.mapping.writer import encode

_DEFAULTS = dict(layout.TUNING)
_LEAST_SCANS = 200
# The numpy backend is much slower, so with it only the radii are fitted, on fewer scans.
_SCANS_PER_FOLD = 1500 if kernel.AVAILABLE else 300
_SMOOTHINGS_M = (8.0, 14.0, 25.0)
_TEMPERS = (0.06, 0.15, 0.4, 1.0)
_SURPRISES = (2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0)
# The share of good fixes that may be in doubt, on trips that lose the map once a minute.
_DOUBTED = 0.2
_HOLDS = 0.96
# How far the radius of all folds together may exceed that of the median fold.
_MOST_OVER_USUAL = 1.3
# Trips of one day share weather, traffic and cell loads, so they agree better than later ones will.
_SAME_DAY_MARGIN = 1.1
# Where the survey's trips kept finding new ground, later ones will too, and not always be noticed.
_NEW_GROUND_MARGIN = 0.4
# The default radius counts for as much as this many scans.
_DEFAULT_WEIGHT = 200


@dataclass
class Calibration:
    smoothing_m: float
    tuning: dict[str, float]
    note: str
    median_m: float = 0.0
    p95_m: float = 0.0

    def apply(self, model: MapModel) -> None:
        model.tuning.update(self.tuning)
        model.expected_median_m, model.expected_p95_m = self.median_m, self.p95_m


class _Trial(NamedTuple):
    """The left-out scans that were on their fold's map and got a fix."""

    error_m: Floats
    radius_m: Floats
    off_map: Bools
    fold: Ints

    def holding(self, ratios: Floats) -> float:
        """The ratio that enough scans stay under. One bad day alone must not set it."""
        each = [np.quantile(ratios[self.fold == fold], _HOLDS) for fold in np.unique(self.fold)]
        return float(np.quantile(ratios, _HOLDS).clip(max=_MOST_OVER_USUAL * np.median(each)))

    @property
    def loss(self) -> float:
        """The root of the error weighs the median and the tail alike."""
        return float(np.sqrt(np.minimum(self.error_m, 1000)).mean())


def calibrate(survey: Survey, spot_size_m: float) -> Calibration:
    smoothing_m = _DEFAULTS["smoothing_m"]
    tuning = {"temper": _usual_temper(survey)}
    folds, by_day = split(survey, _SCANS_PER_FOLD)
    models = [fit(fold.rest, spot_size_m, smoothing_m) for fold in folds]
    if not can_measure(folds, models):
        note = (
            "the radius has safe defaults, which are wide; a second trip over the same ground "
            "lets it be measured"
        )
        # Scans that must count for little also leave errors that the particles do not show.
        tuning["fused_floor_m"] = _DEFAULTS["fused_floor_m"] / tuning["temper"]
        return Calibration(smoothing_m, tuning, note)

    if kernel.AVAILABLE:
        tuning["temper"] = _choose_temper(folds, models)
        smoothing_m, models = _choose_smoothing(folds, spot_size_m, tuning)
    return measure(folds, models, Calibration(smoothing_m, tuning, ""), by_day)


def can_measure(folds: list[Fold], models: list[MapModel]) -> bool:
    return bool(folds) and len(_try(folds, models, "cell", {}).error_m) >= _LEAST_SCANS


def measure(
    folds: list[Fold], models: list[MapModel], chosen: Calibration, by_day: bool
) -> Calibration:
    """`chosen`, with the radii and errors that each fold's trips show on its model."""
    tuning = dict(chosen.tuning)
    if kernel.AVAILABLE:
        tuning["surprise"] = _choose_surprise(folds, models, tuning)
    new_ground = 1 - float(np.concatenate([fold.on_map for fold in folds]).mean())
    margin = (1.0 if by_day else _SAME_DAY_MARGIN) * (1 + _NEW_GROUND_MARGIN * new_ground)
    for method in ("cell", "bayes", "hmm"):
        name = f"{method}_scale"
        trial = _try(folds, models, method, {name: 1.0})
        scale = margin * trial.holding(trial.error_m / trial.radius_m)
        tuning[name] = _towards_default(name, scale, trial)
    trial, doubt = (
        _try(folds, models, "fused", {**tuning, "fused_scale": scale, "fused_floor_m": 0.0})
        for scale in (1.0, 0.0)
    )
    size_m = models[0].spot_size_m
    for name, value in zip(("fused_scale", "fused_floor_m"), _fit_radius(trial, doubt, size_m)):
        tuning[name] = _towards_default(name, margin * value, trial)
    median_m, p95_m = np.quantile(trial.error_m, [0.5, 0.95]).tolist()
    note = (
        f"calibrated on {len(trial.error_m):,} scans, leaving out {'days' if by_day else 'trips'} "
        f"in turn: median error {median_m:.0f} m, 95% within {p95_m:.0f} m"
    )
    return Calibration(chosen.smoothing_m, tuning, note, median_m, p95_m)


def _usual_temper(survey: Survey) -> float:
    """The cells of a long scan share their errors, so such a scan must count for much less."""
    cells_per_scan = len(survey.readings) / len(survey.scans)
    return min(max(6 / cells_per_scan**2, 0.1), 0.9)


def _try(
    folds: list[Fold], models: list[MapModel], method: str, tuning: dict[str, float]
) -> _Trial:
    parts = []
    for number, (fold, model) in enumerate(zip(folds, models)):
        spot_map = Map(encode(replace(model, tuning={**model.tuning, **tuning})))
        fixes = [fix for trip in fold.trips for fix in Tracker(spot_map, method).locate(trip)]
        rows = np.flatnonzero(fold.on_map & [fix.source != "none" for fix in fixes])
        fixes, plane = [fixes[row] for row in rows], model.plane
        east_e7 = wrap_lon_e7(np.array([fix.lon_e7 for fix in fixes], np.int64) - plane.lon_e7)
        north_e7 = np.array([fix.lat_e7 for fix in fixes], np.int64) - plane.lat_e7
        error_m = np.hypot(
            east_e7 * plane.east_m_per_e7 - fold.x_m[rows],
            north_e7 * plane.north_m_per_e7 - fold.y_m[rows],
        )
        radius_m = np.array([fix.accuracy_m for fix in fixes], float)
        off_map = np.array([fix.reason == reasons.OFF_MAP for fix in fixes], bool)
        parts.append((error_m, radius_m, off_map, np.full(len(rows), number)))
    return _Trial(*map(np.concatenate, zip(*parts)))


def _soft_best(values: tuple[float, ...], trials: list[_Trial]) -> float:
    """A geometric mean that favours low losses. A near tie is noise, and gives the middle."""
    losses = np.array([trial.loss for trial in trials])
    weights = np.exp((1 - losses / losses.min()) / 0.015)
    return math.exp(np.average(np.log(values), weights=weights))


def _choose_smoothing(
    folds: list[Fold], spot_size_m: float, tuning: dict[str, float]
) -> tuple[float, list[MapModel]]:
    def models(smoothing_m: float) -> list[MapModel]:
        return [fit(fold.rest, spot_size_m, smoothing_m) for fold in folds]

    trials = [_try(folds, models(width_m), "fused", tuning) for width_m in _SMOOTHINGS_M]
    smoothing_m = _soft_best(_SMOOTHINGS_M, trials)
    return smoothing_m, models(smoothing_m)


def _choose_temper(folds: list[Fold], models: list[MapModel]) -> float:
    return _soft_best(_TEMPERS, [_try(folds, models, "fused", {"temper": t}) for t in _TEMPERS])


def _choose_surprise(folds: list[Fold], models: list[MapModel], tuning: dict[str, float]) -> float:
    """The least allowance with which `fused` drops a doubt soon, and seldom doubts a good fix."""
    folds = [replace(fold, trips=list(map(_interrupted, fold.trips))) for fold in folds]
    for surprise in _SURPRISES:
        trial = _try(folds, models, "fused", {**tuning, "surprise": surprise})
        good = trial.error_m <= np.quantile(trial.error_m, 0.8)
        if trial.off_map[good].mean() <= _DOUBTED:
            break
    return surprise


def _interrupted(trip: list[Scan]) -> list[Scan]:
    """The last five scans of every sixty hear only a cell that no map has."""
    unknown = [Cell(cell=2**63, serving=True)]
    return [Scan(s.time_ms, unknown) if index % 60 >= 55 else s for index, s in enumerate(trip)]


def _fit_radius(trial: _Trial, doubt: _Trial, spot_size_m: float) -> tuple[float, float]:
    """The scale and floor that hold the truth often enough with the least radius.

    The radii of `trial` are the particles' spread. Those of `doubt` are what being off the map
    gives alone, whatever the scale.
    """
    exposed_m = np.where(trial.error_m > doubt.radius_m, trial.error_m, 0.0)
    usual_m = float(np.median(trial.radius_m))
    candidates = []
    for offset_m in usual_m * np.array([0.15, 0.3, 0.6, 1.2]) + 0.3 * spot_size_m:
        base_m = trial.radius_m + offset_m
        scale = trial.holding(exposed_m / base_m)
        candidates.append((scale * (usual_m + offset_m), scale, scale * float(offset_m)))
    return min(candidates)[1:]


def _towards_default(name: str, value: float, trial: _Trial) -> float:
    share = _DEFAULT_WEIGHT / (_DEFAULT_WEIGHT + len(trial.error_m))
    return math.pow(min(max(value, 0.01), 5000.0), 1 - share) * math.pow(_DEFAULTS[name], share)
