"""`spotfix eval`: hide each trip's GPS, locate it from a cold start and score it."""

import argparse
import itertools
import json
import math
import os
from collections import Counter
from collections.abc import Mapping

from spotfix import METHODS, Event, Map, Scan, SpotfixError
from spotfix_tools.cli import dark_flags
from spotfix_tools.cli.input_flags import add_input_arguments
from spotfix_tools.cli.terminal import print_table, progress, say
from spotfix_tools.cli.tracking import (
    add_tracker_arguments,
    refuse_unused_options,
    tracker_options,
)
from spotfix_tools.cli.trips import open_trips
from spotfix_tools.evaluation import score_table as scores
from spotfix_tools.evaluation.outages import locate_through
from spotfix_tools.evaluation.scores import Outcome, Score, locate_blind, score
from spotfix_tools.inputs.pairing import scans_with_gps
from spotfix_tools.mapping.reader import optional_section
from spotfix_tools.mapping.survey.seen import has_seen
from spotfix_tools.outputs.atomic import refuse_unwritable, write_atomically
from spotfix_tools.outputs.kinds import Kind

_ALL = "all"
_FIX_RATE_EXPLAINED = 0.99
_HIDDEN = (
    "Each trip starts cold, with its GPS hidden.",
    "GPS is hidden in the outages, and only the scans in them are scored.",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("map", metavar="MAP", help="a map from `spotfix build`")
    parser.add_argument(
        "trips", nargs="+", metavar="TRIP", help="files or folders with GPS that the map never saw"
    )
    parser.add_argument(
        "--method",
        type=_methods,
        action="extend",
        metavar="NAME[,NAME]",
        help=f"any of {', '.join(METHODS)}, or {_ALL} (default fused)",
    )
    parser.add_argument("--json", action="store_true", help="print JSON, with each trip's scores")
    parser.add_argument("--report", metavar="FILE.html", help="write tracks and charts as one page")
    dark_flags.add_outage_argument(parser, "hide GPS and score only here")
    dark_flags.add_streets_arguments(parser, "to draw in the report")
    add_tracker_arguments(parser)
    add_input_arguments(parser)


def _methods(text: str) -> list[str]:
    names = [name.strip() for name in text.split(",")]
    for name in names:
        if name not in (*METHODS, _ALL):
            raise argparse.ArgumentTypeError(f"{name!r} is not one of {', '.join(METHODS)}, {_ALL}")
    return names


def run(args: argparse.Namespace) -> int:
    asked = args.method or ["fused"]
    methods = list(METHODS) if _ALL in asked else list(dict.fromkeys(asked))
    refuse_unused_options(args, methods)
    if args.report:
        refuse_unwritable(args.report, Kind.HTML)
    spot_map = Map.open(args.map)
    streets = dark_flags.streets_of(args)
    trips = _read(args, spot_map)

    results: dict[str, dict[str, list[Outcome]]] = {}
    with progress("Locating", len(methods) * len(trips)) as advance:
        for method in methods:
            try:
                options = tracker_options(args, method)
                outcomes = {}
                for name, events in trips.items():
                    outcomes[name] = (
                        locate_through(spot_map, events, args.outage, method, **options)
                        if args.outage
                        else locate_blind(spot_map, events, method, **options)
                    )
                    advance(1)
                results[method] = outcomes
            except SpotfixError as error:
                if method in asked or (method == methods[-1] and not results):
                    raise
                say(f"left out {method}: {error}")

    totals = {
        method: score(itertools.chain(*by_trip.values())) for method, by_trip in results.items()
    }
    if not any(total.scored for total in totals.values()):
        raise SpotfixError(f"no scan with GPS lies in the outage. {dark_flags.OUTAGE_HINT}")
    if args.json:
        document = {
            method: _figures(totals[method])
            | {"trips": {name: _figures(score(trip)) for name, trip in by_trip.items()}}
            for method, by_trip in results.items()
        }
        print(json.dumps(document, indent=2))
    else:
        print_scores(totals)
    for method, by_trip in results.items():
        if totals[method].fix_rate < _FIX_RATE_EXPLAINED:
            fixes = (outcome.fix for outcome in itertools.chain(*by_trip.values()))
            reasons = Counter(fix.reason for fix in fixes if fix.lat_e7 is None)
            ((reason, count),) = reasons.most_common(1)
            say(f"{method} gave no fix for {reasons.total():,} scans; for {count:,}: {reason}")
    if args.report:
        from spotfix_tools.evaluation.report.page import render

        title = f"Spotfix on {os.path.basename(args.map)}"
        page = render(spot_map, results, title, streets=streets, hidden=_HIDDEN[bool(args.outage)])
        write_atomically(args.report, page.encode(errors="replace"), private=True)
        say(f"wrote {args.report}")
    return 0


def _read(args: argparse.Namespace, spot_map: Map) -> dict[str, list[Event]]:
    trips = {}
    for trip in open_trips(args, args.trips):
        events = list(trip)
        if not any(truth for _, truth in scans_with_gps(events)):
            say(f"{trip.name}: no scan has a GPS position, so it is not scored.")
            continue
        trips[trip.name] = events
        _warn_if_seen(spot_map, trip.name, events)
    if not trips:
        raise SpotfixError("there is no GPS to score against. Record with GPS on, or give --gpx.")
    return trips


def _warn_if_seen(spot_map: Map, name: str, events: list[Event]) -> None:
    flattered = "its errors look several times smaller than a new trip's."
    if marks := optional_section(spot_map, b"SEEN"):
        if has_seen(marks, events):
            say(f"{name}: the map was made with this trip, so {flattered}")
        return
    # A map with no marks tells only when its first and last scans were taken.
    ends_ms = spot_map.first_time_ms, spot_map.last_time_ms
    if any(isinstance(event, Scan) and 0 < event.time_ms in ends_ms for event in events):
        say(f"{name}: the map's survey begins or ends in this trip, so {flattered}")


def _figures(result: Score) -> dict[str, object]:
    """JSON has no infinity, so a figure that a missing fix makes infinite is null."""
    return {
        name: round(value, 2 if name.endswith("_m") else 4) if math.isfinite(value) else None
        for name, value in result._asdict().items()
    }


def print_scores(by_method: Mapping[str, Score]) -> None:
    rows = [[method, *scores.cells(result)] for method, result in by_method.items()]
    print_table(["method", *scores.HEADER], rows)
