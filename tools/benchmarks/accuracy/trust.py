"""Tables of whether a fix can be believed: off the map, under false GPS, and parked."""

import math
from collections.abc import Callable, Iterable
from functools import partial

from benchmarks.accuracy import scenarios
from benchmarks.accuracy.runs import Rows, located, table
from benchmarks.accuracy.sets import CITIES, LTE_ROUTES, ROUTES, Trip, load
from spotfix import Fix, Gps, Map
from spotfix.projection import Plane
from spotfix_tools.evaluation.scores import Outcome, score

# A blunder is a fix that is further from the truth than both of these.
_BLUNDER_RADII, _BLUNDER_M = 5, 200.0
_PLACES = 10
# A vehicle has left its place when it is this far from it.
_LEFT_M = 50.0


def _blunders(outcomes: Iterable[Outcome]) -> list[bool]:
    return [
        error_m > max(_BLUNDER_RADII * fix.accuracy_m, _BLUNDER_M)
        for fix, _, error_m in outcomes
        if error_m is not None and fix.accuracy_m is not None
    ]


def _share(flags: list[bool]) -> float:
    return sum(flags) / len(flags) if flags else math.nan


def radius() -> Rows:
    """The radius on each whole map, and on maps of each half of the area with all of it driven."""
    rows, blunders = {}, []
    for name in (*ROUTES, *CITIES):
        data = load(name)
        runs = [located(spot_map, data.test) for spot_map in (data.map, *data.half_maps.values())]
        whole, first, second = map(score, runs)
        own = _blunders(outcome for run in runs for outcome in run)
        blunders += own
        rows[name] = [whole.fix_rate, whole.median_radius_m, whole.radius_holds]
        rows[name] += [(first.fix_rate + second.fix_rate) / 2]
        rows[name] += [first.radius_holds, second.radius_holds, _share(own)]
    columns = {"Fixes": ".1%", "Median radius": ".0f", "Holds": ".1%", "Fixes on half maps": ".0%"}
    columns |= {"Holds on one half": ".1%", "Holds on the other": ".1%", "Blunders": ".2%"}
    return table(columns, {**rows, "all": [math.nan] * 6 + [_share(blunders)]})


def _under_false_gps(name: str, off_m: Callable[[Trip, int], float]) -> list[Outcome]:
    data = load(name)
    return [
        outcome
        for number, trip in enumerate(data.test)
        for outcome in located(
            data.map,
            [trip],
            partial(scenarios.with_false_gps, off_m=off_m, bearing_deg=137.5 * number),
        )
        if off_m(trip, outcome.fix.time_ms) >= scenarios.JUMP_M
    ]


def false_gps() -> Rows:
    """GPS that jumps, or is dragged at 3 m/s, scored while it is 500 m or more off."""
    faults = scenarios.jump_m, scenarios.drag_m
    runs = {name: [_under_false_gps(name, off_m) for off_m in faults] for name in LTE_ROUTES}
    runs["all"] = [[o for run in column for o in run] for column in zip(*runs.values())]
    rows = {
        name: [figure for s in map(score, both) for figure in (s.median_m, s.radius_holds)]
        for name, both in runs.items()
    }
    columns = {"Jump: median": ".0f", "Jump: holds": ".0%"}
    return table(columns | {"Drag: median": ".0f", "Drag: holds": ".0%"}, rows)


def _set_aside(maps: Iterable[Map], trips: list[Trip]) -> list[bool]:
    outcomes = (outcome for spot_map in maps for outcome in located(spot_map, trips, list))
    return [fix.source != "gps" for fix, truth, _ in outcomes if truth]


def true_gps() -> Rows:
    """The share of scans with true GPS at which it was set aside."""
    runs = {}
    for name in (*ROUTES, *CITIES):
        data = load(name)
        runs[name] = [_set_aside(maps, data.test) for maps in ([data.map], data.half_maps.values())]
    runs["all"] = [[flag for run in column for flag in run] for column in zip(*runs.values())]
    rows = {name: list(map(_share, both)) for name, both in runs.items()}
    return table({"Whole map": ".2%", "Half maps": ".2%"}, rows)


def _apart_m(place: Gps, other: Gps | Fix) -> float:
    if other.lat_e7 is None or other.lon_e7 is None:
        return math.nan
    return math.hypot(*Plane(place.lat_e7, place.lon_e7).to_xy(other.lat_e7, other.lon_e7))


def _followed_s(place: Gps, driving: list[Outcome]) -> float:
    """From when the vehicle has left `place` until the fix is nearer to it than to the place."""
    away = [o for o in driving if o.truth and _apart_m(place, o.truth) > _LEFT_M]
    for fix, _, error_m in away:
        if error_m is not None and error_m < _apart_m(place, fix):
            return (fix.time_ms - away[0].fix.time_ms) / 1000
    return math.inf if away else 0.0


def _parked_at(spot_map: Map, trip: Trip, at_ms: int, noise_db: float) -> list[float]:
    """The median error and the share that holds while parked, and the seconds to follow after."""
    gone_ms, leaves_ms = (
        at_ms + 1000 * s for s in (scenarios.PARKED_WITH_GPS_S, scenarios.PARKED_S)
    )
    outcomes = located(
        spot_map,
        [scenarios.parked(trip, at_ms, noise_db)],
        partial(scenarios.gps_until, end_ms=gone_ms),
        seeds=[0],
    )
    standing = [o for o in outcomes if gone_ms <= o.fix.time_ms <= leaves_ms]
    place = next(o.truth for o in standing if o.truth)
    followed_s = _followed_s(place, [o for o in outcomes if o.fix.time_ms > leaves_ms])
    return [score(standing).median_m, score(standing).radius_holds, followed_s]


def parked() -> Rows:
    """Parked for an hour after GPS goes, at ten places along a trip, and then driving on."""
    rows = {}
    for name in ("lte-suburban-tmobile", "lte-urban-vodafone"):
        data = load(name)
        trip = data.test[0]
        for noise_db in (1, 3):
            times_ms = scenarios.parking_times_ms(trip, _PLACES)
            places = [_parked_at(data.map, trip, at_ms, noise_db) for at_ms in times_ms]
            medians_m, holds, followed_s = map(sorted, zip(*places))
            rows[f"{name}, {noise_db} dB of noise"] = [*medians_m[-2:], holds[0], followed_s[-1]]
    columns = {"Median at the second worst place": ".1f", "Median at the worst": ".1f"}
    return table(columns | {"Holds at the worst": ".1%", "Slowest to follow, in s": ".0f"}, rows)


TABLES = (radius, false_gps, true_gps, parked)
