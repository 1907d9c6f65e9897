"""Fits each method's radius, and `surprise`: how badly a scan may fit and still be on the map.

A radius has to hold on the surveyed ground, and also when the device has left it. A survey's trips
seldom leave it, so they are located on maps with half of the ground hidden too.
"""

import math

import numpy as np

from spotfix import kernel
from spotfix.map import layout
from spotfix_tools.arrays import Floats
from spotfix_tools.mapping.calibration.folds import halved
from spotfix_tools.mapping.calibration.trials import Case, Trial, Tuning, run_trial

RADII = ("fused_scale", "fused_floor_m", "cell_scale", "bayes_scale", "hmm_scale")
_SIMPLE_METHODS = ("cell", "bayes", "hmm")
_DEFAULTS = dict(layout.TUNING)
# The shares of fixes that a radius is fitted to hold: on the surveyed ground, and anywhere.
_HOLDS, _HOLDS_ANYWHERE = 0.96, 0.93
# The most that holding anywhere may widen a radius that holds on the surveyed ground.
_MOST_FOR_STRAYING = 2.0
# A device that leaves the whole map unnoticed can get this much further than within its half.
_FURTHER_ASTRAY = 1.7
# The most that the radius of all folds together may exceed that of the median fold.
_MOST_OVER_USUAL = 1.3
# Trips of one day share weather, traffic and cell loads, so they agree better than later ones will.
_SAME_DAY_MARGIN = 1.1
# Where the survey's trips kept finding new ground, later ones will too, and not always be noticed.
_NEW_GROUND_MARGIN = 0.4
# The default radius counts for as much as this many scans.
_DEFAULT_WEIGHT_SCANS = 200
RADIUS_LIMITS = 0.05, 5000.0
# The floors that are tried: a share of the particles' usual spread, plus a share of a spot.
_FLOOR_SPREADS, _FLOOR_SPOTS = np.array([0.15, 0.3, 0.6, 1.2, 2.4]), 0.3
_NO_RADIUS = {"fused_scale": 0.0, "fused_floor_m": 0.0}
# A smaller share of confident fixes than this is no sample of them.
_LEAST_CONFIDENT = 0.1
_MOST_SURPRISE, _SURPRISE_HALVINGS = 6.0, 3
_SURPRISE_WITH_NO_ALARMS = 12.0
# While the finished radius holds less often than this on a half map, the surprise is lowered.
_WARY_BELOW, _WARY_STEP, _MOST_WARY_STEPS = 0.95, 1.5, 2
_WARY_STEP_GAIN = 0.005  # a step widens many radii, so it must make this share more hold
_GOOD_SHARE = 0.8  # the fixes with the least errors count as good
_FALSE_ALARM_SHARE = 0.1  # of the good fixes, those that may be taken to be off the map


def fit_radii(cases: list[Case], tuning: Tuning, by_day: bool) -> tuple[Tuning, Floats]:
    """`tuning` with its radii and surprise fitted, and the errors of `fused` on the maps."""
    new_ground = 1 - float(np.concatenate([fold.on_map for fold, _ in cases]).mean())
    margin = (1.0 if by_day else _SAME_DAY_MARGIN) * (1 + _NEW_GROUND_MARGIN * new_ground)
    tuning = dict(tuning)
    for method in _SIMPLE_METHODS:
        name, trial = f"{method}_scale", _on_map(run_trial(cases, method, {f"{method}_scale": 1.0}))
        scale = margin * _holding(trial, trial.error_m / trial.radius_m)
        tuning[name] = _towards_default(name, scale, len(trial))

    if kernel.AVAILABLE:
        tuning["surprise"] = _choose_surprise(cases, tuning)
    unit = tuning | {"fused_scale": 1.0, "fused_floor_m": 0.0}
    whole = _with_widening(cases, unit)
    trial = _confident(*whole)
    if len(trial):
        strayed = [whole, *(_on_halves(cases, unit, side) for side in (False, True))]
        found = _fused_radius(trial, margin, strayed, cases[0][1].spot_size_m)
        tuning |= {name: _towards_default(name, value, len(trial)) for name, value in found.items()}
    if kernel.AVAILABLE:
        tuning["surprise"] = _wary_surprise(cases, tuning)
    return tuning, _on_map(whole[0]).error_m


def straying_factor(cases: list[Case], tuning: Tuning) -> float:
    """What the radius of `fused` must be multiplied by to hold on half maps, within its limit."""
    needed = 1.0
    for side in (False, True):
        trial, widened_m = _on_halves(cases, tuning, side)
        # Where the off-map probability gives most of a radius, a larger scale would not help.
        ratios = trial.error_m / trial.radius_m * (2 * widened_m < trial.radius_m)
        if not np.isnan(ratios).all():
            needed = max(needed, float(np.nanquantile(ratios, _HOLDS_ANYWHERE)))
    return min(needed, _MOST_FOR_STRAYING)


def needed_factors(cases: list[Case]) -> tuple[Tuning, Floats]:
    """What each of `RADII` had to be multiplied by for these trips, and the errors of `fused`."""
    fused, widened_m = _with_widening(cases, {})
    trials = {f"{name}_scale": _on_map(run_trial(cases, name, {})) for name in _SIMPLE_METHODS}
    trials["fused_scale"] = trials["fused_floor_m"] = _confident(fused, widened_m)
    factors = {name: _holding(each, each.error_m / each.radius_m) for name, each in trials.items()}
    return factors, _on_map(fused).error_m


