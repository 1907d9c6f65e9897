"""Makes the model of a map from a survey."""

from dataclasses import replace

import numpy as np

from spotfix import Cell
from spotfix_tools.arrays import Floats, Ints, sum_by
from spotfix_tools.mapping.model import Entries, MapCell, MapModel
from spotfix_tools.mapping.survey.clock import survey_dates_ms
from spotfix_tools.mapping.survey.columns import Scans, Survey
from spotfix_tools.mapping.survey.corrections import scan_weights, trip_offsets_db
from spotfix_tools.mapping.survey.identities import resolve
from spotfix_tools.mapping.survey.logs import Readings
from spotfix_tools.mapping.survey.paths import lay_spots
from spotfix_tools.mapping.survey.statistics import LEVEL, TA, Smoother, summarise

# A cell that the survey barely touched is still no smaller than this.
LEAST_CELL_RADIUS_M = 150.0


def fit(survey: Survey, spot_size_m: float, smoothing_m: float) -> MapModel:
    return Draft(survey, spot_size_m).smoothed(smoothing_m)


class Draft:
    """All of a map that does not depend on the smoothing, so that several widths can be tried."""

    def __init__(self, survey: Survey, spot_size_m: float) -> None:
        scans = survey.scans
        spots, self._visits = lay_spots(survey, spot_size_m)
        identities, cell = resolve(survey)
        self._heard = heard = _once_per_scan(survey.readings, cell)
        self._visits.weight *= scan_weights(heard, len(scans))[self._visits.scan]
        passes = sum_by(self._visits.scan, self._visits.weight, len(scans))
        heard.dbm -= trip_offsets_db(heard, scans, passes)[scans.trip[heard.scan]]
        first_ms, last_ms = survey_dates_ms(scans.time_ms)
        self._model = MapModel(
            plane=survey.plane,
            spot_size_m=spot_size_m,
            spots=spots,
            cells=_cells(identities, scans, heard),
            heard=Entries.empty(),
            served=Entries.empty(),
            centre=_middle(scans.x_m, scans.y_m),
            survey_scans=len(scans),
            survey_trips=len(np.unique(scans.trip)),
            first_time_ms=first_ms,
            last_time_ms=last_ms,
        )
        if (moving := spots.speed_mps > 0).any():
            self._model.tuning["speed_mps"] = float(np.median(spots.speed_mps[moving]))

    def smoothed(self, smoothing_m: float) -> MapModel:
        model, visits, heard = self._model, self._visits, self._heard
        served = heard.take(heard.serving)
        smoother = Smoother(model.spots, model.spot_size_m, smoothing_m)
        return replace(
            model,
            heard=summarise(heard.scan, heard.key, heard.dbm, visits, smoother, LEVEL),
            served=summarise(served.scan, served.key, served.ta, visits, smoother, TA),
            tuning=model.tuning | {"smoothing_m": smoothing_m},
        )


def fit_beside(old: MapModel, survey: Survey) -> MapModel:
    """The survey's own map. Its cells are the old map's, as now named, and then its own."""
    identities, cell = resolve(survey, old)
    numbered = replace(
        survey,
        keys=[(None, None, None, None, number, None, None) for number in range(len(identities))],
        readings=replace(survey.readings, key=cell),
    )
    new = fit(numbered, old.spot_size_m, old.tuning["smoothing_m"])
    numbers = np.array([cell.identity.cell for cell in new.cells], np.int64)
    new.heard.cell, new.served.cell = numbers[new.heard.cell], numbers[new.served.cell]
    cells = {**dict(zip(numbers.tolist(), new.cells)), **dict(enumerate(old.cells))}
    new.cells = [replace(cells[n], identity=identity) for n, identity in enumerate(identities)]
    return new


def _once_per_scan(readings: Readings, cell: Ints) -> Readings:
    """The readings with their cell as key. Of a cell listed twice, the serving entry stays."""
    pair = readings.scan.astype(np.int64) << 32 | cell
    order = np.argsort(pair << 1 | ~readings.serving, kind="stable")
    rows = order[np.diff(pair[order], prepend=-1) != 0]
    once = readings.take(rows)
    once.key = cell[rows]
    return once


def _middle(x_m: Floats, y_m: Floats) -> tuple[float, float, float]:
    distances_m = np.sort(np.hypot(x_m - x_m.mean(), y_m - y_m.mean()))
    radius_m = max(float(distances_m[int(0.95 * len(distances_m))]), LEAST_CELL_RADIUS_M)
    return float(x_m.mean()), float(y_m.mean()), radius_m


def _cells(identities: list[Cell], scans: Scans, heard: Readings) -> list[MapCell]:
    order = np.argsort(heard.key, kind="stable")
    starts = np.searchsorted(heard.key[order], np.arange(len(identities) + 1))
    cells = []
    for number, identity in enumerate(identities):
        rows = order[starts[number] : starts[number + 1]]
        serving = rows[heard.serving[rows]]
        scan = heard.scan[serving if len(serving) else rows]
        cells.append(MapCell(identity, *_middle(scans.x_m[scan], scans.y_m[scan])))
    return cells
