"""Cuts a map down to some of its spots."""

from dataclasses import replace

import numpy as np

from spotfix_tools.arrays import Bools
from spotfix_tools.mapping.model import Entries, MapModel


def with_spots(model: MapModel, kept: Bools) -> MapModel:
    """With only these spots. The cells keep their numbers."""
    number = (np.cumsum(kept) - 1).astype(np.int32)

    def renumbered(entries: Entries) -> Entries:
        entries = entries.take(kept[entries.spot])
        return replace(entries, spot=number[entries.spot])

    heard, served = renumbered(model.heard), renumbered(model.served)
    return replace(model, spots=model.spots.take(kept), heard=heard, served=served)


def without_idle_cells(model: MapModel, spared: Bools | bool = False) -> MapModel:
    """Without the cells that are neither heard nor serving at any spot, unless they are spared."""
    used = np.zeros(len(model.cells), bool) | spared
    used[model.heard.cell] = used[model.served.cell] = True
    number = (np.cumsum(used) - 1).astype(np.int32)
    heard, served = (replace(each, cell=number[each.cell]) for each in (model.heard, model.served))
    cells = [cell for cell, is_used in zip(model.cells, used) if is_used]
    return replace(model, cells=cells, heard=heard, served=served)


def crop(model: MapModel, kept: Bools) -> MapModel:
    """With only these spots, and the cells that are heard there."""
    if kept.all():
        return model
    return replace(without_idle_cells(with_spots(model, kept)), centre=None)
