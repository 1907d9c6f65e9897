"""Khalaf-Allah and Kyamakya's dead reckoning: 1,940 m on foot, on footways mapped at 5 m."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial import KDTree

from benchmarks import towers
from benchmarks.accuracy.sets import DATA
from benchmarks.papers.common import (
    Runner,
    Table,
    distances_m,
    hannover,
    positions_m,
    predicted,
    truth_m,
)
from spotfix import Event, Gps, Map, Scan, Step, Tracker
from spotfix_tools.arrays import Floats
from spotfix_tools.evaluation.scores import Outcome, compare, hide_gps, score
from spotfix_tools.inputs.streets.ways import Way
from spotfix_tools.mapping.towers.spots import street_spots
from spotfix_tools.simulation.motion import PACES, follow
from spotfix_tools.simulation.steps import add_steps
from spotfix_tools.simulation.town import Town, read_town

RUNS = 100
ROUTE_M = 1940.0
SUCCESS_M = 50.0
SPOT_M = 5.0
# The paper's steps and truth come from GPS, which does not keep to the middle of a mapped path.
STRAY_M = 3.0  # on each axis
STRAY_S = 20.0
FOOTWAYS = DATA / "streets" / "dortmund-campus.osm"


class Sensor(NamedTuple):
    percent: int
    degrees: int
    biased: bool = False  # by 3% and 3 degrees

    def label(self) -> str:
        return f"{self.percent}%, {self.degrees}°" + (", biased" if self.biased else "")


PERCENTS, DEGREES = (1, 4, 10), (1, 2, 3, 4, 5, 6)
COMPARED = (Sensor(4, 2), Sensor(10, 5), Sensor(4, 2, biased=True))
# Each row's method, whether it knows the start, and the paper's figures for `COMPARED`.
ROWS = {
    "Steps alone": ("steps", True, ""),
    "Steps, snapped to a spot every 5 m": ("snapped", True, ""),
    "`walk`, tracking": ("walk", True, "over 90% (15-20); 60% (15-20)"),
    "`walk`, global": ("walk", False, "over 80%; over 65%"),
    "`fused`, tracking": ("fused", True, ""),
    "`fused`, global": ("fused", False, ""),
}


@cache
def place(real: bool) -> tuple[Town, Map, KDTree]:
    town = read_town(FOOTWAYS, "walk", spacing_m=1300) if real else hannover(0, block_m=120)
    spots = street_spots((Way(way[:, 0], way[:, 1], 1.4) for way in town.ways), SPOT_M)
    spot_map = predicted(town.plane, town.network, spots, SPOT_M)
    return town, spot_map, KDTree(np.stack([spots.x_m, spots.y_m], axis=1))


@lru_cache(1)
def route(real: bool, seed: int) -> list[Event]:
    town = place(real)[0]
    rng = town.random(seed)
    track = follow(town.streets.errands(ROUTE_M + 50, rng), PACES["walk"], 1.0, rng)
    stray_m = gaussian_filter1d(rng.standard_normal((2, len(track))), STRAY_S, mode="wrap")
    stray_m *= STRAY_M / stray_m.std()
    track.x_m += stray_m[0]
    track.y_m += stray_m[1]
    walked_m = np.cumsum(np.hypot(np.diff(track.x_m), np.diff(track.y_m)))
    return town.along(seed, track.take(slice(int(np.searchsorted(walked_m, ROUTE_M)))))


def reckon(events: list[Event], start_m: Floats, spots: KDTree | None) -> Floats:
    """Dead reckoning. With `spots`, go to the nearest one every 5 m, as the paper does."""
    x_m, y_m = last_x_m, last_y_m = start_m
    places_m = []
    for event in events:
        if isinstance(event, Step) and event.heading_deg is not None:
            x_m += event.distance_m * np.sin(np.radians(event.heading_deg))
            y_m += event.distance_m * np.cos(np.radians(event.heading_deg))
            if spots and np.hypot(x_m - last_x_m, y_m - last_y_m) >= SPOT_M:
                x_m, y_m = last_x_m, last_y_m = spots.data[spots.query((x_m, y_m))[1]]
        elif isinstance(event, Scan):
            places_m.append((x_m, y_m))
    return np.array(places_m)


def run(
    real: bool, sensors: list[Sensor], rows: list[str], seed: int
) -> dict[tuple[Sensor, str], tuple[bool, float]]:
    """For each sensor and row: whether the walk ended within 50 m, and its mean error."""
    town, spot_map, spots = place(real)
    trip = route(real, seed)
    true_m, start = truth_m(town.plane, trip), trip[0]
    assert isinstance(start, Gps)
    start = Gps(start.time_ms, start.lat_e7, start.lon_e7, accuracy_m=SPOT_M)
    results = {}
    for sensor in sensors:
        stepped = add_steps(
            trip,
            distance_noise=sensor.percent / 100,
            heading_noise_deg=sensor.degrees,
            distance_bias=0.03 * sensor.biased,
            heading_bias_deg=3.0 * sensor.biased,
            seed=seed,
        )
        heard = hide_gps(stepped)
        serving = [Scan(e.time_ms, e.cells[:1]) if isinstance(e, Scan) else e for e in heard]
        for row in rows:
            method, knows_start, _ = ROWS[row]
            events = [start] * knows_start + (heard if method == "fused" else serving)
            if method in ("steps", "snapped"):
                places_m = reckon(events, true_m[0], spots if method == "snapped" else None)
            else:
                places_m = positions_m(town.plane, Tracker(spot_map, method).locate(events))
            errors_m = distances_m(places_m, true_m)
            mean_m = float(errors_m[np.isfinite(errors_m)].mean())
            results[sensor, row] = bool(errors_m[-1] <= SUCCESS_M), mean_m
    return results


def real_drives() -> Table:
    """Real scans and routes, on a map from the real tower list and ways. Steps are simulated."""
    outcomes: dict[str, list[Outcome]] = {row: [] for row in list(ROWS)[2:]}
    for name in ("lte-campus-tmobile", "lte-campus-vodafone"):
        spot_map = towers.open_map(replace(towers.recipe_of(name), spot_size_m=SPOT_M))
        for trip in towers.with_steps(towers.read_trips(name, "test")):
            start = next(event for event in trip if isinstance(event, Gps))
            for row, found in outcomes.items():
                method, knows_start, _ = ROWS[row]
                fixes = Tracker(spot_map, method).locate([start] * knows_start + hide_gps(trip))
                found += compare(fixes, trip)
    scores = {row: score(found) for row, found in outcomes.items()}
    return Table(
        "walk on real campus drives with no survey, and simulated steps (4%, 2°, biased)",
        ["Method", "Median error, m", "95%, m", "Radius holds"],
        [
            [row, f"{ours.median_m:.0f}", f"{ours.p95_m:.0f}", f"{ours.radius_holds:.0%}"]
            for row, ours in scores.items()
        ],
    )


def tables(runner: Runner) -> Iterator[Table]:
    modes = ["`walk`, tracking", "`walk`, global"]
    runs = runner.repeat(RUNS, run, False, [Sensor(p, d) for p in PERCENTS for d in DEGREES], modes)

    def success(sensor: Sensor, row: str) -> str:
        return f"{100 * np.mean([results[sensor, row][0] for results in runs]):.0f}"

    def mean_m(sensor: Sensor, row: str) -> str:
        return f"{np.mean([results[sensor, row][1] for results in runs]):.0f}"

    yield Table(
        f"walk: % of {len(runs)} simulated walks that end within 50 m, tracking / global",
        ["Distance noise", *(f"{degrees}°" for degrees in DEGREES)],
        [
            [f"{p}%", *(" / ".join(success(Sensor(p, d), mode) for mode in modes) for d in DEGREES)]
            for p in PERCENTS
        ],
    )
    for real, name in (
        (False, "simulated footways"),
        (True, "the real footways of Dortmund's campus"),
    ):
        if real and not FOOTWAYS.exists():
            print(f"Left out: {name}. {FOOTWAYS} is missing; set SPOTFIX_DATA.\n")
            return
        runs = runner.repeat(RUNS, run, real, list(COMPARED), list(ROWS))
        yield Table(
            f"walk on {name}: success (and mean error in metres) over {len(runs)} simulated walks",
            ["Method", "Paper at 4%, 2°; 10%, 5°", *(sensor.label() for sensor in COMPARED)],
            [
                [row, paper, *(f"{success(s, row)}% ({mean_m(s, row)})" for s in COMPARED)]
                for row, (_, _, paper) in ROWS.items()
            ],
        )
    yield real_drives()
