"""Steps CSV: metres since the previous step, with a compass heading, a turn or neither.

time,distance,heading,turn
2024-05-01T12:00:00.5Z,0.72,88,
2024-05-01T12:00:01.5Z,8.3,,-1.5

A `speed` column in m/s may stand for `distance`.
"""

from collections.abc import Iterator

from spotfix import Step
from spotfix.model import MAX_SPEED_MPS
from spotfix_tools.inputs.options import ReadOptions
from spotfix_tools.inputs.scan_order import oldest_first
from spotfix_tools.inputs.source import Source
from spotfix_tools.inputs.table import Columns, Table
from spotfix_tools.inputs.times import Clock
from spotfix_tools.inputs.values import BadValue, LostValue, number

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
_MAX_TURN = 3600
_LONGEST_GAP_MS = 10_000


def read(source: Source, options: ReadOptions) -> Iterator[Step]:
    from spotfix_bridge.live.sensors.samples import unit_factor
    from spotfix_bridge.motion.checks import FAST_READINGS, TOO_FAST

    def factor(quantity: str, name: str) -> float:
        if (size := unit_factor(quantity, table.title(name))) is None:
            raise source.error(
                f"the unit of {table.title(name)!r} is unknown. Steps CSV has the metres since "
                "the previous step or a speed in m/s, and angles in degrees."
            )
        return size

    clock, table = Clock(options.date_order), Table(source, COLUMNS)
    is_speed, fast_rows = "distance_m" not in table.present, 0
    length_factor = factor("speed" if is_speed else "distance", "distance")
    heading_factor, turn_factor = factor("angle", "heading"), factor("angle", "turn")

    def parse(row: tuple[str, ...]) -> Step:
        nonlocal fast_rows
        time_ms = clock.parse(row[0])
        distance_m, heading_deg = number(row[1], "distance"), number(row[2], "heading")
        if distance_m is None:
            raise BadValue("the distance is missing")
        distance_m *= length_factor
        if is_speed:
            fast_rows = fast_rows + 1 if abs(distance_m) > MAX_SPEED_MPS else 0
            if fast_rows >= FAST_READINGS:
                raise LostValue(TOO_FAST + ".")
            if fast_rows:
                raise BadValue(f"the speed is over {MAX_SPEED_MPS:g} m/s", row[1])
        if abs(distance_m) > _MAX_STEP_M:
            raise BadValue("the distance is over 10 km", row[1])
        if heading_deg is not None:
            heading_deg *= heading_factor
            if distance_m < 0:  # a wheel that turns backwards
                distance_m, heading_deg = -distance_m, heading_deg + 180
            heading_deg %= 360
        turn = number(row[3], "turn")
        if abs(turn or 0) > _MAX_TURN:
            raise BadValue("the turn is over ten circles", row[3])
        return Step(time_ms, distance_m, heading_deg, turn and turn * turn_factor)

    steps = oldest_first(source, table.read(parse))
    return _from_speeds(steps) if is_speed else steps


def _from_speeds(rows: Iterator[Step]) -> Iterator[Step]:
    last: Step | None = None
    for row in rows:
        if last and 0 < row.time_ms - last.time_ms <= _LONGEST_GAP_MS:
            distance_m = (last.distance_m + row.distance_m) * (row.time_ms - last.time_ms) / 2000
            yield Step(row.time_ms, distance_m, row.heading_deg, row.turn_deg)
        last = row
