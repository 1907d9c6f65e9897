"""What the tables share: locating trips with several seeds, and laying out the figures."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache
from statistics import geometric_mean
from typing import Any

from benchmarks.accuracy.sets import Trip, load
from spotfix import Map, Tracker
from spotfix_tools.evaluation.scores import Outcome, Score, compare, hide_gps, score

Rows = Iterator[list[str]]  # a table's header, and then its rows
# A particle filter's figures move by several percent with its seed, so these runs are pooled.
SEEDS = range(3)


def located(
    spot_map: Map,
    trips: Iterable[Trip],
    fed: Callable[[Trip], Trip] = hide_gps,
    seeds: Sequence[int] = SEEDS,
    **options: Any,
) -> list[Outcome]:
    """Each trip from a cold start. The tracker gets `fed(trip)`; the trip's GPS is the truth."""
    outcomes = []
    for trip in trips:
        events = fed(trip)
        for seed in seeds:
            outcomes += compare(Tracker(spot_map, seed=seed, **options).locate(events), trip)
    return outcomes


def edited(name: str, edit: Callable[[Trip], Trip] = list, **options: Any) -> Score:
    """The score of a set's test trips after an edit, with GPS hidden."""
    data = load(name)
    return score(located(data.map, map(edit, data.test), **options))


@cache
def plain(name: str) -> Score:
    return edited(name)


def cell(value: float, form: str) -> str:
    """An infinite error is a scan with no fix, and NaN is a figure with nothing to count."""
    return "no fix" if value == math.inf else "" if math.isnan(value) else format(value, form)


def table(
    columns: Mapping[str, str], rows: Mapping[str, Sequence[float]], title: str = "Set"
) -> Rows:
    """`columns` gives each title's format."""
    yield [title, *columns]
    for name, row in rows.items():
        yield [name, *map(cell, row, columns.values())]


def with_mean(rows: Mapping[str, Sequence[float]]) -> dict[str, Sequence[float]]:
    """The rows, and the geometric mean of each column that has one."""
    means = [
        geometric_mean(column) if all(0 < value < math.inf for value in column) else math.nan
        for column in zip(*rows.values())
    ]
    return {**rows, "geometric mean": means}
