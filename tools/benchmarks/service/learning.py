"""How well the service locates with what it has taught itself."""

from copy import copy
from pathlib import Path

from benchmarks.accuracy.runs import SEEDS, cell, plain
from benchmarks.accuracy.scenarios import Trip
from benchmarks.accuracy.sets import ROUTES, load
from benchmarks.service.running import Rows, blind_score, serve, status
from spotfix import Gps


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


def _moved(trip: Trip, north_e7: int, east_e7: int) -> Trip:
    moved = list(map(copy, trip))
    for event in moved:
        if isinstance(event, Gps):
            event.lat_e7, event.lon_e7 = event.lat_e7 + north_e7, event.lon_e7 + east_e7
    return moved
