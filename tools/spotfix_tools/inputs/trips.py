"""Find trips and read them. One file is one trip."""

import contextlib
import os
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence

from spotfix import Event, Scan, SpotfixError, Step
from spotfix_tools.inputs.detect import NotATrip, detect, is_sensor_table, read_sensors
from spotfix_tools.inputs.motion import listed, read_motion, read_steps
from spotfix_tools.inputs.no_cells import with_empty_scans
from spotfix_tools.inputs.options import ReadOptions
from spotfix_tools.inputs.source import NotText, Source, is_exported_cells, zip_members

Path = str | os.PathLike[str]
_LONGEST_PAUSE_MS = 60_000
_ONLY_SAMPLES = "it holds a sensor's samples, which go with --steps."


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
        events: Iterator[Event]
        if options.cells_optional and is_recording(os.fspath(path), options):
            source = stack.enter_context(Source(os.devnull, notes=notes))  # for its messages
            source.name = os.fspath(path)
            recording = read_motion([source.name, *listed(options.steps)], options, notes)
            events = stack.enter_context(contextlib.closing(recording))
        elif zip_members(path) and is_recording(os.fspath(path), options):
            raise NotATrip(f"{path}: {_ONLY_SAMPLES}")
        else:
            source = stack.enter_context(Source(path, options.encoding, notes, on_bytes))
            reader = detect(source, options)
            events = reader(source, options)
            if options.steps and reader is not read_sensors:
                steps = read_steps(options.steps, options, notes=notes)
                events = _with_steps(events, stack.enter_context(contextlib.closing(steps)), source)
        if options.cells_optional:
            events = with_empty_scans(events, round(options.interval_s * 1000), bool(options.gpx))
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


def _with_steps(events: Iterator[Event], steps: Iterator[Step], source: Source) -> Iterator[Event]:
    """Put each step before the first event that is no earlier, in place of the trip's own steps.

    Steps from outside the trip are left out, so one file may cover several trips. A trip with no
    scans falls silent with its GPS, and lasts as long as the steps go on.
    """
    step = next(steps, None)
    last_ms: int | None = None
    has_scans = False
    for index, event in enumerate(events):
        while step and step.time_ms <= event.time_ms:
            if index or step.time_ms == event.time_ms:
                last_ms = step.time_ms
                yield step
            step = next(steps, None)
        has_scans = has_scans or isinstance(event, Scan)
        if not (isinstance(event, Step) and step and last_ms is not None):
            yield event
    if last_ms is None:
        source.note(
            "the steps file has no step within this trip's times. Both must be on the same clock."
        )
    elif not has_scans:
        while step and step.time_ms - last_ms <= _LONGEST_PAUSE_MS:
            last_ms = step.time_ms
            yield step
            step = next(steps, None)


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
            if not trips and is_recording(path, options or ReadOptions()):
                raise SpotfixError(f"{path}: {_ONLY_SAMPLES}")
            if not trips:
                raise SpotfixError(f"{path}: the folder holds no modem log, survey or export.")
        elif path != "-" and not os.path.exists(path):  # better said before the others are read
            raise SpotfixError(f"{path}: cannot read it: there is no such file. Check the path.")
        for trip in trips:
            found.setdefault(os.path.realpath(trip), trip)
    return list(found.values())


def is_recording(path: str, options: ReadOptions) -> bool:
    """Whether a file, a folder or a ZIP archive holds the samples of sensors, and no trip."""
    if os.path.isdir(path):
        files = list(_files(path))
        has_samples = any(is_recording(file, options) for file in files)
        return has_samples and not any(_is_trip(file, options, []) for file in files)
    names = zip_members(path)
    if any(map(is_exported_cells, names)):  # its table of Wi-Fi has positions and speeds too
        return False
    members: Sequence[str | None] = names or [None] * os.path.isfile(path)
    for member in members:
        with (
            contextlib.suppress(SpotfixError),
            Source(path, options.encoding, member=member) as one,
        ):
            if is_sensor_table(one, options):
                return True
    return False


def _files(folder: str) -> Iterator[str]:
    def refuse(error: OSError) -> None:
        raise SpotfixError(f"{error.filename}: cannot list the folder: {error.strerror}.")

    for parent, folders, names in os.walk(folder, onerror=refuse):
        folders[:] = sorted(name for name in folders if not name.startswith((".", "__MACOSX")))
        paths = (os.path.join(parent, name) for name in sorted(names) if name[0] not in ".~")
        yield from filter(os.path.isfile, paths)


def _is_trip(path: str, options: ReadOptions | None, notes: list[str]) -> bool:
    alone = (options or ReadOptions())._replace(steps=None, gpx=(), cells_optional=False)
    if is_recording(path, alone):
        notes.append(f"passed over {path}: {_ONLY_SAMPLES}")
        return False
    try:
        with contextlib.closing(read_events(path, alone)) as events:
            if any(isinstance(event, Scan) for event in events):
                return True
        notes.append(f"passed over {path}: it holds no scans.")
    except (NotATrip, NotText) as error:
        notes.append(f"passed over {error}")
    return False
