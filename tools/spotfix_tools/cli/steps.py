"""`spotfix steps`: print any motion input as steps CSV."""

import argparse
import itertools
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing

from spotfix import Step
from spotfix_tools.cli import flags, sensors
from spotfix_tools.cli.input_flags import add_input_arguments
from spotfix_tools.cli.terminal import say
from spotfix_tools.outputs.steps_csv import describe_steps, steps_lines


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "steps",
        nargs="*",
        metavar="INPUT",
        help="steps or sensor CSV, a log, a phone's export as a folder or ZIP, a serial port, "
        "iio, termux, or - for standard input; several are joined by time",
    )
    sensors.add_obd_argument(parser)
    parser.add_argument("--count", type=flags.count, metavar="N", help="stop after N steps")
    add_input_arguments(parser)


def run(args: argparse.Namespace) -> int:
    if not args.steps and not args.obd:
        args.usage_error("give an INPUT, or --obd PORT")
    with ExitStack() as stack:
        steps: Iterable[Step]
        if args.obd or any(map(sensors.is_device, args.steps)):
            hub = stack.enter_context(closing(sensors.open_hub(args)))
            steps = itertools.chain.from_iterable(sensors.listen(hub))
        else:
            steps = stack.enter_context(closing(sensors.stored_steps(args, args.steps)))
        steps = _shifted(itertools.islice(steps, args.count), round(args.clock_offset * 1000))
        if args.obd or not all(map(sensors.is_stored, args.steps)):
            _stream(steps)
        else:
            steps = list(steps)
            sys.stdout.writelines(steps_lines(steps))
            sys.stdout.flush()
            say(describe_steps(steps))
    return 0


def _shifted(steps: Iterable[Step], offset_ms: int) -> Iterator[Step]:
    for step in steps:
        step.time_ms += offset_ms
        yield step


def _stream(steps: Iterable[Step]) -> None:
    lines = steps_lines(steps, streaming=True)
    # The header waits for the first step, so that a refused input prints nothing.
    for line in itertools.chain(list(itertools.islice(lines, 2)), lines):
        sys.stdout.write(line)
        sys.stdout.flush()
