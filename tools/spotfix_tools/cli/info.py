"""`spotfix info`: a map's size, where it is thin and what error to expect."""

import argparse
import collections
import json
import math
import shutil
import time
from typing import Any

import numpy as np

from spotfix import Map, Tracker
from spotfix_tools.cli import dark_flags
from spotfix_tools.cli.terminal import say
from spotfix_tools.cli.trips import refuse_overwrite
from spotfix_tools.evaluation.coverage import GRADE_MEANINGS, GRADES, PLACE_M, Coverage
from spotfix_tools.evaluation.report.coverage_map import write_coverage_map
from spotfix_tools.inputs.times import DAY_MS
from spotfix_tools.mapping.dark.stretches import Stretch, stretches_of
from spotfix_tools.outputs.atomic import refuse_unwritable, write_atomically
from spotfix_tools.outputs.text import counted, iso_time, metres

_PLACES_LISTED = 5
_STRETCHES_LISTED = 20
_SKETCH_ROWS = 30


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("map", metavar="MAP", help="a map from `spotfix build`")
    shown = parser.add_mutually_exclusive_group()
    shown.add_argument("--json", action="store_true", help="print the figures as JSON")
    shown.add_argument("--draw", action="store_true", help="sketch the coverage in the terminal")
    parser.add_argument(
        "--svg",
        metavar="FILE",
        help="draw the coverage: as SVG, or as a page if FILE ends in .html",
    )
    parser.add_argument("--geojson", metavar="FILE", help="export the spots and towers")
    dark_flags.add_streets_arguments(parser, "to draw in the picture")


def run(args: argparse.Namespace) -> int:
    for path in filter(None, (args.svg, args.geojson)):
        refuse_overwrite(path, [args.map])
        refuse_unwritable(path)
    streets = dark_flags.streets_of(args)
    coverage = Coverage(Map.open(args.map))
    facts = _facts(coverage)
    if args.json:
        print(json.dumps(facts, indent=2))
    else:
        for label, text in _describe(facts):
            print(f"{label:<16}{text}")
    if args.draw:
        columns = min(max(shutil.get_terminal_size().columns - 1, 20), 120)
        print("", *coverage.sketch(columns, _SKETCH_ROWS), sep="\n")
    if args.svg:
        write_coverage_map(args.svg, [coverage.map], streets)
        say(f"wrote {args.svg}")
    if args.geojson:
        write_atomically(args.geojson, map(str.encode, coverage.geojson()), private=True)
        say(f"wrote {args.geojson}")
    return 0


