"""Zaidi and Mark's MT-1 and MT-2: a minute of semi-Markov motion, with levels every 0.1 s."""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from benchmarks.papers.common import Runner, Table, distances_m, positions_m, predicted
from spotfix import Cell, Gps, Map, Scan, Tracker
from spotfix_tools.arrays import Floats
from spotfix_tools.mapping.towers.levels import Hearing
from spotfix_tools.mapping.towers.spots import area_spots
from spotfix_tools.radio.propagation import make_tower, mean_level_dbm
from spotfix_tools.simulation.network import Network
from spotfix_tools.simulation.receiver import START_MS
from spotfix_tools.simulation.semi_markov import HIGH_MOBILITY_MPS2, LOW_MOBILITY_MPS2, roam
from spotfix_tools.simulation.town import NOWHERE

RUNS = 500
OTHER_RUNS = 50  # for cases of which the paper shows one run, or none
SAMPLES = 600
INTERVAL_MS = 100
ALPHA_PER_S = 1000.0
EXPONENT = 3.0
SPACING_M = 1000.0
METHODS = ("mt1", "mt2", "lbc", "smc", "fused")
COLD = "mt2, start unknown"
# Taking ln for log10 makes every slope ln(10) times steeper, which is as if the noise were less.
NATURAL_LOG_DB = 6 / math.log(10)
PAPER = {
    ("mt1", 6): "6.4 / 6.3",
    ("mt2", 6): "17.9 / 13.4",
    ("lbc", 6): "35.9 / 42.0",
    ("smc", 6): "35.2 / 28.5",
    ("mt1", 8): "6.5 / 6.5",
    ("mt2", 8): "18.7 / 14.1",
    ("lbc", 8): "37.3 / 42.9",
    ("smc", 8): "36.6 / 29.1",
}


class Mobility(NamedTuple):
    levels_mps2: tuple[float, ...]
    reach_m: float  # that the map must cover
    spot_m: float


LOW = Mobility(LOW_MOBILITY_MPS2, 1200, 15)
HIGH = Mobility(HIGH_MOBILITY_MPS2, 6000, 40)
# Which stations each scan hears in turn, by their distance from the start. None: the nearest three.
Turns = Sequence[Sequence[int]] | None
LIMITED: dict[str, tuple[Turns, str]] = {
    "Nine, three at a time": (((0, 1, 2), (3, 4, 5), (6, 7, 8)), "only MT-2 tracks"),
    "Three": (((0, 1, 2),), "MT-2 tracks"),
    "Two": (((0, 1),), "MT-2 tracks as with three"),
    "Two, one at a time": (((0,), (1,)), "MT-2 tracks, less well"),
    "One": (((0,),), "MT-2 diverges"),
}


@cache
def network(noise_db: float, count: int) -> Network:
    """The nearest stations of a hexagonal grid. The start is at a corner, between three."""
    sites = [
        ((column + (row + 1) / 2) * SPACING_M, (row + 1 / 3) * SPACING_M * math.sqrt(3) / 2)
        for row in range(-10, 11)
        for column in range(-12, 13)
    ]
    towers = [
        make_tower(
            "GSM", *site, beam_deg=360, power_dbm=30, exponent=EXPONENT, shadowing_db=noise_db
        )
        for site in sorted(sites, key=lambda site: round(math.hypot(*site)))[:count]
    ]
    return Network("GSM", towers, 0)


@cache
def predicted_map(mobility: Mobility, noise_db: float, count: int, heard: int) -> Map:
    reach_m = mobility.reach_m
    spots = area_spots(-reach_m, -reach_m, reach_m, reach_m, mobility.spot_m)
    hearing = Hearing(cells=heard, window_db=math.inf, sensitivity_dbm=-140)
    return predicted(NOWHERE, network(noise_db, count), spots, mobility.spot_m, hearing=hearing)


