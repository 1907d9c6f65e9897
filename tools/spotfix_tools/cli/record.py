"""`spotfix record`: poll a modem and its GPS into a serial log."""

import argparse
import sys
from contextlib import ExitStack, closing

from spotfix import Gps, Scan
from spotfix_bridge.live.logs import LogFile
from spotfix_tools.cli import flags, live
from spotfix_tools.cli.input_flags import add_steps_argument
from spotfix_tools.cli.live_session import give_up_if_mute, open_session
from spotfix_tools.cli.sensors import open_sensors
from spotfix_tools.cli.terminal import say, status_line

_GPS_LASTS_MS = 2000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    live.add_modem_arguments(parser, required=True)
    parser.add_argument(
        "-o", "--output", required=True, metavar="LOG", help="the log; one that exists is added to"
    )
    parser.add_argument("--profile", metavar="FILE", help="the profile of a modem with no dialect")
    parser.add_argument(
        "--interval",
        type=flags.positive,
        default=1.0,
        metavar="S",
        help="seconds between polls (default 1)",
    )
    live.add_session_arguments(parser)
    parser.add_argument("--no-gps", action="store_true", help="leave the modem's receiver off")
    add_steps_argument(parser)
    parser.add_argument("--count", type=flags.count, metavar="N", help="stop after N scans")


def run(args: argparse.Namespace) -> int:
    scans = with_gps = 0
    gps_ms: int | None = None
    with ExitStack() as stack:
        if sensors := open_sensors(args):
            stack.callback(sensors.close)
        session = open_session(args, stack, sensors=sensors)
        log = stack.enter_context(closing(LogFile(args.output)))
        say(f"{'Adding' if log.appends else 'Recording'} to {args.output}; Ctrl-C stops.")
        show = stack.enter_context(status_line()) if sys.stderr.isatty() else None
        for batch in session.batches():
            give_up_if_mute(args, session.poller)
            log.write(batch.text)
            for event in batch.events:
                if isinstance(event, Gps):
                    gps_ms = event.time_ms
                elif isinstance(event, Scan):
                    located = gps_ms is not None and event.time_ms - gps_ms <= _GPS_LASTS_MS
                    scans, with_gps = scans + 1, with_gps + located
                    if show:
                        now = f"{len(event.cells)} cells, {'GPS good' if located else 'NO GPS'}"
                        show(f"{scans} scans, {with_gps} with GPS; now {now}")
            if args.count and scans >= args.count:
                break
    say(f"{args.output}: {scans} scans, {with_gps} with GPS")
    if scans and not with_gps and not args.no_gps:
        say("A survey needs GPS: give the antenna open sky, or name a receiver with --gps.")
    return 0
