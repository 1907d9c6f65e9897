"""Cells with their towers, and how far what is known of each tower can be trusted."""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spotfix import Cell
from spotfix.map.reader import Tower
from spotfix_tools.arrays import Floats, Ints
from spotfix_tools.mapping.model import Columns
from spotfix_tools.radio.propagation import FRONT_TO_BACK_DB, SOFTNESS, sector_gain_db

_ALL_ROUND_DEG = np.arange(0.0, 360.0, 5.0)

Network = tuple[str, int | None, int | None]


def radio_of(cell: Cell) -> str:
    """The cell's radio or, where a list does not say, the likeliest for the length of its id."""
    if cell.radio is not None:
        return cell.radio
    if cell.cell is None or 0xFFFF < cell.cell < 2**28:
        return "LTE"
    return "GSM" if cell.cell <= 0xFFFF else "NR" if cell.cell < 2**36 else "WIMAX"


class Transmitter(NamedTuple):
    """The defaults describe a tower that is known exactly, as in a simulation."""

    identity: Cell
    tower: Tower
    aim_error_deg: float = 0.0
    unaimed: float = 0.0  # the chance that the azimuth says nothing
    position_error_m: float = 0.0
    near_m: float = 0.0  # closer than this the beam passes overhead, and the level stops rising
    reach_m: float = math.inf  # further off, towers that the list lacks are likely to take over

    @property
    def network(self) -> Network:
        """A modem chooses among the cells of one network."""
        return radio_of(self.identity), self.identity.mcc, self.identity.mnc

    def expected_tower(self) -> Tower:
        """The tower as the map stores it: an error of aim acts as a wider and weaker beam."""
        tower, scale_db = copy.copy(self.tower), SOFTNESS * self.tower.shadowing_db
        if self.aim_error_deg and tower.beam_deg < 360:
            # exp(-12 (off / beam)^2 / scale) is a normal curve, and the variances add.
            beam_deg = min(
                math.sqrt(tower.beam_deg**2 + 24 * self.aim_error_deg**2 / scale_db), 359
            )
            tower.level_1km_dbm -= scale_db * math.log(beam_deg / tower.beam_deg)
            tower.beam_deg = beam_deg
        return tower


@dataclass
class Antennas(Columns):
    """Transmitters as arrays. Methods take places as a column and give a row for each."""

    number: Ints
    x_m: Floats
    y_m: Floats
    azimuth_deg: Floats
    beam_deg: Floats
    level_1km_dbm: Floats
    exponent: Floats
    shadowing_db: Floats
    unaimed: Floats
    position_error_m: Floats
    near_m: Floats
    height_m: Floats
    reach_m: Floats

    @staticmethod
    def of(transmitters: Sequence[Transmitter]) -> "Antennas":
        rows = []
        for cell in transmitters:
            tower, error_m = cell.expected_tower(), cell.position_error_m
            rows.append(
                (
                    *(tower.x_m, tower.y_m, tower.azimuth_deg or 0.0),
                    math.inf if tower.beam_deg >= 360 else tower.beam_deg,
                    *(tower.level_1km_dbm, tower.exponent, max(tower.shadowing_db, 1.0)),
                    1.0 if tower.azimuth_deg is None else cell.unaimed,
                    *(error_m, math.hypot(cell.near_m, error_m), max(tower.height_m, 1.0)),
                    cell.reach_m,
                )
            )
        return Antennas(np.arange(len(rows)), *np.array(rows, np.float32).reshape(-1, 12).T)

    def range_m(self, x_m: Floats, y_m: Floats) -> Floats:
        return np.hypot(x_m - self.x_m, y_m - self.y_m)

    def on_beam_dbm(self, range_m: Floats) -> Floats:
        range_m = np.maximum(np.hypot(range_m, self.near_m), self.height_m)
        return self.level_1km_dbm - 10 * self.exponent * np.log10(range_m / 1000)

    def level_dbm(self, x_m: Floats, y_m: Floats) -> Floats:
        """The mean level. An unsure azimuth's gain is a soft maximum, as reception weighs it."""
        east_m, north_m = x_m - self.x_m, y_m - self.y_m
        off_deg = np.degrees(np.arctan2(east_m, north_m)) - self.azimuth_deg
        gain_db = sector_gain_db(off_deg, self.beam_deg)
        range_m = np.hypot(east_m, north_m)
        if self.unaimed.any() or self.position_error_m.any():
            scale_db = SOFTNESS * self.shadowing_db
            all_round_db = sector_gain_db(_ALL_ROUND_DEG[:, None], self.beam_deg)
            anywhere = np.exp(all_round_db / scale_db).mean(axis=0, dtype=np.float32)
            # The bearing from a tower that may be elsewhere means little close by.
            unsure = self.position_error_m**2 / (self.position_error_m**2 + range_m**2 + 1)
            trust = (1 - self.unaimed) * (1 - unsure)
            gain_db = scale_db * np.log(trust * np.exp(gain_db / scale_db) + (1 - trust) * anywhere)
        return self.on_beam_dbm(range_m) + gain_db

    def spread_db(self) -> Floats:
        """Shadowing, and the gain that an unknown azimuth leaves open."""
        pattern_db = np.where(np.isinf(self.beam_deg), 0, FRONT_TO_BACK_DB / 4)
        spread_db: Floats = np.hypot(self.shadowing_db, np.sqrt(self.unaimed) * pattern_db)
        return spread_db
