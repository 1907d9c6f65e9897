"""The table of commands, and what they all share: usage, exit codes and errors."""

import argparse
import contextlib
import importlib
import io
import os
import re
import signal
import sys
from collections.abc import Sequence

import spotfix
from spotfix import SpotfixError
from spotfix_tools.cli.terminal import say

# Each is a module of this package with `add_arguments(parser)` and `run(args) -> int`. Only the
# chosen one is imported, so that `locate` starts without numpy.
COMMANDS = {
    "demo": "simulate a town, survey it, build a map and locate a trip",
    "build": "build a map from surveys, a tower list or both",
    "learn": "fold new trips into a map",
    "locate": "turn a log, a file or a live modem into fixes",
    "serve": "locate, and teach itself the routes that it travels",
    "status": "say how the service is doing",
    "forget": "erase a place, or everything, from what the service has learned",
    "eval": "hide each trip's GPS, locate it and score the result",
    "scans": "print any input as survey CSV, to see what was understood",
    "steps": "print any motion input as steps CSV, to see what was understood",
    "info": "describe a map: its size, where it is thin and what error to expect",
    "probe": "say what a modem or a motion sensor is, and what it reports",
    "record": "poll a modem and its GPS into a serial log",
    "replay": "play a log or survey as a virtual modem",
    "simulate": "write simulated trips, steps and logs",
    "bundle": "write the files for a MicroPython board",
}
_BAD_INPUT = 1
_SIGNALLED = 128


def main(argv: Sequence[str] | None = None) -> int:
    """Exit 0 on success, 1 for bad input and 2 for bad usage."""
    for name in "stdout", "stderr":
        if getattr(sys, name) is None:  # closed by the shell, as in `2>&-`
            setattr(sys, name, io.StringIO())
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    signal.signal(signal.SIGTERM, _terminate)
    try:
        try:
            return _run(sys.argv[1:] if argv is None else list(argv))
        finally:
            sys.stdout.flush()
    except BrokenPipeError:  # the reader has all it wants, as `head` does
        _drop_output()
        return 0
    except KeyboardInterrupt:
        return _SIGNALLED + signal.SIGINT
    except SpotfixError as error:
        message = str(error)
    except MemoryError:
        message = "out of memory. Give it less input at once, or a larger --spot-size."
    except OSError as error:
        message = f"{error.filename or 'input or output failed'}: {error.strerror or error}."
        _drop_output()
    except Exception as error:
        if os.environ.get("SPOTFIX_DEBUG"):
            raise
        message = (
            f"internal error: {error!r}. This is a bug in Spotfix; "
            "run again with SPOTFIX_DEBUG=1 for the details to report."
        )
    say(f"spotfix: {message}")
    return _BAD_INPUT


def _run(argv: list[str]) -> int:
    if not argv or argv[0] not in COMMANDS:
        parser = _top_parser()
        if parser.parse_args(argv).version:
            print(f"spotfix {spotfix.__version__}\nbackend: {spotfix.default_backend()}")
            return 0
        parser.print_help(sys.stderr)
        return 2
    args = command_parser(argv[0]).parse_intermixed_args(argv[1:])
    return int(args.run(args))


def command_parser(name: str) -> argparse.ArgumentParser:
    command, summary = importlib.import_module(f"spotfix_tools.cli.{name}"), COMMANDS[name]
    parser = argparse.ArgumentParser(
        f"spotfix {name}", description=f"{summary[0].upper()}{summary[1:]}.", allow_abbrev=False
    )
    # Before Python 3.14, argparse takes a place such as -33.9,18.4,300 for a flag.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    command.add_arguments(parser)
    parser.set_defaults(run=command.run, usage_error=parser.error)
    return parser


def _top_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "spotfix",
        description="Offline positioning from what a cellular modem hears.",
        epilog="Begin with `spotfix demo`. `spotfix COMMAND --help` lists a command's options.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="store_true", help="print the version and backend")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name, summary in COMMANDS.items():
        commands.add_parser(name, help=summary)
    return parser


def _terminate(number: int, frame: object) -> None:
    """Unwind, so that a half-written temporary file is removed and output is closed."""
    raise SystemExit(_SIGNALLED + number)


def _drop_output() -> None:
    """Python flushes again as it exits, and would print the same failure as a traceback."""
    with contextlib.suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
