"""Steps CSV: metres since the previous step, with a compass heading, a turn or neither.

time,distance,heading,turn
2024-05-01T12:00:00.5Z,0.72,88,
2024-05-01T12:00:01.5Z,8.3,,-1.5

A `speed` column in m/s may stand for `distance`.
"""

from collections.abc import Iterator

from spotfix import Step
from spotfix_tools.inputs.options import ReadOptions
from spotfix_tools.inputs.scan_order import oldest_first
from spotfix_tools.inputs.source import Source
from spotfix_tools.inputs.table import Columns, Table
from spotfix_tools.inputs.times import Clock
from spotfix_tools.inputs.values import BadValue, number

COLUMNS = Columns(
    {
        "time": "timestamp datetime utc",
        "distance": "distance_m speed speed_mps",
        "heading": "heading_deg",
        "turn": "turn_deg",
        "distance_m": "distance",
    },
    required=("time", "distance"),
)
_MAX_STEP_M = 10_000
_LONGEST_GAP_MS = 10_000


def read(source: Source, options: ReadOptions) -> Iterator[Step]:
    clock = Clock(options.date_order)

    def parse(row: tuple[str, ...]) -> Step:
        time_ms = clock.parse(row[0])
        distance_m, heading_deg = number(row[1], "distance"), number(row[2], "heading")
        if distance_m is None:
            raise BadValue("the distance is missing")
        if abs(distance_m) > _MAX_STEP_M:
            raise BadValue("the distance is over 10 km", row[1])
        if heading_deg is not None:
            if distance_m < 0:  # a wheel that turns backwards
                distance_m, heading_deg = -distance_m, heading_deg + 180
            heading_deg %= 360
        return Step(time_ms, distance_m, heading_deg, number(row[3], "turn"))

    table = Table(source, COLUMNS)
    steps = oldest_first(source, table.read(parse))
    return steps if "distance_m" in table.present else _from_speeds(steps)


def _from_speeds(rows: Iterator[Step]) -> Iterator[Step]:
    last: Step | None = None
    for row in rows:
        if last and 0 < row.time_ms - last.time_ms <= _LONGEST_GAP_MS:
            distance_m = (last.distance_m + row.distance_m) * (row.time_ms - last.time_ms) / 2000
            yield Step(row.time_ms, distance_m, row.heading_deg, row.turn_deg)
        last = row
