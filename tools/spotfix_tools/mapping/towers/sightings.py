"""What a survey saw of each cell, thinned to places whose shadowing is about independent."""

import math
from dataclasses import dataclass

import numpy as np

from spotfix.events import TA_STEP_M
from spotfix_tools.arrays import Floats, Ints
from spotfix_tools.mapping.model import Columns, Entries, MapModel
from spotfix_tools.mapping.squares import square_keys
from spotfix_tools.mapping.towers.transmitters import radio_of

_PLACE_M = 80.0
_MAX_HEARD_PLACES = 40
_MAX_SILENT_PLACES = 24
_SILENT_WITHIN_M = 1500.0
_USUALLY_HEARD = 0.25
# A modem also misses strong cells: those of another band, or beyond the end of its list.
_MISSED_ANYWAY = 0.1


@dataclass
class Sightings(Columns):
    """A row for each place where a cell was heard, or might have been."""

    x_m: Floats
    y_m: Floats
    heard: Floats  # share of scans
    level_dbm: Floats
    floor_dbm: Floats  # the weakest level that was reported there
    ta_share: Floats  # share of scans that gave a range
    range_m: Floats
    range_spread_m: Floats

    def log_likelihood(self, mean_dbm: Floats, shadowing_db: float) -> Floats:
        """Summed over the last axis. Silence says that the level was under the floor.

        Without that term a fit would see only the lucky levels, and find too flat a slope.
        """
        misfit = ((self.level_dbm - mean_dbm) / shadowing_db) ** 2
        under_floor = 0.5 + 0.5 * np.tanh(0.851 * (self.floor_dbm - mean_dbm) / shadowing_db)
        silent = np.log(_MISSED_ANYWAY + (1 - _MISSED_ANYWAY) * under_floor)
        each = (1 - self.heard) * silent - self.heard * (misfit / 2 + math.log(shadowing_db))
        total: Floats = each.sum(axis=-1)
        return total


def sightings_of(survey: MapModel) -> dict[int, Sightings]:
    """By the survey's cell number, for the cells that were heard with a level."""
    spots = survey.spots
    best_first = np.argsort(-spots.evidence, kind="stable")
    keys = square_keys(spots.x_m, spots.y_m, _PLACE_M)[best_first]
    places = best_first[np.unique(keys, return_index=True)[1]]
    heard = _at(survey.heard, places, len(spots))
    served = _at(survey.served, places, len(spots))
    usual = heard.take(heard.probability >= _USUALLY_HEARD)
    floor_dbm = np.full(len(places), np.inf)
    np.minimum.at(floor_dbm, usual.spot, usual.mean)
    x_m, y_m = spots.x_m[places], spots.y_m[places]

    found = {}
    for cell in np.unique(heard.cell).tolist():
        own, serves = (
            e.take(slice(*np.searchsorted(e.cell, [cell, cell + 1]))) for e in (heard, served)
        )
        peak = own.spot[np.argmax(own.mean + 20 * own.probability)]
        is_silent = np.hypot(x_m - x_m[peak], y_m - y_m[peak]) < _SILENT_WITHIN_M
        is_silent[own.spot] = False
        silent = np.flatnonzero(is_silent & np.isfinite(floor_dbm))
        rows = np.append(_thin(own.spot, _MAX_HEARD_PLACES), _thin(silent, _MAX_SILENT_PLACES))
        columns = np.zeros((5, len(places)))
        columns[:2, own.spot] = own.probability, own.mean
        if step_m := TA_STEP_M.get(radio_of(survey.cells[cell].identity)):
            columns[2:, serves.spot] = (
                serves.probability,
                serves.mean * step_m,
                serves.spread * step_m,
            )
        share, level_dbm, *ranges = columns[:, rows].astype(np.float32)
        floor = np.where(np.isfinite(floor_dbm[rows]), floor_dbm[rows], level_dbm)
        x, y, floor = (values.astype(np.float32) for values in (x_m[rows], y_m[rows], floor))
        found[cell] = Sightings(x, y, share, level_dbm, floor, *ranges)
    return found


def _at(entries: Entries, places: Ints, spot_count: int) -> Entries:
    """The entries that have a mean at `places`, by cell, with places numbered from 0."""
    number = np.full(spot_count, -1)
    number[places] = np.arange(len(places))
    kept = entries.take((number[entries.spot] >= 0) & ~np.isnan(entries.mean))
    kept.spot = number[kept.spot]
    return kept.take(np.lexsort([kept.spot, kept.cell]))


def _thin(places: Ints, limit: int) -> Ints:
    return np.take(places, np.linspace(0, len(places) - 1, min(limit, len(places)), dtype=np.int64))
