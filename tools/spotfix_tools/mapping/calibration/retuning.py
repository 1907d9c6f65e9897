"""Decides what becomes of a map's tuning when it learns new trips."""

import math

import numpy as np

from spotfix_tools.mapping.calibration.calibrate import calibrate, can_measure, measure
from spotfix_tools.mapping.calibration.folds import against
from spotfix_tools.mapping.calibration.radii import RADII
from spotfix_tools.mapping.model import MapModel
from spotfix_tools.mapping.survey.columns import Survey

_HALF_A_DAY_MS = 43_200_000
_MEASURED_SCANS = 3000
# Shares of all the map's passes. New trips above the first replace the tuning, and trips below
# the second leave it alone.
_MOST, _LITTLE = 0.6, 0.1


def retune(
    model: MapModel, old: MapModel, new: MapModel, survey: Survey, changed: float, *, unseen: bool
) -> list[str]:
    """Tunes `model`, which pools `old` and the `survey`'s own map `new`, and gives the notes.

    The cells have `changed` at that share of the new spots. `unseen` trips cannot be in `old`.
    """
    evidence = model.spots.evidence
    share = float(new.spots.evidence.sum() / evidence.sum())
    replaced = changed >= 0.5 and len(new.spots) >= _LITTLE * np.count_nonzero(evidence)
    if not old.expected_median_m or share >= _MOST or replaced:
        calibration = calibrate(survey, old.spot_size_m)
        if calibration.median_m:
            model.tuning = old.tuning | {"speed_mps": new.tuning["speed_mps"]}
            calibration.apply(model)
            if replaced:
                # The trips leave ground on which the map is still wrong, so no radius may shrink.
                model.tuning |= {name: max(old.tuning[name], model.tuning[name]) for name in RADII}
            return [calibration.note]
    if not unseen or changed >= 0.5 or (old.expected_median_m and share < _LITTLE):
        return []

    # One trip cannot be split, but it can be located on the old map.
    cases = [(against(survey, old.spots, _MEASURED_SCANS), old)]
    if not can_measure(cases):
        return []
    by_day = new.first_time_ms - old.last_time_ms > _HALF_A_DAY_MS
    found = measure(cases, old.tuning, by_day)
    # A young map improves quickly, so the latest measurement counts for more than its share.
    weight = min(2 * share, 1) if old.expected_median_m else 1

    def blend(before: float, now: float) -> float:
        if not (before and now):
            return before + weight * (now - before)
        return math.pow(before, 1 - weight) * math.pow(now, weight)

    model.tuning = {name: blend(old.tuning[name], found.tuning[name]) for name in old.tuning}
    model.expected_median_m = blend(old.expected_median_m, found.median_m)
    model.expected_p95_m = blend(old.expected_p95_m, found.p95_m)
    return [
        f"on the old map the trips had a median error of {found.median_m:.0f} m, 95% within "
        f"{found.p95_m:.0f} m; the radius is adjusted to that"
    ]
