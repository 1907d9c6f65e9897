"""`spotfix serve`: locate, and learn from the trips on the way."""

import argparse
import contextlib
import os
from collections.abc import Callable, Generator

from spotfix import Fix, Gps, Map, SpotfixError, Tracker
from spotfix_tools.cli import flags, live, printing
from spotfix_tools.cli.input_flags import add_input_arguments
from spotfix_tools.cli.terminal import say
from spotfix_tools.cli.tracking import (
    add_locating_arguments,
    refuse_unused_options,
    tracker_options,
)
from spotfix_tools.cli.trips import open_trips
from spotfix_tools.outputs.fixes import Format
from spotfix_tools.service.background import BackgroundLearner
from spotfix_tools.service.service import Service
from spotfix_tools.service.storage.folder import DEFAULT_CAP_BYTES, State
from spotfix_tools.service.storage.ledger import Ledger
from spotfix_tools.service.storage.trips import list_trips

_LEAST_CAP_BYTES = 4 << 20
_RELEASED_MAP = "area.map"  # where a unit that runs `locate` keeps its map


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="*",
        metavar="INPUT",
        help="in place of a modem: recorded trips, each run as a start of the service",
    )
    parser.add_argument(
        "--state", required=True, metavar="DIR", help="where it keeps maps, scans and its position"
    )
    parser.add_argument(
        "--map", metavar="FILE", help="a map to start from (default: DIR/area.map, if any)"
    )
    parser.add_argument(
        "--state-size",
        type=flags.size_bytes,
        default=DEFAULT_CAP_BYTES,
        metavar="SIZE",
        help=f"the most that DIR may hold (default {DEFAULT_CAP_BYTES >> 20}M)",
    )
    printing.add_arguments(parser)
    add_locating_arguments(parser)
    add_input_arguments(parser)
    live.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    polls = live.check_source(args)
    refuse_unused_options(args, [args.method])
    if args.state_size < _LEAST_CAP_BYTES:
        args.usage_error("--state-size must be at least 4M")
    options = tracker_options(args, args.method)

    def open_tracker(spot_map: Map) -> Tracker:
        return Tracker(spot_map, args.method, **options)

    state, output = State(args.state), printing.chosen_format(args)
    state.refuse_another_users()
    if not args.map and os.path.isfile(state.path / _RELEASED_MAP):
        args.map = str(state.path / _RELEASED_MAP)
    fixes = (
        _live(args, state, open_tracker) if polls else _recorded(args, state, open_tracker, output)
    )
    printing.print_fixes(args, fixes, output, is_live=polls)
    return 0


def _learn_now(args: argparse.Namespace, state: State, start_map: str | None = None) -> None:
    if start_map or list_trips(state.pending):
        from spotfix_tools.service.learning.learner import Learner  # it loads numpy

        Learner(state, args.state_size, args.trust_gps, say).run(start_map)


def _recorded(
    args: argparse.Namespace, state: State, open_tracker: Callable[[Map], Tracker], output: Format
) -> Generator[Fix, None, None]:
    service = Service(state, args.state_size, open_tracker, say, records=not args.no_gps)
    problem = ""

    def learn(start_map: str | None = None) -> None:
        """A full disk does not stop the fixes. It is the command's result at the end."""
        nonlocal problem
        try:
            _learn_now(args, state, start_map)
            problem = ""
        except (SpotfixError, OSError) as error:
            problem = str(error)
        service.tracker.reload()

    def finish_trip() -> None:
        service.end_trip()
        if service.has_new_trips():
            learn()
        service.save_position()

    with contextlib.closing(service):
        learn(args.map if _new_start_map(args.map, state) else None)
        try:
            for trip in open_trips(args, args.inputs, streaming=True, cells_optional=True):
                service.wait_for_forget()
                service.restart()
                output.new_trip()
                for event in trip:
                    if not (args.no_gps and isinstance(event, Gps)) and (
                        fix := service.feed(event)
                    ):
                        service.tend(fix)
                        service.wait_for_forget()
                        yield fix
                        if service.has_new_trips():
                            learn()
                finish_trip()
        except (GeneratorExit, SpotfixError):  # --count, or a fault further on in the input
            finish_trip()
            raise
        finally:
            service.end_trip()
    if problem := problem or service.journal.problem:
        raise SpotfixError(f"{state.path}: not all has been learned: {problem}")


def _live(
    args: argparse.Namespace, state: State, open_tracker: Callable[[Map], Tracker]
) -> Generator[Fix, None, None]:
    from concurrent.futures import ThreadPoolExecutor

    from spotfix_tools.cli.live_session import LiveRun
    from spotfix_tools.service.devices import DeviceRecord, describe
    from spotfix_tools.service.systemd import Systemd

    systemd, learner = Systemd(), BackgroundLearner(args.state, args.state_size, args.trust_gps)
    with contextlib.ExitStack() as stack:
        writer = ThreadPoolExecutor(1)  # an SD card can hold a write up for seconds
        service = Service(
            state, args.state_size, open_tracker, say, records=not args.no_gps, submit=writer.submit
        )
        devices = DeviceRecord(state, writer.submit)
        stack.callback(service.close)
        stack.callback(learner.stop)
        with contextlib.ExitStack() as running, contextlib.suppress(GeneratorExit):
            for last_step in (writer.shutdown, service.save_position, service.end_trip):
                running.callback(last_step)
            run = LiveRun(
                args,
                running,
                service,
                calibration=service.calibration(),
                required=False,
                also=[systemd],
            )
            running.callback(systemd.close)
            service.calibration = getattr(run.sensors, "calibration", service.calibration)
            systemd.tell("READY=1")
            _begin_learning(args, state, service, learner)
            for fix in run.fixes():
                service.tend(fix)
                yield fix
                devices.update(describe(run.session, run.sensors, fix, service.journal.problem))
                if service.has_new_trips():
                    learner.request()
                if learner.poll():
                    if not learner.start_map:
                        service.tracker.stand_in = None
                    service.tracker.reload()
        # Under systemd a restart must be quick, and the next start learns what is left.
        if not systemd.is_listening:
            learner.stop()
            try:
                _learn_now(args, state, learner.start_map)
            except (SpotfixError, OSError) as error:
                say(f"cannot learn now, and will try again at the next start: {error}")


def _begin_learning(
    args: argparse.Namespace, state: State, service: Service, learner: BackgroundLearner
) -> None:
    """A map to start from is used as it is, until the learner has divided it among regions."""
    try:
        if start_map := _new_start_map(args.map, state):
            service.tracker.stand_in = Map(bytes(start_map.data), args.map)
            service.tracker.reload()
            learner.request(args.map)
    except SpotfixError as error:  # a missing map must not keep GPS from its clients
        say(f"going on without --map: {error}")
    if service.may_write and list_trips(state.pending):
        learner.request()


def _new_start_map(path: str | None, state: State) -> Map | None:
    spot_map = Map.open(path) if path else None
    return spot_map if spot_map and not Ledger.read(state).has_taken_in(spot_map) else None
