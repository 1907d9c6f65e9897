"""Accuracy on maps predicted from towers and streets, alone and joined to a survey.

Run as `make bench-towers`. Every trip is located from a cold start, with its GPS hidden.
"""

import argparse
import itertools
import math
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.accuracy.sets import DATA
from spotfix import METHODS, Event, Gps, Map, SpotfixError
from spotfix_tools.cli.terminal import print_table
from spotfix_tools.evaluation.scores import Outcome, Score, evaluate, locate_blind, score
from spotfix_tools.inputs import find_trips, read_events
from spotfix_tools.mapping.build import build_map
from spotfix_tools.mapping.model import MapModel
from spotfix_tools.mapping.towers.assembly import assemble
from spotfix_tools.mapping.towers.recipe import Recipe
from spotfix_tools.mapping.writer import encode
from spotfix_tools.simulation.export import streets_geojson, tower_lines
from spotfix_tools.simulation.steps import add_steps
from spotfix_tools.simulation.town import make_town

Trips = list[list[Event]]

# Each set's tower list and streets.
SETS = {
    "lte-suburban-tmobile": ("dortmund-tmobile.csv", "dortmund-south-west.osm"),
    "lte-suburban-vodafone": ("dortmund-vodafone.csv", "dortmund-south-west.osm"),
    "gsm-jiading-a": ("jiading.csv", None),
}
MORE_JOINED_SETS = {
    "lte-campus-tmobile": ("dortmund-tmobile.csv", "dortmund-campus.osm"),
    "lte-campus-vodafone": ("dortmund-vodafone.csv", "dortmund-campus.osm"),
    "lte-urban-tmobile": ("dortmund-tmobile.csv", None),
    "lte-urban-vodafone": ("dortmund-vodafone.csv", None),
}
SEEDS = range(3)
_COLUMNS = ("median m", "95% m", "fixes", "radius holds", "median radius m")


def read_trips(name: str, part: str) -> Trips:
    return [list(read_events(path)) for path in find_trips([str(DATA / "trips" / name / part)])]


def recipe_of(name: str) -> Recipe:
    towers, streets = {**SETS, **MORE_JOINED_SETS}[name]
    return Recipe(str(DATA / "towers" / towers), streets and str(DATA / "streets" / streets))


def open_map(recipe: Recipe, survey: MapModel | None = None) -> Map:
    return Map(encode(assemble(recipe, survey)[0]))


def surveyed(trips: Trips) -> MapModel:
    return build_map(trips).model


def run_fused(spot_map: Map, trips: Trips) -> Score:
    """Over several seeds, since a comparison within 10% is otherwise mostly luck."""
    runs = (locate_blind(spot_map, trip, seed=seed) for seed in SEEDS for trip in trips)
    return score(outcome for run in runs for outcome in run)


def figures(result: Score) -> list[str]:
    metres = [f"{result.median_m:.0f}", f"{result.p95_m:.0f}"]
    shares = [f"{result.fix_rate:.0%}", f"{result.radius_holds:.1%}"]
    return [*metres, *shares, f"{result.median_radius_m:.0f}"]


def with_steps(trips: Trips) -> Trips:
    return [add_steps(trip, distance_bias=0.03, heading_bias_deg=3) for trip in trips]


def compare_methods(
    title: str, recipe: Recipe, trips: Trips, methods: Sequence[str], variants: dict[str, Recipe]
) -> None:
    spot_map = open_map(recipe)
    results = {"cell": evaluate(spot_map, trips, "cell"), "fused": run_fused(spot_map, trips)}
    results["fused, simulated steps"] = run_fused(spot_map, with_steps(trips))
    for label, variant in variants.items():
        results[f"fused, {label}"] = run_fused(open_map(variant), trips)
    refusals = []
    for method in methods:
        label = "walk, simulated steps" if method == "walk" else method
        try:
            results[label] = evaluate(
                spot_map, with_steps(trips) if method == "walk" else trips, method
            )
        except SpotfixError as error:
            refusals.append(f"{method}: {error}")
    print(f"\n{title}: {spot_map.spot_count:,} spots, {spot_map.size_bytes / 1e6:.1f} MB")
    rows = [
        [label, f"{result.median_m / results['cell'].median_m:.2f}", *figures(result)]
        for label, result in results.items()
    ]
    print_table(("method", "over cell", *_COLUMNS), rows)
    print(*refusals, sep="\n", end="\n" if refusals else "")


def real(part: str, methods: Sequence[str]) -> None:
    print("\nREAL TRIPS, NO SURVEY.")
    for name in SETS:
        recipe = recipe_of(name)
        variants = {"no sector guess": replace(recipe, guess_sectors=False)}
        if recipe.streets:
            variants["no streets"] = replace(recipe, streets=None)
        compare_methods(name, recipe, read_trips(name, part), methods, variants)


