"""Charts of the errors. Distances are on a logarithmic axis, as methods differ tenfold."""

import math
from collections.abc import Iterable, Mapping, Sequence

from spotfix_tools.evaluation.report import svg
from spotfix_tools.evaluation.scores import Outcome, Score, quantile
from spotfix_tools.outputs.text import percent

# As wide as a phone, where the text then has its true size.
_WIDTH, _LEFT, _RIGHT, _TOP, _FOOT = 370, 52, 348, 10, 46
_DISTRIBUTION_HEIGHT, _TIMELINE_HEIGHT, _BAR_PITCH = 190, 170, 22
_CURVE_POINTS = 200
_RADIUS_COLOUR = "#9aa5b1"


class LogAxis:
    """From 1 m to the power of ten above the given distances."""

    def __init__(self, distances_m: Iterable[float]) -> None:
        largest_m = max((value for value in distances_m if value < math.inf), default=1)
        self.decades = math.ceil(math.log10(max(largest_m, 100)))
        self.ticks_m = [10.0**decade for decade in range(self.decades + 1)]

    def share(self, value_m: float) -> float:
        return min(math.log10(max(value_m, 1)) / self.decades, 1)


def _frame(bottom: int, across: Mapping[float, str], up: Mapping[float, str]) -> list[str]:
    """Grid lines and their labels, each at a share of its axis."""
    parts = []
    for share, label in across.items():
        x = _at(share, 0, bottom)[0]
        parts += [
            svg.line([(x, _TOP), (x, bottom)], svg.GRID),
            svg.text(x, bottom + 16, label, "middle"),
        ]
    for share, label in up.items():
        y = _at(0, share, bottom)[1]
        parts += [
            svg.line([(_LEFT, y), (_RIGHT, y)], svg.GRID),
            svg.text(_LEFT - 6, y + 4, label, "end"),
        ]
    return parts


def _at(across: float, up: float, bottom: int) -> svg.Point:
    return _LEFT + across * (_RIGHT - _LEFT), bottom - up * (bottom - _TOP)


def distribution(errors_m: Mapping[str, Sequence[float]], colours: Mapping[str, str]) -> str:
    """The share of scans within each error. A curve stops short by the scans with no fix."""
    bottom = _DISTRIBUTION_HEIGHT - _FOOT
    axis = LogAxis(quantile(ordered, 0.995) for ordered in errors_m.values() if ordered)
    across = {axis.share(tick_m): svg.distance(tick_m) for tick_m in axis.ticks_m}
    parts = _frame(bottom, across, {share: f"{share:.0%}" for share in (0, 0.25, 0.5, 0.75, 0.95)})
    shares = [step / _CURVE_POINTS for step in range(_CURVE_POINTS + 1)]
    for method, ordered in errors_m.items():
        curve = ((quantile(ordered, share), share) for share in shares)
        points = (_at(axis.share(m), share, bottom) for m, share in curve if m < math.inf)
        parts.append(svg.line(points, colours[method], 2))
    entries = [(colours[method], method) for method in errors_m]
    key, key_height = svg.key(_LEFT, bottom + 40, entries, _WIDTH)
    height = bottom + 28 + key_height
    return svg.picture(_WIDTH, height, "The share of scans within each error", *parts, key)


def timeline(by_method: Mapping[str, Sequence[Outcome]]) -> str:
    """One trip's error and radius. Each method is a layer, for the page to switch."""
    bottom = _TIMELINE_HEIGHT - _FOOT
    every = [outcome for outcomes in by_method.values() for outcome in outcomes]
    axis = LogAxis(max(each.error_m or 0, each.fix.accuracy_m or 0) for each in every)
    times_ms = [outcome.fix.time_ms for outcome in every] or [0]
    start_ms = min(times_ms)
    span_ms = max(max(times_ms) - start_ms, 1000)
    unit, unit_ms = ("s", 1000) if span_ms < 300_000 else ("min", 60_000)
    step = svg.round_step(span_ms / unit_ms / 2.5)
    ticks = [index * step for index in range(int(span_ms / unit_ms / step) + 1)]
    across = {tick * unit_ms / span_ms: f"{tick:g} {unit}" for tick in ticks}
    up = {axis.share(tick_m): svg.distance(tick_m) for tick_m in axis.ticks_m}
    parts = _frame(bottom, across, up)

    def point(outcome: Outcome, value_m: float | None) -> svg.Point | None:
        if value_m is None or value_m == math.inf:
            return None
        return _at((outcome.fix.time_ms - start_ms) / span_ms, axis.share(value_m), bottom)

    for method, outcomes in by_method.items():
        radii = svg.line((point(o, o.fix.accuracy_m) for o in outcomes), _RADIUS_COLOUR, 1.3)
        errors = svg.line((point(o, o.error_m) for o in outcomes), "currentColor", 1.3)
        unfixed = (point(o, math.inf if o.fix.lat_e7 is not None else 1e12) for o in outcomes)
        parts.append(svg.tag("g", radii, errors, svg.line(unfixed, svg.INK, 4), data_method=method))
    entries = [("currentColor", "error"), (_RADIUS_COLOUR, "radius"), (svg.INK, "no fix")]
    parts.append(svg.key(_LEFT, bottom + 40, entries, _WIDTH)[0])
    return svg.picture(_WIDTH, _TIMELINE_HEIGHT, "Error and radius over the trip", *parts)


def radius_held(scores: Mapping[str, Score], colours: Mapping[str, str]) -> str:
    bottom = _TOP + _BAR_PITCH * len(scores)
    left = max(_LEFT, *(8 + svg.text_width(method) for method in scores))
    length = _RIGHT - left - 40  # leaves room for the figure
    parts = []
    for index, (method, score) in enumerate(scores.items()):
        y = _TOP + _BAR_PITCH * index + 4
        share = 0 if math.isnan(score.radius_holds) else score.radius_holds
        parts += [
            svg.text(left - 6, y + 12, method, "end"),
            svg.tag("rect", x=left, y=y, width=length, height=16, fill=svg.GRID),
            svg.tag("rect", x=left, y=y, width=length * share, height=16, fill=colours[method]),
            svg.text(_WIDTH - 4, y + 12, percent(score.radius_holds), "end", svg.INK),
        ]
    x = left + 0.95 * length
    parts.append(svg.line([(x, _TOP - 2), (x, bottom + 2)], svg.INK, 1.5, stroke_dasharray="3 3"))
    parts.append(svg.text(x, bottom + 16, "promised: 95%", "middle"))
    return svg.picture(_WIDTH, bottom + 22, "How often the radius held the truth", *parts)
