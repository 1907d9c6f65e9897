"""Build a map from surveys, a tower list, or both."""

import argparse
from contextlib import AbstractContextManager

from spotfix_tools.cli import dark_flags, flags, tower_flags
from spotfix_tools.cli.input_flags import add_input_arguments, add_steps_argument
from spotfix_tools.cli.terminal import say
from spotfix_tools.cli.trips import refuse_overwrite
from spotfix_tools.mapping.build import DEFAULT_SPOT_SIZE_M, build_map
from spotfix_tools.mapping.model import MapModel
from spotfix_tools.mapping.writer import encode
from spotfix_tools.outputs.atomic import refuse_unwritable, write_atomically
from spotfix_tools.outputs.kinds import Kind
from spotfix_tools.outputs.lock import locked


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "surveys", nargs="*", metavar="SURVEY", help="trips with GPS: files or folders"
    )
    parser.add_argument("-o", "--output", required=True, metavar="MAP", help="the map to write")
    parser.add_argument(
        "--spot-size",
        type=flags.positive,
        metavar="M",
        help=f"the side of a spot in metres (default {DEFAULT_SPOT_SIZE_M:g} with a survey)",
    )
    dark_flags.add_streets_arguments(parser, "to place dark scans and predicted spots on")
    add_dark_arguments(parser)
    tower_flags.add_arguments(parser)
    add_input_arguments(parser)


def add_dark_arguments(parser: argparse.ArgumentParser) -> None:
    add_steps_argument(parser)
    dark_flags.add_bridge_argument(parser)
    dark_flags.add_outage_argument(parser, "for a trial, hide the survey's GPS here")


def run(args: argparse.Namespace) -> int:
    refuse_overwrite(
        args.output, [*args.surveys, *args.gpx, *args.steps, args.towers, args.streets, args.grid]
    )
    refuse_unwritable(args.output, Kind.MAP)
    built, streets = None, []
    if args.surveys:
        streets, surveys = dark_flags.streets_of(args), dark_flags.open_surveys(args)
        built = build_map(surveys, args.spot_size, streets=streets, bridge=not args.no_bridge)
    for note in built.notes if built else []:
        say(note)
    model, notes = tower_flags.complete_map(
        args, args.spot_size, built.model if built else None, streets
    )
    for note in notes:
        say(note)
    data = built.data if built and model is built.model else encode(model)
    with turn_at(args.output):
        save(args.output, model, data)
    return 0


def turn_at(path: str) -> AbstractContextManager[None]:
    return locked(path, lambda: say(f"waiting for another program that is changing {path}"))


def save(path: str, model: MapModel, data: bytes) -> None:
    write_atomically(path, data)
    say(
        f"wrote {path}: {len(model.spots):,} spots of {model.spot_size_m:g} m, "
        f"{len(model.cells):,} cells, {len(data):,} bytes"
    )
