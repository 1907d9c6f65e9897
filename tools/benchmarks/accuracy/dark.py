"""Tables of real routes with GPS removed from some zones, in the survey and in the test."""

import time
from collections.abc import Iterable
from functools import cache
from statistics import geometric_mean

from benchmarks.accuracy import scenarios
from benchmarks.accuracy.runs import SEEDS, Rows, located, table
from benchmarks.accuracy.sets import CITIES, DATA, ROUTES, Trip, load
from spotfix import Map
from spotfix_tools import build_map
from spotfix_tools.evaluation.outages import Zone, locate_through, with_outages
from spotfix_tools.evaluation.scores import Outcome, Score, score
from spotfix_tools.inputs.streets.ways import read_streets
from spotfix_tools.mapping.towers.assembly import assemble
from spotfix_tools.mapping.towers.recipe import Recipe
from spotfix_tools.mapping.writer import encode

_ZONES = {
    "suburban": [
        Zone(51.4818, 7.4223, 500),
        Zone(51.4725, 7.4539, 500),
        Zone(51.4641, 7.4811, 500),
    ],
    "urban": [Zone(51.5169, 7.4702, 300), Zone(51.5134, 7.4555, 300)],
}
_STREETS = DATA / "streets" / "dortmund-south-west.osm"
_SUBURBAN = ("lte-suburban-tmobile", "lte-suburban-vodafone")
_ALL = (*_SUBURBAN, "lte-urban-tmobile", "lte-urban-vodafone")
# What the builder has: a sensor, streets, and the sets.
_MEANS = {
    "streets and an odometer": ("odometer", True, _SUBURBAN),
    "odometer and gyro": ("gyro", False, _ALL),
    "streets": (None, True, _SUBURBAN),
    "nothing": (None, False, _ALL),
}


def _zones(name: str) -> list[Zone]:
    return _ZONES[name.split("-")[1]]


def _survey(name: str, sensor: str | None) -> list[Trip]:
    return [
        list(with_outages(scenarios.with_sensor(trip, sensor, n) if sensor else trip, _zones(name)))
        for n, trip in enumerate(load(name).survey)
    ]


def _build(survey: list[Trip], with_streets: bool, bridge: bool) -> bytes:
    """As `spotfix build` does it, which with streets also predicts levels along them."""
    if not with_streets:
        return build_map(survey, bridge=bridge).data
    streets = read_streets(_STREETS)
    model = build_map(survey, streets=streets, bridge=bridge).model
    return encode(assemble(Recipe(streets=str(_STREETS)), model, streets=streets)[0])


@cache
def _map(name: str, sensor: str | None, with_streets: bool, bridge: bool = True) -> Map:
    kind = f"dark-{sensor}-{with_streets:d}-{bridge:d}"
    return load(name).map_of(
        kind, lambda: _build(_survey(name, sensor), with_streets, bridge), _STREETS
    )


def _inside(name: str, spot_map: Map) -> Score:
    return score(
        outcome
        for trip in load(name).test
        for seed in SEEDS
        for outcome in locate_through(spot_map, trip, _zones(name), seed=seed)
    )


def dark() -> Rows:
    """Dark zones, in real trips: errors inside them. A sensor is simulated, in the survey only."""
    rows = {}
    for means, (sensor, with_streets, names) in _MEANS.items():
        scores = {name: _inside(name, _map(name, sensor, with_streets)) for name in names}
        for name, ours in scores.items():
            over = ours.median_radius_m / ours.p95_m
            rows[f"{means}: {name}"] = [ours.median_m, ours.p95_m, ours.radius_holds, over]
        rows[f"{means}: geometric mean"] = [geometric_mean(s.median_m for s in scores.values())]
        rows[f"{means}: geometric mean"] += [float("nan")] * 3
    columns = {
        "Median": ".1f",
        "95%": ".0f",
        "Radius holds": ".0%",
        "Median radius over 95%": ".2f",
    }
    return table(columns, rows, "The builder has")


def _growth(outcomes: Iterable[Iterable[Outcome]]) -> list[float]:
    ours, without = map(score, outcomes)
    return [ours.median_m / without.median_m, ours.p95_m / without.p95_m]


def _outside(name: str, spot_map: Map) -> Iterable[Outcome]:
    return (
        outcome
        for outcome in located(spot_map, load(name).test)
        if outcome.truth and not any(zone.covers(outcome.truth, 0) for zone in _zones(name))
    )


def beside_dark() -> Rows:
    """With no GPS at all: errors where the survey had GPS, over those with `--no-bridge`."""
    rows = {}
    for means, (sensor, with_streets, names) in _MEANS.items():
        for name in names:
            maps = _map(name, sensor, with_streets), _map(name, None, with_streets, False)
            rows[f"outside the zones, {means}: {name}"] = _growth(_outside(name, m) for m in maps)
    for name in (*ROUTES, *CITIES):
        data = load(name)
        unbridged = data.map_of("unbridged", lambda: _build(data.survey, False, False))  # noqa: B023
        rows[f"no zones: {name}"] = _growth(located(m, data.test) for m in (data.map, unbridged))
    return table({"Median": ".2f", "95%": ".2f"}, rows)


def dark_build_time() -> Rows:
    """The processor time of a build with dark zones, over that with `--no-bridge`."""

    def seconds(survey: list[Trip], with_streets: bool, bridge: bool) -> float:
        start_s = time.process_time()
        _build(survey, with_streets, bridge)
        return time.process_time() - start_s

    rows = {}
    for means, (sensor, with_streets, _) in _MEANS.items():
        survey = _survey(_SUBURBAN[0], sensor)
        longer = [scenarios.later(trip, n * 86_400_000 * 30) for n in range(4) for trip in survey]
        rows[means] = [
            seconds(trips, with_streets, True) / seconds(trips, with_streets, False)
            for trips in (survey, longer)
        ]
    return table({"The survey": ".2f", "Four times the survey": ".2f"}, rows, "The builder has")


TABLES = (dark, beside_dark, dark_build_time)
