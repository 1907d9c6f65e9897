"""A port or a pipe that sends text: $PSTEP sentences, sensor CSV, or termux-sensor's JSON."""

import contextlib
import math
import re

from spotfix.events import Step
from spotfix_bridge.live.port import Notify
from spotfix_bridge.live.receivers import open_receiver
from spotfix_bridge.live.sensors.samples import (
    VECTORS,
    Column,
    Sample,
    Vector,
    find_columns,
    header_problem,
    usual_titles,
)
from spotfix_bridge.live.sensors.termux import TermuxSamples
from spotfix_bridge.parsing.nmea import NmeaReader

_ROW = re.compile(r" *\d[-+\d.eE:TZ]*(?:[,;\t][-+\d.eE ]*| *[,;\t] *nan)+", re.IGNORECASE)
_HEADER = re.compile(r"[^\x7f]{0,9}(?:time|t\b|millis|micros).*[,;\t].*", re.IGNORECASE)
_JSON = re.compile(r'\s*(?:[{}\]]+,?|\{?"[ -~]+|-?\d[-\d.eE]*,?)')
_SEPARATOR = re.compile("[,;\t]")
# So many rows of one width stand for the header, which a board sends only when it starts.
_ALIKE_ROWS = 3


def _is_wanted(line: str) -> bool:
    """Noise from a wrong baud rate is not."""
    return line[:1] != "$" and any(pattern.fullmatch(line) for pattern in (_ROW, _HEADER, _JSON))


class CsvSamples:
    """Lines of sensor CSV to samples, on the sender's own clock."""

    def __init__(self, notify: Notify) -> None:
        self._notify = notify
        self._columns: dict[str, Column] = {}
        self._width = self._odd_width = self._odd_rows = 0

    def take_header(self, line: str) -> None:
        titles = _SEPARATOR.split(line.rstrip(",; \t"))
        self._columns, self._width = find_columns(titles), len(titles)
        problem = header_problem(self._columns)
        if not problem and not {"accel x", "speed"} & set(self._columns):
            problem = "no column is named ax or speed; steps are sent as $PSTEP"
        if problem:
            self._columns = {}
            self._notify(f"its rows are left out, as {problem}.")

    def read(self, line: str) -> Sample | None:
        fields = _SEPARATOR.split(line)
        if len(fields) == self._width + 1 and not fields[-1].strip():
            fields.pop()
        if len(fields) != self._width:
            self._odd_rows = self._odd_rows + 1 if len(fields) == self._odd_width else 1
            self._odd_width = len(fields)
            titles = usual_titles(len(fields)) or usual_titles(len(fields) - (not fields[-1]))
            if self._odd_rows == _ALIKE_ROWS and titles:
                self.take_header(",".join(titles))
            return None
        self._odd_rows = 0
        try:
            time_ms = self._time_ms(fields[self._columns["time"].place])
            accel, gyro, field = (self._vector(fields, name) for name in VECTORS)
            return Sample(time_ms, accel, gyro, field, self._number(fields, "speed"))
        except (KeyError, ValueError, OverflowError):
            return None

    def _time_ms(self, text: str) -> int:
        if ":" in text:
            from datetime import datetime

            return round(datetime.fromisoformat(text.strip().rstrip("Z")).timestamp() * 1000)
        time_ms = float(text) * (self._columns["time"].factor or 1) * 1000
        while math.isfinite(time_ms) and time_ms >= 1e14:  # Unix time in a smaller unit
            time_ms /= 1000
        return round(time_ms)

    def _number(self, fields: list[str], name: str) -> float | None:
        column = self._columns.get(name)
        if column is None or not fields[column.place].strip():
            return None
        return float(fields[column.place]) * (column.factor or 1)

    def _vector(self, fields: list[str], name: str) -> Vector | None:
        x, y, z = (self._number(fields, f"{name} {axis}") for axis in "xyz")
        return None if x is None or y is None or z is None else (x, y, z)


class TextSensor:
    """Sentences other than steps, as from a receiver on the same line, are passed on."""

    def __init__(self, path: str, notify: Notify, required: bool = True) -> None:
        self.name = "standard input" if path == "-" else path
        self._receiver = open_receiver(path, notify, required, _is_wanted)
        self._nmea, self._termux = NmeaReader(), TermuxSamples()
        self._csv = CsvSamples(lambda text: notify(f"{self.name}: {text}"))

    def filenos(self) -> list[int]:
        return self._receiver.filenos()

    def due_in_ms(self, now_ms: int) -> int | None:
        return self._receiver.due_in_ms()

    def read(self, now_ms: int) -> list[Sample | Step | str]:
        items: list[Sample | Step | str] = []
        json = ""
        for line in self._receiver.read(now_ms):
            if line.startswith("$PSTEP,"):
                with contextlib.suppress(ValueError, IndexError):
                    if isinstance(step := self._nmea.read(line), Step):
                        items.append(step)
            elif line.startswith("$"):
                items.append(line)
            elif _HEADER.fullmatch(line):
                self._csv.take_header(line)
            elif _JSON.fullmatch(line):
                json += line
            elif sample := self._csv.read(line):
                items.append(sample)
        return [*items, *self._termux.feed(json, now_ms)] if json else items

    def close(self) -> None:
        self._receiver.close()
