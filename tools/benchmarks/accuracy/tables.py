"""The benchmark's tables. Each yields its header and then its rows."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from statistics import geometric_mean
from typing import Any

from benchmarks.accuracy import scenarios, sets
from benchmarks.accuracy.baselines import best_baseline
from benchmarks.accuracy.sets import ROUTES as NAMES
from benchmarks.accuracy.sets import Trip, load
from spotfix import Gps, Map, Tracker
from spotfix_tools import Score, build_map, evaluate, learn, smooth
from spotfix_tools.evaluation.scores import Outcome, compare, hide_gps, locate_blind, score
from spotfix_tools.simulation.steps import add_steps

Rows = Iterator[list[str]]
# A particle filter's figures move by several percent with its seed, so these runs are pooled.
SEEDS = range(3)


def _outcomes(spot_map: Map, trips: list[Trip], **options: Any) -> list[Outcome]:
    runs = (locate_blind(spot_map, trip, seed=seed, **options) for seed in SEEDS for trip in trips)
    return [outcome for run in runs for outcome in run]


def _changed(name: str, change: Callable[[Trip], Trip] = list, **options: Any) -> Score:
    data = load(name)
    return score(_outcomes(data.map, list(map(change, data.test)), **options))


@cache
def _plain(name: str) -> Score:
    return _changed(name)


def _table(columns: dict[str, str], rows: dict[str, list[float]]) -> Rows:
    """`columns` gives each title's format. The last row is the geometric mean."""
    yield ["Set", *columns]
    mean = [geometric_mean(column) for column in zip(*rows.values())]
    for name, row in {**rows, "geometric mean": mean}.items():
        yield [name, *map(format, row, columns.values())]


def papers() -> Rows:
    """The papers' methods: median error in metres, and how many times better than `cell`."""
    rows = {}
    for name in NAMES:
        data = load(name)
        cell, bayes, hmm = (evaluate(data.map, data.test, m) for m in ("cell", "bayes", "hmm"))
        rows[name] = [cell.median_m, bayes.median_m, hmm.median_m]
        rows[name] += [cell.median_m / bayes.median_m, cell.median_m / hmm.median_m]
        rows[name] += [cell.radius_holds, bayes.radius_holds, hmm.radius_holds]
    columns = {"cell": ".0f", "bayes": ".0f", "hmm": ".0f", "cell/bayes": ".1f", "cell/hmm": ".1f"}
    return _table(columns | {f"{m} holds": ".0%" for m in ("cell", "bayes", "hmm")}, rows)


def fused() -> Rows:
    """`fused` against the best baseline: errors in metres, and their ratios."""
    rows = {}
    for name in NAMES:
        ours, (median_m, p95_m) = _plain(name), best_baseline(load(name))
        rows[name] = [ours.median_m, ours.p95_m, median_m, p95_m]
        rows[name] += [ours.median_m / median_m, ours.p95_m / p95_m]
    columns = {"median": ".1f", "95%": ".0f", "baseline median": ".1f", "baseline 95%": ".0f"}
    return _table(columns | {"median ratio": ".2f", "95% ratio": ".2f"}, rows)


def radius() -> Rows:
    """The radius of `fused`."""
    rows = {}
    for name in NAMES:
        ours = _plain(name)
        rows[name] = [ours.fix_rate, ours.radius_holds, ours.median_radius_m]
        rows[name].append(ours.median_radius_m / ours.p95_m)
    columns = {"fixes": ".1%", "holds": ".1%", "median radius": ".0f", "over 95% error": ".2f"}
    return _table(columns, rows)


def steps() -> Rows:
    """`fused` with simulated steps (4% and 2 degrees of noise, 3% and 3 degrees of bias)."""
    rows = {}
    for name in NAMES:
        ours = _changed(name, lambda trip: add_steps(trip, distance_bias=0.03, heading_bias_deg=3))
        rows[name] = [ours.median_m, ours.p95_m, ours.radius_holds]
    columns = {"median": ".1f", "95%": ".0f", "holds": ".0%"}
    *lte, mean = _table(columns, {name: row for name, row in rows.items() if "lte" in name})
    yield from (*lte, ["geometric mean, LTE", *mean[1:]], list(_table(columns, rows))[1])


