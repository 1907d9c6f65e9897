"""Reads the trips that a command is given."""

import argparse
import os
import sys
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing

from spotfix import Event, Scan, SpotfixError
from spotfix_tools.cli import sensors
from spotfix_tools.cli.input_flags import read_options
from spotfix_tools.cli.terminal import progress, say
from spotfix_tools.inputs import ReadOptions, find_trips, read_events
from spotfix_tools.inputs.detect import is_track
from spotfix_tools.inputs.source import Source, zip_members
from spotfix_tools.inputs.trips import is_recording


class NoScans(SpotfixError):
    """The input was understood, and has at most GPS readings and steps."""


class Trip:
    """One file's events. What was skipped is printed once they have been read."""

    def __init__(
        self, path: str, options: ReadOptions, on_bytes: Callable[[int], None] | None = None
    ) -> None:
        self.path = path
        self.name = "standard input" if path == "-" else path
        self._options = options
        self._on_bytes = on_bytes

    def __iter__(self) -> Generator[Event, None, None]:
        notes: list[str] = []
        events = read_events(self.path, self._options, notes=notes, on_bytes=self._on_bytes)
        any_scan = False
        try:
            for event in events:
                any_scan = any_scan or isinstance(event, Scan)
                yield event
        except GeneratorExit:  # the caller has enough, as with --count
            events.close()
            _print(notes)
            raise
        _print(notes)
        if not any_scan:
            raise NoScans(
                f"{self.name}: it holds no scans: no row or modem reply in it tells of cells. "
                "`spotfix record` asks a modem for them, and a steps file goes with --steps."
            )


class _SensedTrip(Trip):
    """Scans from a pipe, and steps from live sensors."""

    def __init__(self, path: str, options: ReadOptions, args: argparse.Namespace) -> None:
        super().__init__(path, options)
        self._args = args

    def __iter__(self) -> Generator[Event, None, None]:
        with closing(super().__iter__()) as events:
            yield from sensors.beside(events, self._args)


def open_trips(
    args: argparse.Namespace,
    paths: Sequence[str],
    *,
    streaming: bool = False,
    cells_optional: bool = False,
) -> Generator[Trip, None, None]:
    """The trips in `paths`, which may be folders. Read each before taking the next.

    A GPX file among `paths` counts as --gpx. A command that is `streaming` its results shows
    progress only if it is slow and they go elsewhere than the terminal. With `cells_optional`, GPS
    and steps alone make a trip, and so do the files of one sensor recording together.
    """
    notes: list[str] = []
    options = read_options(args)._replace(cells_optional=cells_optional)
    tracks = [path for path in paths if _is_track(path)]
    if len(tracks) < len(paths):
        options = options._replace(gpx=(*options.gpx, *tracks))
        paths = [path for path in paths if path not in tracks]
    if getattr(args, "obd", None) or any(map(sensors.is_device, options.steps or ())):
        if len(paths) != 1 or sensors.is_stored(paths[0]) or "obd" not in args:
            args.usage_error("a live sensor goes with --port DEV, or with one INPUT that is a pipe")
        yield _SensedTrip(paths[0], options._replace(steps=None, cells_optional=False), args)
        return
    if cells_optional and paths and all(is_recording(path, options) for path in paths):
        yield Trip(paths[0], options._replace(steps=[*paths[1:], *(options.steps or ())]))
        return
    found = find_trips(paths, notes, options)
    _print(notes)
    if (streaming and sys.stdout.isatty()) or not found or not all(map(os.path.isfile, found)):
        yield from (Trip(path, options) for path in found)
        return
    total_bytes = sum(map(os.path.getsize, found))
    with progress("Reading", total_bytes, after_s=1 if streaming else 0) as advance:
        yield from (Trip(path, options, advance) for path in found)


def refuse_overwrite(output: str | None, inputs: Iterable[str | None]) -> None:
    """Stop before the work if `output` names one of the files being read."""
    for path in filter(None, inputs):
        if (
            output
            and os.path.isfile(output)
            and os.path.isfile(path)
            and os.path.samefile(output, path)
        ):
            raise SpotfixError(f"{output}: it is also an input. Write to another file.")


def _is_track(path: str) -> bool:
    if path == "-" or not os.path.isfile(path) or zip_members(path):
        return False
    with Source(path) as source:
        return is_track(source)


def _print(notes: list[str]) -> None:
    for note in notes:
        say(note)
