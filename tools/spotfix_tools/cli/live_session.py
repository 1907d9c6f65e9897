"""A live run put together from the flags: ports, GPS, steps, logs and NMEA out."""

import argparse
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from typing import Any

from spotfix import Fix, SpotfixError
from spotfix_bridge.dialects.dialect import Dialect, find_dialect
from spotfix_bridge.live.advice import silence_advice
from spotfix_bridge.live.clocks import CLOCKS, monotonic_ms
from spotfix_bridge.live.command import CommandPoller, CommandPort
from spotfix_bridge.live.logs import LogFile
from spotfix_bridge.live.port import Notify, Port, SerialPort
from spotfix_bridge.live.receivers import AnyReceiver, open_receiver
from spotfix_bridge.live.relay import Relay
from spotfix_bridge.live.session import Batch, Session, Source
from spotfix_bridge.live.sinks import PtySink, TcpSink
from spotfix_bridge.live.sleep import Sleeper
from spotfix_bridge.live.tracking import BatchLocator, Locator
from spotfix_bridge.parsing.profile import load_profile
from spotfix_bridge.poller import BAUD_RATES, Poller
from spotfix_tools.cli.live import address
from spotfix_tools.cli.sensors import open_sensors, sensor_paths
from spotfix_tools.cli.terminal import say
from spotfix_tools.service.false_gps import elapsed_ms
from spotfix_tools.service.parking import Parking

_GPSD = "127.0.0.1", 2947
_COMMAND_TRIES = 2
_SURVEY_LOG_BYTES = 50 << 20
_MIN_SURVEY_LOG_BYTES = 16 << 10

Sink = PtySink | TcpSink


def chosen_dialect(args: argparse.Namespace) -> Dialect | None:
    if args.profile and args.dialect:
        args.usage_error("give --dialect or --profile, not both")
    if args.profile:
        return load_profile(args.profile)
    return find_dialect(args.dialect) if args.dialect else None


def _open_gps(
    args: argparse.Namespace, stack: ExitStack, sinks: Sequence[Sink], required: bool
) -> list[Source]:
    def is_ours(device: str) -> bool:
        is_modem = os.path.realpath(device) == os.path.realpath(args.port or "")
        return is_modem or any(sink.is_named(device) for sink in sinks)

    def is_taken(device: str) -> bool:
        return is_ours(device) or os.path.realpath(device) in map(
            os.path.realpath, sensor_paths(args)
        )

    if args.gps in (None, "modem"):
        return []
    if args.gps == "auto":
        return [stack.enter_context(closing(AnyReceiver(is_taken, say)))]
    name, _, where = args.gps.partition(":")
    if name != "gpsd":
        if is_ours(args.gps):
            args.usage_error("--gps names a port of our own; NMEA on the AT port is read anyway")
        return [stack.enter_context(closing(open_receiver(args.gps, say, required)))]
    from spotfix_bridge.live.gpsd import Gpsd

    where = where.removeprefix("//")
    try:
        host, port = address(where) if ":" in where or where.isdecimal() else (where, _GPSD[1])
    except argparse.ArgumentTypeError as error:
        args.usage_error(f"--gps: {error}")
    return [stack.enter_context(closing(Gpsd(host or _GPSD[0], port, is_ours, say)))]


def _open_modem(
    args: argparse.Namespace, stack: ExitStack, notify: Notify, required: bool
) -> tuple[Port, Poller]:
    if args.poll_command is not None:
        if args.baud or args.dialect:
            args.usage_error("--baud and --dialect go with --port, not with --command")
        program = stack.enter_context(closing(CommandPort(args.poll_command, required)))
        return program, CommandPoller(program, chosen_dialect(args))
    gnss = None if args.gps in (None, "auto") else args.gps == "modem"
    if args.no_gps and args.clock != "gnss":
        gnss = False
    poller = Poller(chosen_dialect(args), args.baud, gnss)
    port = stack.enter_context(closing(SerialPort(args.port, poller.baud, notify, required)))
    stack.callback(lambda: port.write(poller.farewell(), poller.baud))
    return port, poller


