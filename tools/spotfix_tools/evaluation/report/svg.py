"""The little SVG that the pictures need. All text and attributes pass through `escape`."""

import itertools
import math
from collections.abc import Iterable, Sequence
from html import escape

Point = tuple[float, float]
INK = "#1f2933"
MUTED = "#616e7c"
GRID = "#e4e7eb"
_ROW_HEIGHT = 18


def tag(name: str, *children: str, **attributes: object) -> str:
    """An element around markup. `stroke_width=2` gives `stroke-width="2"`, and `class_` `class`."""
    pairs = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{escape(_plain(value))}"'
        for key, value in attributes.items()
        if value is not None
    )
    return f"<{name}{pairs}>{''.join(children)}</{name}>"


def _plain(value: object) -> str:
    return f"{round(value, 2):g}" if isinstance(value, float) else str(value)


def picture(width: int, height: int, label: str, *children: str) -> str:
    return tag(
        "svg",
        *children,
        xmlns="http://www.w3.org/2000/svg",
        viewBox=f"0 0 {width} {height}",
        role="img",
        aria_label=label,
        font_family="system-ui, sans-serif",
        font_size=12,
    )


def text(x: float, y: float, words: str, anchor: str = "start", fill: str = MUTED) -> str:
    return tag("text", escape(words), x=x, y=y, text_anchor=anchor, fill=fill)


def line(points: Iterable[Point | None], colour: str, width: float = 1, **style: object) -> str:
    """A line through the points that breaks at each None."""
    path = "".join(
        "M" + " ".join(f"{point[0]:.1f},{point[1]:.1f}" for point in run if point) + "h0"
        for known, run in itertools.groupby(points, lambda point: point is not None)
        if known
    )
    ends = {"stroke_linecap": "round", "stroke_linejoin": "round"}
    return tag("path", d=path, fill="none", stroke=colour, stroke_width=width, **ends, **style)


def key(
    left: float, top: float, entries: Sequence[tuple[str, str]], right: float
) -> tuple[str, int]:
    """Colours and their meanings, in as many rows as it takes; and the height of those."""
    parts, x, rows = [], left, 1
    for colour, meaning in entries:
        if x > left and x + 18 + text_width(meaning) > right:
            x, rows = left, rows + 1
        y = top + _ROW_HEIGHT * (rows - 1)
        parts += [line([(x, y - 4), (x + 10, y - 4)], colour, 5), text(x + 18, y, meaning)]
        x += 32 + text_width(meaning)
    return "".join(parts), _ROW_HEIGHT * rows


def text_width(words: str) -> float:
    """Enough for the widest of the usual system fonts."""
    return sum(12 if letter in "mw" else 4.5 if letter in " ,fijlrt" else 7.6 for letter in words)


def round_step(at_most: float) -> float:
    """The largest of 1, 2, 5, 10, 20... and their tenths that is no more than `at_most`."""
    decade = 10.0 ** math.floor(math.log10(at_most))
    return max(factor * decade for factor in (1, 2, 5) if factor == 1 or factor * decade <= at_most)


def distance(value_m: float) -> str:
    return f"{value_m / 1000:g} km" if value_m >= 1000 else f"{value_m:g} m"
