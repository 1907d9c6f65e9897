"""`spotfix locate`: stream fixes from a file, standard input or a modem."""

import argparse
import os
from collections.abc import Callable, Generator
from contextlib import ExitStack

from spotfix import Fix, Gps, Map, SpotfixError, Tracker
from spotfix_tools.cli import live, printing
from spotfix_tools.cli.input_flags import add_input_arguments
from spotfix_tools.cli.terminal import say
from spotfix_tools.cli.tracking import (
    add_locating_arguments,
    refuse_unused_options,
    tracker_options,
)
from spotfix_tools.cli.trips import open_trips
from spotfix_tools.outputs.fixes import Format


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("map", metavar="MAP", help="a map from `spotfix build`")
    parser.add_argument(
        "inputs",
        nargs="*",
        metavar="INPUT",
        help="a log, an export, a folder, or - for standard input; each file starts cold",
    )
    printing.add_arguments(parser)
    parser.add_argument(
        "--smooth", action="store_true", help="use later scans too; for a finished log"
    )
    add_locating_arguments(parser)
    add_input_arguments(parser)
    live.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    polls = live.check_source(args)
    if polls and args.smooth:
        args.usage_error("--smooth is for files, not for --port")
    refuse_unused_options(args, [args.method])
    options = tracker_options(args, args.method)
    is_live = polls or any(path == "-" or not _is_stored(path) for path in args.inputs)

    def open_tracker() -> Tracker:
        return Tracker(
            _copy_of(args.map) if is_live else Map.open(args.map), args.method, **options
        )

    output = printing.chosen_format(args)
    if polls:
        fixes = _polled(args, open_tracker)
    elif args.smooth:
        fixes = _smoothed(args, output)
    else:
        fixes = _tracked(args, open_tracker(), output)
    printing.print_fixes(args, fixes, output, is_live)
    return 0


def _is_stored(path: str) -> bool:
    return os.path.isfile(path) or os.path.isdir(path)


def _copy_of(path: str) -> Map:
    """A long run must outlive a `cp` over its map, which would change a mapped file under it."""
    try:
        with open(path, "rb") as file:
            return Map(file.read(), path)
    except OSError as error:
        raise SpotfixError(f"{path}: cannot read the map: {error.strerror}") from None


def _polled(
    args: argparse.Namespace, open_tracker: Callable[[], Tracker]
) -> Generator[Fix, None, None]:
    # Imported late, so that locating a file does not pay for them.
    from spotfix_bridge.live.tracking import ReloadingTracker
    from spotfix_tools.cli.live_session import LiveRun

    with ExitStack() as stack:
        yield from LiveRun(args, stack, ReloadingTracker(args.map, open_tracker, say)).fixes()


def _tracked(
    args: argparse.Namespace, tracker: Tracker, output: Format
) -> Generator[Fix, None, None]:
    for trip in open_trips(args, args.inputs, streaming=True, cells_optional=True):
        tracker.reset()
        output.new_trip()
        for event in trip:
            if not (args.no_gps and isinstance(event, Gps)) and (fix := tracker.feed(event)):
                yield fix


def _smoothed(args: argparse.Namespace, output: Format) -> Generator[Fix, None, None]:
    from spotfix_tools.evaluation.smoothing import smooth

    spot_map = Map.open(args.map)
    for trip in open_trips(args, args.inputs, streaming=True, cells_optional=True):
        output.new_trip()
        events = [event for event in trip if not (args.no_gps and isinstance(event, Gps))]
        yield from smooth(
            spot_map, events, method=args.method, **tracker_options(args, args.method)
        )
