"""Fold new trips into a map."""

import argparse

from spotfix import Map
from spotfix_tools.cli import flags
from spotfix_tools.cli.build import save, turn_at
from spotfix_tools.cli.terminal import say
from spotfix_tools.cli.trips import add_input_arguments, open_trips, refuse_overwrite
from spotfix_tools.mapping.learn.update import HALF_LIFE_DAYS, learn
from spotfix_tools.outputs.kinds import Kind, refuse_other_kind


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("map", metavar="MAP", help="the map to add to")
    parser.add_argument(
        "surveys", nargs="+", metavar="SURVEY", help="new trips with GPS: files or folders"
    )
    parser.add_argument(
        "-o", "--output", required=True, metavar="MAP", help="the map to write; it may be the same"
    )
    parser.add_argument(
        "--half-life",
        type=flags.positive,
        default=HALF_LIFE_DAYS,
        metavar="DAYS",
        help=f"evidence of this age counts for half (default {HALF_LIFE_DAYS:g})",
    )
    add_input_arguments(parser)


def run(args: argparse.Namespace) -> int:
    refuse_overwrite(args.output, [*args.surveys, *args.gpx])
    refuse_other_kind(args.output, Kind.MAP)
    with turn_at(args.output):
        learned = learn(Map.open(args.map), open_trips(args, args.surveys), args.half_life)
        for note in learned.notes:
            say(note)
        save(args.output, learned.model, learned.data)
    return 0
