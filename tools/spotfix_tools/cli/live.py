"""The flags of the commands that poll a modem. `live_session` acts on them."""

import argparse

from spotfix_tools.cli import flags
from spotfix_tools.cli.sensors import add_obd_argument

_LIVE_ONLY = "baud dialect clock gps nmea_pty nmea_tcp record survey_log survey_log_size"


def baud(text: str) -> int:
    if not text.isdecimal() or not 300 <= int(text) <= 12_000_000:
        raise argparse.ArgumentTypeError(f"{text!r} is not a baud rate such as 115200")
    return int(text)


def address(text: str) -> tuple[str, int]:
    """[HOST:]PORT, on loopback unless a host is named."""
    host, _, port = text.rpartition(":")
    if not port.isdecimal() or not 0 < int(port) < 65536:
        raise argparse.ArgumentTypeError(f"{text!r} is not PORT or HOST:PORT")
    return host.strip("[]") or "127.0.0.1", int(port)


def dialect_name(text: str) -> str:
    from spotfix import SpotfixError
    from spotfix_bridge.dialects.dialect import find_dialect

    try:
        return find_dialect(text).name
    except SpotfixError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def add_modem_arguments(group: argparse._ActionsContainer, required: bool) -> None:
    modem = group.add_mutually_exclusive_group(required=required)
    modem.add_argument("--port", metavar="DEV", help="the modem's AT port")
    modem.add_argument(
        "--command",
        dest="poll_command",
        metavar="'PROGRAM ARGS'",
        help="in place of --port: poll by running this, such as qmicli, mmcli or uqmi",
    )
    group.add_argument("--baud", type=baud, metavar="N", help="its baud rate (default: detected)")
    group.add_argument(
        "--dialect", type=dialect_name, metavar="NAME", help="its dialect (default: detected)"
    )


def add_session_arguments(group: argparse._ActionsContainer) -> None:
    group.add_argument(
        "--gps",
        metavar="SOURCE",
        help="modem (default), a receiver's serial port, gpsd, gpsd:HOST:PORT, or auto: any "
        "/dev/gps* and else the modem",
    )
    add_obd_argument(group)
    group.add_argument(
        "--clock",
        choices=("monotonic", "gnss", "interval"),
        help="where time comes from (default monotonic); the other two keep up with a fast replay",
    )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("a live modem")
    add_modem_arguments(group, required=False)
    add_session_arguments(group)
    group.add_argument("--nmea-pty", metavar="PATH", help="serve NMEA on a pty linked at PATH")
    group.add_argument(
        "--nmea-tcp", type=address, metavar="[HOST:]PORT", help="serve NMEA on TCP (loopback)"
    )
    group.add_argument("--record", metavar="LOG", help="also log every poll, as `record` does")
    group.add_argument(
        "--survey-log",
        metavar="LOG",
        help="log while GPS is good, except when parked, for `spotfix learn`",
    )
    group.add_argument(
        "--survey-log-size",
        type=flags.size_bytes,
        metavar="SIZE",
        help="the most that LOG and the older LOG.1 take together (default 50M)",
    )


def check_source(args: argparse.Namespace) -> bool:
    """Whether the run polls a modem. Refuses the flags that belong to the other kind of run."""
    polls = bool(args.port) or args.poll_command is not None
    if polls == bool(args.inputs):
        args.usage_error("give either INPUT (- for standard input) or --port DEV or --command")
    if polls and (args.gpx or args.clock_offset):
        args.usage_error("--gpx and --clock-offset are for files, not for --port")
    if "-" in args.steps and "-" in args.inputs:
        args.usage_error("standard input cannot be both INPUT and --steps")
    for name in [] if polls else _LIVE_ONLY.split():
        if getattr(args, name) is not None:
            args.usage_error(f"--{name.replace('_', '-')} goes with --port DEV")
    return polls
