"""`spotfix scans`: print any input as survey CSV."""

import argparse
import itertools
import sys
from collections.abc import Iterator

from spotfix import Event
from spotfix_tools.cli.input_flags import add_input_arguments
from spotfix_tools.cli.terminal import say
from spotfix_tools.cli.trips import NoScans, Trip, open_trips
from spotfix_tools.outputs.survey_csv import survey_lines


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs", nargs="+", metavar="INPUT", help="a log, an export, a folder, or - for stdin"
    )
    add_input_arguments(parser)


def run(args: argparse.Namespace) -> int:
    trips = open_trips(args, args.inputs, streaming=True)
    for index, trip in enumerate(trips):
        lines = survey_lines(_events(trip))
        # The header waits for the first scan, so that a refused input prints nothing.
        first = list(itertools.islice(lines, 2))
        for text in itertools.chain(first[1:] if index else first, lines):
            sys.stdout.write(text)
            if trip.path == "-":
                sys.stdout.flush()
    return 0


def _events(trip: Trip) -> Iterator[Event]:
    """Here, that a file holds no scans is an answer and not an error."""
    try:
        yield from trip
    except NoScans as note:
        say(str(note))
