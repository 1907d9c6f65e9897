"""Hellebrandt and Mathar's Kalman filter: 100 km/h across 10 km, among seven stations."""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np

from benchmarks.papers.common import (
    Runner,
    Table,
    distances_m,
    positions_m,
    predicted,
    scans_of,
    truth_m,
)
from spotfix import Map, Scan, Tracker
from spotfix.methods.base import Estimate
from spotfix.methods.papers.kalman import Kalman
from spotfix.methods.papers.velocity_filter import VelocityFilter
from spotfix_tools.arrays import Floats
from spotfix_tools.mapping.towers.levels import Hearing
from spotfix_tools.mapping.towers.spots import area_spots
from spotfix_tools.simulation.motion import Pace, follow
from spotfix_tools.simulation.network import Network, site_towers
from spotfix_tools.simulation.receiver import Receiver, listen
from spotfix_tools.simulation.town import NOWHERE

RUNS = 3
HALF_M = 5000.0
SPOT_M = 25.0
INTERVAL_S = 0.48
SPEED_MPS = 100 / 3.6
MATCH_VARIANCE_M2 = 22000.0
SITES = [(0.0, 0.0), *((3500 * math.sin(a), 3500 * math.cos(a)) for a in np.arange(6) * np.pi / 3)]
# Right, left, left and right, over 15 km.
ROUTE = np.array([(-5, 1), (-2, 1), (-2, -1.5), (2, -1.5), (2, 1), (5, 1)]) * 1000.0
RECEIVER = Receiver(window_db=math.inf, sensitivity_dbm=-140, reports_ta=False)
FADING_DB = 2.3  # of a mean of four Rayleigh samples
SHADOWINGS_DB = (0.0, 4.0)
PAPER = {
    "The filter, on matches with the paper's error": "about 70",
    "Least squares alone": "about 190",
    "`kalman`, the paper's R": "about 70",
}


def network(shadowing_db: float, seed: int) -> Network:
    rng = np.random.default_rng(seed)
    towers = site_towers("GSM", SITES, 1, rng, terrain="suburban", shadowing_db=shadowing_db)
    return Network("GSM", towers, seed)


@cache
def predicted_map(shadowing_db: float) -> Map:
    spots = area_spots(-HALF_M, -HALF_M, HALF_M, HALF_M, SPOT_M)
    hearing = Hearing(window_db=math.inf, sensitivity_dbm=-140)
    known = network(math.hypot(shadowing_db, FADING_DB), 0)
    return predicted(NOWHERE, known, spots, SPOT_M, hearing=hearing)


def before_and_after(spot_map: Map, scans: list[Scan]) -> tuple[Floats, Floats]:
    """The method is run with no Tracker around it, to see the matches that it filters."""
    method, out = Kalman(spot_map, MATCH_VARIANCE_M2), Estimate()
    rows = []
    for number, scan in enumerate(scans):
        method.scan(scan, INTERVAL_S if number else 0, out)
        speed_mps = out.speed_mps or 0.0
        rows.append((method.match.x_m, method.match.y_m, out.x_m, out.y_m, speed_mps))
    return np.array(rows)[:, :2], np.array(rows)[:, 2:]


def on_white_noise(true_m: Floats, rng: np.random.Generator) -> Floats:
    """The filter alone, given matches that are as good as the paper says that its were."""
    kalman, rows = VelocityFilter(), []
    matches_m = rng.normal(true_m, math.sqrt(MATCH_VARIANCE_M2)).tolist()
    kalman.start(matches_m[0][0], matches_m[0][1], MATCH_VARIANCE_M2)
    for x_m, y_m in matches_m:
        kalman.predict(INTERVAL_S)
        kalman.update(x_m, y_m, MATCH_VARIANCE_M2)
        rows.append((kalman.x_m, kalman.y_m, math.hypot(kalman.east_mps, kalman.north_mps)))
    return np.array(rows)


def run(shadowing_db: float, seed: int) -> dict[str, tuple[float, float]]:
    """Each row's mean error of position, and of speed."""
    rng = np.random.default_rng(seed)
    track = follow(ROUTE, Pace(SPEED_MPS, SPEED_MPS, 1.0, variation=0), INTERVAL_S, rng)
    trip = listen(network(shadowing_db, seed), NOWHERE, track, RECEIVER, rng)
    spot_map, scans, true_m = predicted_map(shadowing_db), scans_of(trip), truth_m(NOWHERE, trip)

    def errors(places_m: Floats, speeds_mps: Floats) -> tuple[float, float]:
        return float(distances_m(places_m, true_m).mean()), float(
            abs(speeds_mps - SPEED_MPS).mean()
        )

    before, after = before_and_after(spot_map, scans)
    rows = {
        "Least squares alone": errors(before, np.array(np.nan)),
        "`kalman`, the paper's R": errors(after[:, :2], after[:, 2]),
    }
    ideal = on_white_noise(true_m, rng)
    rows["The filter, on matches with the paper's error"] = errors(ideal[:, :2], ideal[:, 2])
    for method in ("kalman", "fused"):
        fixes = Tracker(spot_map, method).locate(scans)
        speeds_mps = np.array([fix.speed_mps for fix in fixes], float)
        rows[f"`{method}`"] = errors(positions_m(NOWHERE, fixes), speeds_mps)
    return rows


def tables(runner: Runner) -> Iterator[Table]:
    cases = [runner.repeat(RUNS, run, shadowing_db) for shadowing_db in SHADOWINGS_DB]
    rows = []
    for label in cases[0][0]:
        means = [np.mean([run[label] for run in runs], axis=0) for runs in cases]
        ours = [f"{m:.0f}" + ("" if np.isnan(mps) else f" ({mps:.1f})") for m, mps in means]
        rows.append([label, PAPER.get(label, ""), *ours])
    title = f"kalman: mean error in m (and of speed, in m/s) over {len(cases[0])} simulated drives"
    yield Table(title, ["Method", "Paper", "Fading only", "And 4 dB of unmapped shadowing"], rows)
