"""Fold new trips into a map."""

import argparse

from spotfix import Map
from spotfix_tools.cli import dark_flags, flags
from spotfix_tools.cli.build import add_dark_arguments, save, turn_at
from spotfix_tools.cli.input_flags import add_input_arguments
from spotfix_tools.cli.terminal import say
from spotfix_tools.cli.trips import refuse_overwrite
from spotfix_tools.mapping.learn.update import HALF_LIFE_DAYS, learn
from spotfix_tools.outputs.atomic import refuse_unwritable
from spotfix_tools.outputs.kinds import Kind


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
    dark_flags.add_streets_arguments(parser, "to place dark scans on")
    add_dark_arguments(parser)
    add_input_arguments(parser)


def run(args: argparse.Namespace) -> int:
    refuse_overwrite(args.output, [*args.surveys, *args.gpx, *args.steps, args.streets])
    refuse_unwritable(args.output, Kind.MAP)
    streets, surveys = dark_flags.streets_of(args), dark_flags.open_surveys(args)
    with turn_at(args.output):
        learned = learn(
            Map.open(args.map), surveys, args.half_life, streets=streets, bridge=not args.no_bridge
        )
        for note in learned.notes:
            say(note)
        save(args.output, learned.model, learned.data)
    return 0
