"""Turns the rows of a tower list into transmitters, making up for what the list leaves out."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from spotfix import Cell
from spotfix.projection import Plane
from spotfix_tools.arrays import Floats, positions_of
from spotfix_tools.inputs.towers.tower_list import Listed
from spotfix_tools.mapping.squares import AROUND, square_keys
from spotfix_tools.mapping.towers.transmitters import Network, Transmitter, radio_of
from spotfix_tools.radio.propagation import make_tower

# A panel is tilted a few degrees down, so its beam meets the ground about five heights away.
NEAR_HEIGHTS = 5.0
# Operators number a mast's three sectors clockwise, the first facing between north and east.
_FIRST_SECTOR_DEG = 30.0
_SECTOR_ERROR_DEG = 50.0
_SECTOR_UNAIMED = 0.25  # the chance that a mast is numbered otherwise
# An averaged position lies in the cell's coverage, off the mast by this share of its range.
_AVERAGED_SHARE = 0.4
_AVERAGED_ERROR_M = (300.0, 2000.0)
_REACH_SPACINGS = 1.5
_ENOUGH_SITES = 7


def site_of(cell: Cell) -> tuple[object, ...] | None:
    """The base station that an LTE id names in all but its last byte."""
    if radio_of(cell) not in ("LTE", "NBIOT") or cell.cell is None or cell.cell <= 0xFF:
        return None
    return cell.mcc, cell.mnc, cell.cell >> 8


def transmitters_of(
    rows: list[Listed], plane: Plane, terrain: str, exponent: float | None, guess_sectors: bool
) -> list[Transmitter]:
    # Averages of separate measurements do not coincide, so a shared position is a mast's.
    sharing = Counter((row.lat, row.lon) for row in rows)
    averaged = [row.averaged and bool(row.samples or sharing[row.lat, row.lon] < 2) for row in rows]
    sectors = sector_numbers(rows) if guess_sectors else {}
    transmitters = []
    for number, row in enumerate(rows):
        tower = make_tower(
            radio_of(row.identity),
            *plane.to_xy(round(row.lat * 1e7), round(row.lon * 1e7)),
            azimuth_deg=row.azimuth_deg,
            beam_deg=row.beam_deg,
            height_m=row.height_m,
            power_dbm=row.power_dbm,
            frequency_mhz=row.frequency_mhz,
            terrain=terrain,
            exponent=exponent,
        )
        transmitter = Transmitter(row.identity, tower, near_m=NEAR_HEIGHTS * tower.height_m)
        if averaged[number]:
            low_m, high_m = _AVERAGED_ERROR_M
            error_m = min(max(_AVERAGED_SHARE * (row.range_m or 0), low_m), high_m)
            tower.estimated = True
            transmitter = transmitter._replace(position_error_m=error_m)
        elif number in sectors and row.azimuth_deg is None and tower.beam_deg < 360:
            tower.azimuth_deg = _FIRST_SECTOR_DEG + 120 * sectors[number]
            transmitter = transmitter._replace(
                aim_error_deg=_SECTOR_ERROR_DEG, unaimed=_SECTOR_UNAIMED
            )
        transmitters.append(transmitter)
    return with_reach(transmitters)


def with_reach(transmitters: list[Transmitter]) -> list[Transmitter]:
    """No list is complete: beyond its last tower there are more, about as far apart."""
    networks: dict[Network, list[int]] = defaultdict(list)
    for number, cell in enumerate(transmitters):
        networks[cell.network].append(number)
    limited = list(transmitters)
    for numbers in networks.values():
        places = [complex(limited[n].tower.x_m, limited[n].tower.y_m) for n in numbers]
        sites, site = np.unique(places, return_inverse=True)
        for number, spacing_m in zip(numbers, _spacing_m(sites.real, sites.imag)[site]):
            reach_m = _REACH_SPACINGS * math.hypot(spacing_m, limited[number].position_error_m)
            limited[number] = limited[number]._replace(reach_m=reach_m)
    return limited


def _spacing_m(x_m: Floats, y_m: Floats) -> Floats:
    """From the smallest square around each site that holds enough others; infinite if none does."""
    spacing_m = np.full(len(x_m), np.inf)
    for side_m in 20_000 / 1.4 ** np.arange(12):
        keys = square_keys(x_m, y_m, side_m)
        squares, counts = np.unique(keys, return_counts=True)
        around = positions_of(squares, keys[:, None] + AROUND)
        count = np.where(around >= 0, counts[around], 0).sum(axis=1)
        spacing_m = np.where(count >= _ENOUGH_SITES, 3 * side_m / np.sqrt(count), spacing_m)
    return spacing_m


def sector_numbers(rows: list[Listed]) -> dict[int, int]:
    """Sector 0, 1 or 2 for the rows whose ids tell it: a mast's ids come in runs of three.

    An LTE operator uses the same last bytes on every mast, so complete masts speak for the rest.
    """
    masts: dict[tuple[object, ...], dict[int, int]] = defaultdict(dict)
    for number, row in enumerate(rows):
        cell = row.identity
        if cell.cell is not None:
            masts[cell.radio, cell.mcc, cell.mnc, row.lat, row.lon][cell.cell] = number
    sectors = {
        mast[cell_id]: place % 3
        for mast in masts.values()
        for run in _runs(sorted(mast))
        if len(run) % 3 == 0
        for place, cell_id in enumerate(run)
    }
    last_bytes = {
        number: (cell.mcc, cell.mnc, cell.cell & 0xFF)
        for number, (cell, *_) in enumerate(rows)
        if site_of(cell) and cell.cell is not None
    }
    votes: dict[tuple[object, ...], Counter[int]] = defaultdict(Counter)
    for number in sectors.keys() & last_bytes.keys():
        votes[last_bytes[number]][sectors[number]] += 1
    for number, last_byte in last_bytes.items():
        for sector, count in votes[last_byte].items():
            if count >= 2 and count >= 0.75 * votes[last_byte].total():
                sectors[number] = sector
    return sectors


def _runs(ids: list[int]) -> Iterator[list[int]]:
    start = 0
    for end in range(1, len(ids) + 1):
        if end == len(ids) or ids[end] != ids[end - 1] + 1:
            yield ids[start:end]
            start = end
