"""A town: streets, a network over them, and trips through both."""

import os
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from spotfix import Event, SpotfixError
from spotfix.projection import Plane
from spotfix_tools.arrays import Floats
from spotfix_tools.inputs.area import Area
from spotfix_tools.inputs.streets.ways import read_streets
from spotfix_tools.simulation.motion import PACES, Track, follow
from spotfix_tools.simulation.network import Network, hexagonal_sites, site_towers
from spotfix_tools.simulation.receiver import START_MS, Receiver, listen
from spotfix_tools.simulation.street_graph import StreetGraph, grid_ways

# In the North Sea, so that no simulated trip is taken for a real one.
NOWHERE = Plane(550_000_000, 30_000_000)
MAX_SIZE_M = 10_000.0
_DAY_MS = 86_400_000
_USUAL_RECEIVER = Receiver()


@dataclass
class Town:
    """Trips are events with the truth as GPS. A trip's `number` is its seed and its day."""

    plane: Plane
    ways: list[Floats]  # each is rows of (x, y) in metres
    network: Network
    seed: int

    @cached_property
    def streets(self) -> StreetGraph:
        return StreetGraph(self.ways)

    def trip(
        self,
        number: int,
        travel: str = "drive",
        duration_s: float = 600.0,
        *,
        interval_s: float = 1.0,
        receiver: Receiver = _USUAL_RECEIVER,
    ) -> list[Event]:
        """Errands between random places, by one of `motion.PACES`."""
        rng, pace = self.random(number), PACES[travel]
        route = self.streets.errands(1.5 * pace.cruise_mps * duration_s, rng)
        track = follow(route, pace, interval_s, rng)
        return self.along(number, track.take(track.time_s < duration_s), receiver)

    def survey(
        self,
        number: int,
        travel: str = "drive",
        *,
        interval_s: float = 1.0,
        receiver: Receiver = _USUAL_RECEIVER,
    ) -> list[Event]:
        """One trip along every street."""
        rng = self.random(number)
        track = follow(self.streets.tour(rng), PACES[travel], interval_s, rng)
        return self.along(number, track, receiver)

    def along(self, number: int, track: Track, receiver: Receiver = _USUAL_RECEIVER) -> list[Event]:
        """A trip on a track of the caller's."""
        rng = np.random.default_rng([self.seed, 4, number])
        return listen(self.network, self.plane, track, receiver, rng, START_MS + number * _DAY_MS)

    def random(self, number: int) -> np.random.Generator:
        """The source of a trip's route and pace."""
        return np.random.default_rng([self.seed, 3, number])


def make_town(
    seed: int = 0,
    radio: str = "GSM",
    *,
    size_m: float = 1200.0,
    block_m: float = 200.0,
    spacing_m: float = 700.0,
    sectors: int = 3,
    correlation_m: float = 50.0,
    ways: list[Floats] | None = None,
    plane: Plane = NOWHERE,
    **tower_options: Any,
) -> Town:
    """A square town, or one on `ways` around the plane's origin, with masts to beyond its edge.

    `tower_options` are those of `propagation.make_tower`.
    """
    if ways is None:
        ways = grid_ways(size_m, size_m, block_m, seed)
    width_m, height_m = 2 * np.abs(np.concatenate(ways)).max(axis=0) + 1.5 * spacing_m
    rng = np.random.default_rng([seed, 0])
    sites = hexagonal_sites(width_m, height_m, spacing_m, rng)
    towers = site_towers(radio, sites, sectors, rng, **tower_options)
    return Town(plane, ways, Network(radio, towers, seed, correlation_m=correlation_m), seed)


def read_town(path: str | os.PathLike[str], travel: str, seed: int = 0, **options: Any) -> Town:
    """A made-up network over real streets, from OpenStreetMap or GeoJSON."""
    streets = read_streets(path, "drive" if travel == "drive" else "walk")
    lat, lon = np.concatenate([(street.lat, street.lon) for street in streets], axis=1)
    area = Area.around(lat, lon)
    if max(area.size_m()) > MAX_SIZE_M:
        raise SpotfixError(
            f"{path}: its streets span {max(area.size_m()) / 1000:,.0f} km, and a simulated town "
            f"may span {MAX_SIZE_M / 1000:.0f} km. Cut a smaller part out of the file."
        )
    plane = area.plane()
    ways = [np.stack(street.on(plane)[:2], axis=1) for street in streets]
    return make_town(seed, ways=ways, plane=plane, **options)