def _outage_ratio(name: str) -> float:
    """Over the same scans from a cold start."""
    data = load(name)
    backed: list[Outcome] = []
    cold: list[Outcome] = []
    for trip in data.test:

        def dark(outcomes: Iterable[Outcome], trip: Trip = trip) -> list[Outcome]:
            return [
                outcome for outcome in outcomes if scenarios.in_outage(trip, outcome.fix.time_ms)
            ]

        heard = [
            e for e in trip if not (isinstance(e, Gps) and scenarios.in_outage(trip, e.time_ms))
        ]
        for seed in SEEDS:
            backed += dark(compare(Tracker(data.map, seed=seed).locate(heard), trip))
        cold += dark(_outcomes(data.map, [trip]))
    return score(backed).median_m / score(cold).median_m


def conditions() -> Rows:
    """The median error of `fused` under other conditions, over that of the plain run."""
    rows = {}
    for name in NAMES:
        scores = [
            _changed(name, lambda trip: scenarios.with_offset(trip, 10)),
            _changed(name, lambda trip: scenarios.with_offset(trip, -10)),
            _changed(name, scenarios.backwards),
            _changed(name, lambda trip: scenarios.thinned(trip, 10)),
            _changed(name, lambda trip: scenarios.thinned(trip, 60)),
            _changed(name, memory_bytes=8192),
        ]
        ratios = [ours.median_m / _plain(name).median_m for ours in scores]
        rows[name] = [_outage_ratio(name), *ratios]
    titles = ("GPS outage", "+10 dB", "-10 dB", "backwards", "every 10 s", "every 60 s", "8 KiB")
    return _table(dict.fromkeys(titles, ".2f"), rows)


def halves() -> Rows:
    """Each half of the area surveyed in turn, and all of it driven."""
    rows = {}
    for name in NAMES:
        data = load(name)
        cut = data.halves
        everywhere: list[Outcome] = []
        surveyed: list[Outcome] = []
        for side in (False, True):
            half_map = Map(build_map(cut.part(trip, side) for trip in data.survey).data)
            outcomes = _outcomes(half_map, data.test)
            everywhere += outcomes
            surveyed += [o for o in outcomes if o.truth and cut.side(o.truth) == side]
        whole = score(everywhere)
        ratio = score(surveyed).median_m / _plain(name).median_m
        rows[name] = [whole.fix_rate, whole.radius_holds, ratio]
    return _table({"fixes": ".0%", "holds": ".1%", "surveyed half over full map": ".2f"}, rows)


def one_trip() -> Rows:
    """A map of the survey's longest trip alone, with the default radius."""
    rows = {}
    for name in NAMES:
        data = load(name)
        longest = max(data.survey, key=len)
        ours = score(_outcomes(Map(build_map([longest]).data), data.test))
        rows[name] = [ours.median_m, ours.fix_rate, ours.radius_holds]
    return _table({"median": ".0f", "fixes": ".0%", "holds": ".0%"}, rows)


def smoothed() -> Rows:
    """`locate --smooth`, which uses later scans too."""
    rows = {}
    for name in NAMES:
        data = load(name)
        runs = (compare(smooth(data.map, hide_gps(trip)), trip) for trip in data.test)
        ours = score(outcome for run in runs for outcome in run)
        rows[name] = [ours.median_m, ours.p95_m, ours.radius_holds]
    return _table({"median": ".1f", "95%": ".0f", "holds": ".0%"}, rows)


def renumbered() -> Rows:
    """A network whose cells changed after the survey."""
    data = load(sets.RENUMBERED)
    learned = Map(learn(data.map, data.test[:4]).data)
    yield ["Map", "median", "fixes", "holds"]
    for title, spot_map, trips in (
        ("as surveyed, all test trips", data.map, data.test),
        ("after learning four of them, the rest", learned, data.test[4:]),
    ):
        ours = score(_outcomes(spot_map, trips))
        yield [title, f"{ours.median_m:.0f}", f"{ours.fix_rate:.0%}", f"{ours.radius_holds:.0%}"]


def backends() -> Rows:
    """The errors of `fused` on numpy, over those in the kernel."""
    rows = {}
    for name in NAMES:
        ours, kernel = _changed(name, backend="numpy"), _plain(name)
        rows[name] = [ours.median_m / kernel.median_m, ours.p95_m / kernel.p95_m]
    return _table({"median": ".2f", "95%": ".2f"}, rows)


TABLES = {
    table.__name__: table
    for table in (
        *(papers, fused, radius, steps, conditions, halves),
        *(one_trip, smoothed, renumbered, backends),
    )
}