def open_session(
    args: argparse.Namespace,
    stack: ExitStack,
    sinks: Sequence[Sink] = (),
    quiet: bool = False,
    *,
    sensors: Source | None = None,
    also: Sequence[Source] = (),
    required: bool = True,
) -> Session:
    """Ctrl-C and SIGTERM end its batches. A device that is not `required` may come later."""
    sources = _open_gps(args, stack, sinks, required) + ([sensors] if sensors else [])
    sources += also
    port, poller = _open_modem(args, stack, say, required)
    interval_ms = round(args.interval * 1000)
    clock = CLOCKS[args.clock or "monotonic"](interval_ms, monotonic_ms())
    sleeper = stack.enter_context(closing(Sleeper()))
    notify = (lambda text: None) if quiet else say
    session = Session(port, poller, clock, interval_ms, notify, sources, sleeper=sleeper)

    def stop(number: int, frame: object) -> None:
        if session.stopping:  # the first was not enough, as when standard output is blocked
            raise SystemExit(128 + number)
        session.stop()

    for number in (signal.SIGINT, signal.SIGTERM):
        stack.callback(signal.signal, number, signal.signal(number, stop))
    return session


def give_up_if_mute(args: argparse.Namespace, poller: Poller) -> None:
    """For commands with someone watching: stop once every baud rate has been tried."""
    if isinstance(poller, CommandPoller):
        if not poller.answered and poller.failures >= _COMMAND_TRIES:
            raise SpotfixError(f"{poller.model}: {poller.failure}")
    elif not poller.answered and poller.unanswered >= (8 if args.baud else 2 * len(BAUD_RATES) + 2):
        raise SpotfixError(f"{args.port}: {silence_advice(False)}")


class _Logs:
    """A full disk must not stop the fixes, so a log that fails is dropped with a message."""

    def __init__(self, args: argparse.Namespace, stack: ExitStack) -> None:
        self._logs: list[tuple[LogFile, bool]] = []
        self._is_surveying = False  # GPS is good, and the device has not parked
        self._parking, self._fix_ms = Parking(), 0
        cap_bytes = args.survey_log_size or _SURVEY_LOG_BYTES
        for path, cap in ((args.record, None), (args.survey_log, cap_bytes)):
            if path:
                self._logs.append((stack.enter_context(closing(LogFile(path, cap))), cap is None))

    def write(self, batch: Batch, fixes: list[Fix]) -> None:
        for fix in fixes if self._logs else ():
            if fix.source == "gps":
                self._parking.follow(fix, elapsed_ms(self._fix_ms or None, fix.time_ms))
            self._is_surveying = fix.source == "gps" and not self._parking.is_parked
            self._fix_ms = fix.time_ms
        for log, takes_all in list(self._logs):
            try:
                if batch.text and (takes_all or self._is_surveying):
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


class LiveRun:
    """Feeds `locator` from the devices, and serves its fixes as NMEA."""

    def __init__(
        self,
        args: argparse.Namespace,
        stack: ExitStack,
        locator: Locator,
        *,
        calibration: dict[str, Any] | None = None,
        required: bool = True,
        also: Sequence[Source] = (),
    ) -> None:
        _check_logs(args)
        self._locator, self._relay = BatchLocator(locator, not args.no_gps), Relay()
        self._prints_nmea = args.format == "nmea"
        self._sinks: list[Sink] = []
        if args.nmea_pty:
            self._sinks.append(stack.enter_context(closing(PtySink(args.nmea_pty))))
        if args.nmea_tcp:
            self._sinks.append(stack.enter_context(closing(TcpSink(*args.nmea_tcp))))
        self.sensors = open_sensors(args, calibration, required=required)
        if self.sensors:
            stack.callback(self.sensors.close)
        self.session = open_session(
            args, stack, self._sinks, sensors=self.sensors, also=also, required=required
        )
        self._logs = _Logs(args, stack)

    def fixes(self) -> Iterator[Fix]:
        """At least one an interval, until Ctrl-C or SIGTERM."""
        for batch in self.session.batches():
            fixes = self._locator.feed(batch)
            if self._sinks or self._prints_nmea:
                self._send(self._relay.text(batch, fixes, self._locator.latest))
            self._logs.write(batch, fixes)
            yield from fixes

    def _send(self, nmea: str) -> None:
        if not nmea:
            return
        for sink in self._sinks:
            sink.send(nmea.encode())
        if self._prints_nmea:
            sys.stdout.write(nmea)
            sys.stdout.flush()
