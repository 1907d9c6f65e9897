"""A trip as frames: what the virtual modem has to tell at each scan."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from spotfix.events import Cell, Event, Gps, Scan, Step
from spotfix_bridge.dialects.dialect import GENERIC, Dialect, each_dialect
from spotfix_bridge.parser import LogParser
from spotfix_bridge.parsing.readings import Cells
from spotfix_bridge.virtual.replies import find_writer
from spotfix_bridge.virtual.replies.text import Replies

_GPS_LASTS_MS = 2000
_MAX_STEPS = 256
_MAX_LINES = 96


class LoggedScan(Scan):
    """A scan that remembers the lines it was read from, by the command that asks for them."""

    __slots__ = ("replies",)
    replies: Replies


class LoggedScanParser(LogParser):
    """Gives `LoggedScan`s, so that a replay can answer in the log's own words."""

    def __init__(self, interval_ms: int, profile: Dialect | None, date_order: str | None) -> None:
        super().__init__(interval_ms, profile=profile, date_order=date_order)
        self._gathered: Replies = {}
        self._finished: Replies = {}

    def _gather(self, line: Cells) -> None:
        super()._gather(line)
        lines = self._gathered.setdefault(line.command, [])
        if len(lines) < _MAX_LINES and not (line.key or "").startswith("unasked"):
            lines.append(self._replies.text)

    def _finish_cells(self) -> list[Cell] | None:
        self._finished = {command: lines for command, lines in self._gathered.items() if lines}
        self._gathered = {}
        return super()._finish_cells()

    def _make_scan(self, time_ms: int, cells: list[Cell]) -> Scan:
        scan = LoggedScan(time_ms, cells)
        scan.replies = self._finished
        return scan


def logged_dialect(scan: Scan) -> Dialect | None:
    """The dialect whose poll the log's own lines answer."""
    replies = scan.replies if isinstance(scan, LoggedScan) else {}
    radios = {cell.radio for cell in scan.cells if cell.serving and cell.radio}
    polled = [one for one, _ in each_dialect() if any(command in replies for command in one.poll)]
    if polled == [GENERIC] and len(scan.cells) > 1:  # its lines are asides to another report
        return None
    fitting = [one for one in polled if one is not GENERIC and radios <= {*find_writer(one).radios}]
    return next(iter(fitting + polled), None)


@dataclass
class Frame:
    scan: Scan
    gps: Gps | None = None
    steps: list[Step] = field(default_factory=list)


def frames(events: Iterable[Event]) -> Iterator[Frame]:
    gps: Gps | None = None
    steps: list[Step] = []
    for event in events:
        if isinstance(event, Gps):
            gps = event
        elif isinstance(event, Step):
            steps = [*steps[-_MAX_STEPS:], event]
        else:
            if gps and abs(event.time_ms - gps.time_ms) <= _GPS_LASTS_MS:
                measures = gps.speed_mps, gps.heading_deg, gps.accuracy_m
                yield Frame(event, Gps(event.time_ms, gps.lat_e7, gps.lon_e7, *measures), steps)
            else:
                yield Frame(event, None, steps)
            gps, steps = None, []
