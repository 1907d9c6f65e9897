"""Fits the path-loss model, and the modem's habits, to a survey."""

import copy
from typing import NamedTuple

import numpy as np

from spotfix_tools.arrays import Floats
from spotfix_tools.mapping.model import MapModel
from spotfix_tools.mapping.towers.levels import Hearing
from spotfix_tools.mapping.towers.sightings import Sightings
from spotfix_tools.mapping.towers.transmitters import Antennas, Transmitter, radio_of
from spotfix_tools.radio.propagation import SHADOWING_DB, usual

_MIN_SIGHTINGS = 20
_MAX_CELLS = 400
_PIVOT_M = 500.0
_TA_BIAS_ERROR_M = 40.0
# How far Hata's level, exponent and shadowing are usually off. They hold a small survey in check.
_PRIOR_ERRORS = np.array([10.0, 0.4, 1.0])
_LIMITS = np.array([(-40, -1.5, 4 - SHADOWING_DB), (40, 1.5, 12 - SHADOWING_DB)])
# Neighbouring places share much of their shadowing, so each counts as a part of a sample.
INDEPENDENCE = 0.3


class PathLossFit(NamedTuple):
    """A correction to every tower of a radio."""

    offset_db: float = 0.0  # at _PIVOT_M
    extra_exponent: float = 0.0
    shadowing_db: float = SHADOWING_DB

    def applied(self, transmitter: Transmitter) -> Transmitter:
        tower = copy.copy(transmitter.tower)
        tower.level_1km_dbm += self.offset_db + 10 * self.extra_exponent * np.log10(_PIVOT_M / 1000)
        tower.exponent += self.extra_exponent
        tower.shadowing_db = self.shadowing_db
        return transmitter._replace(tower=tower)


def fit_path_loss(seen: list[tuple[Transmitter, Sightings]]) -> PathLossFit | None:
    """The most probable correction, or None if the towers were heard too little to tell."""
    seen = seen[:: len(seen) // _MAX_CELLS + 1]
    if sum(sightings.heard.sum() for _, sightings in seen) < _MIN_SIGHTINGS:
        return None
    levels, slopes = [], []
    for transmitter, own in seen:
        antenna, x_m, y_m = Antennas.of([transmitter]), own.x_m[:, None], own.y_m[:, None]
        levels.append(antenna.level_dbm(x_m, y_m).ravel())
        range_m = np.hypot(antenna.range_m(x_m, y_m), antenna.near_m)
        slopes.append(-10 * np.log10(np.maximum(range_m, antenna.height_m) / _PIVOT_M).ravel())
    level_dbm, slope_db = np.concatenate(levels), np.concatenate(slopes)
    sightings = Sightings.join([sightings for _, sightings in seen])

    def log_posterior(change: Floats) -> float:
        mean_dbm = level_dbm + change[0] + change[1] * slope_db
        fit = float(sightings.log_likelihood(mean_dbm, SHADOWING_DB + change[2]))
        return INDEPENDENCE * fit - float(np.sum((change / _PRIOR_ERRORS) ** 2)) / 2

    # A pattern search: three smooth parameters need nothing cleverer.
    best, steps = np.zeros(3), np.diag(_PRIOR_ERRORS)
    for _ in range(60):
        trials = np.clip(np.vstack([best, best + steps, best - steps]), *_LIMITS)
        winner = int(np.argmax([log_posterior(trial) for trial in trials]))
        best, steps = trials[winner], steps if winner else steps / 2
        if steps[0, 0] < 0.05:
            break
    return PathLossFit(float(best[0]), float(best[1]), SHADOWING_DB + float(best[2]))


def fit_hearing(
    survey: MapModel, seen: list[tuple[Transmitter, Sightings]], default: Hearing
) -> Hearing:
    """How many cells the modem reports, how weak they may be, and how its TA errs."""
    heard, count = survey.heard, len(survey.spots)
    cells = max(float(heard.probability.sum()) / count, 1.0)
    often = heard.take((heard.probability >= 0.5) & ~np.isnan(heard.mean))
    hearing = default._replace(cells=cells)
    if len(often):
        strongest_dbm = np.full(count, -np.inf)
        np.maximum.at(strongest_dbm, often.spot, often.mean)
        window_db = float(np.quantile(strongest_dbm[often.spot] - often.mean, 0.95))
        radio = radio_of(survey.cells[np.bincount(often.cell).argmax()].identity)
        hearing = hearing._replace(window_db=max(window_db, usual(radio).window_db))

    exact = [(cell.tower, own) for cell, own in seen if not cell.position_error_m]
    if sum(own.ta_share.sum() for _, own in exact) < _MIN_SIGHTINGS:
        return hearing
    range_m = np.concatenate([np.hypot(s.x_m - tower.x_m, s.y_m - tower.y_m) for tower, s in exact])
    sightings = Sightings.join([own for _, own in exact])
    excess_m = np.clip(sightings.range_m - range_m, -1000, 1000)
    bias_m = float(np.average(excess_m, weights=sightings.ta_share))
    # A stale TA errs alike all along one cell's stretch, so each cell is one sample of the bias.
    variance_m2 = float(np.average((excess_m - bias_m) ** 2, weights=sightings.ta_share)) / len(
        exact
    )
    bias_m += (default.ta_bias_m - bias_m) * variance_m2 / (variance_m2 + _TA_BIAS_ERROR_M**2)
    squares = (excess_m - bias_m) ** 2 + sightings.range_spread_m**2
    error_m = float(np.sqrt(np.average(squares, weights=sightings.ta_share)))
    return hearing._replace(ta_bias_m=bias_m, ta_error_m=error_m)
