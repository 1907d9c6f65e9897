"""Tell an input's format from its content. Adding a table format is one module and one row."""

import itertools
import re
from collections.abc import Callable, Iterator

from spotfix import Event, SpotfixError
from spotfix_tools.inputs import motion, serial_log, steps_csv, survey_csv
from spotfix_tools.inputs.apps import (
    cellmapper,
    geosubmit,
    gnettrack,
    measurements,
    neostumbler,
    network_survey,
    wigle,
)
from spotfix_tools.inputs.options import ReadOptions
from spotfix_tools.inputs.source import Source
from spotfix_tools.inputs.table import MAX_TITLE_LINES, header_of

Reader = Callable[[Source, ReadOptions], Iterator[Event]]

# The first that fits is taken. One with a name is suggested for a header that nearly fits; the
# others' apps also write tables of Wi-Fi, which nearly fit and are to be passed over.
_TABLES = (
    ("a G-NetTrack log", gnettrack.COLUMNS, gnettrack.read),
    ("", gnettrack.TRIMMED_COLUMNS, gnettrack.read_trimmed),
    ("", network_survey.COLUMNS, network_survey.read),
    ("", neostumbler.COLUMNS, neostumbler.read),
    ("", wigle.COLUMNS, wigle.read),
    ("an OpenCellID or Tower Collector export", measurements.COLUMNS, measurements.read),
    ("survey CSV", survey_csv.COLUMNS, survey_csv.read),
    ("", cellmapper.COLUMNS, cellmapper.read),
    ("steps CSV", steps_csv.COLUMNS, steps_csv.read),
)
# Termux's documents may each follow a line with the Unix time.
_JSON = re.compile(r'(?:[\d.]+\s+)?(?:[\[\],\s]*\{\s*"|\[\s*\])')
_TERMUX_SENSOR = re.compile(r'"values"\s*:\s*\[')
_SENSOR_TITLE = re.compile("x.*y|y.*x|speed|velocity", re.IGNORECASE)
_GPX = re.compile(r"<(?:\w+:)?gpx[\s>]", re.IGNORECASE)
_TOWER_LIST = re.compile(r'"?(?:GSM|UMTS|LTE|NR|CDMA)"?[,;]|radio[,;]mcc[,;]net[,;]')
_CONTROLS = re.compile("[\x01-\x07\x0e-\x1a]")
_HEAD_CHARS = 1 << 16
_LIVE_HEAD_CHARS = 16


class NotATrip(SpotfixError):
    """The file is of some other kind, so in a folder it is passed over."""


def is_track(source: Source) -> bool:
    head = source.peek_text(_LIVE_HEAD_CHARS if source.is_live else _HEAD_CHARS)
    return head.startswith("<") and _GPX.search(head) is not None


def detect(source: Source, options: ReadOptions) -> Reader:
    """The reader for `source`. On a pipe it waits for no more lines than it needs."""
    head = source.peek_text(_LIVE_HEAD_CHARS if source.is_live else _HEAD_CHARS)
    if not head:
        raise NotATrip(f"{source.name}: it is empty.")
    if head.startswith("SPOTFIX\0"):
        raise NotATrip(f"{source.name}: it is a map, not a trip. Check the arguments' order.")
    if is_track(source):
        raise NotATrip(f"{source.name}: it is a GPX track. Give it with --gpx, beside a modem log.")
    if reader := _json_reader(head):
        return reader

    headers, seen = [], ""
    lines = (line for line in source.peek_lines() if line.strip())
    for line in itertools.islice(lines, MAX_TITLE_LINES):
        headers.append(header_of(line)[1])
        for _, columns, read in _TABLES:
            if not columns.missing(headers[-1]):
                return read_sensors if read is steps_csv.read and _has_samples(line) else read
        if len(headers[-1]) > 2 and _has_samples(line):
            return read_sensors
        if cellmapper.is_row(line):
            return cellmapper.read
        if source.is_live:
            seen += line + "\n"
            if reader := _json_reader(seen):
                return reader
            if options.profile or serial_log.is_log(line):
                return serial_log.read
    if len(_CONTROLS.findall(head)) > len(head) / 20:
        # Random bytes often pass for a reply behind noise, and hardly ever for a whole clean line.
        lines = (line for line in source.peek_lines() if len(line) > 5 and line.isascii())
        head = ""
    if options.profile or serial_log.is_log(head) or serial_log.is_log("\n".join(lines)):
        return serial_log.read
    if geosubmit.SIGNATURE.search(head):  # behind text that its reader will point to
        return geosubmit.read
    if serial_log.is_termux(head[head.find("[") :]):  # behind a shell's prompt
        return serial_log.read_termux
    raise _refusal(source, head, headers)


def read_sensors(source: Source, options: ReadOptions) -> Iterator[Event]:
    """Raw samples. Those that --steps names are of the same recording."""
    return motion.read_motion([source, *motion.listed(options.steps)], options, source.notes)


def is_sensor_table(source: Source, options: ReadOptions) -> bool:
    """Quicker than `detect` for the many files that are not."""
    lines = itertools.islice(source.peek_lines(), MAX_TITLE_LINES)
    return any(map(_has_samples, lines)) and detect(source, options) is read_sensors


def _has_samples(line: str) -> bool:
    if not _SENSOR_TITLE.search(line[:2000]):
        return False
    from spotfix_tools.inputs.motion.tables import is_header

    return is_header(line)


def _json_reader(head: str) -> Reader | None:
    if not _JSON.match(head):
        return None
    if geosubmit.SIGNATURE.search(head):
        return geosubmit.read
    if _TERMUX_SENSOR.search(head):
        return read_sensors
    return serial_log.read_termux if serial_log.is_termux(head) else None


def _refusal(source: Source, head: str, headers: list[list[str]]) -> SpotfixError:
    if _TOWER_LIST.match(head):
        return NotATrip(f"{source.name}: it is a tower list. Give it to `build` with --towers.")
    known, name, missing = max(
        (
            (len(columns.find(header)), name, columns.missing(header))
            for name, columns, _ in _TABLES
            for header in headers
            if name
        ),
        default=(0, "", []),
    )
    if known >= 5 or (known == 2 and name == "steps CSV"):
        # With two of its main columns missing, it may as well be an app's table of Bluetooth.
        kind = NotATrip if len(missing) > 1 else SpotfixError
        lacking = " or ".join(missing)
        hint = " If it is a tower list, give it to `build` with --towers."
        return kind(
            f"{source.name}: it looks like {name}, but no column is named {lacking}."
            + hint * ({"time", "dbm"} <= set(missing))
        )
    return NotATrip(
        f"{source.name}: it is not a modem log, survey CSV with a header row, or an export of "
        "cells from CellMapper, G-NetTrack, NeoStumbler, Network Survey, OpenCellID, Termux, "
        "Tower Collector or WiGLE."
    )
