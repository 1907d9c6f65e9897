"""A radio network: its cells, and the level that each gives at any place."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from spotfix import Cell
from spotfix.map.reader import Tower
from spotfix_tools.arrays import Floats
from spotfix_tools.radio.propagation import make_tower, mean_level_dbm
from spotfix_tools.simulation.shadowing import RandomField

# 001 01 is the code that the standards keep for test networks.
_MCC, _MNC, _AREA = 1, 1, 100
# A locally administered prefix, so that no simulated BSID is a real one.
_BSID_PREFIX = 0x025F00 << 24
_IDENTITIES: dict[str, Callable[[int], Cell]] = {
    "GSM": lambda n: Cell("GSM", _MCC, _MNC, _AREA, 1001 + n, 1 + n * 37 % 124, n * 11 % 64),
    "LTE": lambda n: Cell("LTE", _MCC, _MNC, _AREA, (1001 + n // 3) << 8 | n % 3, 1300, n % 504),
    "WIMAX": lambda n: Cell(
        "WIMAX", cell=_BSID_PREFIX + n, channel=2_585_000 + n % 3 * 10_000, code=n % 114
    ),
}
RADIOS = tuple(_IDENTITIES)


def hexagonal_sites(
    width_m: float, height_m: float, spacing_m: float, rng: np.random.Generator
) -> list[tuple[float, float]]:
    """Masts over an area around the origin, each up to 15% of the spacing off a hexagonal grid."""
    row_m = spacing_m * math.sqrt(3) / 2
    rows, columns = int(height_m / 2 / row_m), int(width_m / 2 / spacing_m) + 1
    sites = []
    for row in range(-rows, rows + 1):
        for column in range(-columns, columns + 1):
            x_m = (column + row % 2 / 2) * spacing_m
            if abs(x_m) <= width_m / 2:
                east_m, north_m = (rng.uniform(-0.15, 0.15, 2) * spacing_m).tolist()
                sites.append((x_m + east_m, row * row_m + north_m))
    return sites


def site_towers(
    radio: str,
    sites: Sequence[tuple[float, float]],
    sectors: int,
    rng: np.random.Generator,
    **tower_options: Any,
) -> list[Tower]:
    """Each site's antennas, evenly around it from a random azimuth. One sector is all round."""
    if sectors == 1:
        return [make_tower(radio, *site, beam_deg=360, **tower_options) for site in sites]
    return [
        make_tower(radio, *site, azimuth_deg=first + sector * 360 // sectors, **tower_options)
        for site, first in zip(sites, rng.integers(0, 360 // sectors, len(sites)).tolist())
        for sector in range(sectors)
    ]


class Network:
    """Towers with their identities. Each one's `shadowing_db` is the spread of its shadowing.

    The sectors of a mast share their shadowing, as they share the path. A share of its variance,
    `common_share`, comes from around the receiver and so is the same for all masts.
    """

    def __init__(
        self,
        radio: str,
        towers: Sequence[Tower],
        seed: int,
        *,
        correlation_m: float = 50.0,
        common_share: float = 0.3,
    ) -> None:
        self.radio = radio
        self.towers = list(towers)
        self.cells = [(_IDENTITIES[radio](n), tower) for n, tower in enumerate(towers)]
        rng = np.random.default_rng([seed, 2])
        self._common_share = common_share
        self._common = RandomField(correlation_m, rng)
        sites = dict.fromkeys((tower.x_m, tower.y_m) for tower in towers)
        self._fields = {site: RandomField(correlation_m, rng) for site in sites}

    def levels_dbm(self, x_m: Floats, y_m: Floats) -> Floats:
        """The true mean level of each cell (columns) at each place (rows)."""
        common = self._common_share**0.5 * self._common.at(x_m, y_m)
        shadowing = {
            site: common + (1 - self._common_share) ** 0.5 * field.at(x_m, y_m)
            for site, field in self._fields.items()
        }
        return np.stack(
            [
                mean_level_dbm(tower, x_m, y_m)
                + tower.shadowing_db * shadowing[tower.x_m, tower.y_m]
                for tower in self.towers
            ],
            axis=1,
        )
