"""A live run put together from the flags: ports, GPS, steps, logs and NMEA out."""

import argparse
import os
import signal
from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack, closing

from spotfix import Fix, SpotfixError, Step, Tracker
from spotfix_bridge.dialects import Dialect
from spotfix_bridge.dialects.families import find_dialect
from spotfix_bridge.live.advice import silence_advice
from spotfix_bridge.live.clocks import CLOCKS, monotonic_ms
from spotfix_bridge.live.logs import LogFile
from spotfix_bridge.live.port import SerialPort
from spotfix_bridge.live.session import Batch, Session
from spotfix_bridge.live.sinks import PtySink, TcpSink
from spotfix_bridge.live.sources import Gpsd, Source, TimedSteps, open_sentences
from spotfix_bridge.live.tracking import LiveTracker
from spotfix_bridge.nmea_out import encode_fix
from spotfix_bridge.parsing.profile import load_profile
from spotfix_bridge.poller import BAUD_RATES, Poller
from spotfix_tools.cli.live import address
from spotfix_tools.cli.terminal import say

_GPSD = "127.0.0.1", 2947
_SURVEY_LOG_BYTES = 50 << 20
_MIN_SURVEY_LOG_BYTES = 16 << 10

Sink = PtySink | TcpSink


def chosen_dialect(args: argparse.Namespace) -> Dialect | None:
    if args.profile and args.dialect:
        args.usage_error("give --dialect or --profile, not both")
    if args.profile:
        return load_profile(args.profile)
    return find_dialect(args.dialect) if args.dialect else None


def _open_gps(args: argparse.Namespace, stack: ExitStack, sinks: Sequence[Sink]) -> list[Source]:
    def is_ours(device: str) -> bool:
        return any(sink.is_named(device) for sink in sinks)

    if args.gps in (None, "modem"):
        return []
    name, _, where = args.gps.partition(":")
    if name != "gpsd":
        if is_ours(args.gps) or os.path.realpath(args.gps) == os.path.realpath(args.port):
            args.usage_error("--gps names a port of our own; NMEA on the AT port is read anyway")
        return [stack.enter_context(closing(open_sentences(args.gps, say)))]
    where = where.removeprefix("//")
    try:
        host, port = address(where) if ":" in where or where.isdecimal() else (where, _GPSD[1])
    except argparse.ArgumentTypeError as error:
        args.usage_error(f"--gps: {error}")
    return [stack.enter_context(closing(Gpsd(host or _GPSD[0], port, is_ours, say)))]


def _open_steps(args: argparse.Namespace, stack: ExitStack) -> list[Source]:
    if not args.steps or args.steps == args.gps:
        return []
    if not os.path.isfile(args.steps):
        return [stack.enter_context(closing(open_sentences(args.steps, say)))]
    from spotfix_tools.inputs import read_events

    steps = [event for event in read_events(args.steps) if isinstance(event, Step)]
    if not steps:
        raise SpotfixError(
            f"{args.steps}: it holds no steps. Give time,distance,heading or $PSTEP."
        )
    return [TimedSteps(steps)]


def open_session(
    args: argparse.Namespace, stack: ExitStack, sinks: Sequence[Sink] = (), quiet: bool = False
) -> Session:
    """Ctrl-C and SIGTERM end its batches, between two polls."""
    gnss = None if args.gps is None else args.gps == "modem"
    if args.no_gps and args.clock != "gnss":
        gnss = False
    poller = Poller(chosen_dialect(args), args.baud, gnss)
    sources = _open_gps(args, stack, sinks) + _open_steps(args, stack)
    port = stack.enter_context(closing(SerialPort(args.port, poller.baud, say)))
    interval_ms = round(args.interval * 1000)
    clock = CLOCKS[args.clock or "monotonic"](interval_ms, monotonic_ms())
    session = Session(
        port, poller, clock, interval_ms, (lambda text: None) if quiet else say, sources
    )

    def stop(number: int, frame: object) -> None:
        if session.stopping:  # the first was not enough, as when standard output is blocked
            raise SystemExit(128 + number)
        session.stopping = True

    for number in (signal.SIGINT, signal.SIGTERM):
        stack.callback(signal.signal, number, signal.signal(number, stop))
    return session


def give_up_if_mute(args: argparse.Namespace, poller: Poller) -> None:
    """For commands with someone watching: stop once every baud rate has been tried."""
    if not poller.answered and poller.unanswered >= (8 if args.baud else 2 * len(BAUD_RATES) + 2):
        raise SpotfixError(f"{args.port}: {silence_advice(False)}")


class _Logs:
    """A full disk must not stop the fixes, so a log that fails is dropped with a message."""

    def __init__(self, args: argparse.Namespace, stack: ExitStack) -> None:
        self._logs: list[tuple[LogFile, bool]] = []
        self._gps_is_good = False
        cap_bytes = args.survey_log_size or _SURVEY_LOG_BYTES
        for path, cap in ((args.record, None), (args.survey_log, cap_bytes)):
            if path:
                self._logs.append((stack.enter_context(closing(LogFile(path, cap))), cap is None))

    def write(self, batch: Batch, fixes: list[Fix]) -> None:
        if fixes:
            self._gps_is_good = fixes[-1].source == "gps"
        for log, takes_all in list(self._logs):
            try:
                if batch.text and (takes_all or self._gps_is_good):
                    log.write(batch.text)
            except SpotfixError as error:
                say(f"{error} Going on without it.")
                self._logs.remove((log, takes_all))


def _check_logs(args: argparse.Namespace) -> None:
    if args.survey_log and args.no_gps:
        args.usage_error("--survey-log needs GPS; leave out --no-gps")
    if args.survey_log_size and not args.survey_log:
        args.usage_error("--survey-log-size goes with --survey-log LOG")
    if (args.survey_log_size or _SURVEY_LOG_BYTES) < _MIN_SURVEY_LOG_BYTES:
        args.usage_error("--survey-log-size must be at least 16k; fifty megabytes is 50M")
    if "-" in (args.record, args.survey_log) or (args.record and args.record == args.survey_log):
        args.usage_error("--record and --survey-log each need a file of their own")


def live_fixes(
    args: argparse.Namespace, open_tracker: Callable[[], Tracker]
) -> Generator[Fix, None, None]:
    _check_logs(args)
    tracker = LiveTracker(args.map, open_tracker, not args.no_gps, say)
    with ExitStack() as stack:
        sinks: list[Sink] = []
        if args.nmea_pty:
            sinks.append(stack.enter_context(closing(PtySink(args.nmea_pty))))
        if args.nmea_tcp:
            sinks.append(stack.enter_context(closing(TcpSink(*args.nmea_tcp))))
        session = open_session(args, stack, sinks)
        logs = _Logs(args, stack)
        for batch in session.batches():
            fixes = tracker.feed(batch)
            logs.write(batch, fixes)
            for fix in fixes:
                for sink in sinks:
                    sink.send(encode_fix(fix).encode())
                yield fix
