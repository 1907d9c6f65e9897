"""Decides what becomes of a map's tuning when it learns new trips."""

import math

import numpy as np

from spotfix_tools.mapping.calibration.calibrate import (
    SCANS_PER_FOLD,
    USUAL_SMOOTHING_M,
    calibrate,
    can_measure,
    measure,
)
from spotfix_tools.mapping.calibration.folds import against
from spotfix_tools.mapping.calibration.radii import RADII, RADIUS_LIMITS, needed_factors
from spotfix_tools.mapping.calibration.trials import Case
from spotfix_tools.mapping.model import MapModel
from spotfix_tools.mapping.survey.columns import Survey

_HALF_A_DAY_MS = 43_200_000
_MEASURED_SCANS = 2 * SCANS_PER_FOLD
# New trips are calibrated afresh if they have most of the map's passes, or if they cover some of
# its spots and the cells have changed at many of those.
_MOST_PASSES_SHARE = 0.6
_SOME_SPOTS_SHARE = 0.1
_CHANGED_SHARE = 0.5
# A radius moves by its needed factor to the power of the trips' share, or of this when it grows.
_GROWTH_WEIGHT = 0.35
_MOST_FACTOR = 3.0


def retune(
    model: MapModel, old: MapModel, new: MapModel, survey: Survey, changed: float, *, unseen: bool
) -> list[str]:
    """Tunes `model`, which pools `old` and the `survey`'s own map `new`, and gives the notes.

    The cells have `changed` at that share of the new spots. `unseen` trips cannot be in `old`.
    """
    evidence = model.spots.evidence
    share = float(new.spots.evidence.sum() / evidence.sum())
    covers_some = len(new.spots) >= _SOME_SPOTS_SHARE * np.count_nonzero(evidence)
    replaced = covers_some and changed >= _CHANGED_SHARE
    if not old.expected_median_m or share >= _MOST_PASSES_SHARE or replaced:
        calibration = calibrate(survey, old.spot_size_m)
        if calibration.median_m:
            model.tuning = old.tuning | {"speed_mps": new.tuning["speed_mps"]}
            calibration.apply(model)
            if replaced:
                # The trips leave ground on which the map is still wrong, so no radius may shrink.
                model.tuning |= {name: max(old.tuning[name], model.tuning[name]) for name in RADII}
            return [calibration.note]
    if not unseen or changed >= _CHANGED_SHARE:
        return []

    # One trip cannot be split, but it can be located on the old map.
    cases = against(survey, old, _MEASURED_SCANS)
    if not can_measure(cases):
        return []
    if old.expected_median_m:
        median_m, p95_m = _adjust(model, cases, share)
    else:
        median_m, p95_m = _first_measure(model, cases, new.first_time_ms - old.last_time_ms)
    if not median_m:
        return []
    return [
        f"on the old map the trips had a median error of {median_m:.0f} m, 95% within "
        f"{p95_m:.0f} m; the radius is adjusted to that"
    ]


def _first_measure(model: MapModel, cases: list[Case], gap_ms: int) -> tuple[float, float]:
    """One trip may have been lucky, so a radius goes only half of the way down from its default."""
    found = measure(cases, model.tuning, by_day=gap_ms > _HALF_A_DAY_MS)
    for name in RADII:
        halfway = math.sqrt(model.tuning[name] * found.tuning[name])
        found.tuning[name] = max(found.tuning[name], halfway)
    if found.median_m:
        model.tuning = found.tuning | {"smoothing_m": USUAL_SMOOTHING_M}
        model.expected_median_m, model.expected_p95_m = found.median_m, found.p95_m
    return found.median_m, found.p95_m


def _adjust(model: MapModel, cases: list[Case], share: float) -> tuple[float, float]:
    """Most misses come on a few bad trips, so a radius grows quickly and shrinks slowly."""
    factors, errors_m = needed_factors(cases)
    if not len(errors_m):
        return 0.0, 0.0
    model.tuning = dict(model.tuning)
    for name, factor in factors.items():
        weight = max(share, _GROWTH_WEIGHT) if factor > 1 else share
        step = np.clip(factor, 1 / _MOST_FACTOR, _MOST_FACTOR) ** weight
        model.tuning[name] = float(np.clip(step * model.tuning[name], *RADIUS_LIMITS))
    median_m, p95_m = np.quantile(errors_m, [0.5, 0.95]).tolist()
    model.expected_median_m += share * (median_m - model.expected_median_m)
    model.expected_p95_m += share * (p95_m - model.expected_p95_m)
    return median_m, p95_m
