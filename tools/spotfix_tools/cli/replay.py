"""`spotfix replay`: play a log or a survey as a virtual modem."""

import argparse
import contextlib
import os
import signal
import time
from collections.abc import Iterator

from spotfix import Event, Gps, SpotfixError
from spotfix_bridge.virtual.faults import FAULTS, check_faults
from spotfix_bridge.virtual.frames import LoggedScanParser
from spotfix_bridge.virtual.modem import VirtualModem
from spotfix_tools.cli import flags, live
from spotfix_tools.cli.input_flags import add_input_arguments, add_steps_argument, read_options
from spotfix_tools.cli.live_session import chosen_dialect
from spotfix_tools.cli.terminal import say
from spotfix_tools.cli.trips import Trip
from spotfix_tools.inputs import serial_log
from spotfix_tools.inputs.detect import detect
from spotfix_tools.inputs.source import Source

_LOOP_GAP_MS = 1000
# Closing a pty throws away what its client has not read yet.
_LAST_REPLY_S = 0.3


def _faults(text: str) -> tuple[str, ...]:
    try:
        return check_faults(text)
    except SpotfixError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _share(text: str) -> float:
    if not 0 <= flags.finite(text) <= 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not from 0 to 1")
    return float(text)


def _span(text: str) -> tuple[float, float]:
    start, dash, end = text.replace("..", "-").partition("-")  # or as --outage is written
    if not dash or not flags.finite(start) < flags.finite(end):
        raise argparse.ArgumentTypeError(f"{text!r} is not a span of seconds such as 60-180")
    return float(start), float(end)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help="a serial log, a survey CSV or an export")
    place = parser.add_mutually_exclusive_group(required=True)
    place.add_argument("--link", metavar="PATH", help="make a pty, linked at PATH")
    place.add_argument("--port", metavar="DEV", help="answer on this real serial port")
    parser.add_argument(
        "--baud", type=live.baud, default=115200, metavar="N", help="for --port (default 115200)"
    )
    parser.add_argument(
        "--dialect",
        type=live.dialect_name,
        metavar="NAME",
        help="default: the log's own, or the one that loses least",
    )
    parser.add_argument(
        "--speed",
        type=flags.positive,
        metavar="X",
        help="play against the clock: 1 is real time (default: one scan per poll)",
    )
    parser.add_argument("--loop", action="store_true", help="start again at the end")
    add_steps_argument(parser, "send these steps too, as $PSTEP; any recording that `steps` reads")
    parser.add_argument("--no-gps", action="store_true", help="give no GPS positions")
    parser.add_argument(
        "--gps-outage",
        type=_span,
        action="append",
        default=[],
        metavar="FROM-TO",
        help="give none between these seconds of the trip; may be repeated",
    )
    parser.add_argument(
        "--faults", type=_faults, default=(), metavar="LIST", help=f"all, or of {','.join(FAULTS)}"
    )
    parser.add_argument(
        "--fault-rate",
        type=_share,
        default=0.05,
        metavar="P",
        help="the share of scans that meet a fault (default 0.05)",
    )
    parser.add_argument("--seed", type=flags.seed, default=0, metavar="N", help="for the faults")
    parser.add_argument("--no-nmea", action="store_true", help="mix no NMEA in with the replies")
    parser.add_argument(
        "--strict",
        action="store_true",
        help="be as awkward as the manual allows: factory settings, and pauses that must be kept",
    )
    add_input_arguments(parser)


def _read(args: argparse.Namespace) -> Iterator[Event]:
    """A log is answered in its own words, unless something has to be joined to it."""
    options = read_options(args)
    if os.path.isfile(args.input) and not (options.steps or options.gpx or options.clock_offset_s):
        with Source(args.input, options.encoding) as source:
            if detect(source, options) is serial_log.read:
                profile = chosen_dialect(args) if args.profile else None
                parser = LoggedScanParser(round(args.interval * 1000), profile, options.date_order)
                for chunk in source.chunks():
                    yield from parser.feed(chunk.encode(errors="replace"))
                yield from parser.flush()
                return
    yield from Trip(args.input, options)


def _one_pass(args: argparse.Namespace) -> Iterator[Event]:
    start_ms = None
    for event in _read(args):
        start_ms = event.time_ms if start_ms is None else start_ms
        elapsed_s = (event.time_ms - start_ms) / 1000
        hidden = args.no_gps or any(start <= elapsed_s < end for start, end in args.gps_outage)
        if not (hidden and isinstance(event, Gps)):
            yield event


def _events(args: argparse.Namespace) -> Iterator[Event]:
    """On each further pass, time goes on from where it was."""
    last_ms: int | None = None
    while last_ms is None or args.loop:
        shift_ms = None
        for event in _one_pass(args):
            if shift_ms is None:
                shift_ms = 0 if last_ms is None else last_ms + _LOOP_GAP_MS - event.time_ms
            event.time_ms = last_ms = event.time_ms + shift_ms
            yield event
        last_ms = last_ms or 0


def run(args: argparse.Namespace) -> int:
    if args.loop and not os.path.isfile(args.input):
        args.usage_error("--loop needs a file, which can be read again")
    modem = VirtualModem(
        _events(args),
        chosen_dialect(args),
        link=args.link,
        serial_port=args.port,
        baud=args.baud,
        speed=args.speed,
        faults=args.faults,
        fault_rate=args.fault_rate,
        seed=args.seed,
        strict=args.strict,
        nmea=not args.no_nmea,
    )
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with contextlib.suppress(KeyboardInterrupt), modem:
        say(f"A virtual {modem.dialect} modem is on {modem.port}; Ctrl-C stops.")
        while not modem.wait(0.2):
            pass
        time.sleep(_LAST_REPLY_S)
    say(f"Played {modem.scans_played} scans.")
    return 0
