"""The coverage map: one SVG or HTML file that loads nothing, and zooms and pans in a browser."""

import os
from collections.abc import Sequence
from html import escape

from spotfix import Map
from spotfix_tools.evaluation.coverage import KIND_MEANINGS, Coverage
from spotfix_tools.evaluation.report import still, svg, viewer
from spotfix_tools.evaluation.report.scene import COVERAGE_COLOURS, Scene
from spotfix_tools.inputs.streets.ways import Street
from spotfix_tools.outputs.atomic import write_atomically

_TITLE = "Spotfix coverage"
_VIEWPORT = 'name="viewport" content="width=device-width, initial-scale=1"'
# Where scripts run, the viewer takes the place of the still picture.
_START_IN_SVG = """
const root = document.documentElement;
const holder = document.createElementNS(root.namespaceURI, "foreignObject");
for (const side of ["width", "height"]) holder.setAttribute(side, "100%");
for (const name of ["viewBox", "role"]) root.removeAttribute(name);
document.getElementById("still").replaceWith(holder);
new MapViewer(add(holder, "div", "whole-window"), scene).canvas.focus({ focusVisible: false });
"""
_START_IN_HTML = """
document.getElementById("still").remove();
new MapViewer(document.body, scene).canvas.focus({ focusVisible: false });
"""


def write_coverage_map(
    path: str | os.PathLike[str], maps: Sequence[Map], streets: Sequence[Street] = ()
) -> None:
    """Draw one or more maps, however far apart. A name that ends in .html gets a page, not SVG."""
    scene = Scene([Coverage(spot_map) for spot_map in maps], streets)
    is_page = os.fspath(path).lower().endswith((".html", ".htm"))
    write_atomically(path, (_page if is_page else _picture)(scene).encode(), private=True)


def _picture(scene: Scene) -> str:
    markup, height = still.draw(scene)
    script = viewer.script(scene, COVERAGE_COLOURS, KIND_MEANINGS) + _START_IN_SVG
    return svg.picture(
        still.WIDTH,
        height,
        _TITLE,
        svg.tag("title", _TITLE),
        f'<meta xmlns="http://www.w3.org/1999/xhtml" {_VIEWPORT}/>',
        svg.tag("g", markup, id="still"),
        svg.tag("style", escape(viewer.asset("viewer.css"), quote=False)),
        svg.tag("script", escape(script, quote=False)),
    )


def _page(scene: Scene) -> str:
    markup, height = still.draw(scene)
    script = viewer.script(scene, COVERAGE_COLOURS, KIND_MEANINGS) + _START_IN_HTML
    return (
        '<!doctype html>\n<html lang="en" style="height: 100%">\n<meta charset="utf-8">\n'
        f"<meta {_VIEWPORT}>\n<title>{_TITLE}</title>\n"
        f'<style>{viewer.asset("viewer.css")}</style>\n<body class="whole-window">\n'
        f'<div id="still">{svg.picture(still.WIDTH, height, _TITLE, markup)}</div>\n<script>'
        f"{script}</script>\n</html>\n"
    )
