"""Shadowing: the part of a level that belongs to the place, and is there on every pass."""

import math

import numpy as np

from spotfix_tools.arrays import Floats

_WAVES = 96
_CHUNK = 4096


class RandomField:
    """A field of variance 1 whose correlation falls as exp(-distance / `correlation_m`).

    That is Gudmundson's model. As a sum of plane waves it has a value everywhere, with no grid.
    """

    def __init__(self, correlation_m: float, rng: np.random.Generator) -> None:
        # The spectrum holds 1 - (1 + (k d)^2)^-1/2 of its power below k. One wave from each equal
        # slice, at golden angles, is much closer to it than as many drawn freely.
        share = (np.arange(_WAVES) + rng.random(_WAVES)) / _WAVES
        wavenumber = np.sqrt((1 - share) ** -2 - 1) / correlation_m
        angle = rng.uniform(0, np.pi) + np.arange(_WAVES) * np.pi * (np.sqrt(5) - 1) / 2
        self._waves = (wavenumber * np.array([np.cos(angle), np.sin(angle)])).astype(np.float32)
        self._phases = rng.uniform(0, 2 * np.pi, _WAVES).astype(np.float32)

    def at(self, x_m: Floats, y_m: Floats) -> Floats:
        east, north = (np.asarray(values, np.float32)[:, None] for values in (x_m, y_m))
        sums = np.zeros(len(x_m))
        for first in range(0, len(sums), _CHUNK):
            rows = slice(first, first + _CHUNK)
            angles = east[rows] * self._waves[0] + north[rows] * self._waves[1] + self._phases
            sums[rows] = np.cos(angles).sum(axis=1)
        return sums * math.sqrt(2 / _WAVES)
