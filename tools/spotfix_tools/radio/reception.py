"""From mean levels to what a modem reports: which cell serves, which are heard, and how loud.

Each level is its mean plus normal shadowing. The closed forms below put logistic curves in place
of normal ones. Arrays have a row per place and a column per cell of one network.
"""

import numpy as np

from spotfix_tools.arrays import Floats
from spotfix_tools.radio.propagation import SOFTNESS

_LOGIT_PER_PROBIT = 1.702
# How much of the luck that gets a cell heard is its own, and not its rivals' bad luck.
_OWN_LUCK = 0.8
_BISECTIONS = 10


def _logistic(logit: Floats) -> Floats:
    return 0.5 + 0.5 * np.tanh(logit / 2)


def _weights(level_dbm: Floats, scale_db: float) -> Floats:
    weights: Floats = np.exp((level_dbm - level_dbm.max(axis=1, keepdims=True)) / scale_db) + 1e-12
    return weights


def _audible(level_dbm: Floats, shadowing_db: float, threshold_dbm: Floats | float) -> Floats:
    return _logistic((level_dbm - threshold_dbm) * (_LOGIT_PER_PROBIT / shadowing_db))


def serving(level_dbm: Floats, shadowing_db: float, sensitivity_dbm: float) -> Floats:
    """The chance that each cell is the strongest, and can be heard at all."""
    weights = _weights(level_dbm, SOFTNESS * shadowing_db)
    share: Floats = weights / weights.sum(axis=1, keepdims=True)
    return np.minimum(share, _audible(level_dbm, shadowing_db, sensitivity_dbm))


def heard(
    level_dbm: Floats, shadowing_db: float, sensitivity_dbm: float, window_db: float, cells: float
) -> Floats:
    """The chance that each is audible, near enough to the strongest, and among the best `cells`."""
    scale_db = SOFTNESS * shadowing_db
    weights = _weights(level_dbm, scale_db)
    rivals = np.maximum(weights.sum(axis=1, keepdims=True) - weights, 1e-12)
    in_window = _logistic(np.log(weights / rivals) + window_db / scale_db)
    chance = np.minimum(in_window, _audible(level_dbm, shadowing_db, sensitivity_dbm))

    crowded = chance.sum(axis=1) > cells
    levels_dbm, chances = level_dbm[crowded], chance[crowded]
    cut_dbm, step_db = levels_dbm.max(axis=1, keepdims=True) - 32, 32.0
    for _ in range(_BISECTIONS):
        chance[crowded] = kept = np.minimum(chances, _audible(levels_dbm, shadowing_db, cut_dbm))
        cut_dbm += np.where(kept.sum(axis=1, keepdims=True) > cells, step_db, -step_db)
        step_db /= 2
    return chance


def level_when_heard(level_dbm: Floats, spread_db: Floats, chance: Floats) -> tuple[Floats, Floats]:
    """Mean and spread of the reported level: a cell that is seldom heard is heard when lucky."""
    chance = np.clip(chance.astype(float), 1e-4, 1 - 1e-6)
    # Tukey's lambda form of the normal quantile, then the inverse Mills ratio.
    probit = 4.91 * (chance**0.14 - (1 - chance) ** 0.14)
    luck = np.exp(-(probit**2) / 2) / np.sqrt(2 * np.pi) / chance
    narrowing = _OWN_LUCK**2 * np.clip(luck * (luck + probit), 0, 1)
    return level_dbm + _OWN_LUCK * spread_db * luck, spread_db * np.sqrt(1 - narrowing)
