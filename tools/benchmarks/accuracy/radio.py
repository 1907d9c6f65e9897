"""Tables of radio alone: no GPS and no sensor."""

from benchmarks.accuracy import scenarios
from benchmarks.accuracy.baselines import best_baseline
from benchmarks.accuracy.runs import Rows, edited, located, plain, table, with_mean
from benchmarks.accuracy.sets import CITIES, ROUTES, load
from spotfix_tools import evaluate, smooth
from spotfix_tools.evaluation.scores import compare, hide_gps, score

_WITH_NEIGHBOURS = (*ROUTES, "lte-anting-tile")


def _against_baselines(names: tuple[str, ...]) -> Rows:
    rows = {}
    for name in names:
        ours, (median_m, p95_m) = plain(name), best_baseline(load(name))
        rows[name] = [ours.median_m, median_m, ours.median_m / median_m]
        rows[name] += [ours.p95_m, p95_m, ours.p95_m / p95_m]
    columns = {"Median": ".1f", "Baseline's median": ".1f", "Ratio of medians": ".2f"}
    columns |= {"95% error": ".0f", "Baseline's 95% error": ".0f", "Ratio of 95% errors": ".2f"}
    return table(columns, with_mean(rows))


def routes() -> Rows:
    """`fused` on the route sets, against the best baseline. Errors are in metres."""
    return _against_baselines(ROUTES)


def cities() -> Rows:
    """`fused` on the city sets, against the best baseline. Errors are in metres."""
    return _against_baselines(CITIES)


def conditions() -> Rows:
    """The median error on edited trips, over that on the trips as they were."""
    edits = {
        "10 dB higher": lambda trip: scenarios.with_offset(trip, 10),
        "10 dB lower": lambda trip: scenarios.with_offset(trip, -10),
        "Backwards": scenarios.backwards,
        "A scan in 10 s": lambda trip: scenarios.thinned(trip, 10),
        "A scan in 60 s": lambda trip: scenarios.thinned(trip, 60),
    }
    rows = {}
    for name in ROUTES:
        scores = [*(edited(name, edit) for edit in edits.values()), edited(name, memory_bytes=8192)]
        rows[name] = [ours.median_m / plain(name).median_m for ours in scores]
    return table(dict.fromkeys([*edits, "8 KiB of memory"], ".2f"), with_mean(rows))


def modems() -> Rows:
    """A modem that reports no neighbours on a map that has them, and the reverse."""
    rows = {}
    for name in _WITH_NEIGHBOURS:
        data = load(name)
        alone = list(map(scenarios.serving_only, data.test))
        own, other = (score(located(spot_map, alone)) for spot_map in (data.serving_map, data.map))
        reverse = score(located(data.serving_map, data.test))
        rows[name] = [own.median_m, other.median_m / own.median_m, other.radius_holds]
        rows[name] += [reverse.median_m / own.median_m, reverse.radius_holds]
    columns = {
        "Median with no neighbours in map or trips": ".1f",
        "Neighbours in the map only: ratio": ".2f",
        "Neighbours in the map only: holds": ".1%",
        "Neighbours in the trips only: ratio": ".2f",
        "Neighbours in the trips only: holds": ".1%",
    }
    return table(columns, with_mean(rows))


def smoothed() -> Rows:
    """`locate --smooth`, which uses later scans too."""
    rows = {}
    for name in ROUTES:
        data = load(name)
        runs = (compare(smooth(data.map, hide_gps(trip)), trip) for trip in data.test)
        ours = score(outcome for run in runs for outcome in run)
        rows[name] = [ours.median_m, ours.p95_m, ours.radius_holds]
    return table({"Median": ".1f", "95% error": ".0f", "Holds": ".0%"}, with_mean(rows))


def methods() -> Rows:
    """The other methods of the kernel: the median error, and how often the radius holds."""
    names, rows = ("cell", "bayes", "hmm"), {}
    for name in ROUTES:
        data = load(name)
        scores = [evaluate(data.map, data.test, method) for method in names]
        rows[name] = [ours.median_m for ours in scores] + [ours.radius_holds for ours in scores]
    columns = {f"`{method}` median": ".0f" for method in names}
    return table(columns | {f"`{method}` holds": ".0%" for method in names}, with_mean(rows))


def backends() -> Rows:
    """The errors of `fused` on numpy, over those in the kernel."""
    rows = {}
    for name in ROUTES:
        ours, kernel = edited(name, backend="numpy"), plain(name)
        rows[name] = [ours.median_m / kernel.median_m, ours.p95_m / kernel.p95_m]
    return table({"Median": ".2f", "95% error": ".2f"}, with_mean(rows))


TABLES = (routes, cities, conditions, modems, smoothed, methods, backends)
