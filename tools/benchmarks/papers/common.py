"""What the papers' scenarios share."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from spotfix import Event, Fix, Gps, Map, Scan
from spotfix.projection import Plane
from spotfix_tools.arrays import Floats
from spotfix_tools.mapping.model import Spots
from spotfix_tools.mapping.towers.levels import predict_map
from spotfix_tools.mapping.writer import encode
from spotfix_tools.simulation.network import Network, site_towers
from spotfix_tools.simulation.street_graph import grid_ways
from spotfix_tools.simulation.town import NOWHERE, Town

_Result = TypeVar("_Result")
HANNOVER_SIDE_M = 3000.0


class Table(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    def markdown(self) -> str:
        lines = [self.header, ["---"] * len(self.header), *self.rows]
        return f"**{self.title}**\n\n" + "".join(f"| {' | '.join(line)} |\n" for line in lines)


@dataclass
class Runner:
    pool: Executor
    quick: bool

    def count(self, runs: int) -> int:
        return max(1, runs // 50) if self.quick else runs

    def repeat(self, runs: int, run: Callable[..., _Result], *arguments: Any) -> list[_Result]:
        """`run(*arguments, seed)` for each seed."""
        return list(self.pool.map(partial(run, *arguments), range(self.count(runs))))


def hannover(seed: int, block_m: float) -> Town:
    """Khalaf-Allah and Kyamakya's suburb: 9 square km, and six GSM-1800 masts of three sectors."""
    rng = np.random.default_rng(seed)
    sites = [
        (x_m + rng.uniform(-200, 200), y_m + rng.uniform(-200, 200))
        for x_m in (-1000, 0, 1000)
        for y_m in (-750, 750)
    ]
    towers = site_towers("GSM", sites, 3, rng, frequency_mhz=1800, terrain="suburban")
    ways = grid_ways(HANNOVER_SIDE_M, HANNOVER_SIDE_M, block_m, seed)
    return Town(NOWHERE, ways, Network("GSM", towers, seed), seed)


def predicted(plane: Plane, network: Network, spots: Spots, size_m: float, **options: Any) -> Map:
    """A map that knows the path loss and the antennas, and none of the shadowing."""
    return Map(encode(predict_map(plane, size_m, spots, network.cells, **options)))


def positions_m(plane: Plane, places: Iterable[Fix | Gps]) -> Floats:
    """Rows of (x, y), infinite for no fix."""
    return np.array(
        [
            (np.inf, np.inf)
            if place.lat_e7 is None or place.lon_e7 is None
            else plane.to_xy(place.lat_e7, place.lon_e7)
            for place in places
        ]
    )


def truth_m(plane: Plane, events: Iterable[Event]) -> Floats:
    return positions_m(plane, (event for event in events if isinstance(event, Gps)))


def scans_of(events: Iterable[Event]) -> list[Scan]:
    return [event for event in events if isinstance(event, Scan)]


def distances_m(first_m: Floats, second_m: Floats) -> Floats:
    lengths_m: Floats = np.hypot(*(first_m - second_m).T)
    return lengths_m
