"""Folds new trips into a map, without the surveys that it was built from.

The trips make a map of their own on the old one's grid, and the two are pooled. Old passes count
for less when they are many, when they are old, and where the cells have changed.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from spotfix import Cell, Event, Map, SpotfixError
from spotfix.matching import partly_matches
from spotfix_tools.arrays import Bools, Floats, Ints, positions_of, sum_by
from spotfix_tools.inputs.streets.ways import Streets
from spotfix_tools.mapping.build import Built
from spotfix_tools.mapping.calibration.retuning import retune
from spotfix_tools.mapping.cropping import without_idle_cells
from spotfix_tools.mapping.dark.bridging import Bridge
from spotfix_tools.mapping.dark.layer import add_dark_layer
from spotfix_tools.mapping.dark.overlay import without_dark_spots
from spotfix_tools.mapping.learn.pooling import (
    Contribution,
    level_offset_db,
    pool_entries,
    pool_spots,
)
from spotfix_tools.mapping.model import Entries, MapCell, MapModel, Spots
from spotfix_tools.mapping.reader import decode
from spotfix_tools.mapping.squares import square_keys, touching
from spotfix_tools.mapping.survey.clock import DAY_MS, is_dated, survey_dates_ms
from spotfix_tools.mapping.survey.columns import survey_of
from spotfix_tools.mapping.survey.extent import check_extent
from spotfix_tools.mapping.survey.fitting import LEAST_CELL_RADIUS_M, fit_beside
from spotfix_tools.mapping.survey.logs import read_logs
from spotfix_tools.mapping.survey.seen import has_marks_of, with_marks
from spotfix_tools.mapping.survey.statistics import LEVEL, TA, Smoother
from spotfix_tools.mapping.writer import encode
from spotfix_tools.outputs.text import counted

HALF_LIFE_DAYS = 180.0
# Evidence is stored coarsely, so it fades in steps: a day's worth would be rounded away.
_FADES_PER_HALF_LIFE = 4
# One trip with a wrong clock must not erase a map.
_MOST_HALVINGS = 3
# However well a spot is known, it counts for no more, so that new passes can still change it.
_MOST_PASSES = 16.0
# What old evidence counts for where the cells have changed.
# They may come back: modems camp on other bands.
_CHANGED_PASSES = 0.7
_PREDICTED_PASSES = 0.1
# A cell is familiar at a spot where the old map hears it this often.
_FAMILIAR = 0.1
# Between these shares of unfamiliar cells, old evidence falls from all to _CHANGED_PASSES.
_CHANGE = (0.5, 0.9)
# With less than this share of the old evidence left, a spot counts as changed.
_DISTRUSTED = 0.25
# Changes at a smaller share of the spots are not reported.
_REPORTED_CHANGE = 0.05
# Smoothing reaches 8 squares, and the passes behind a spot come from 8 more.
_NEAR_SQUARES = 16


def learn(
    spot_map: Map,
    trips: Iterable[Iterable[Event]],
    half_life_days: float = HALF_LIFE_DAYS,
    *,
    streets: Streets | None = None,
    bridge: bool = True,
) -> Built:
    """The map with `trips` folded in. `spot_map` itself is not changed."""
    if not half_life_days > 0:
        raise SpotfixError(f"the half-life must be more than 0 days, not {half_life_days:g}")
    old = without_dark_spots(decode(spot_map))
    logs = read_logs(trips)
    gaps = Bridge(logs, old.plane, streets, bridge)
    survey, notes = survey_of(gaps.lit, old.plane)
    check_extent(survey, old.spot_size_m)
    new = fit_beside(old, survey)
    overlap = new.first_time_ms <= old.last_time_ms and old.first_time_ms <= new.last_time_ms
    if old.trip_marks:
        overlap = has_marks_of(old.trip_marks, logs)
    if overlap and old.trip_marks:
        notes.append("the map has seen some of these trips before; they now count twice")
    elif overlap and old.survey_scans:
        notes.append(
            "these trips are from the time that the map covers; any that it has count twice"
        )
    surveyed = old.spots.evidence > 0
    old.spots.evidence = old.spots.evidence * _fading(old, new, half_life_days)
    model, changed = _pool(old, new)
    notes.append(
        f"learned {counted(new.survey_scans, 'scan(s)')} at {counted(len(new.spots), 'spot(s)')}, "
        f"{np.count_nonzero(model.spots.evidence) - surveyed.sum():,} of them new; "
        f"{counted(len(new.cells) - len(old.cells), 'new cell(s)')}"
    )
    if changed >= _REPORTED_CHANGE:
        notes.append(
            f"the cells have changed at {changed:.0%} of the spots visited; there the new trips "
            "outweigh the old evidence"
        )
    notes += retune(model, old, new, survey, changed, unseen=not overlap)
    model, dark_notes = add_dark_layer(model, gaps, survey)
    notes += dark_notes
    model.trip_marks = with_marks(old.trip_marks, logs)
    return Built(encode(model), model, notes)


def _fading(old: MapModel, new: MapModel, half_life_days: float) -> float:
    if not is_dated(old.last_time_ms):
        return 1.0
    step_ms = half_life_days * DAY_MS / _FADES_PER_HALF_LIFE
    steps = max(new.last_time_ms // step_ms - old.last_time_ms // step_ms, 0)
    return float(0.5 ** min(steps / _FADES_PER_HALF_LIFE, _MOST_HALVINGS))


def _pool(old: MapModel, new: MapModel) -> tuple[MapModel, float]:
    """The pooled map, and the share of the new spots at which the cells have changed."""
    size_m = old.spot_size_m
    near = _near(old.spots, new.spots, size_m)
    # The spots near the trips come first, so that one numbering serves for both lists.
    spots = pool_spots(old.spots.take(near), new.spots, size_m)
    smoother = Smoother(spots, size_m, old.tuning["smoothing_m"])
    old_spot, new_spot = (_numbers_in(model.spots, spots, size_m) for model in (old, new))
    before = Contribution.of(old_spot, old.spots.evidence, smoother)
    now = Contribution.of(new_spot, new.spots.evidence, smoother)
    touched = now.source >= 0
    before.source[~touched] = -1
    old_heard, old_served = before.entries(old.heard), before.entries(old.served)
    new_heard, new_served = now.entries(new.heard), now.entries(new.served)
    new_heard.mean -= level_offset_db(old_heard, before.passes, new_heard, now.passes)

    unfamiliar = _unfamiliar(old_heard, new_heard, now.passes, smoother)
    unfamiliar *= 1 - _on_other_networks(old_served, new_served, new.cells, len(spots))
    trust = np.interp(unfamiliar, _CHANGE, (1, 0)) ** 2
    passes = np.maximum(trust * np.minimum(before.passes, _MOST_PASSES), _CHANGED_PASSES)
    passes = np.where(before.passes > 0, np.minimum(passes, before.passes), _PREDICTED_PASSES)
    passes *= before.source >= 0

    kept = np.ones(len(old.spots))
    both = touched & (old_spot >= 0) & (before.passes > 0)
    kept[old_spot[both]] = passes[both] / before.passes[both]
    faded = replace(old.spots, evidence=old.spots.evidence * kept)
    spots = Spots.join([pool_spots(faded.take(near), new.spots, size_m), faded.take(~near)])
    place = _numbers_in(spots, old.spots, size_m)
    untouched = ~np.append(touched, np.zeros(len(spots) - len(touched), bool))

    def with_rest(pooled: Entries, entries: Entries) -> Entries:
        rest = entries.take(untouched[place][entries.spot])
        return Entries.join([pooled, replace(rest, spot=place[rest.spot])])

    first_ms, last_ms = survey_dates_ms(
        np.array([(m.first_time_ms, m.last_time_ms) for m in (old, new) if m.survey_scans])
    )
    model = replace(
        old,
        spots=spots,
        cells=new.cells,
        heard=with_rest(pool_entries(old_heard, passes, new_heard, now.passes, LEVEL), old.heard),
        served=with_rest(pool_entries(old_served, passes, new_served, now.passes, TA), old.served),
        centre=_area(spots, np.arange(len(spots)), spots.evidence),
        survey_scans=min(old.survey_scans + new.survey_scans, 0xFFFFFFFF),
        survey_trips=min(old.survey_trips + new.survey_trips, 0xFFFFFFFF),
        first_time_ms=first_ms,
        last_time_ms=last_ms,
    )
    _place_cells(model, np.unique(new.heard.cell))
    listed = [cell.tower is not None or not cell.surveyed for cell in model.cells]
    model = without_idle_cells(model, np.array(listed, bool))
    return model, float(np.mean(((trust < _DISTRUSTED) & (before.passes > 0))[new_spot >= 0]))


def _near(spots: Spots, others: Spots, size_m: float) -> Bools:
    tile_m = _NEAR_SQUARES * size_m
    return touching(*(square_keys(each.x_m, each.y_m, tile_m) for each in (spots, others)))


def _numbers_in(spots: Spots, wanted: Spots, size_m: float) -> Ints:
    """For each of `wanted`, the one of `spots` in its square, or -1."""
    keys = square_keys(spots.x_m, spots.y_m, size_m)
    order = np.argsort(keys)
    at = positions_of(keys[order], square_keys(wanted.x_m, wanted.y_m, size_m))
    return np.where(at >= 0, order[at], -1)


def _unfamiliar(old: Entries, new: Entries, passes: Floats, smoother: Smoother) -> Floats:
    """Around each spot, the share of what the trips heard that the old map did not hear there.

    Cells that have fallen silent do not count, since a plainer modem reports fewer.
    """
    order = np.argsort(old.pair_keys())
    at = positions_of(old.pair_keys()[order], new.pair_keys())
    familiar = np.minimum(np.append(old.probability[order], 0)[at] / _FAMILIAR, 1)
    heard = new.probability * passes[new.spot]
    strange, total = (
        smoother.spread_out(sum_by(new.spot, weights, len(passes)))
        for weights in (heard * (1 - familiar), heard)
    )
    return strange / np.maximum(total, 1e-9)


def _on_other_networks(old: Entries, new: Entries, cells: list[MapCell], count: int) -> Floats:
    """At each spot, the share of the trips on a radio or operator that the old map lacks there.

    Another SIM, or a fall back to GSM, says nothing against the cells that were surveyed.
    """
    networks: list[Cell] = []
    numbers = np.zeros(len(cells), np.int64)
    for number in np.union1d(old.cell, new.cell):
        identity = cells[number].identity
        network = Cell(identity.radio, identity.mcc, identity.mnc)
        same = (n for n, known in enumerate(networks) if partly_matches(network, known))
        numbers[number] = next(same, len(networks))
        if numbers[number] == len(networks):
            networks.append(network)
    other = ~np.isin(numbers[new.cell] << 32 | new.spot, numbers[old.cell] << 32 | old.spot)
    return np.minimum(sum_by(new.spot, new.probability * other, count), 1)


def _area(spots: Spots, rows: Ints, weights: Floats) -> tuple[float, float, float]:
    """The weighted middle of some spots, and the radius that holds 95% of the weight."""
    x_m, y_m = (float(np.average(v[rows], weights=weights)) for v in (spots.x_m, spots.y_m))
    distances_m = np.hypot(spots.x_m[rows] - x_m, spots.y_m[rows] - y_m)
    order = np.argsort(distances_m)
    held = np.searchsorted(np.cumsum(weights[order]), 0.95 * weights.sum())
    return x_m, y_m, max(float(distances_m[order[held]]), LEAST_CELL_RADIUS_M)


def _place_cells(model: MapModel, numbers: Ints) -> None:
    """Gives each of these cells the area in which it serves or, failing that, is heard."""
    evidence = model.spots.evidence
    for entries in (model.heard, model.served):
        entries = entries.take(np.isin(entries.cell, numbers) & (evidence[entries.spot] > 0))
        entries = entries.take(np.argsort(entries.cell, kind="stable"))
        cells, starts = np.unique(entries.cell, return_index=True)
        for number, start, end in zip(cells, starts, [*starts[1:], len(entries)]):
            spot, cell = entries.spot[start:end], model.cells[number]
            weights = entries.probability[start:end] * evidence[spot]
            cell.x_m, cell.y_m, cell.radius_m = _area(model.spots, spot, weights)
            cell.surveyed = True
