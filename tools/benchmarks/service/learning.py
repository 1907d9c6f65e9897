"""How well the service locates with what it has taught itself."""

import shutil
from collections.abc import Callable
from copy import copy
from pathlib import Path

import numpy as np

from benchmarks.accuracy.runs import SEEDS, cell, plain
from benchmarks.accuracy.scenarios import Trip
from benchmarks.accuracy.sets import ROUTES, load
from benchmarks.service.running import Rows, blind_score, serve, status, with_gps_edited
from spotfix import Gps, Map
from spotfix_tools.mapping.reader import decode
from spotfix_tools.service.learning.dividing import spot_positions


def routes(folder: Path) -> Rows:
    """Real trips, fed one by one to an empty state. Median error in metres on the test trips."""
    yield [
        "Set",
        "1 trip",
        "2 trips",
        "3 trips",
        "All",
        "`build`",
        "Ratio",
        "Radius holds",
        "Doubted",
    ]
    for name in ROUTES:
        data, state, medians_m = load(name), folder / name, []
        for count, trip in enumerate(data.survey, 1):
            serve(state, [trip])
            if count <= 3:
                medians_m.append(blind_score(state, data.test).median_m)
        found, built_m, facts = (
            blind_score(state, data.test, SEEDS),
            plain(name).median_m,
            status(state),
        )
        yield [
            name,
            *(cell(median_m, ".1f") for median_m in (*medians_m, found.median_m, built_m)),
            f"{found.median_m / built_m:.2f}",
            f"{found.radius_holds:.0%}",
            f"{facts['doubted_scans'] / (facts['doubted_scans'] + facts['scans']):.0%}",
        ]


def borders(folder: Path) -> Rows:
    """The same, moved so that four regions meet in the middle of the route."""
    yield ["Set", "Regions", "Median, m", "`build`, m", "Ratio", "Radius holds"]
    for name in ("lte-urban-tmobile", "lte-suburban-vodafone", "gsm-jiading-a"):
        data, state = load(name), folder / name
        plane = data.map.plane
        north_e7, east_e7 = (round(e7, -7) - e7 for e7 in (plane.lat_e7, plane.lon_e7))
        serve(state, [_moved(trip, north_e7, east_e7) for trip in data.survey])
        found = blind_score(state, [_moved(trip, north_e7, east_e7) for trip in data.test], SEEDS)
        built_m = plain(name).median_m
        yield [
            name,
            str(status(state)["regions"]),
            f"{found.median_m:.1f}",
            f"{built_m:.1f}",
            f"{found.median_m / built_m:.2f}",
            f"{found.radius_holds:.0%}",
        ]


def false_gps(folder: Path) -> Rows:
    """Spots over 100 m from the route, after three real trips and one with false GPS."""
    edits: dict[str, Callable[[Gps, float], complex]] = {
        "Jumps 500 m": lambda _, second: 500j * (second >= 100),
        "Jumps, and back": lambda _, second: 500j * (100 <= second < 220),
        "Drifts 3 m/s": lambda _, second: 3j * max(second - 100, 0),
        "Drifts, and back": lambda _, second: 3j * max(second - 100, 0) * (second < 220),
    }
    yield ["Set", *edits]
    for name in ("lte-urban-tmobile", "lte-urban-vodafone", "lte-suburban-vodafone"):
        data, taught, row = load(name), folder / name, [name]
        serve(taught, data.survey[:3])
        route = [event for trip in data.survey for event in trip if isinstance(event, Gps)]
        route_m = np.array([complex(*data.map.plane.to_xy(g.lat_e7, g.lon_e7)) for g in route])
        for label, edit in edits.items():
            state = shutil.copytree(taught, folder / f"{name} {label}")
            serve(state, [with_gps_edited(data.survey[3], edit)])
            model = decode(Map.open(max(state.glob("maps/*.map"))))
            places = zip(*(column.tolist() for column in spot_positions(model)))
            spots_m = [complex(*data.map.plane.to_xy(*place)) for place in places]
            row.append(str(sum(np.abs(route_m - spot_m).min() > 100 for spot_m in spots_m)))
        yield row


def _moved(trip: Trip, north_e7: int, east_e7: int) -> Trip:
    moved = list(map(copy, trip))
    for event in moved:
        if isinstance(event, Gps):
            event.lat_e7, event.lon_e7 = event.lat_e7 + north_e7, event.lon_e7 + east_e7
    return moved
