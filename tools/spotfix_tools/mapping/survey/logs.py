"""Reads trips into typed arrays, since a million scans as objects would take gigabytes."""

import math
from array import array
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from spotfix import Event, Gps, Scan, Step
from spotfix.events import MAX_DBM, MIN_DBM
from spotfix_tools.arrays import Bools, Floats, Ints
from spotfix_tools.mapping.model import Columns
from spotfix_tools.mapping.survey.cleaning import GpsReadings
from spotfix_tools.mapping.survey.clock import wrong_periods

# radio, mcc, mnc, area, cell, channel, code
Key = tuple[str | None, int | None, int | None, int | None, int | None, int | None, int | None]
_MAX_TA = 1282


@dataclass
class Readings(Columns):
    """One row per cell heard, in order of scan."""

    scan: Ints
    key: Ints
    dbm: Floats  # NaN if unknown
    ta: Floats
    serving: Bools

    def of_scans(self, kept: Bools) -> "Readings":
        """Those of the scans that are kept, which are numbered anew."""
        readings = self.take(kept[self.scan])
        readings.scan = (np.cumsum(kept, dtype=np.int32) - 1)[readings.scan]
        return readings


@dataclass
class Steps(Columns):
    time_ms: Ints
    distance_m: Floats
    heading_deg: Floats  # NaN if unknown
    turn_deg: Floats


@dataclass
class Log:
    """One input's events."""

    scan_ms: Ints
    scan: Ints  # each scan's number in the readings
    heard: Bools  # whether it heard a cell
    gps: GpsReadings
    steps: Steps
    dark: Bools  # whether each scan is left to `mapping.dark`
    # The times of readings from which no straight path leads to the next.
    unjoined_ms: Floats = field(default_factory=lambda: np.zeros(0))

    @property
    def lit_ms(self) -> Ints:
        """The times of the scans that are for GPS to place."""
        return self.scan_ms[self.heard & ~self.dark]


@dataclass
class Logs:
    keys: list[Key]
    readings: Readings
    scan_count: int
    logs: list[Log]
    dropped: Counter[str]  # by cause
    notes: list[str]


def read_logs(trips: Iterable[Iterable[Event]]) -> Logs:
    reader = _Reader()
    logs = [reader.read(trip) for trip in trips]
    readings = Readings(
        np.frombuffer(reader.scan, np.int32),
        np.frombuffer(reader.key, np.int32),
        np.frombuffer(reader.dbm, np.float32),
        np.frombuffer(reader.ta, np.float32),
        np.frombuffer(reader.serving, np.bool_),
    )
    return Logs(list(reader.keys), readings, reader.scan_count, logs, reader.dropped, reader.notes)


class _Reader:
    def __init__(self) -> None:
        self.keys: dict[Key, int] = {}
        self.scan, self.key, self.serving = array("i"), array("i"), array("b")
        self.dbm, self.ta = array("f"), array("f")
        self.scan_count = 0
        self.dropped: Counter[str] = Counter()
        self.notes: list[str] = []

    def read(self, trip: Iterable[Event]) -> Log:
        scans, gps, accuracy_m = array("q"), array("q"), array("d")
        step_ms, moves = array("q"), array("d")
        for event in trip:
            if isinstance(event, Scan):
                scans.extend((event.time_ms, self.scan_count, self._add(event)))
                self.scan_count += 1
            elif isinstance(event, Gps):
                gps.extend((event.time_ms, event.lat_e7, event.lon_e7))
                accuracy_m.append(event.accuracy_m or math.nan)
            elif isinstance(event, Step) and math.isfinite(event.distance_m):
                step_ms.append(event.time_ms)
                angles = (event.heading_deg, event.turn_deg)
                moves.extend((event.distance_m, *(math.nan if a is None else a for a in angles)))
        scan_ms, scan, heard = np.frombuffer(scans, np.int64).reshape(-1, 3).T
        gps_ms, lat_e7, lon_e7 = np.frombuffer(gps, np.int64).reshape(-1, 3).T
        readings = GpsReadings(gps_ms, lat_e7, lon_e7, np.frombuffer(accuracy_m))
        steps = Steps(np.frombuffer(step_ms, np.int64), *np.frombuffer(moves).reshape(-1, 3).T)

        for period in wrong_periods(scan_ms):
            name = getattr(trip, "name", None)
            self.notes.append(f"{name}: {period}" if name else str(period))
            scan_ms, scan, heard = (v[period.spares(scan_ms)] for v in (scan_ms, scan, heard))
            readings = readings.take(period.spares(readings.time_ms))
            steps = steps.take(period.spares(steps.time_ms))
        return Log(scan_ms, scan, heard > 0, readings, steps, np.zeros(len(scan), bool))

    def _add(self, scan: Scan) -> bool:
        before = len(self.scan)
        for cell in scan.cells:
            if cell.cell is None and cell.code is None and cell.channel is None:
                self.dropped["cell(s) with no id, code or channel"] += 1
                continue
            dbm = cell.dbm
            if dbm is not None and not MIN_DBM <= dbm <= MAX_DBM:
                self.dropped[f"impossible level(s) (outside {MIN_DBM} to {MAX_DBM} dBm)"] += 1
                dbm = None
            key = (cell.radio, cell.mcc, cell.mnc, cell.area, cell.cell, cell.channel, cell.code)
            self.scan.append(self.scan_count)
            self.key.append(self.keys.setdefault(key, len(self.keys)))
            self.dbm.append(np.nan if dbm is None else dbm)
            self.ta.append(cell.ta if cell.ta is not None and cell.ta <= _MAX_TA else np.nan)
            self.serving.append(cell.serving)
        return len(self.scan) > before
