"""Tables of raw samples: sensor CSV, the tables of a phyphox export, SensorLog, a car's log.

time,ax,ay,az,gx,gy,gz,speed
0.02,0.11,4.93,8.52,0.002,-0.013,0.101,8.3
"""

import itertools
import re
import statistics
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from spotfix import Gps
from spotfix_bridge.live.sensors.samples import (
    VECTORS,
    Column,
    Sample,
    Vector,
    find_columns,
    header_problem,
    usual_titles,
)
from spotfix_tools.inputs import values
from spotfix_tools.inputs.apps import phones
from spotfix_tools.inputs.options import ReadOptions
from spotfix_tools.inputs.source import Source
from spotfix_tools.inputs.table import (
    MAX_TITLE_LINES,
    Columns,
    Table,
    column_name,
    header_of,
    split,
)
from spotfix_tools.inputs.times import DAY_MS, Clock

_HEAD_ROWS = 256
_UNIX_FROM_S = 1e8
_PLAIN_LIMIT = 1e6
_SPREADSHEET_DAYS = range(36_526, 73_050)
_SPREADSHEET_EPOCH_DAYS = 25_569
_ZONE_STEP_S = 900
_GPS_EVERY_MS = 900
_NUMBER = re.compile(r"\s*[-+]?\d[\d.,]*(?:[eE][-+]?\d+)?\s*")


class Row(NamedTuple):
    time_s: float
    sample: Sample
    gps: Gps | None
    gps_time_s: float | None


def channels_of(columns: dict[str, Column]) -> set[str]:
    """Which of accel, gyro, field, speed and gps a table has."""
    found = {name.split()[0] for name in columns} & {*VECTORS, "speed"}
    return found | ({"gps"} if "lat" in columns and "lon" in columns else set())


def is_header(line: str) -> bool:
    """Whether it names an IMU's axes, or a phone's or a car's positions and speed."""
    columns = find_columns(split(line, header_of(line)[0]))
    if sum(" " in name for name in columns) >= 2:
        return True
    return {"time", "lat", "lon"} <= set(columns) and bool({"speed", "gps_speed"} & set(columns))


def is_row(line: str) -> bool:
    """Whether it could be sensor CSV whose header was missed, as on a serial port."""
    fields = split(line, header_of(line)[0])
    return bool(usual_titles(len(fields))) and all(map(_NUMBER.fullmatch, fields))


class _EveryColumn(Columns):
    """Columns by their place, since a unit may be all that tells two titles apart."""

    def __init__(self, titles: list[str]) -> None:
        super().__init__({f"column{place}": "" for place in range(len(titles))}, ["time"])
        self._header = [column_name(title) for title in titles]

    def missing(self, header: Sequence[str]) -> list[str]:
        return [] if header == self._header else ["time"]


