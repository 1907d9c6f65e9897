"""Predicts what is heard at each spot from the towers around it."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from spotfix import Cell
from spotfix.events import MAX_DBM, MIN_DBM, TA_STEP_M
from spotfix.map.reader import Tower
from spotfix.projection import Plane
from spotfix_tools.arrays import Bools, Floats, Ints
from spotfix_tools.mapping.model import Entries, MapModel, Spots
from spotfix_tools.mapping.towers.predicted_model import predicted_model
from spotfix_tools.mapping.towers.transmitters import Antennas, Network, Transmitter, radio_of
from spotfix_tools.radio import reception
from spotfix_tools.radio.propagation import FRONT_TO_BACK_DB, usual

# A cell's level at many places, by its number; NaN where it is not heard.
Levels = Callable[[int, Floats, Floats], Floats]

# Rarer entries are left to the floor that the trackers put under every probability.
_MIN_HEARD = 0.03
_MIN_SERVED = 0.02
_PEAK_SERVED = 0.8
_MAX_LIFT = 10.0
# A large map keeps only each spot's likeliest cells, so that it can be built in memory.
_MAX_ENTRIES = 8_000_000
_MIN_ENTRIES_AT_SPOT = 4
_HEARD_REACHES = 1.5
# A TA says little about the distance to a position that is this far from the mast.
_MAX_TA_POSITION_ERROR_M = 300.0
_TILE_SPOTS = 1024
_MAX_RIVALS = 192
_SILENT_DBM = -300.0


class Hearing(NamedTuple):
    """What the modem reports. None takes what is usual for the radio."""

    cells: float = 7  # at most, on average
    window_db: float | None = None
    sensitivity_dbm: float | None = None
    ta_bias_m: float = 0.0
    ta_error_m: float = 40.0
    level_error_db: float = 0.0  # of a reported level, beyond the shadowing


_IDEAL_HEARING = Hearing()


class _Tile(NamedTuple):
    """Some spots (rows) and the cells of one network that matter there (columns)."""

    spots: Ints
    antennas: Antennas
    radio: str
    level_dbm: Floats
    range_m: Floats


def predict_map(
    plane: Plane,
    spot_size_m: float,
    spots: Spots,
    cells: Sequence[Transmitter | tuple[Cell, Tower]],
    *,
    levels: Levels | None = None,
    hearing: Hearing = _IDEAL_HEARING,
) -> MapModel:
    """A map of `spots` with no survey in it. Its cells are `cells`, in their order."""
    transmitters = [Transmitter(*cell) for cell in cells]
    heard, served = predict_entries(spots, spot_size_m, transmitters, hearing, levels)
    return predicted_model(plane, spot_size_m, spots, transmitters, heard, served)


def predict_entries(
    spots: Spots,
    spot_size_m: float,
    transmitters: Sequence[Transmitter],
    hearing: Hearing,
    levels: Levels | None = None,
) -> tuple[Entries, Entries]:
    """Where each cell is heard, and where it serves."""
    antennas = Antennas.of(transmitters)
    networks: dict[Network, list[int]] = {}
    for number, transmitter in enumerate(transmitters):
        networks.setdefault(transmitter.network, []).append(number)
    named = np.array([_named_as_neighbour(cell.identity) for cell in transmitters])
    has_id = np.array([cell.identity.cell is not None for cell in transmitters])
    most = max(_MAX_ENTRIES // (len(spots) * len(networks) + 1), _MIN_ENTRIES_AT_SPOT)

    heard, served = [_compact(Entries.empty())], [_compact(Entries.empty())]
    for (radio, _, _), numbers in networks.items():
        # A cell known only by its code was only ever a neighbour, unless no cell has an id.
        can_serve = has_id if has_id[numbers].any() else ~has_id
        for tile in _tiles(spots, antennas.take(np.array(numbers)), radio, levels):
            serves, is_heard = _chances(tile, can_serve[tile.antennas.number], hearing)
            is_heard = np.where(named[tile.antennas.number], is_heard, serves)
            heard.append(_heard(tile, _likeliest(is_heard, most), hearing))
            served.append(_served(tile, _likeliest(serves, most), hearing, spot_size_m))
    return Entries.join(heard), _lifted(Entries.join(served), len(transmitters))


def _named_as_neighbour(identity: Cell) -> bool:
    """Modems give the id of a GSM or WiMAX neighbour. Of others they give only the code."""
    return identity.code is not None or radio_of(identity) in ("GSM", "WIMAX")


def _tiles(spots: Spots, rivals: Antennas, radio: str, levels: Levels | None) -> Iterator[_Tile]:
    for group, near in _groups(spots, np.arange(len(spots)), rivals, prune=levels is None):
        x_m, y_m = (values[group, None].astype(np.float32) for values in (spots.x_m, spots.y_m))
        if levels is None:
            level_dbm = near.level_dbm(x_m, y_m)
        else:
            rows = [levels(int(cell), spots.x_m[group], spots.y_m[group]) for cell in near.number]
            level_dbm = np.nan_to_num(np.array(rows, np.float32).T, nan=_SILENT_DBM)
        yield _Tile(group, near, radio, level_dbm, near.range_m(x_m, y_m))


def _groups(
    spots: Spots, group: Ints, rivals: Antennas, prune: bool
) -> Iterator[tuple[Ints, Antennas]]:
    """Halve the spots again and again, dropping the cells that have no chance in a half."""
    if len(group) == 0:
        return
    x_m, y_m = spots.x_m[group], spots.y_m[group]
    width_m, height_m = np.ptp(x_m), np.ptp(y_m)
    if prune:
        range_m = rivals.range_m(x_m.min() + width_m / 2, y_m.min() + height_m / 2)
        radius_m = np.hypot(width_m, height_m) / 2
        best_dbm = rivals.on_beam_dbm(np.maximum(range_m - radius_m, 0))
        sure_dbm = np.sort(rivals.on_beam_dbm(range_m + radius_m))[-16:][0]
        rivals = rivals.take(best_dbm >= sure_dbm - FRONT_TO_BACK_DB - 2 * rivals.shadowing_db)
    if len(group) > _TILE_SPOTS or (prune and len(rivals) > _MAX_RIVALS and len(group) > 128):
        order = np.argpartition(x_m if width_m > height_m else y_m, len(group) // 2)
        for half in np.split(group[order], [len(group) // 2]):
            yield from _groups(spots, half, rivals, prune)
    else:
        yield group, rivals


def _chances(tile: _Tile, can_serve: Bools, hearing: Hearing) -> tuple[Floats, Floats]:
    """That each cell serves, and that it is heard."""
    window_db, floor_dbm = hearing.window_db, hearing.sensitivity_dbm
    window_db = usual(tile.radio).window_db if window_db is None else window_db
    floor_dbm = usual(tile.radio).sensitivity_dbm if floor_dbm is None else floor_dbm
    shadowing_db = float(np.median(tile.antennas.shadowing_db))
    serving_dbm = np.where(can_serve, tile.level_dbm, _SILENT_DBM)
    serves = reception.serving(serving_dbm, shadowing_db, floor_dbm)
    is_heard = reception.heard(tile.level_dbm, shadowing_db, floor_dbm, window_db, hearing.cells)
    beyond = np.square(np.square(tile.range_m / tile.antennas.reach_m))
    return serves / (1 + beyond), np.maximum(is_heard, serves) / (1 + beyond / _HEARD_REACHES**4)


def _likeliest(chance: Floats, count: int) -> Floats:
    if chance.shape[1] > count:
        np.put_along_axis(chance, np.argpartition(chance, -count)[:, :-count], 0, axis=1)
    return chance


def _heard(tile: _Tile, chance: Floats, hearing: Hearing) -> Entries:
    row, column = np.nonzero(chance >= _MIN_HEARD)
    chance = chance[row, column]
    mean_dbm, spread_db = reception.level_when_heard(
        tile.level_dbm[row, column], tile.antennas.spread_db()[column], chance
    )
    mean_dbm = np.clip(mean_dbm, MIN_DBM, MAX_DBM)
    spread_db = np.hypot(spread_db, hearing.level_error_db)
    cell = tile.antennas.number[column]
    return _compact(Entries(cell, tile.spots[row], chance, mean_dbm, spread_db))


def _served(tile: _Tile, chance: Floats, hearing: Hearing, spot_size_m: float) -> Entries:
    row, column = np.nonzero(chance >= _MIN_SERVED / _MAX_LIFT)
    step_m = TA_STEP_M.get(tile.radio, np.nan)
    error_m = tile.antennas.position_error_m[column]
    mean_m = np.maximum(np.hypot(tile.range_m[row, column], error_m) + hearing.ta_bias_m, 0)
    mean_m[error_m >= _MAX_TA_POSITION_ERROR_M] = np.nan
    # A whole step and a square spot each add the variance of a uniform spread.
    spread_m = np.sqrt(hearing.ta_error_m**2 + error_m**2 + (step_m**2 + spot_size_m**2) / 12)
    pairs = tile.antennas.number[column], tile.spots[row]
    return _compact(Entries(*pairs, chance[row, column], mean_m / step_m, spread_m / step_m))


def _lifted(served: Entries, cell_count: int) -> Entries:
    """Scale up the chances of a cell that is nowhere likely, as on a mast with many bands.

    Once it does serve, only their shape matters, and it must stand clear of the trackers' floor.
    """
    peak = np.full(cell_count, 1e-9, np.float32)
    np.maximum.at(peak, served.cell, served.probability)
    served.probability *= np.clip(_PEAK_SERVED / peak, 1, _MAX_LIFT)[served.cell]
    return served.take(served.probability >= _MIN_SERVED)


def _compact(entries: Entries) -> Entries:
    """Half the memory, for maps of millions of entries."""
    floats = (entries.probability, entries.mean, entries.spread)
    cell, spot = entries.cell.astype(np.int32), entries.spot.astype(np.int32)
    return Entries(cell, spot, *(values.astype(np.float32) for values in floats))
