"""Find trips and read them. One file is one trip."""

import contextlib
import os
from collections.abc import Callable, Generator, Iterable, Iterator

from spotfix import Event, Scan, SpotfixError, Step
from spotfix_tools.inputs.detect import NotATrip, detect
from spotfix_tools.inputs.motion import read_steps
from spotfix_tools.inputs.options import ReadOptions
from spotfix_tools.inputs.source import NotText, Source

Path = str | os.PathLike[str]


def read_events(
    path: Path,
    options: ReadOptions | None = None,
    *,
    notes: list[str] | None = None,
    on_bytes: Callable[[int], None] | None = None,
) -> Generator[Event, None, None]:
    """Stream the events of a file in any known format; "-" is standard input.

    `notes` gains a line for each kind of row that was skipped, and `on_bytes` is told of progress.
    """
    options = options or ReadOptions()
    with contextlib.ExitStack() as stack:
        source = stack.enter_context(Source(path, options.encoding, notes, on_bytes))
        events = detect(source, options)(source, options)
        if options.steps:
            steps = read_steps(options.steps, options, notes=notes)
            events = _with_steps(events, stack.enter_context(contextlib.closing(steps)), source)
        if options.clock_offset_s:
            events = _shifted(events, round(options.clock_offset_s * 1000), source)
        if options.gpx:
            from spotfix_tools.inputs import gpx

            points = []
            for track_path in options.gpx:
                with Source(track_path, None, notes) as track:
                    points += gpx.read(track)
            events = gpx.Track(points).join(events, source)
        yield from events


def _with_steps(
    events: Iterator[Event], others: Iterator[Event], source: Source
) -> Iterator[Event]:
    """Put each step before the first event that is no earlier.

    Steps from outside the trip are left out, so one file may cover several trips.
    """
    steps = (event for event in others if isinstance(event, Step))
    step = next(steps, None)
    used = 0
    for index, event in enumerate(events):
        while step and step.time_ms <= event.time_ms:
            if index or step.time_ms == event.time_ms:
                used += 1
                yield step
            step = next(steps, None)
        yield event
    if not used:
        source.notes.append(
            f"{source.name}: the steps file has no step within this trip's times. "
            "Both must be on the same clock."
        )


def _shifted(events: Iterator[Event], offset_ms: int, source: Source) -> Iterator[Event]:
    for event in events:
        event.time_ms += offset_ms
        if event.time_ms < -86_400_000:
            raise source.error("--clock-offset moves its times to before 1970.")
        yield event


def find_trips(
    paths: Iterable[Path], notes: list[str] | None = None, options: ReadOptions | None = None
) -> list[str]:
    """The files named, and the trips in the folders named and below, each once.

    A folder's other files are passed over, each with a line in `notes`.
    """
    notes = [] if notes is None else notes
    found: dict[str, str] = {}
    for path in (os.fspath(named) for named in paths):
        trips = [path]
        if os.path.isdir(path):
            trips = [file for file in _files(path) if _is_trip(file, options, notes)]
            if not trips:
                raise SpotfixError(f"{path}: the folder holds no modem log, survey or export.")
        elif path != "-" and not os.path.exists(path):  # better said before the others are read
            raise SpotfixError(f"{path}: cannot read it: there is no such file. Check the path.")
        for trip in trips:
            found.setdefault(os.path.realpath(trip), trip)
    return list(found.values())


def _files(folder: str) -> Iterator[str]:
    def refuse(error: OSError) -> None:
        raise SpotfixError(f"{error.filename}: cannot list the folder: {error.strerror}.")

    for parent, folders, names in os.walk(folder, onerror=refuse):
        folders[:] = sorted(name for name in folders if not name.startswith((".", "__MACOSX")))
        paths = (os.path.join(parent, name) for name in sorted(names) if name[0] not in ".~")
        yield from filter(os.path.isfile, paths)


def _is_trip(path: str, options: ReadOptions | None, notes: list[str]) -> bool:
    alone = (options or ReadOptions())._replace(steps=None, gpx=())
    try:
        with contextlib.closing(read_events(path, alone)) as events:
            if any(isinstance(event, Scan) for event in events):
                return True
        notes.append(f"passed over {path}: it holds no scans.")
    except (NotATrip, NotText) as error:
        notes.append(f"passed over {error}")
    return False
