"""Locates each fold's left-out trips on its map, and measures the errors."""

from dataclasses import dataclass, replace

import numpy as np

from spotfix import Map, Tracker
from spotfix.projection import wrap_lon_e7
from spotfix_tools.arrays import Bools, Floats, Ints
from spotfix_tools.mapping.calibration.folds import Fold
from spotfix_tools.mapping.model import Columns, MapModel
from spotfix_tools.mapping.writer import encode

Tuning = dict[str, float]
# A fold's trips, and a map that has not seen them.
Case = tuple[Fold, MapModel]


@dataclass
class Trial(Columns):
    """One row for each left-out scan. With no fix, its error and radius are NaN."""

    error_m: Floats
    radius_m: Floats
    on_map: Bools
    case: Ints

    @property
    def fixed_on_map(self) -> Bools:
        return self.on_map & ~np.isnan(self.error_m)

    @property
    def holds(self) -> float:
        fixes = max(int(np.count_nonzero(~np.isnan(self.error_m))), 1)
        return float(1 - np.count_nonzero(self.error_m > self.radius_m) / fixes)


def run_trial(cases: list[Case], method: str, tuning: Tuning) -> Trial:
    parts = []
    for number, (fold, model) in enumerate(cases):
        spot_map = Map(encode(replace(model, tuning=model.tuning | tuning)))
        fixes = (fix for trip in fold.trips for fix in Tracker(spot_map, method).locate(trip))
        rows = [(fix.lon_e7, fix.lat_e7, fix.accuracy_m) for fix in fixes]
        (lon_e7, lat_e7, radius_m), plane = np.array(rows, float).T, model.plane
        error_m = np.hypot(
            wrap_lon_e7(lon_e7 - plane.lon_e7) * plane.east_m_per_e7 - fold.x_m,
            (lat_e7 - plane.lat_e7) * plane.north_m_per_e7 - fold.y_m,
        )
        parts.append(Trial(error_m, radius_m, fold.on_map, np.full(len(rows), number)))
    return Trial.join(parts)
