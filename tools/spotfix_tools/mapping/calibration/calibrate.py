"""Fits a map's tuning to its survey, by locating parts of the survey on maps made of the rest."""

import math
from dataclasses import dataclass

import numpy as np

from spotfix import kernel
from spotfix.map import layout
from spotfix_tools.mapping.calibration.folds import against, sample, split
from spotfix_tools.mapping.calibration.radii import fit_radii, straying_factor
from spotfix_tools.mapping.calibration.trials import Case, Trial, Tuning, run_trial
from spotfix_tools.mapping.model import MapModel
from spotfix_tools.mapping.survey.columns import Survey
from spotfix_tools.mapping.survey.fitting import Draft

_DEFAULTS = dict(layout.TUNING)
# Fewer left-out scans than this measure nothing.
_LEAST_SCANS = 200
# The numpy backend is much slower, so with it only the radii are fitted, on fewer scans.
SCANS_PER_FOLD = 1500 if kernel.AVAILABLE else 200
# The second is for a survey that passes each place about once.
USUAL_SMOOTHING_M, _SPARSE_SMOOTHING_M = 11.0, 20.0
_SMOOTHINGS_M = (7.5, 13.0, 23.0, 40.0)
_TEMPERS = (0.08, 0.25, 0.7, 2.0)
# On this many scans, chance alone makes losses differ by about this share; on fewer, by more.
_TIE, _TIE_SCANS = 0.015, 3000
# The best value for a survey is within this factor of the usual one, as a rule.
_USUAL_WITHIN = 2.0
# A larger error, or no fix, counts as this.
_WORST_ERROR_M = 1000.0
# With nothing to measure by: temper = this / (cells in a scan)^2, within these limits.
_TEMPER_CELLS2, _TEMPER_LIMITS = 6.0, (0.1, 0.9)


@dataclass
class Calibration:
    tuning: Tuning
    note: str
    median_m: float = 0.0
    p95_m: float = 0.0

    @property
    def smoothing_m(self) -> float:
        return self.tuning["smoothing_m"]

    def apply(self, model: MapModel) -> None:
        model.tuning.update(self.tuning)
        model.expected_median_m, model.expected_p95_m = self.median_m, self.p95_m


def calibrate(survey: Survey, spot_size_m: float) -> Calibration:
    folds, by_day = split(survey, SCANS_PER_FOLD)
    drafts = [Draft(fold.rest, spot_size_m) for fold in folds]

    def cases_at(smoothing_m: float) -> list[Case]:
        return [(fold, draft.smoothed(smoothing_m)) for fold, draft in zip(folds, drafts)]

    tuning = {"temper": _usual_temper(survey), "smoothing_m": USUAL_SMOOTHING_M}
    cases = cases_at(tuning["smoothing_m"])
    if not can_measure(cases):
        return _from_one_pass(survey, spot_size_m, tuning)
    if kernel.AVAILABLE:
        trials = [run_trial(cases, "fused", {"temper": temper}) for temper in _TEMPERS]
        tuning["temper"] = _soft_best(_TEMPERS, trials, tuning["temper"])
        trials = [run_trial(cases_at(width_m), "fused", tuning) for width_m in _SMOOTHINGS_M]
        tuning["smoothing_m"] = _soft_best(_SMOOTHINGS_M, trials, tuning["smoothing_m"])
        cases = cases_at(tuning["smoothing_m"])
    return measure(cases, tuning, by_day)


def can_measure(cases: list[Case]) -> bool:
    return bool(cases) and run_trial(cases, "cell", {}).fixed_on_map.sum() >= _LEAST_SCANS


def measure(cases: list[Case], tuning: Tuning, by_day: bool) -> Calibration:
    """`tuning`, with the radii and the errors that the left-out trips show."""
    fitted, errors_m = fit_radii(cases, tuning, by_day)
    if not len(errors_m):
        return _unmeasured(tuning)
    median_m, p95_m = np.quantile(errors_m, [0.5, 0.95]).tolist()
    note = (
        f"calibrated on {len(errors_m):,} scans, leaving out {'days' if by_day else 'trips'} "
        f"in turn: median error {median_m:.0f} m, 95% within {p95_m:.0f} m"
    )
    return Calibration(fitted, note, median_m, p95_m)


def _from_one_pass(survey: Survey, spot_size_m: float, tuning: Tuning) -> Calibration:
    """The defaults, widened if the survey's trips stray unnoticed from a map of half of them."""
    defaults = _unmeasured(tuning)
    if kernel.AVAILABLE:
        survey = sample(survey)
        model = Draft(survey, spot_size_m).smoothed(defaults.smoothing_m)
        defaults.apply(model)
        factor = straying_factor(against(survey, model, 2 * SCANS_PER_FOLD), {})
        for name in ("fused_scale", "fused_floor_m"):
            defaults.tuning[name] = factor * model.tuning[name]
    return defaults


def _unmeasured(tuning: Tuning) -> Calibration:
    note = (
        "the radius has safe defaults, which are wide; a second trip over the same ground "
        "lets it be measured"
    )
    # Scans that must count for little also leave errors that the particles do not show.
    floor_m = _DEFAULTS["fused_floor_m"] / tuning["temper"]
    return Calibration(
        tuning | {"fused_floor_m": floor_m, "smoothing_m": _SPARSE_SMOOTHING_M}, note
    )


def _usual_temper(survey: Survey) -> float:
    """The cells of a long scan share their errors, so such a scan must count for much less."""
    cells_per_scan = len(survey.readings) / len(survey.scans)
    return float(np.clip(_TEMPER_CELLS2 / cells_per_scan**2, *_TEMPER_LIMITS))


def _loss(trial: Trial) -> float:
    """The mean square root of the error, which weighs the median and the tail alike."""
    return float(np.sqrt(np.fmin(trial.error_m[trial.on_map], _WORST_ERROR_M)).mean())


def _soft_best(values: tuple[float, ...], trials: list[Trial], usual: float) -> float:
    """A geometric mean that favours low losses and, where they tie, values near the usual one."""
    losses, logs = np.array([_loss(trial) for trial in trials]), np.log(values)
    tie = _TIE * math.sqrt(max(_TIE_SCANS / trials[0].on_map.sum(), 1))
    unusual = 0.5 * ((logs - math.log(usual)) / math.log(_USUAL_WITHIN)) ** 2
    return math.exp(np.average(logs, weights=np.exp((1 - losses / losses.min()) / tie - unusual)))
