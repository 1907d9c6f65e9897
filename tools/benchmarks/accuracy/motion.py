"""Tables of real trips with motion sensors, which are simulated from the GPS track."""

from collections.abc import Callable
from functools import cache, partial

from benchmarks.accuracy import scenarios
from benchmarks.accuracy.runs import Rows, edited, located, plain, table, with_mean
from benchmarks.accuracy.sets import CITIES, LTE_ROUTES, ROUTES, Trip, load
from spotfix import Step
from spotfix_tools import read_events
from spotfix_tools.evaluation.scores import Score, hide_gps, score

_SENSORS = ("odometer", "gyro", "compass")
_LOGGED = "nr-cicv-n78"


@cache
def _with_sensor(name: str, sensor: str) -> Score:
    return edited(name, partial(scenarios.with_sensor, sensor=sensor))


def _sensor_row(name: str) -> list[float]:
    scores = [_with_sensor(name, sensor) for sensor in _SENSORS]
    medians_m = [ours.median_m for ours in (plain(name), *scores)]
    return medians_m + [ours.radius_holds for ours in scores]


def sensors() -> Rows:
    """Simulated sensors, with no GPS: the median error, and how often the radius holds."""
    *routes, (_, mean) = with_mean({name: _sensor_row(name) for name in LTE_ROUTES}).items()
    rows = {**dict(routes), "geometric mean of those": mean}
    rows |= {name: _sensor_row(name) for name in (*ROUTES, *CITIES) if name not in LTE_ROUTES}
    columns = dict.fromkeys(("No sensor", *map(str.capitalize, _SENSORS)), ".1f")
    return table(columns | {f"Holds, {sensor}": ".0%" for sensor in _SENSORS}, rows)


def _in_outages(name: str, sensor: str | None, fed: Callable[[Trip], Trip]) -> Score:
    data = load(name)
    return score(
        outcome
        for trip in data.test
        for outcome in located(
            data.map, [scenarios.with_sensor(trip, sensor) if sensor else trip], fed
        )
        if scenarios.in_outage(trip, outcome.fix.time_ms)
    )


def outages() -> Rows:
    """GPS on for 60 s and off for 120 s: the median error while it is off."""
    rows = {}
    for name in (*ROUTES, "lte-ambato-drive"):
        never = _in_outages(name, None, hide_gps)
        alone, gyro = (_in_outages(name, s, scenarios.with_outages) for s in (None, "gyro"))
        rows[name] = [never.median_m, alone.median_m, gyro.median_m]
        rows[name] += [alone.radius_holds, gyro.radius_holds]
    columns = dict.fromkeys(("With no GPS ever", "No sensor", "Gyro"), ".1f")
    return table(columns | {"Holds, no sensor": ".0%", "Holds, gyro": ".0%"}, rows)


def logged() -> Rows:
    """The car of `nr-cicv-n78`, with its own logged speed and changes of yaw."""
    steps = [e for e in read_events(load(_LOGGED).folder / "steps.csv") if isinstance(e, Step)]
    scores = {
        "none": plain(_LOGGED),
        "speed and yaw": edited(_LOGGED, partial(scenarios.with_logged_turns, logged=steps)),
    }
    rows = {name: [s.median_m, s.p95_m, s.radius_holds] for name, s in scores.items()}
    return table({"Median": ".1f", "95% error": ".0f", "Holds": ".0%"}, rows, "Sensor")


TABLES = (sensors, outages, logged)
