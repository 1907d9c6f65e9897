"""Cuts a map down to some of its spots."""

from dataclasses import replace

import numpy as np

from spotfix_tools.arrays import Bools
from spotfix_tools.mapping.model import Entries, MapModel


def crop(model: MapModel, kept: Bools) -> MapModel:
    """With only these spots, and the cells that are heard there."""
    if kept.all():
        return model
    spot_number = (np.cumsum(kept) - 1).astype(np.int32)
    heard, served = (entries.take(kept[entries.spot]) for entries in (model.heard, model.served))
    used = np.zeros(len(model.cells), bool)
    used[heard.cell] = used[served.cell] = True
    cell_number = (np.cumsum(used) - 1).astype(np.int32)

    def renumbered(entries: Entries) -> Entries:
        return replace(entries, cell=cell_number[entries.cell], spot=spot_number[entries.spot])

    return replace(
        model,
        spots=model.spots.take(kept),
        cells=[cell for cell, is_used in zip(model.cells, used) if is_used],
        heard=renumbered(heard),
        served=renumbered(served),
        centre=None,
    )
