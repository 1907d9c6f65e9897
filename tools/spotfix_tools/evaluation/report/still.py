"""A scene as plain SVG, for programs that run no script. Each distant area gets a panel."""

import math

import numpy as np

from spotfix_tools.evaluation.coverage import KIND_MEANINGS, Coverage
from spotfix_tools.evaluation.report import svg
from spotfix_tools.evaluation.report.areas import M_PER_DEG, Box
from spotfix_tools.evaluation.report.scene import (
    COVERAGE_COLOURS,
    END_COLOUR,
    HALO_COLOUR,
    MAST_COLOUR,
    START_COLOUR,
    Scene,
    legend,
)

WIDTH = 480
_MOST_AREAS = 4
_MARGIN_PIXELS = 30
_FINEST_PIXELS = 2


def draw(scene: Scene) -> tuple[str, int]:
    """The markup, and its height."""
    panels = [_Panel(scene, scene.whole, "")]
    if len(scene.areas) > 1:
        areas = enumerate(scene.areas[:_MOST_AREAS], 1)
        panels = [_Panel(scene, box, f"Area {number}") for number, box in areas]
        panels.append(_Panel(scene, scene.whole, "Whole map", names_areas=True))
    parts, top = [], 0
    for panel in panels:
        parts.append(svg.tag("svg", *panel.layers(), y=top, width=WIDTH, height=panel.height))
        top += panel.height + 6
    key, key_height = svg.key(8, top + 14, legend(scene, COVERAGE_COLOURS, KIND_MEANINGS), WIDTH)
    height = top + key_height + 6
    return svg.tag("rect", width=WIDTH, height=height, fill="#fff") + "".join(parts) + key, height


class _Panel:
    def __init__(self, scene: Scene, box: Box, title: str, names_areas: bool = False) -> None:
        self.scene, self.title, self.names_areas = scene, title, names_areas
        self.lat, self.lon = _middle(box)
        narrowing = max(math.cos(math.radians(self.lat)), 0.01)
        width_m = (box.east - box.west) * M_PER_DEG * narrowing
        height_m = (box.north - box.south) * M_PER_DEG
        tallest = 280 if title else WIDTH
        room = WIDTH - 2 * _MARGIN_PIXELS, tallest - 2 * _MARGIN_PIXELS
        self.m_per_pixel = max(width_m / room[0], height_m / room[1], 0.4)
        self.height = max(round(height_m / self.m_per_pixel) + 2 * _MARGIN_PIXELS, 160)
        self.per_lat = M_PER_DEG / self.m_per_pixel
        self.per_lon = self.per_lat * narrowing

    def pixel(self, lat: float, lon: float) -> svg.Point:
        east, north = (lon - self.lon) * self.per_lon, (lat - self.lat) * self.per_lat
        return WIDTH / 2 + east, self.height / 2 - north

    def layers(self) -> list[str]:
        spots = [self._spots(coverage) for coverage in self.scene.coverages]
        under, over = zip(*spots)
        return [*under, *self._streets(), *over, self._masts(), *self._ends(), *self._labels()]

    def _spots(self, coverage: Coverage) -> tuple[str, str]:
        """What lies under the streets, and what lies over them."""
        merged = math.ceil(_FINEST_PIXELS * self.m_per_pixel / coverage.map.spot_size_m)
        grid = self.scene.squares(coverage, merged)
        x, y = self.pixel(grid.lat, grid.lon)
        width, height = grid.width_deg * self.per_lon, grid.height_deg * self.per_lat
        row, column, length = grid.runs.T[:3]
        left, bottom = x + column * width, y - row * height
        seen = (left < WIDTH) & (left + length * width > 0)
        seen &= (bottom > 0) & (bottom - height < self.height)
        paths: list[list[str]] = [[] for _ in COVERAGE_COLOURS]
        halos = []
        for x, y, run in zip(left[seen], bottom[seen], grid.runs[seen].tolist()):
            across, kind, error_m = run[2] * width, run[3], run[4]
            paths[kind].append(f"M{x:.1f} {y:.1f}h{across:.1f}v{-height:.1f}h{-across:.1f}z")
            if error_m:
                ends = [(x, y - height / 2), (x + across, y - height / 2)]
                halos.append(svg.line(ends, HALO_COLOUR, height + 2 * error_m / self.m_per_pixel))
        fills = [
            svg.tag("path", d="".join(path), fill=colour, stroke=colour, stroke_width=0.4)
            for path, colour in zip(paths, COVERAGE_COLOURS)
        ]
        return fills[0] + "".join(halos), "".join(fills[1:])

    def _streets(self) -> list[str]:
        layers = []
        for pen, streets in self.scene.streets.items():
            points: list[svg.Point | None] = []
            for street in streets if self.m_per_pixel <= pen.coarsest_m else ():
                pixels = list(map(self.pixel, street.lat.tolist(), street.lon.tolist()))
                if np.all((np.max(pixels, 0) > 0) & (np.min(pixels, 0) < (WIDTH, self.height))):
                    points += [*pixels, None]
            dashes = " ".join(map(str, pen.dashes)) or None
            layers.append(svg.line(points, pen.colour, 0.7 * pen.width, stroke_dasharray=dashes))
        return layers

    def _masts(self) -> str:
        pixels = (self.pixel(*place) for place in self.scene.masts)
        path = "".join(f"M{x:.0f} {y - 4:.0f}l3 6h-6z" for x, y in pixels)
        return svg.tag("path", d=path, fill=MAST_COLOUR)

    def _ends(self) -> list[str]:
        marks = []
        for start, end, _ in self.scene.dark_ends():
            pixels = self.pixel(*start), self.pixel(*end)
            if self.m_per_pixel < 2 or math.dist(*pixels) > 30:
                styles = ("Start", START_COLOUR, -9), ("End", END_COLOUR, 17)
                for (x, y), (label, colour, drop) in zip(pixels, styles):
                    marks.append(svg.tag("circle", cx=x, cy=y, r=4, fill=colour, stroke="#fff"))
                    words = svg.text(x, y + drop, label, "middle", colour)
                    marks += [svg.tag("g", words, stroke="#fff", stroke_width=3), words]
        return marks

    def _labels(self) -> list[str]:
        bar_m, foot = svg.round_step(110 * self.m_per_pixel), self.height - 8
        middle = f"middle {self.lat:.4f}, {(self.lon + 180) % 360 - 180:.4f}"
        labels = [
            svg.tag("rect", width=WIDTH, height=self.height, fill="none", stroke=svg.MUTED),
            svg.line([(8, foot), (8 + bar_m / self.m_per_pixel, foot)], svg.INK, 2),
            svg.text(8, foot - 6, svg.distance(bar_m), fill=svg.INK),
            svg.text(WIDTH - 8, foot, middle, "end"),
            svg.text(WIDTH - 8, 18, "N ↑", "end"),
            svg.text(8, 18, self.title, fill=svg.INK),
        ]
        for number, box in enumerate(self.scene.areas if self.names_areas else (), 1):
            x, y = self.pixel(*_middle(box))
            labels.append(svg.tag("circle", cx=x, cy=y, r=9, fill="none", stroke=svg.INK))
            labels.append(svg.text(x + 13, y + 4, str(number), fill=svg.INK))
        return labels


def _middle(box: Box) -> tuple[float, float]:
    return (box.south + box.north) / 2, (box.west + box.east) / 2