class SampleTable:
    """`utc_offset_ms` has been added to its times, where its GPS shows them to be local ones."""

    def __init__(self, source: Source, options: ReadOptions) -> None:
        self.source = source
        titles = _titles(source)
        self._columns = find_columns(titles)
        if problem := header_problem(self._columns):
            raise source.error(f"it looks like sensor CSV, but {problem}.")
        self.channels = channels_of(self._columns)
        self._axes = {
            name: [self._columns[f"{name} {axis}"] for axis in "xyz"]
            for name in self.channels & set(VECTORS)
        }
        self.states_accuracy = "accuracy" in self._columns
        self._clock = Clock(options.date_order)
        self._rows = self._read(titles)
        head = list(itertools.islice(self._rows, 2 if source.is_live else _HEAD_ROWS))
        if not head:
            raise source.error("it has a header, and no samples.")
        self._rows = itertools.chain(head, self._rows)
        steps_s = [b.time_s - a.time_s for a, b in itertools.pairwise(head)] or [0]
        if not source.is_live and sum(step < 0 for step in steps_s) > len(steps_s) / 4:
            self._rows = iter(sorted(self._rows, key=lambda row: row.time_s))
        # A spreadsheet counts days. As seconds, its rows would come at over 10 kHz.
        self._counts_days = (
            int(head[0].time_s) in _SPREADSHEET_DAYS and statistics.fmean(map(abs, steps_s)) < 1e-4
        )
        self.utc_offset_ms = 0 if options.clock_offset_s else self._zone_offset_ms(head[-1])

    def _read(self, titles: list[str]) -> Iterator[Row]:
        columns = _EveryColumn(titles)
        table = Table(
            self.source,
            columns,
            headerless=titles,
            first_row=is_row,
            rename=lambda names: list(columns.names),
        )
        return table.read(self._parse)

    def _number(self, fields: tuple[str, ...], name: str) -> float | None:
        column = self._columns.get(name)
        if column is None or column.factor is None:
            return None
        value = values.number(fields[column.place], column.title)
        return None if value is None else value * column.factor

    def _vector(self, fields: tuple[str, ...], name: str) -> Vector | None:
        if name not in self._axes:
            return None
        a, b, c = self._axes[name]
        try:  # nearly every row has plain numbers, and there may be millions
            vector = tuple(map(float, (fields[a.place], fields[b.place], fields[c.place])))
            if abs(sum(vector)) < _PLAIN_LIMIT and a.factor and b.factor and c.factor:
                return vector[0] * a.factor, vector[1] * b.factor, vector[2] * c.factor
        except ValueError:
            pass
        x, y, z = (self._number(fields, f"{name} {axis}") for axis in "xyz")
        if x is not None and y is not None and z is not None:
            return x, y, z
        if x is None and y is None and z is None:
            return None
        raise values.BadValue("one of a sensor's three axes is missing")

    def _time_s(self, fields: tuple[str, ...]) -> float:
        column = self._columns["time"]
        text = fields[column.place]
        if _NUMBER.fullmatch(text) and text.count(".") + text.count(",") < 2:
            time_s = float(text.replace(",", ".")) * (column.factor or 1)
            if abs(time_s) < _UNIX_FROM_S:
                return time_s
        return self._clock.parse(text) / 1000

    def _parse(self, fields: tuple[str, ...]) -> Row:
        time_s = self._time_s(fields)
        accel, gyro, field = [self._vector(fields, name) for name in VECTORS]
        sample = Sample(0, accel, gyro, field, self._number(fields, "speed"))
        if "gps" not in self.channels:
            return Row(time_s, sample, None, None)
        return Row(time_s, sample, self._gps(fields), self._number(fields, "gps_time"))

    def _gps(self, fields: tuple[str, ...]) -> Gps | None:
        def text(name: str) -> str:
            return fields[self._columns[name].place] if name in self._columns else ""

        speed_mps = self._number(fields, "gps_speed")
        return phones.position(
            0, text("lat"), text("lon"), text("accuracy"), speed_mps, text("course")
        )

    def _milliseconds(self, time_s: float) -> int:
        if self._counts_days:
            return round((time_s - _SPREADSHEET_EPOCH_DAYS) * DAY_MS)
        return round(time_s * 1000)

    def _zone_offset_ms(self, row: Row) -> int:
        apart_s = (row.gps_time_s or 1e12) - self._milliseconds(row.time_s) / 1000
        if abs(apart_s) > 15 * 3600:
            return 0
        offset_s = round(apart_s / _ZONE_STEP_S) * _ZONE_STEP_S
        return offset_s * 1000 if abs(apart_s - offset_s) < 30 else 0

    def __iter__(self) -> Iterator[Sample | Gps]:
        """A logger repeats its last position in every row, so only new ones are given."""
        last_place: tuple[object, ...] = ()
        last_ms = -DAY_MS
        repeats = self.channels != {"gps"}
        for time_s, sample, gps, gps_time_s in self._rows:
            time_ms = self._milliseconds(time_s) + self.utc_offset_ms
            if time_ms < 0 and not repeats:
                continue  # phyphox may begin with a position from before its start
            if repeats:
                yield Sample(time_ms, *sample[1:])
            if gps is None:
                continue
            place = gps.lat_e7, gps.lon_e7, gps_time_s
            is_due = gps_time_s is not None or abs(time_ms - last_ms) >= _GPS_EVERY_MS
            if not repeats or (place != last_place and is_due):
                gps.time_ms = last_ms = time_ms
                yield gps
            last_place = place


def _titles(source: Source) -> list[str]:
    lines = (line for line in source.peek_lines() if line.strip())
    for line in itertools.islice(lines, MAX_TITLE_LINES):
        fields = split(line, header_of(line)[0])
        if is_header(line):
            return fields
        if is_row(line):
            return usual_titles(len(fields))
    raise source.error("it needs a header row such as time,ax,ay,az,gx,gy,gz.")
