"""The model of `hmm` as plain matrices, for other libraries to run."""

import math
from typing import Any

import numpy as np
from hmmlearn.base import BaseHMM
from scipy import sparse

from spotfix.map import layout
from spotfix.methods import hmm_model
from spotfix_tools.arrays import Floats
from spotfix_tools.mapping.model import MapModel
from spotfix_tools.mapping.squares import square_keys


class PlainHmm:
    """States are the model's spots, and a scan is the list of the numbers of the cells heard."""

    def __init__(self, model: MapModel, interval_s: float) -> None:
        self.model = model
        spots = hmm_model.HOPS_PER_SPOT * interval_s * model.tuning["speed_mps"] / model.spot_size_m
        hops = 1 + int(min(spots, hmm_model.MAX_HOPS - 1))
        hop = _hop(model, hmm_model.MOVE_SHARE * min(spots / hops, 1))
        self.jump = 1 - math.exp(
            -hmm_model.JUMP_PER_S * interval_s * max(spots / hmm_model.MAX_HOPS, 1)
        )
        # Column j says where the belief at spot j goes, but for the jumps to anywhere.
        self.moves = sparse.csr_array(sparse.linalg.matrix_power(hop, hops) * (1 - self.jump))

        detect = np.zeros((len(model.cells), len(model.spots)))
        detect[model.heard.cell, model.heard.spot] = model.heard.probability
        detect = layout.DETECT_FLOOR + layout.DETECT_SPAN * detect
        self.odds = detect / (1 - detect)
        self.silent = np.prod(1 - detect, axis=0)

    def start(self, cell: int) -> Floats:
        spots, area = self.model.spots, self.model.cells[cell]
        width_m = 0.5 * area.radius_m + self.model.spot_size_m
        z = np.hypot(spots.x_m - area.x_m, spots.y_m - area.y_m) / width_m
        bell = np.exp(-0.5 * z * z) + 1e-3
        return np.asarray(bell / bell.sum())

    def predict(self, belief: Floats) -> Floats:
        moved: Floats = self.moves @ belief
        moved += self.jump / len(belief)
        return moved

    def likelihood(self, cells: list[int]) -> Floats:
        product: Floats = self.silent.copy()
        for cell in cells:
            product *= self.odds[cell]
        return product

    def in_hmmlearn(self, first_cell: int) -> Any:
        """It takes one row of likelihoods for each scan."""
        library = _GivenLikelihoods(len(self.silent), implementation="scaling")
        library.startprob_ = self.start(first_cell)
        library.transmat_ = np.ascontiguousarray(self.moves.T.toarray())
        library.transmat_ += self.jump / len(self.silent)
        return library


class _GivenLikelihoods(BaseHMM):  # type: ignore[misc]
    def _compute_likelihood(self, rows: Floats) -> Floats:
        return rows


def _hop(model: MapModel, move: float) -> Any:
    """A share `move` leaves each spot, equally along its links."""
    keys = square_keys(model.spots.x_m, model.spots.y_m, model.spot_size_m).tolist()
    numbers = {key: spot for spot, key in enumerate(keys)}
    matrix = sparse.lil_array((len(keys), len(keys)))
    for spot, (key, links) in enumerate(zip(keys, model.spots.links)):
        steps = [step for bit, step in enumerate(layout.LINK_STEPS) if links >> bit & 1]
        matrix[spot, spot] = 1 - move if steps else 1
        for east, north in steps:
            matrix[numbers[key + north * 65536 + east], spot] = move / len(steps)
    return matrix.tocsr()
