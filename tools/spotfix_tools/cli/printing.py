"""Prints the fixes of `locate` and `serve` as they come."""

import argparse
import contextlib
import itertools
import sys
from collections.abc import Generator, Iterable, Iterator

from spotfix import Fix
from spotfix_tools.cli import flags
from spotfix_tools.cli.terminal import status_line
from spotfix_tools.outputs.fixes import FORMATS, Format, Text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--format", choices=FORMATS, help="default: text on a terminal, and otherwise jsonl"
    )
    parser.add_argument("--count", type=flags.count, metavar="N", help="stop after N fixes")


def chosen_format(args: argparse.Namespace) -> Format:
    return FORMATS[args.format or ("text" if sys.stdout.isatty() else "jsonl")]()


def print_fixes(
    args: argparse.Namespace, fixes: Generator[Fix, None, None], output: Format, is_live: bool
) -> None:
    with contextlib.closing(fixes):
        wanted: Iterator[Fix] = itertools.islice(fixes, args.count)
        if is_live and sys.stderr.isatty() and not sys.stdout.isatty():
            wanted = _with_status(wanted)
        if args.format == "nmea" and not args.inputs:
            for _ in wanted:  # a run on a modem prints NMEA itself, with the receiver's
                pass
        else:
            _write(wanted, output)


def _with_status(fixes: Iterable[Fix]) -> Iterator[Fix]:
    """Keep the latest fix on the terminal while the fixes go elsewhere."""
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