def _halves(cases: list[Case], side: bool) -> list[Case]:
    """Every second case, with only one side of its map."""
    return [halved(*case, side) for case in cases[side::2] or cases]


def _on_halves(cases: list[Case], tuning: Tuning, side: bool) -> tuple[Trial, Floats]:
    """As `_with_widening`, on half maps."""
    trial, widened_m = _with_widening(_halves(cases, side), tuning)
    unnoticed = ~trial.on_map & (trial.error_m > _FURTHER_ASTRAY * widened_m)
    trial.error_m[unnoticed] *= _FURTHER_ASTRAY
    return trial, widened_m


def _on_map(trial: Trial) -> Trial:
    return trial.take(trial.fixed_on_map)


def _holding(trial: Trial, ratios: Floats) -> float:
    """The ratio that enough scans stay under. One bad day alone must not set it."""
    if not len(ratios):
        return 1.0
    each = [np.quantile(ratios[trial.case == case], _HOLDS) for case in np.unique(trial.case)]
    return float(np.quantile(ratios, _HOLDS).clip(max=_MOST_OVER_USUAL * np.median(each)))


def _towards_default(name: str, value: float, scans: int) -> float:
    share = _DEFAULT_WEIGHT_SCANS / (_DEFAULT_WEIGHT_SCANS + scans)
    return math.pow(np.clip(value, *RADIUS_LIMITS), 1 - share) * math.pow(_DEFAULTS[name], share)


def _with_widening(cases: list[Case], tuning: Tuning) -> tuple[Trial, Floats]:
    """A trial of `fused`, and the radii that the off-map probability gives alone, at any scale."""
    widened_m = run_trial(cases, "fused", tuning | _NO_RADIUS).radius_m
    return run_trial(cases, "fused", tuning), widened_m


def _confident(trial: Trial, widened_m: Floats) -> Trial:
    """The fixes whose radius the scale sets. They must hold by themselves, as users trust them."""
    confident = trial.fixed_on_map & (widened_m < trial.radius_m)
    enough = confident.sum() >= _LEAST_CONFIDENT * trial.fixed_on_map.sum()
    return trial.take(confident) if enough else trial.take(slice(0))


def _fused_radius(
    trial: Trial, margin: float, strayed: list[tuple[Trial, Floats]], spot_size_m: float
) -> Tuning:
    """The least radius = scale * (spread + offset) that holds. The trials' radii are the spread."""
    usual_m = float(np.median(trial.radius_m))
    offsets_m = usual_m * _FLOOR_SPREADS + _FLOOR_SPOTS * spot_size_m
    on_map = margin * np.array(
        [_holding(trial, trial.error_m / (trial.radius_m + offset_m)) for offset_m in offsets_m]
    )
    anywhere = on_map
    for each, widened_m in strayed:
        exposed_m = np.where(each.error_m <= widened_m, 0.0, each.error_m)
        ratios = (exposed_m / (each.radius_m + offsets_m[:, None]))[:, ~np.isnan(exposed_m)]
        if ratios.size:
            anywhere = np.maximum(anywhere, np.quantile(ratios, _HOLDS_ANYWHERE, axis=1))
    sizes_m = usual_m + offsets_m
    best = np.argmin(anywhere * sizes_m)
    most = np.maximum(_MOST_FOR_STRAYING * (on_map * sizes_m).min() / sizes_m, on_map)
    scales = np.minimum(anywhere, most)
    return {"fused_scale": scales[best], "fused_floor_m": scales[best] * offsets_m[best]}


def _choose_surprise(cases: list[Case], tuning: Tuning) -> float:
    """The least that seldom takes a good fix to be off the map. With more, leaving is missed."""

    def widened(surprise: float) -> float:
        trial = _on_map(run_trial(cases, "fused", tuning | _NO_RADIUS | {"surprise": surprise}))
        good = np.argsort(trial.error_m)[: math.ceil(_GOOD_SHARE * len(trial))]
        if not len(good):
            return 0.0
        # Any off-map probability widens a radius; it counts once that exceeds the errors.
        return float(np.mean(trial.radius_m[good] > np.quantile(trial.error_m, _HOLDS)))

    low, high = 0.0, _MOST_SURPRISE
    # Some radii are widened for other reasons, such as parking.
    allowed = widened(_SURPRISE_WITH_NO_ALARMS) + _FALSE_ALARM_SHARE
    for _ in range(_SURPRISE_HALVINGS):
        middle = (low + high) / 2
        low, high = (low, middle) if widened(middle) <= allowed else (middle, high)
    return high


def _wary_surprise(cases: list[Case], tuning: Tuning) -> float:
    """Where a wider radius was not enough on half maps, more false alarms have to be borne."""
    halves = [_halves(cases, side) for side in (False, True)]
    merits: dict[float, float] = {}
    for steps in range(_MOST_WARY_STEPS + 1):
        surprise = max(tuning["surprise"] - steps * _WARY_STEP, 0.0)
        trials = (run_trial(half, "fused", tuning | {"surprise": surprise}) for half in halves)
        holds = min(_WARY_BELOW, *(trial.holds for trial in trials))
        merits[surprise] = holds - steps * _WARY_STEP_GAIN
        if holds == _WARY_BELOW or surprise == 0:
            break
    return max(merits, key=merits.__getitem__)
