"""Tables of maps that learn."""

from collections.abc import Iterator
from itertools import groupby

from benchmarks.accuracy import scenarios
from benchmarks.accuracy.runs import Rows, located, plain, table, with_mean
from benchmarks.accuracy.sets import RENUMBERED, ROUTES, Trip, load
from spotfix import Map
from spotfix_tools import build_map, learn
from spotfix_tools.evaluation.scores import Score, score

_DAY_MS = 86_400_000
_COLUMNS = {"Median": ".0f", "Fixes": ".0%", "Holds": ".1%"}


def _figures(ours: Score) -> list[float]:
    return [ours.median_m, ours.fix_rate, ours.radius_holds]


def _growing(lessons: list[list[Trip]]) -> Iterator[Map]:
    """The map that is built from the first lesson, and then as it is after each of the others."""
    spot_map = Map(build_map(lessons[0]).data)
    yield spot_map
    for trips in lessons[1:]:
        spot_map = Map(learn(spot_map, trips).data)
        yield spot_map


def _by_day(trips: list[Trip]) -> list[list[Trip]]:
    return [list(day) for _, day in groupby(trips, lambda trip: trip[0].time_ms // _DAY_MS)]


def trip_by_trip() -> Rows:
    """The survey's trips learned one by one: the median error, against `build` on all of them."""
    rows = {}
    for name in ROUTES:
        data = load(name)
        maps = list(_growing([[trip] for trip in data.survey]))
        first, second, last = (score(located(maps[index], data.test)) for index in (0, 1, -1))
        rows[name] = [first.median_m, second.median_m, last.median_m]
        rows[name] += [last.median_m / plain(name).median_m, first.radius_holds, last.radius_holds]
    columns = dict.fromkeys(("After one", "After two", "After all"), ".1f")
    columns |= {"Over `build`": ".2f", "Holds after one": ".1%", "Holds after all": ".1%"}
    return table(columns, with_mean(rows))


def daily() -> Rows:
    """`learn` after each day of `gsm-jiading-a`, which spans four weeks."""
    data = load("gsm-jiading-a")
    surveyed, tested = _by_day(data.survey), _by_day(data.test)
    maps = list(_growing(surveyed + tested[:-1]))[len(surveyed) - 1 :]
    runs = {
        "Learning ends with the survey": located(maps[0], data.test),
        "Each test day is learned once it is scored": [
            outcome for spot_map, day in zip(maps, tested) for outcome in located(spot_map, day)
        ],
    }
    return table(_COLUMNS, {name: _figures(score(run)) for name, run in runs.items()}, "Map")


def two_modems() -> Rows:
    """A map learns half of the survey from a second modem: the median error, after over before."""
    rows: dict[str, list[float]] = {}
    for name in ROUTES:
        data = load(name)
        first, second = data.survey[::2], data.survey[1::2]
        alone = [list(map(scenarios.serving_only, trips)) for trips in (first, second, data.test)]
        rows[name] = []
        for lessons, test in (([first, alone[1]], data.test), ([alone[0], second], alone[2])):
            before, after = (score(located(spot_map, test)) for spot_map in _growing(lessons))
            rows[name] += [after.median_m / before.median_m, after.radius_holds]
    columns = {"The second lacks neighbours: ratio": ".2f", "The second lacks them: holds": ".1%"}
    columns |= {"The first lacks neighbours: ratio": ".2f", "The first lacks them: holds": ".1%"}
    return table(columns, with_mean(rows))


def renumbered() -> Rows:
    """A network whose cells really changed after the survey."""
    data = load(RENUMBERED)
    learned = Map(learn(data.map, data.test[:4]).data)
    runs = {
        "As surveyed": located(data.map, data.test),
        "After `learn` on four test trips, scored on the rest": located(learned, data.test[4:]),
    }
    return table(_COLUMNS, {name: _figures(score(run)) for name, run in runs.items()}, "Map")


TABLES = (trip_by_trip, daily, two_modems, renumbered)
