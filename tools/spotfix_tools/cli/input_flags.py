"""The flags of every command that reads trips or steps."""

import argparse

from spotfix_tools.cli import flags
from spotfix_tools.inputs import ReadOptions

_STEPS_HELP = (
    "motion, as `spotfix steps` reads it: a file or a phone's export, and in a live run a port, "
    "a pipe, iio or termux"
)


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading files")
    group.add_argument(
        "--interval",
        type=flags.positive,
        default=1.0,
        metavar="S",
        help="seconds between polls of a port, or scans of a log that has no times (default 1)",
    )
    group.add_argument(
        "--gpx",
        action="append",
        default=[],
        metavar="FILE",
        help="take the scans' positions from this track, by time; may be repeated",
    )
    group.add_argument(
        "--clock-offset",
        type=flags.finite,
        default=0.0,
        metavar="S",
        help="seconds to add to the input's times to make them UTC: -7200 for a log in UTC+2",
    )
    group.add_argument(
        "--date-order", choices=("dmy", "mdy"), help="how to read a date such as 01/02/2024"
    )
    group.add_argument("--encoding", metavar="NAME", help="the text encoding (default: detected)")
    group.add_argument(
        "--profile", metavar="FILE", help="the profile of a modem with no built-in dialect"
    )


def add_steps_argument(group: argparse._ActionsContainer, meaning: str = _STEPS_HELP) -> None:
    group.add_argument(
        "--steps", action="append", default=[], metavar="SOURCE", help=meaning + "; may be repeated"
    )


def read_options(args: argparse.Namespace) -> ReadOptions:
    return ReadOptions(
        interval_s=args.interval,
        steps=getattr(args, "steps", None),
        gpx=tuple(args.gpx),
        clock_offset_s=args.clock_offset,
        date_order=args.date_order,
        encoding=args.encoding,
        profile=args.profile,
    )