def observe(
    stations: Network, true_m: Floats, turns: Turns, rng: np.random.Generator
) -> list[Scan]:
    """Path loss plus white noise, as in the paper's (15). No cell is marked as serving."""
    means_dbm = np.stack([mean_level_dbm(tower, *true_m.T) for tower in stations.towers], axis=1)
    noise_db = stations.towers[0].shadowing_db
    scans = []
    for n, nearest in enumerate(np.argsort(-means_dbm, axis=1)[:, :3].tolist()):
        cells = []
        for number in nearest if turns is None else turns[n % len(turns)]:
            level_dbm = float(means_dbm[n, number] + noise_db * rng.standard_normal())
            cells.append(Cell("GSM", cell=stations.cells[number][0].cell, dbm=level_dbm))
        scans.append(Scan(START_MS + n * INTERVAL_MS, cells))
    return scans


def run(
    mobility: Mobility, noise_db: float, turns: Turns, methods: Sequence[str], seed: int
) -> list[float]:
    """Each method's RMSE. The start is known, as it is in the paper, but for `COLD`."""
    rng = np.random.default_rng(seed)
    track = roam(SAMPLES, INTERVAL_MS / 1000, rng, mobility.levels_mps2, alpha_per_s=ALPHA_PER_S)
    true_m = np.stack([track.x_m, track.y_m], axis=1)
    if turns is None:
        count, heard = round(4 * (1 + mobility.reach_m / SPACING_M) ** 2), 3
    else:
        count = heard = max(map(max, turns)) + 1
    scans = observe(network(noise_db, count), true_m, turns, rng)
    spot_map = predicted_map(mobility, noise_db, count, heard)
    start = Gps(START_MS, *NOWHERE.to_e7(0, 0), speed_mps=0, heading_deg=0, accuracy_m=2.5)
    motion = {"acceleration_mps2": max(mobility.levels_mps2), "alpha_per_s": ALPHA_PER_S}
    errors_m = []
    for method in methods:
        options: dict[str, Any] = {} if method == "fused" else motion
        tracker = Tracker(spot_map, "mt2" if method == COLD else method, seed=seed, **options)
        fixes = tracker.locate(scans if method == COLD else [start, *scans])
        squares_m2 = distances_m(positions_m(NOWHERE, fixes), true_m) ** 2
        errors_m.append(math.sqrt(squares_m2[np.isfinite(squares_m2)].mean()))
    return errors_m


def tables(runner: Runner) -> Iterator[Table]:
    def means_m(runs: int, *case: Any) -> list[str]:
        return [f"{mean_m:.0f}" for mean_m in np.mean(runner.repeat(runs, run, *case), axis=0)]

    def low_and_high(runs: int, noise_db: float) -> list[str]:
        both = (means_m(runs, mobility, noise_db, None, METHODS) for mobility in (LOW, HIGH))
        return [" / ".join(pair) for pair in zip(*both)]

    def paper(noise_db: int) -> list[str]:
        return [PAPER.get((method, noise_db), "") for method in METHODS]

    columns = {
        "Method": [f"`{method}`" for method in METHODS],
        "Paper, 6 dB": paper(6),
        "Ours, 6 dB": low_and_high(RUNS, 6),
        f"With ln ({runner.count(OTHER_RUNS)} runs)": low_and_high(OTHER_RUNS, NATURAL_LOG_DB),
        "Paper, 8 dB": paper(8),
        "Ours, 8 dB": low_and_high(RUNS, 8),
    }
    yield Table(
        f"mt: mean RMSE in metres at low / high mobility, over {runner.count(RUNS)} simulated runs",
        list(columns),
        list(zip(*columns.values())),
    )
    yield Table(
        "mt with fewer levels: mean RMSE in metres at low mobility and 6 dB, "
        f"over {runner.count(OTHER_RUNS)} simulated runs",
        ["Stations", "Paper", *columns["Method"], "`mt2`, start unknown"],
        [
            [label, claim, *means_m(OTHER_RUNS, LOW, 6, turns, (*METHODS, COLD))]
            for label, (turns, claim) in LIMITED.items()
        ],
    )
