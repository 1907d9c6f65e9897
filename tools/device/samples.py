"""Simulated maps and trips that between them reach every part of the kernel."""

import functools
from typing import NamedTuple

from spotfix import Event, Gps, Scan, Step
from spotfix_tools.inputs.streets.ways import Way
from spotfix_tools.mapping.build import build_map
from spotfix_tools.mapping.towers.levels import predict_map
from spotfix_tools.mapping.towers.spots import street_spots
from spotfix_tools.mapping.writer import encode
from spotfix_tools.simulation.steps import add_steps
from spotfix_tools.simulation.town import make_town

KINDS = ("gsm", "lte", "predicted")
_SPOT_SIZE_M = 15.0
_SPEED_MPS = 10.0


class Sample(NamedTuple):
    map_data: bytes
    trip: list[Event]  # with the truth as GPS, and steps


@functools.cache
def sample(kind: str, size_m: float = 800, duration_s: float = 300) -> Sample:
    """A surveyed GSM town, an LTE one whose neighbours have no id, or one known by its towers."""
    town = make_town(1, "LTE" if kind == "lte" else "GSM", size_m=size_m, block_m=min(size_m, 200))
    if kind == "predicted":
        ways = [Way(way[:, 0], way[:, 1], _SPEED_MPS) for way in town.ways]
        spots = street_spots(ways, _SPOT_SIZE_M)
        data = encode(predict_map(town.plane, _SPOT_SIZE_M, spots, town.network.cells))
    else:
        data = build_map([town.survey(0), town.survey(1)], _SPOT_SIZE_M).data
    return Sample(data, add_steps(town.trip(2, "drive", duration_s)))


def with_outages(trip: list[Event]) -> list[Event]:
    """GPS for the first tenth and steps for the last third, with a silence in each of the rest."""
    start_ms, span_ms = trip[0].time_ms, trip[-1].time_ms - trip[0].time_ms
    events: list[Event] = []
    for event in trip:
        share = (event.time_ms - start_ms) / span_ms
        if (isinstance(event, Gps) and share > 0.1) or (isinstance(event, Step) and share < 2 / 3):
            continue
        silent = isinstance(event, Scan) and (0.4 < share < 0.43 or 0.8 < share < 0.85)
        events.append(Scan(event.time_ms, []) if silent else event)
    return events
