"""`spotfix locate`: stream fixes from a file, standard input or a modem."""

import argparse
import contextlib
import itertools
import os
import sys
from collections.abc import Generator, Iterable, Iterator

from spotfix import METHODS, Fix, Gps, Map, SpotfixError, Tracker
from spotfix_tools.cli import flags, live
from spotfix_tools.cli.terminal import status_line
from spotfix_tools.cli.tracking import (
    add_tracker_arguments,
    refuse_unused_options,
    tracker_options,
)
from spotfix_tools.cli.trips import add_input_arguments, open_trips
from spotfix_tools.outputs.fixes import FORMATS, Format, Text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("map", metavar="MAP", help="a map from `spotfix build`")
    parser.add_argument(
        "inputs",
        nargs="*",
        metavar="INPUT",
        help="a log, an export, a folder, or - for standard input; each file starts cold",
    )
    parser.add_argument(
        "--method",
        choices=METHODS,
        default="fused",
        metavar="NAME",
        help=f"one of {', '.join(METHODS)} (default fused)",
    )
    parser.add_argument(
        "--format", choices=FORMATS, help="default: text on a terminal, and otherwise jsonl"
    )
    parser.add_argument("--no-gps", action="store_true", help="ignore the GPS in the input")
    parser.add_argument("--count", type=flags.count, metavar="N", help="stop after N fixes")
    parser.add_argument(
        "--smooth", action="store_true", help="use later scans too; for a finished log"
    )
    add_tracker_arguments(parser)
    add_input_arguments(parser)
    live.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    if bool(args.port) == bool(args.inputs):
        args.usage_error("give either INPUT (- for standard input) or --port DEV")
    if args.port and (args.smooth or args.gpx or args.clock_offset):
        args.usage_error("--smooth, --gpx and --clock-offset are for files, not for --port")
    if args.steps == "-" and "-" in args.inputs:
        args.usage_error("standard input cannot be both INPUT and --steps")
    refuse_unused_options(args, [args.method])
    options = tracker_options(args, args.method)

    is_live = bool(args.port) or any(path == "-" or not _is_stored(path) for path in args.inputs)

    def open_tracker() -> Tracker:
        return Tracker(
            _copy_of(args.map) if is_live else Map.open(args.map), args.method, **options
        )

    if args.port:
        fixes = live.fixes(args, open_tracker)
    else:
        live.refuse_live_options(args)
        fixes = _smoothed(args) if args.smooth else _tracked(args, open_tracker())
    output = FORMATS[args.format or ("text" if sys.stdout.isatty() else "jsonl")]()
    with contextlib.closing(fixes):
        wanted = itertools.islice(fixes, args.count)
        _write(_with_status(wanted) if is_live and not sys.stdout.isatty() else wanted, output)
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


def _tracked(args: argparse.Namespace, tracker: Tracker) -> Generator[Fix, None, None]:
    for trip in open_trips(args, args.inputs, streaming=True):
        tracker.reset()
        for event in trip:
            if not (args.no_gps and isinstance(event, Gps)) and (fix := tracker.feed(event)):
                yield fix


def _smoothed(args: argparse.Namespace) -> Generator[Fix, None, None]:
    from spotfix_tools.evaluation.smoothing import smooth

    spot_map = Map.open(args.map)
    for trip in open_trips(args, args.inputs, streaming=True):
        events = [event for event in trip if not (args.no_gps and isinstance(event, Gps))]
        yield from smooth(
            spot_map, events, method=args.method, **tracker_options(args, args.method)
        )


def _with_status(fixes: Iterable[Fix]) -> Iterator[Fix]:
    """Keep the latest fix on the terminal while the fixes go elsewhere."""
    if not sys.stderr.isatty():
        yield from fixes
        return
    with status_line() as show:
        for number, fix in enumerate(fixes, 1):
            show(f"#{number}  " + " ".join(Text().entry(fix).split()[1:]))
            yield fix


def _write(fixes: Iterator[Fix], output: Format) -> None:
    # The header waits for the first fix, so that a refused input prints nothing.
    first = list(itertools.islice(fixes, 1))
    sys.stdout.write(output.header)
    try:
        for fix in itertools.chain(first, fixes):
            sys.stdout.write(output.entry(fix))
            sys.stdout.flush()
    finally:  # so GPX and GeoJSON are whole after Ctrl-C or an error, too
        sys.stdout.write(output.footer)
