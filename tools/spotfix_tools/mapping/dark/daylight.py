"""Compares a pass with the ground that other trips mapped with GPS, where it needs no guess."""

import numpy as np

from spotfix_tools.arrays import Ints
from spotfix_tools.mapping.dark.alignment import Profile, align, profile_along
from spotfix_tools.mapping.dark.curves import along_m
from spotfix_tools.mapping.dark.gaps import Door
from spotfix_tools.mapping.dark.network import spot_network
from spotfix_tools.mapping.dark.passes import Means, Pass
from spotfix_tools.mapping.model import MapModel
from spotfix_tools.mapping.survey.statistics import expand

_DETOUR = 1.6


class Daylight:
    def __init__(self, model: MapModel) -> None:
        surveyed = model.spots.evidence > 0
        self._spot = np.flatnonzero(surveyed)
        self._network = spot_network(model.spots.take(surveyed), model.spot_size_m)
        self._heard = model.heard
        self._by_spot = np.argsort(model.heard.spot, kind="stable")
        self._starts = np.searchsorted(
            model.heard.spot[self._by_spot], np.arange(len(surveyed) + 1)
        )

    def likeness(self, one: Pass, profile: Profile) -> float | None:
        """The share of it that is heard as the surveyed path between its doors, if there is one."""
        entry, way_out = (Door(at, None, 0) for at in one.ends)
        longest_m = _DETOUR * float(along_m(one.alone.at[one.core])[-1])
        if not one.means & Means.TURNS:
            longest_m += 2 * float(one.alone.shared_m.max())
        for route in self._network.routes(entry, way_out, longest_m, driving=False):
            match = align(profile, self._profile(route.nodes))[0]
            return float(match.sure[profile.dark].mean())
        return None

    def _profile(self, nodes: Ints) -> Profile:
        nodes = nodes[:: 1 + len(nodes) // 400]
        rows, owner = expand(self._starts, self._spot[nodes])
        heard = self._heard.take(self._by_spot[rows])
        heard.spot = owner
        return profile_along(self._network.nodes[nodes], heard)