def _facts(coverage: Coverage) -> dict[str, Any]:
    spot_map = coverage.map
    south, west = coverage.degrees(coverage.x_m.min(), coverage.y_m.min())
    north, east = coverage.degrees(coverage.x_m.max(), coverage.y_m.max())
    radios = (spot_map.identity(cell).radio or "unknown" for cell in range(spot_map.cell_count))
    # A survey whose log had no date counts its time from 1970.
    dated = spot_map.first_time_ms > 365 * DAY_MS
    age_ms = time.time() * 1000 - spot_map.last_time_ms
    heard = coverage.cells_heard[coverage.passes > 0]
    return {
        "extent": {"south": south, "west": west, "north": north, "east": east},
        "width_m": round(np.ptp(coverage.x_m) + spot_map.spot_size_m),
        "height_m": round(np.ptp(coverage.y_m) + spot_map.spot_size_m),
        "spots": spot_map.spot_count,
        "spot_size_m": round(spot_map.spot_size_m, 2),
        "cells": spot_map.cell_count,
        "cells_by_radio": dict(collections.Counter(radios).most_common()),
        "cells_heard": round(float(np.median(heard)), 1) if len(heard) else None,
        "towers": spot_map.tower_count,
        "survey_trips": spot_map.survey_trips,
        "survey_scans": spot_map.survey_scans,
        "first_time": iso_time(spot_map.first_time_ms) if dated else None,
        "last_time": iso_time(spot_map.last_time_ms) if dated else None,
        "age_days": max(0, int(age_ms // DAY_MS)) if dated else None,
        "bytes": spot_map.size_bytes,
        "working_memory_bytes": Tracker(spot_map).memory_bytes,
        "expected_median_m": round(spot_map.expected_median_m, 2) or None,
        "expected_p95_m": round(spot_map.expected_p95_m, 2) or None,
        "spots_by_grade": dict(
            zip(GRADES, np.bincount(coverage.grades, None, len(GRADES)).tolist())
        ),
        "thin_places": [place._asdict() for place in coverage.thin_places(_PLACES_LISTED)],
        "dark_stretches": [_stretch_facts(coverage, each) for each in stretches_of(spot_map)],
    }


def _stretch_facts(coverage: Coverage, stretch: Stretch) -> dict[str, Any]:
    """`expected_p95_m` joins the error of the spots' places and the tracker's usual error."""
    entry, way_out = (coverage.degrees(stretch.x_m[end], stretch.y_m[end]) for end in (0, -1))
    return {
        "from": dict(zip(("lat", "lon"), entry)),
        "to": dict(zip(("lat", "lon"), way_out)),
        "length_m": round(stretch.length_m),
        "passes": stretch.passes,
        "placed_by": stretch.placed_by,
        "silent": stretch.silent,
        "placement_p95_m": round(stretch.error_m),
        "expected_p95_m": round(math.hypot(stretch.error_m, coverage.map.expected_p95_m)),
        "improved_by": stretch.advice or None,
    }


def _describe(facts: dict[str, Any]) -> list[tuple[str, str]]:
    corners = "{south:.5f}, {west:.5f} to {north:.5f}, {east:.5f}".format(**facts["extent"])
    radios = ", ".join(f"{count:,} {radio}" for radio, count in facts["cells_by_radio"].items())
    towers = f"; {facts['towers']:,} with a tower" if facts["towers"] else ""
    heard = f"; a typical scan hears {facts['cells_heard']}" if facts["cells_heard"] else ""
    trips = "1 trip" if facts["survey_trips"] == 1 else f"{facts['survey_trips']:,} trips"
    survey = f"{trips}, {facts['survey_scans']:,} scans" if facts["survey_scans"] else "none"
    if facts["survey_trips"] > 1:
        survey += " (a long pause divides a file into trips)"
    memory = facts["working_memory_bytes"]
    age = "unknown"
    if facts["last_time"]:
        days = f"{facts['first_time'][:10]} to {facts['last_time'][:10]}"
        age = f"{facts['age_days']:,} days (surveyed {days})"
    lines = [
        ("extent", f"{facts['width_m']:,} m by {facts['height_m']:,} m, from {corners}"),
        ("spots", f"{facts['spots']:,} of {facts['spot_size_m']:g} m"),
        ("cells", radios + towers + heard),
        ("survey", survey),
        ("age", age),
        ("bytes", f"{facts['bytes']:,} ({facts['bytes'] / facts['spots']:.0f} a spot)"),
        (
            "working memory",
            f"{memory:,} bytes for fused" if memory else "not fixed without the C kernel",
        ),
        ("expected error", _expectation(facts)),
    ]
    shares = [
        f"{_share(count / facts['spots']):>4} {grade}: {meaning}"
        for (grade, count), meaning in zip(facts["spots_by_grade"].items(), GRADE_MEANINGS)
        if count
    ]
    places = [
        f"{place['lat']:.5f}, {place['lon']:.5f}  ({place['spots']} thin in a {PLACE_M} m square)"
        for place in facts["thin_places"]
    ]
    stretches = facts["dark_stretches"]
    dark = [
        line for stretch in stretches[:_STRETCHES_LISTED] for line in _describe_stretch(stretch)
    ]
    if len(stretches) > _STRETCHES_LISTED:
        dark.append(f"and {len(stretches) - _STRETCHES_LISTED:,} better placed, which --json lists")
    lists = {"coverage": shares[::-1], "survey again at": places, "dark stretches": dark}
    for label, texts in lists.items():
        lines += [("" if index else label, text) for index, text in enumerate(texts)]
    return lines


def _share(share: float) -> str:
    return "<1%" if share < 0.005 else f"{share:.0%}"


def _describe_stretch(stretch: dict[str, Any]) -> list[str]:
    entry, way_out = ("{lat:.5f}, {lon:.5f}".format(**stretch[end]) for end in ("from", "to"))
    where = f"{entry} to {way_out}, {stretch['length_m']:,} m" if stretch["length_m"] else entry
    silent = "; no cell is heard" if stretch["silent"] else ""
    return [
        f"{where}, {counted(stretch['passes'], 'pass(es)')}{silent}",
        "  placed by {placed_by}; expected error: 95% within {expected_p95_m:,} m".format(
            **stretch
        ),
        f"  to improve it: {stretch['improved_by'] or 'nothing is needed'}",
    ]


def _expectation(facts: dict[str, Any]) -> str:
    if facts["expected_median_m"] and facts["expected_p95_m"]:
        median, worst = metres(facts["expected_median_m"]), metres(facts["expected_p95_m"])
        return f"median {median}, 95% within {worst}, on survey trips left out in turn"
    if facts["survey_scans"]:
        return "not measured: that takes a second trip over the same ground"
    return "not measured: from predicted levels alone, expect hundreds of metres"
