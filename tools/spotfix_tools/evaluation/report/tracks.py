"""Pictures of the ground: a map's spots, and true and estimated tracks over them."""

import itertools
import math
from collections.abc import Mapping, Sequence

from spotfix import Fix, Gps
from spotfix_tools.evaluation.coverage import GRADE_MEANINGS, Coverage
from spotfix_tools.evaluation.report import svg
from spotfix_tools.evaluation.report.svg import Point
from spotfix_tools.evaluation.scores import Outcome

_WIDTH, _HEIGHT, _KEY_HEIGHT = 640, 620, 28
_MARGIN = 1.12
_LEAST_SPAN_M = 200
_FINEST_PIXELS = 3
_RADII_DRAWN = 40
_GRADE_COLOURS = ("#d9dee4", "#e8702a", "#7fb2e0", "#14508c")
_GROUND_COLOURS = ("#edf0f3", "#cfd6de", "#cfd6de", "#cfd6de")


class _View:
    """A window on the map's plane that holds the given points, north up."""

    def __init__(self, coverage: Coverage, x_m: Sequence[float], y_m: Sequence[float]) -> None:
        self.coverage = coverage
        width_m, height_m = max(max(x_m) - min(x_m), _LEAST_SPAN_M), max(y_m) - min(y_m)
        self.m_per_pixel = _MARGIN * max(width_m / _WIDTH, height_m / _HEIGHT)
        self.west_m = (min(x_m) + max(x_m) - _WIDTH * self.m_per_pixel) / 2
        self.north_m = (min(y_m) + max(y_m) + _HEIGHT * self.m_per_pixel) / 2

    def pixel(self, place: Fix | Gps | None) -> Point | None:
        if place is None or place.lat_e7 is None or place.lon_e7 is None:
            return None
        x_m, y_m = self.coverage.map.plane.to_xy(place.lat_e7, place.lon_e7)
        return (x_m - self.west_m) / self.m_per_pixel, (self.north_m - y_m) / self.m_per_pixel

    def spots(self, colours: Sequence[str]) -> str:
        """Whole squares of the map's grid, merged until they can be seen: the size is bounded."""
        spot_size_m = self.coverage.map.spot_size_m
        step_m = spot_size_m * math.ceil(_FINEST_PIXELS * self.m_per_pixel / spot_size_m)
        west_m, north_m = self.west_m // step_m * step_m, -(-self.north_m // step_m) * step_m
        side = step_m / self.m_per_pixel
        shape = math.ceil(_HEIGHT / side) + 1, math.ceil(_WIDTH / side) + 1
        paths: list[list[str]] = [[] for _ in colours]
        for row, grades in enumerate(self.coverage.raster(west_m, north_m, step_m, shape).tolist()):
            column = 0
            for grade, run in itertools.groupby(grades):
                length = len(list(run))
                if grade >= 0:
                    paths[grade].append(f"M{column} {row}h{length}v1h-{length}z")
                column += length
        left = (west_m - self.west_m) / self.m_per_pixel
        top = (self.north_m - north_m) / self.m_per_pixel
        return svg.tag(
            "g",
            *(svg.tag("path", d="".join(path), fill=fill) for path, fill in zip(paths, colours)),
            transform=f"translate({left:.2f} {top:.2f}) scale({side:.4f})",
        )

    def picture(self, label: str, layers: Sequence[str], key: str) -> str:
        bar_m = svg.round_step(120 * self.m_per_pixel)
        bar = [(12, _HEIGHT - 12), (12 + bar_m / self.m_per_pixel, _HEIGHT - 12)]
        return svg.picture(
            _WIDTH,
            _HEIGHT + _KEY_HEIGHT,
            label,
            svg.tag("rect", width=_WIDTH, height=_HEIGHT + _KEY_HEIGHT, fill="#fff"),
            svg.tag("svg", *layers, width=_WIDTH, height=_HEIGHT),  # clips them
            svg.line(bar, svg.INK, 2),
            svg.text(12, _HEIGHT - 18, svg.distance(bar_m), fill=svg.INK),
            svg.text(_WIDTH - 8, 18, "N ↑", "end"),
            key,
        )


def _whole_map(coverage: Coverage) -> _View:
    x_m, y_m = coverage.x_m, coverage.y_m
    return _View(
        coverage, [float(x_m.min()), float(x_m.max())], [float(y_m.min()), float(y_m.max())]
    )


def coverage_picture(coverage: Coverage) -> str:
    view = _whole_map(coverage)
    key = svg.key(12, _HEIGHT + 18, list(zip(_GRADE_COLOURS, GRADE_MEANINGS)))
    return view.picture("The map's spots, by survey passes", [view.spots(_GRADE_COLOURS)], key)


def track_picture(coverage: Coverage, by_method: Mapping[str, Sequence[Outcome]]) -> str:
    """One trip. Each method is a layer in `currentColor`, for the page to colour and switch."""
    truths = [outcome.truth for outcome in next(iter(by_method.values()))]
    points_m = [coverage.map.plane.to_xy(gps.lat_e7, gps.lon_e7) for gps in truths if gps]
    view = _View(coverage, *zip(*points_m)) if points_m else _whole_map(coverage)
    layers = [view.spots(_GROUND_COLOURS), svg.line(map(view.pixel, truths), svg.INK, 2)]
    layers += [
        svg.tag("g", _estimates(view, outcomes), data_method=method)
        for method, outcomes in by_method.items()
    ]
    entries = [(svg.INK, "GPS"), ("currentColor", "estimate, with some of its radii")]
    key = svg.key(12, _HEIGHT + 18, [*entries, (_GROUND_COLOURS[-1], "spots")])
    return view.picture("The true and estimated tracks over the map's spots", layers, key)


def _estimates(view: _View, outcomes: Sequence[Outcome]) -> str:
    circles = []
    for fix, _, _ in outcomes[:: math.ceil(len(outcomes) / _RADII_DRAWN) or 1]:
        if centre := view.pixel(fix):
            radius = (fix.accuracy_m or 0) / view.m_per_pixel
            circles.append(svg.tag("circle", cx=centre[0], cy=centre[1], r=radius))
    # The group is faded as a whole, so that overlapping circles do not hide the tracks.
    radii = svg.tag("g", *circles, fill="currentColor", opacity=0.06)
    radii += svg.tag("g", *circles, fill="none", stroke="currentColor", opacity=0.25)
    return radii + svg.line((view.pixel(outcome.fix) for outcome in outcomes), "currentColor", 1.3)
