"""Khalaf-Allah and Kyamakya's Bayes filter: a pedestrian, on a predicted map of 5 m."""

from collections.abc import Iterator
from typing import Any

from benchmarks.papers.common import HANNOVER_SIDE_M, Runner, Table, hannover, predicted, scans_of
from spotfix_tools.evaluation.scores import Outcome, locate_blind, score
from spotfix_tools.mapping.towers.spots import area_spots

TOWNS = 3
WALK_S = 1800
SPOT_M = 5.0
ROWS: dict[str, tuple[str, dict[str, Any], str]] = {
    "`bayes`, no outsider spots": ("bayes", {"outsiders": False}, "240 / 419 / 216"),
    "`bayes`": ("bayes", {}, "211 / 382 / 191"),
    "`cell`": ("cell", {}, ""),
    "`fused`": ("fused", {}, ""),
}


def run(seed: int) -> dict[str, tuple[list[Outcome], list[Outcome]]]:
    """Each row's outcomes: all of them, and those of the first scan after a handover."""
    town, half_m = hannover(seed, block_m=200), HANNOVER_SIDE_M / 2
    spots = area_spots(-half_m, -half_m, half_m, half_m, SPOT_M)
    spot_map = predicted(town.plane, town.network, spots, SPOT_M)
    trip = town.trip(0, "walk", WALK_S)
    serving = [scan.cells[0].cell if scan.cells else None for scan in scans_of(trip)]
    handovers = [n for n in range(1, len(serving)) if serving[n] != serving[n - 1]]
    rows = {}
    for label, (method, options, _) in ROWS.items():
        outcomes = locate_blind(spot_map, trip, method, **options)
        rows[label] = outcomes, [outcomes[n] for n in handovers]
    return rows


def tables(runner: Runner) -> Iterator[Table]:
    runs = runner.repeat(TOWNS, run)
    rows = []
    for label, (_, _, paper) in ROWS.items():
        ours, after = (score(o for run in runs for o in run[label][part]) for part in (0, 1))
        figures = f"{ours.p67_m:.0f} / {ours.p95_m:.0f} / {ours.mean_m:.0f}"
        rows.append([label, paper, figures, f"{after.mean_m:.0f}"])
    yield Table(
        f"bayes: 67% / 95% / mean error in metres, over {len(runs)} simulated walks",
        ["Method", "Paper", "Ours", f"Mean at the {after.scans} handovers"],
        rows,
    )