def simulated(part: str, methods: Sequence[str]) -> None:
    print("\nSIMULATED, NO SURVEY, with azimuths and named neighbours.")
    for radio in ("GSM", "LTE"):
        town = make_town(int(part == "test"), radio, size_m=3000, block_m=250, spacing_m=1000)
        trips = [town.trip(number, "drive") for number in range(8)]
        with tempfile.TemporaryDirectory() as folder:
            towers, streets = Path(folder, "towers.csv"), Path(folder, "streets.geojson")
            towers.write_text("".join(tower_lines(town)))
            streets.write_text(streets_geojson(town))
            recipe = Recipe(str(towers), str(streets))
            variants = {"no streets": replace(recipe, streets=None)}
            compare_methods(f"{radio} town", recipe, trips, methods, variants)


def split(name: str, part: str) -> tuple[Trips, Trips]:
    """Trips to build from, and later ones to score."""
    survey = read_trips(name, "survey")
    if part == "test":
        return survey, read_trips(name, "test")
    middle = (2 * len(survey) + 1) // 3
    return survey[:middle], survey[middle:]


def joined(part: str, methods: Sequence[str]) -> None:
    print("\nREAL TRIPS, fused on a survey with towers and streets added.")
    rows = []
    for name in (*SETS, *MORE_JOINED_SETS):
        trips, tests = split(name, part)
        survey = surveyed(trips)
        alone = run_fused(Map(encode(survey)), tests)
        both = run_fused(open_map(recipe_of(name), survey), tests)
        cost = both.median_m / alone.median_m
        rows.append(
            [name, f"{alone.median_m:.1f}", f"{alone.p95_m:.0f}", f"{cost:.2f}", *figures(both)]
        )
    print_table(("set", "survey alone: median m", "95% m", "cost", *_COLUMNS), rows)


def half_surveyed(part: str, methods: Sequence[str]) -> None:
    print("\nREAL TRIPS, fused on the eastern half of a route, of which the west was surveyed.")
    rows = []
    for name in SETS:
        trips, tests = split(name, part)
        middle_e7 = np.median([e.lon_e7 for trip in trips for e in trip if isinstance(e, Gps)])
        survey, recipe = surveyed([_west_of(middle_e7, trip) for trip in trips]), recipe_of(name)
        maps = {"survey": Map(encode(survey)), "towers": open_map(recipe)}
        maps["both"] = open_map(recipe, survey)
        for label, spot_map in maps.items():
            runs = [locate_blind(spot_map, trip, seed=seed) for seed in SEEDS for trip in tests]
            east = [o for run in runs for o in run if o.truth and o.truth.lon_e7 > middle_e7]
            from_towers = np.mean([outcome.fix.source == "towers" for outcome in east])
            row = [*figures(score(east)), f"{from_towers:.0%}", _crossings(spot_map, runs)]
            rows.append([f"{name}, {label}", *row])
    print_table(("map", *_COLUMNS, "source towers", "m/s at a crossing: median, most"), rows)


def _crossings(spot_map: Map, runs: list[list[Outcome]]) -> str:
    """How fast the fix moves in the one scan at which its source turns to or from `towers`."""
    speeds_mps = []
    for run in runs:
        for pair in itertools.pairwise(outcome.fix for outcome in run):
            if {fix.source for fix in pair} == {"map", "towers"}:
                ends = (spot_map.plane.to_xy(fix.lat_e7 or 0, fix.lon_e7 or 0) for fix in pair)
                speeds_mps.append(1000 * math.dist(*ends) / (pair[1].time_ms - pair[0].time_ms))
    return f"{np.median(speeds_mps):.0f}, {max(speeds_mps):.0f}" if speeds_mps else ""


def _west_of(lon_e7: float, trip: list[Event]) -> list[Event]:
    times = {event.time_ms for event in trip if isinstance(event, Gps) and event.lon_e7 <= lon_e7}
    return [event for event in trip if event.time_ms in times]


TABLES = {"real": real, "simulated": simulated, "joined": joined, "half": half_surveyed}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=TABLES, action="append", help="print this table")
    parser.add_argument("--fused", action="store_true", help="leave out the papers' methods")
    parser.add_argument(
        "--tuning",
        action="store_true",
        help="score on survey trips and another town, so that the test trips stay unseen",
    )
    args = parser.parse_args()
    methods = [] if args.fused else [name for name in METHODS if name not in ("cell", "fused")]
    for name in args.only or TABLES:
        if name != "simulated" and not DATA.exists():
            print(f"\n{name}: no real data at {DATA}; set SPOTFIX_DATA")
        else:
            TABLES[name]("survey" if args.tuning else "test", methods)


if __name__ == "__main__":
    main()
