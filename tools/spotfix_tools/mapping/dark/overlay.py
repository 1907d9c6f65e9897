"""Makes spots of passes and lays them over a map, or takes them off it again."""

from dataclasses import replace

import numpy as np

from spotfix.projection import Plane
from spotfix_tools.arrays import Ints, positions_of, sum_by
from spotfix_tools.mapping.cropping import with_spots
from spotfix_tools.mapping.dark.curves import along_m, interpolate
from spotfix_tools.mapping.dark.passes import Means, Pass, Placement
from spotfix_tools.mapping.dark.stretches import placement_error_m
from spotfix_tools.mapping.model import Entries, MapModel, Spots
from spotfix_tools.mapping.squares import square_keys
from spotfix_tools.mapping.survey.columns import Legs, Scans, Survey
from spotfix_tools.mapping.survey.fitting import fit_beside
from spotfix_tools.mapping.survey.logs import Key, Readings
from spotfix_tools.mapping.survey.paths import lay_spots

# A garage's one spot is reached at this speed, and lies within this many squares of its door.
_RAMP_MPS = 4.0
_DOOR_SQUARES = 4
_COVERED = 0.4
_ASIDE_SQUARES = 1.5


def survey_of_passes(
    plane: Plane, keys: list[Key], passes: list[Pass], with_leads: bool = False
) -> Survey:
    """Each pass is a trip, at its pooled places."""
    scans, readings, legs, count = [], [], [], 0
    for trip, one in enumerate(passes):
        time_ms = one.start_ms + np.rint(one.time_s * 1000).astype(np.int64)
        at, kept = one.pooled.at, one.dark | with_leads
        trips = np.full(len(at), trip)
        scans.append(Scans(trips, time_ms, at.real, at.imag).take(kept))
        heard = one.readings.of_scans(kept)
        readings.append(replace(heard, scan=heard.scan + count))
        count += len(scans[-1])
        at, time_ms = at[one.core], time_ms[one.core]
        move, lasted_s = np.diff(at), np.diff(time_ms) / 1000
        path = Legs(
            trips[: len(move)],
            time_ms[:-1],
            lasted_s,
            at.real[:-1],
            at.imag[:-1],
            move.real,
            move.imag,
        )
        legs.append(path.take(lasted_s > 0))
    return Survey(plane, keys, Scans.join(scans), Readings.join(readings), Legs.join(legs))


def without_dark_spots(model: MapModel) -> MapModel:
    dark = model.spots.placement_m > 0
    return with_spots(model, ~dark) if dark.any() else model


def overlay(model: MapModel, groups: list[list[Pass]], keys: list[Key]) -> MapModel:
    """A square that GPS surveyed keeps its spot, and one that was only predicted does not."""
    if not groups:
        return model
    size_m = model.spot_size_m
    squares = square_keys(model.spots.x_m, model.spots.y_m, size_m)
    surveyed = np.sort(squares[model.spots.evidence > 0])
    passes = []
    for group in groups:
        is_place = group[0].means & Means.ONE_PLACE
        passes += (
            _in_one_spot(group, surveyed, size_m) if is_place else _beside(group, surveyed, size_m)
        )
    survey = survey_of_passes(model.plane, keys, passes)
    dark = fit_beside(model, survey)
    visits = lay_spots(survey, size_m)[1]
    error_m = np.concatenate([one.pooled.error_m[one.dark] for one in passes])[visits.scan]
    # A geometric mean, so that a guess through a spot does not hide that a sensor placed it too.
    logs = sum_by(visits.spot, visits.weight * np.log(error_m))
    dark.spots.placement_m = np.exp(logs / sum_by(visits.spot, visits.weight))
    for cell in dark.cells[len(model.cells) :]:
        cell.radius_m = float(np.hypot(cell.radius_m, np.median(error_m)))

    dark_squares = square_keys(dark.spots.x_m, dark.spots.y_m, size_m)
    below = positions_of(dark_squares, squares)
    links = model.spots.links | np.where(below >= 0, dark.spots.links[below], 0)
    model = replace(model, spots=replace(model.spots, links=links))
    model = with_spots(model, (below < 0) | (model.spots.evidence > 0))
    dark = with_spots(dark, positions_of(surveyed, dark_squares) < 0)

    def joined(lit: Entries, added: Entries) -> Entries:
        return Entries.join([lit, replace(added, spot=added.spot + len(model.spots))])

    return replace(
        model,
        spots=Spots.join([model.spots, dark.spots]),
        cells=dark.cells,
        heard=joined(model.heard, dark.heard),
        served=joined(model.served, dark.served),
    )


def _beside(group: list[Pass], surveyed: Ints, size_m: float) -> list[Pass]:
    """The passes, moved aside if they lie under a surveyed street: a square has only one spot."""
    at = np.concatenate([one.pooled.at[one.dark] for one in group])
    covered = np.mean(positions_of(surveyed, square_keys(at.real, at.imag, size_m)) >= 0)
    if covered < _COVERED or not all(one.means & Means.BENEATH for one in group):
        return group
    onward = np.diff(group[0].ends)[0]

    def moved(one: Pass) -> Pass:
        pooled, (entry, way_out) = one.pooled, one.ends
        distance_m = along_m(pooled.at)
        ahead, behind = (interpolate(distance_m + m, distance_m, pooled.at) for m in (20, -20))
        left = 1j * np.exp(1j * np.angle(ahead - behind))
        left *= np.sign(((way_out - entry) * np.conj(onward)).real)
        from_door_m = np.minimum(np.abs(pooled.at - entry), np.abs(pooled.at - way_out))
        aside_m = np.minimum(from_door_m / 2, _ASIDE_SQUARES * size_m) * one.dark
        placement = Placement(pooled.at + left * aside_m, pooled.own_m, pooled.shared_m + aside_m)
        return replace(one, pooled=placement)

    return list(map(moved, group))


def _in_one_spot(group: list[Pass], surveyed: Ints, size_m: float) -> list[Pass]:
    """The passes, moved to the nearest square behind their door that GPS has not surveyed."""
    first = group[0]
    door = first.alone.at[first.dark][0]
    lit = first.alone.at[~first.dark]
    outside = lit[np.abs(np.abs(lit - door) - 2 * size_m).argmin()] - door
    aim = door - 1.5 * size_m * outside / max(abs(outside), 1e-9)
    steps = np.arange(-_DOOR_SQUARES, _DOOR_SQUARES + 1) + 0.5
    corner = complex(aim.real // size_m, aim.imag // size_m)
    middles = (corner + (steps[:, None] + 1j * steps).ravel()) * size_m
    taken = positions_of(surveyed, square_keys(middles.real, middles.imag, size_m)) >= 0
    place = middles[np.argmin(np.abs(middles - aim) + 1e6 * taken)]
    error_m = placement_error_m(group)

    def moved(one: Pass) -> Pass:
        inside_s = np.abs(one.time_s[:, None] - one.time_s[~one.dark]).min(axis=1)
        share = (inside_s * _RAMP_MPS / max(abs(place - door), 1.0)).clip(0, 1)
        at = one.alone.at + share * (place - one.alone.at)
        shared_m = (error_m + abs(place - door)) * one.dark
        return replace(one, pooled=Placement(at, np.zeros(len(at)), shared_m))

    return list(map(moved, group))
