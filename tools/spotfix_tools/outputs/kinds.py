"""The kinds of file that commands write, so that none replaces a file of another kind."""

import enum
import os
import re

from spotfix import SpotfixError

HEAD_BYTES = 4096


class Kind(enum.Enum):
    MAP = "a map"
    HTML = "an HTML page"
    SVG = "an SVG picture"
    COVERAGE_GEOJSON = "a map's coverage in GeoJSON"
    SURVEY_CSV = "survey CSV"
    STEPS_CSV = "steps CSV"


_OPENINGS = {
    Kind.MAP: rb"SPOTFIX\0",
    Kind.HTML: rb"(?i)\s*<(?:!doctype html|html)\b",
    Kind.SVG: rb"\s*(?:<[?!][^>]*>\s*)*<svg\b",
    Kind.COVERAGE_GEOJSON: rb'(?s)\s*\{.*"FeatureCollection".*"kind":\s*"spot"',
    Kind.SURVEY_CSV: rb"time,lat,lon,radio,",
    Kind.STEPS_CSV: rb"time,distance(?:,heading)?(?:,turn)?\r?\n",
}


def kind_of(head: bytes) -> Kind | None:
    """From the first HEAD_BYTES of a file."""
    head = head[:HEAD_BYTES].removeprefix(b"\xef\xbb\xbf")
    return next((kind for kind, opening in _OPENINGS.items() if re.match(opening, head)), None)


def refuse_other_kind(path: str | os.PathLike[str], kind: Kind) -> None:
    """Stop if writing `kind` to `path` would lose a file of another kind."""
    if not os.path.isfile(path):
        return
    try:
        with open(path, "rb") as file:
            head = file.read(HEAD_BYTES)
    except OSError as error:
        raise SpotfixError(
            f"{path}: it exists, and cannot be read to see what it is: {error.strerror}. "
            "Write to another file."
        ) from None
    if head and kind_of(head) is not kind:
        raise SpotfixError(
            f"{path}: it exists and is not {kind.value}, so it was left as it is. "
            "Write to another file, or delete this one first."
        )
