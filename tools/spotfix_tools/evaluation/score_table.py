"""Scores as the cells of a table, for the terminal and the report alike."""

from spotfix_tools.evaluation.scores import Score
from spotfix_tools.outputs.text import metres, percent

HEADER = ("scored", "fixed", "median", "67%", "95%", "mean", "radius", "radius holds")


def cells(score: Score) -> list[str]:
    errors_m = score.median_m, score.p67_m, score.p95_m, score.mean_m, score.median_radius_m
    return [
        f"{score.scored:,}",
        percent(score.fix_rate),
        *map(metres, errors_m),
        percent(score.radius_holds),
    ]
