"""The motion sensors and recordings that the flags name. The sensors' drivers are imported late."""

import argparse
import os
import stat
import time
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING, Any

from spotfix import Event, SpotfixError, Step
from spotfix_tools.cli.input_flags import read_options
from spotfix_tools.cli.terminal import say
from spotfix_tools.inputs import ReadOptions, read_steps

if TYPE_CHECKING:
    from spotfix_bridge.live.port import Notify
    from spotfix_bridge.live.sensors.hub import Sensor, SensorHub
    from spotfix_bridge.live.sensors.timed import TimedSteps

_TERMUX = "termux", "termux-sensor"
_LONGEST_SLEEP_MS = 500
_MOST_WAITING_STEPS = 10_000


def add_obd_argument(group: argparse._ActionsContainer) -> None:
    group.add_argument("--obd", metavar="PORT", help="an ELM327 adapter, for the vehicle's speed")


def sensor_paths(args: argparse.Namespace) -> list[str]:
    """Steps that share the port of --gps are read with it."""
    gps = getattr(args, "gps", None)
    return [path for path in (*args.steps, args.obd) if path and path != gps]


def is_stored(path: str) -> bool:
    """Whether it is a recording, and not a device or a pipe."""
    if os.path.isdir(path):
        from spotfix_bridge.live.sensors.iio import is_iio

        return not is_iio(path)
    return path != "-" and os.path.isfile(path)


def is_device(path: str) -> bool:
    """A pipe is none: it has an end, so it can be read as a file is."""
    if path == "-" or is_stored(path):
        return False
    if os.path.exists(path):
        return not stat.S_ISFIFO(os.stat(path).st_mode)
    return path in ("iio", *_TERMUX) or path.startswith(("/dev/", "/sys/", "COM"))


def open_sensors(
    args: argparse.Namespace, calibration: dict[str, Any] | None = None, required: bool = True
) -> "SensorHub | TimedSteps | None":
    """A device that is not `required` may come later. `calibration` is an earlier run's."""
    paths = sensor_paths(args)
    if not paths:
        return None
    if args.obd or not all(map(is_stored, paths)):
        return open_hub(args, calibration, required)
    from spotfix_bridge.live.sensors.timed import TimedSteps

    return TimedSteps(stored_steps(args, paths))


def stored_steps(args: argparse.Namespace, paths: Sequence[str]) -> Generator[Step, None, None]:
    """The steps of recordings and pipes. What was skipped is printed once they have been read."""
    notes: list[str] = []
    options = read_options(args) if "gpx" in args else ReadOptions()
    any_step = False
    with closing(read_steps(paths, options, notes=notes)) as steps:
        for step in steps:
            any_step = True
            yield step
    for note in notes:
        say(note)
    if not any_step:
        names = ", ".join("standard input" if path == "-" else path for path in paths)
        raise SpotfixError(
            f"{names}: no steps were found: no footfalls, no second at rest and no speed. "
            "In a vehicle, add its speed, as a column or as a second file."
        )


def open_hub(
    args: argparse.Namespace,
    calibration: dict[str, Any] | None = None,
    required: bool = True,
) -> "SensorHub":
    from spotfix_bridge.live.sensors.hub import SensorHub
    from spotfix_bridge.live.sensors.obd import ObdPort

    if any(map(is_stored, args.steps)):
        args.usage_error("a recording cannot be joined to a live sensor or to --obd")
    ports = [*sensor_paths(args), *filter(None, [getattr(args, "port", None)])]
    if len(set(map(os.path.realpath, ports))) < len(ports) or (args.obd and args.obd not in ports):
        args.usage_error("--steps, --obd and --port each need a device of their own")
    sensors: list[Sensor] = []
    with ExitStack() as stack:
        for path in sensor_paths(args):
            opener = ObdPort if path == args.obd else _open_sensor
            sensors.append(opener(path, say, required))
            stack.callback(sensors[-1].close)
        stack.pop_all()
    return SensorHub(sensors, say, calibration)


def _open_sensor(path: str, notify: "Notify", required: bool) -> "Sensor":
    from spotfix_bridge.live.sensors import iio, termux, text

    if path in _TERMUX and not os.path.exists(path):
        return termux.TermuxSensors(notify)
    if iio.is_iio(path):
        return iio.IioSensors(path, notify, required)
    return text.TextSensor(path, notify, required)


def listen(hub: "SensorHub") -> Iterator[list[Step]]:
    """The steps that have come, at least twice a second, for a command with no modem."""
    from spotfix_bridge.live.sleep import Sleeper

    sleeper = Sleeper()
    try:
        while True:
            taken = hub.take(time.time_ns() // 1_000_000)
            yield [item for item in taken if isinstance(item, Step)]
            wait_ms = hub.due_in_ms()
            wait_ms = _LONGEST_SLEEP_MS if wait_ms is None else min(wait_ms, _LONGEST_SLEEP_MS)
            sleeper.sleep(hub.filenos(), wait_ms)
    finally:
        sleeper.close()


def beside(events: Iterable[Event], args: argparse.Namespace) -> Generator[Event, None, None]:
    """The events of a live pipe, with the sensors' steps that came before each, on its clock.

    Reading a pipe waits, so the sensors are read by a thread.
    """
    import threading

    waiting = deque[Step](maxlen=_MOST_WAITING_STEPS)
    ended = threading.Event()

    def gather() -> None:
        for steps in listen(hub):
            waiting.extend(steps)
            if ended.is_set():
                return

    with closing(open_hub(args)) as hub:
        thread = threading.Thread(target=gather, daemon=True)
        thread.start()
        try:
            last_ms = 0
            for event in events:
                offset_ms = event.time_ms - time.time_ns() // 1_000_000
                for step in [waiting.popleft() for _ in range(len(waiting))]:
                    last_ms = min(max(last_ms, step.time_ms + offset_ms), event.time_ms)
                    step.time_ms = last_ms
                    yield step
                last_ms = event.time_ms
                yield event
        finally:
            ended.set()
            thread.join()
