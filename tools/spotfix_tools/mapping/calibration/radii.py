"""Fits each method's radius, and how badly a scan may fit before `fused` doubts the map.

A radius has to hold on the surveyed ground, and also when the device has left it. A survey's trips
seldom leave it, so they are located on maps with half of the ground hidden too.
"""

import math

import numpy as np

from spotfix import kernel
from spotfix.map import layout
from spotfix_tools.arrays import Floats
from spotfix_tools.mapping.calibration.folds import half_of
from spotfix_tools.mapping.calibration.trials import Case, Trial, Tuning, run_trial
from spotfix_tools.mapping.cropping import crop

RADII = ("fused_scale", "fused_floor_m", "cell_scale", "bayes_scale", "hmm_scale")
_DEFAULTS = dict(layout.TUNING)
# The shares of fixes that a radius is fitted to hold: on the surveyed ground, and on a half map.
_HOLDS, _HOLDS_ON_HALF = 0.96, 0.93
# The most that the half maps may widen a radius.
_MOST_FOR_HALVES = 1.8
# The most that the radius of all folds together may exceed that of the median fold.
_MOST_OVER_USUAL = 1.3
# Trips of one day share weather, traffic and cell loads, so they agree better than later ones will.
_SAME_DAY_MARGIN = 1.1
# Where the survey's trips kept finding new ground, later ones will too, and not always be noticed.
_NEW_GROUND_MARGIN = 0.4
# The default radius counts for as much as this many scans.
_DEFAULT_WEIGHT_SCANS = 200
_SCALE_LIMITS = 0.01, 5000.0
# The floors that are tried: a share of the particles' usual spread, plus a share of a spot.
_FLOOR_SPREADS, _FLOOR_SPOTS = np.array([0.15, 0.3, 0.6, 1.2, 2.4]), 0.3
_SURPRISES = (1.0, 3.5, 6.0, 8.5)
# In the choice of a surprise, a half map counts for this much beside a whole one.
_HALVES_WEIGHT = 0.4
# A missed truth costs this much more than a wide radius. That is least where 1 in 20 is missed.
_MISS_COST = 20
_NO_FIX_RADIUS_M = 5000.0


def fit_radii(cases: list[Case], tuning: Tuning, by_day: bool) -> tuple[Tuning, Floats]:
    """`tuning` with its radii and surprise fitted, and the errors of `fused` on the maps."""
    new_ground = 1 - float(np.concatenate([fold.on_map for fold, _ in cases]).mean())
    margin = (1.0 if by_day else _SAME_DAY_MARGIN) * (1 + _NEW_GROUND_MARGIN * new_ground)
    tuning = dict(tuning)
    for method in ("cell", "bayes", "hmm"):
        name = f"{method}_scale"
        trial = run_trial(cases, method, {name: 1.0})
        trial = trial.take(trial.fixed_on_map)
        scale = margin * _holding(trial, trial.error_m / trial.radius_m)
        tuning[name] = _towards_default(name, scale, len(trial))

    halves = [
        (fold, crop(model, half_of(model.spots, side=number % 2 == 0)))
        for number, (fold, model) in enumerate(cases * (2 if len(cases) == 1 else 1))
    ]
    if kernel.AVAILABLE:
        tuning |= _fused_radius(cases, [], tuning, margin)[0]
        tuning["surprise"] = _choose_surprise(cases, halves, tuning)
    radius, errors_m = _fused_radius(cases, halves, tuning, margin)
    return tuning | radius, errors_m


def _holding(trial: Trial, ratios: Floats) -> float:
    """The ratio that enough scans stay under. One bad day alone must not set it."""
    if not len(ratios):
        return 1.0
    each = [np.quantile(ratios[trial.case == case], _HOLDS) for case in np.unique(trial.case)]
    return float(np.quantile(ratios, _HOLDS).clip(max=_MOST_OVER_USUAL * np.median(each)))


def _towards_default(name: str, value: float, scans: int) -> float:
    share = _DEFAULT_WEIGHT_SCANS / (_DEFAULT_WEIGHT_SCANS + scans)
    return math.pow(np.clip(value, *_SCALE_LIMITS), 1 - share) * math.pow(_DEFAULTS[name], share)


def _spreads(cases: list[Case], tuning: Tuning) -> tuple[Trial, Floats]:
    """A trial whose radii are the particles' spread, and the errors that the scale must cover.

    Those are 0 where the radius has been widened enough for being off the map, whatever the scale.
    """
    trial, widened = (
        run_trial(cases, "fused", tuning | {"fused_scale": scale, "fused_floor_m": 0.0})
        for scale in (1.0, 0.0)
    )
    return trial, np.where(trial.error_m <= widened.radius_m, 0.0, trial.error_m)


def _fused_radius(
    cases: list[Case], halves: list[Case], tuning: Tuning, margin: float
) -> tuple[Tuning, Floats]:
    """The least radius = scale * (spread + offset) that holds often enough, and the errors."""
    trial, exposed_m = _spreads(cases, tuning)
    trial, exposed_m = trial.take(trial.fixed_on_map), exposed_m[trial.fixed_on_map]
    if not len(trial):
        return {}, trial.error_m
    usual_m = float(np.median(trial.radius_m))
    offsets_m = usual_m * _FLOOR_SPREADS + _FLOOR_SPOTS * cases[0][1].spot_size_m
    scales = margin * np.array(
        [_holding(trial, exposed_m / (trial.radius_m + m)) for m in offsets_m]
    )
    if halves:
        half, exposed_m = _spreads(halves, tuning)
        ratios = np.nan_to_num(exposed_m / (half.radius_m + offsets_m[:, None]))
        fixed = ~np.isnan(half.error_m)
        needed = np.quantile(ratios[:, fixed], _HOLDS_ON_HALF, axis=1) if fixed.any() else scales
        most = _MOST_FOR_HALVES * (scales * (usual_m + offsets_m)).min() / (usual_m + offsets_m)
        wanted = np.maximum(scales, needed)
        scales = np.minimum(wanted, np.maximum(most, scales))
    else:
        wanted = scales
    best = np.argmin(wanted * (usual_m + offsets_m))
    found = {"fused_scale": scales[best], "fused_floor_m": scales[best] * offsets_m[best]}
    radius = {name: _towards_default(name, value, len(trial)) for name, value in found.items()}
    return radius, trial.error_m


def _radius_loss(trial: Trial) -> float:
    """The quantile loss of the radius's logarithm."""
    missed = np.nan_to_num(np.log(np.maximum(trial.error_m / trial.radius_m, 1)))
    radius_m = np.nan_to_num(trial.radius_m, nan=_NO_FIX_RADIUS_M)
    return float(np.mean(np.log(radius_m) + _MISS_COST * missed))


def _choose_surprise(cases: list[Case], halves: list[Case], tuning: Tuning) -> float:
    """With too little, good fixes are doubted. With too much, leaving the map goes unnoticed."""

    def loss(surprise: float) -> float:
        tried = tuning | {"surprise": surprise}
        whole, half = (_radius_loss(run_trial(each, "fused", tried)) for each in (cases, halves))
        return whole + _HALVES_WEIGHT * half

    return min(_SURPRISES, key=loss)
