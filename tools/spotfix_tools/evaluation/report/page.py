"""The evaluation report: one HTML file that loads nothing."""

import itertools
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from string import Template

from spotfix import Map
from spotfix_tools.evaluation import score_table as scores
from spotfix_tools.evaluation.coverage import Coverage
from spotfix_tools.evaluation.report import charts, viewer
from spotfix_tools.evaluation.report.scene import GROUND_COLOURS, GROUND_MEANINGS, Scene
from spotfix_tools.evaluation.report.svg import tag
from spotfix_tools.evaluation.scores import Outcome, Score, score
from spotfix_tools.inputs.streets.ways import Street

Results = Mapping[str, Mapping[str, Sequence[Outcome]]]

_COLOURS = (
    *("#0b6fc2", "#d9600f", "#14915f", "#b3479a", "#a88400"),
    *("#3fa7d6", "#c62f3e", "#6a52c7", "#7a5230", "#55636f"),
)
# Long trips are drawn from every nth scan, which keeps the page to a few megabytes. Every scan
# is scored.
_MOST_POINTS = 150_000
_MOST_POINTS_IN_TRACK = 3000
_ONLY_ON_WIDE_SCREENS = ("scored", "67%", "mean")


def render(
    spot_map: Map,
    results: Results,
    title: str = "Spotfix",
    note: str = "",
    *,
    streets: Sequence[Street] = (),
    hidden: str = "Each trip starts cold, with its GPS hidden.",
) -> str:
    """`results` has each method's outcomes on each trip, by name; all have the same trips.

    `hidden` is the sentence that says what the tracker was not given.
    """
    colours = dict(zip(results, itertools.cycle(_COLOURS)))
    pooled = {method: list(itertools.chain(*trips.values())) for method, trips in results.items()}
    totals = {method: score(outcomes) for method, outcomes in pooled.items()}
    errors_m = {
        method: sorted(each.error_m for each in outcomes if each.error_m is not None)
        for method, outcomes in pooled.items()
    }
    names = list(next(iter(results.values())))
    labels = _short_names(names)
    scene = Scene([Coverage(spot_map)], streets)
    most = min(_MOST_POINTS_IN_TRACK, math.ceil(_MOST_POINTS / (len(names) * len(results))))
    tracks, timelines = [], []
    for index, name in enumerate(names):
        trip = {method: _thinned(trips[name], most) for method, trips in results.items()}
        tracks.append(trip)
        timelines.append(tag("div", charts.timeline(trip), data_trip=index))
    by_trip = (
        tag("div", _table("trip", zip(labels, map(score, trips.values()))), data_method=method)
        for method, trips in results.items()
    )
    return Template(viewer.asset("page.html")).substitute(
        title=escape(title),
        note=escape(note),
        summary=f"{len(names)} trip{'s' if len(names) > 1 else ''} on a map of "
        f"{spot_map.spot_count:,} spots and {spot_map.cell_count:,} cells",
        scores=_table("method", totals.items()),
        methods="".join(tag("option", escape(m), data_colour=colours[m]) for m in results),
        trips="".join(tag("option", escape(label)) for label in labels),
        hidden=escape(hidden),
        viewer_style=viewer.asset("viewer.css"),
        viewer_script=viewer.script(scene, GROUND_COLOURS, GROUND_MEANINGS, tracks),
        timelines="".join(timelines),
        distribution=charts.distribution(errors_m, colours),
        radius_held=charts.radius_held(totals, colours),
        by_trip="".join(by_trip),
    )


def _short_names(names: Sequence[str]) -> list[str]:
    """Without the folder that they share, which a page that is passed on need not tell."""
    shared = os.path.commonpath([os.path.dirname(os.path.abspath(name)) for name in names])
    return [os.path.relpath(name, shared) for name in names]


def _thinned(outcomes: Sequence[Outcome], most: int) -> Sequence[Outcome]:
    return [*outcomes[: -1 : math.ceil(len(outcomes) / most) or 1], *outcomes[-1:]]


def _table(subject: str, rows: Iterable[tuple[str, Score]]) -> str:
    header = subject, *scores.HEADER
    classes = ["wide" if name in _ONLY_ON_WIDE_SCREENS else None for name in header]

    def row(element: str, texts: Iterable[str]) -> str:
        return tag("tr", *(tag(element, escape(t), class_=c) for t, c in zip(texts, classes)))

    head = row("th", header)
    body = (row("td", (name, *scores.cells(result))) for name, result in rows)
    return tag("table", tag("thead", head), tag("tbody", *body))
