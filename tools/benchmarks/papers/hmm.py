"""Bshara and others' HMM: a car in a WiMAX network, on a surveyed map of cell identities."""

import math
from collections.abc import Iterator

import numpy as np

from benchmarks.accuracy.scenarios import identities_only
from benchmarks.papers.common import Runner, Table, predicted
from spotfix import Event, Map
from spotfix_tools.evaluation.scores import Outcome, locate_blind, score
from spotfix_tools.mapping.build import build_map
from spotfix_tools.mapping.towers.spots import area_spots
from spotfix_tools.mapping.writer import encode
from spotfix_tools.simulation.network import Network, hexagonal_sites, site_towers
from spotfix_tools.simulation.street_graph import grid_ways
from spotfix_tools.simulation.town import NOWHERE, Town

TOWNS = 5
WIDTH_M, HEIGHT_M = 1400.0, 1100.0  # 38 spots of 200 m
CELLS = 14
SPACING_M = 760.0  # cells of 0.5 square km
INTERVAL_S = 2.5
SURVEY_SCANS = 1900
SIZES_M = (100, 200, 400)
PAPER = {
    "Cell-ID, the serving tower": "about twice the HMM's",
    "`hmm`, distance likelihood, no roads": "300 / 480 at 200 m",
    "`hmm`, distance likelihood, roads": "up to 50 m better",
}


def brussels(seed: int) -> Town:
    rng = np.random.default_rng(seed)
    sites = hexagonal_sites(4000, 4000, SPACING_M, rng)
    sites = sorted(sites, key=lambda site: math.hypot(*site))[:CELLS]
    towers = site_towers("WIMAX", sites, 1, rng, terrain="city")
    ways = grid_ways(WIDTH_M, HEIGHT_M, 200, seed)
    return Town(NOWHERE, ways, Network("WIMAX", towers, seed), seed)


def run(seed: int) -> dict[str, list[list[Outcome]]]:
    """Each row's outcomes: at each spot size, or once where the size is not the paper's choice."""
    town = brussels(seed)
    test = town.survey(0, interval_s=INTERVAL_S)
    surveys: list[list[Event]] = []
    while (wanted := 2 * SURVEY_SCANS - sum(map(len, surveys))) > 0:
        surveys.append(town.survey(1 + len(surveys), interval_s=INTERVAL_S)[:wanted])
    bare_test, bare_surveys = identities_only(test), [identities_only(trip) for trip in surveys]

    spots = area_spots(-WIDTH_M / 2, -HEIGHT_M / 2, WIDTH_M / 2, HEIGHT_M / 2, 100)
    towers_map = predicted(town.plane, town.network, spots, 100)
    rows = {"Cell-ID, the serving tower": [locate_blind(towers_map, bare_test, "cell")] * 3}
    for size_m in SIZES_M:
        built = build_map(bare_surveys, size_m)
        built.model.spots.links[:] = 255
        maps = {"no roads": Map(encode(built.model)), "roads": Map(built.data)}
        outcomes = locate_blind(maps["roads"], bare_test, "cell")
        rows.setdefault("`cell`, the surveyed centre", []).append(outcomes)
        for likelihood in ("distance", "product"):
            for roads, spot_map in maps.items():
                outcomes = locate_blind(spot_map, bare_test, "hmm", likelihood=likelihood)
                rows.setdefault(f"`hmm`, {likelihood} likelihood, {roads}", []).append(outcomes)
    for label, survey, trip in (("identities", bare_surveys, bare_test), ("levels", surveys, test)):
        rows[f"`fused`, {label}, its own spot size"] = [
            locate_blind(Map(build_map(survey).data), trip)
        ]
    return rows


def tables(runner: Runner) -> Iterator[Table]:
    runs = runner.repeat(TOWNS, run)
    rows = []
    for label, sizes in runs[0].items():
        scores = [score(o for run in runs for o in run[label][size]) for size in range(len(sizes))]
        ours = [f"{figures.p67_m:.0f} / {figures.p95_m:.0f}" for figures in scores]
        rows.append([label, PAPER.get(label, ""), *ours, "", ""][: 2 + len(SIZES_M)])
    title = f"hmm: 67% / 95% error in metres, over {len(runs)} simulated drives"
    yield Table(title, ["Method", "Paper", *(f"{size_m} m spots" for size_m in SIZES_M)], rows)
