"""What a tracker is fed: scans, GPS readings and steps.

Times are whole milliseconds and degrees are whole 1e-7 units, because a board's floats are
often 32-bit, which would round a Unix time to minutes and a position to metres.
"""

RADIOS = ("GSM", "UMTS", "LTE", "NBIOT", "NR", "WIMAX")
# As in the map file and the kernel.
RADIO_NUMBERS = {name: number for number, name in enumerate((None,) + RADIOS)}
MAX_CELLS = 32
MIN_DBM = -156
MAX_DBM = -20
# Metres of range in one timing-advance step.
TA_STEP_M = {"GSM": 553.5, "LTE": 78.1, "NBIOT": 78.1}


class Record:
    """Equality and a repr from `FIELDS`; MicroPython has no dataclasses."""

    __slots__ = ()
    FIELDS: tuple[str, ...] = ()

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return False
        return all(getattr(self, name) == getattr(other, name) for name in self.FIELDS)

    def __repr__(self) -> str:
        pairs = [(name, getattr(self, name)) for name in self.FIELDS]
        known = ", ".join(["%s=%r" % pair for pair in pairs if pair[1] is not None])
        return "%s(%s)" % (type(self).__name__, known)


class Cell(Record):
    """One cell as a modem heard it. The fields are the survey CSV's columns; None is unknown."""

    FIELDS = ("radio", "mcc", "mnc", "area", "cell", "channel", "code", "dbm", "ta", "serving")
    __slots__ = FIELDS

    def __init__(
        self,
        radio: str | None = None,
        mcc: int | None = None,
        mnc: int | None = None,
        area: int | None = None,
        cell: int | None = None,
        channel: int | None = None,
        code: int | None = None,
        dbm: float | None = None,
        ta: int | None = None,
        serving: bool = False,
    ) -> None:
        self.radio = radio
        self.mcc = mcc
        self.mnc = mnc
        self.area = area
        self.cell = cell
        self.channel = channel
        self.code = code
        self.dbm = dbm
        self.ta = ta
        self.serving = serving


def _keep_order(cell: Cell) -> tuple[bool, float]:
    dbm = cell.dbm
    return not cell.serving, -dbm if dbm is not None and dbm <= MAX_DBM else 1000


class Scan(Record):
    """The cells heard at one moment. Past 32, the serving cell and the strongest are kept."""

    FIELDS = ("time_ms", "cells")
    __slots__ = FIELDS

    def __init__(self, time_ms: int, cells: list[Cell]) -> None:
        self.time_ms = time_ms
        self.cells = sorted(cells, key=_keep_order)[:MAX_CELLS] if len(cells) > MAX_CELLS else cells


class Gps(Record):
    """A position from a GPS receiver. `accuracy_m` is its 95% radius."""

    FIELDS = ("time_ms", "lat_e7", "lon_e7", "speed_mps", "heading_deg", "accuracy_m")
    __slots__ = FIELDS

    def __init__(
        self,
        time_ms: int,
        lat_e7: int,
        lon_e7: int,
        speed_mps: float | None = None,
        heading_deg: float | None = None,
        accuracy_m: float | None = None,
    ) -> None:
        self.time_ms = time_ms
        self.lat_e7 = lat_e7
        self.lon_e7 = lon_e7
        self.speed_mps = speed_mps
        self.heading_deg = heading_deg
        self.accuracy_m = accuracy_m

    @staticmethod
    def from_degrees(
        time_ms: int,
        lat: float,
        lon: float,
        speed_mps: float | None = None,
        heading_deg: float | None = None,
        accuracy_m: float | None = None,
    ) -> "Gps":
        return Gps(time_ms, round(lat * 1e7), round(lon * 1e7), speed_mps, heading_deg, accuracy_m)

    @property
    def lat(self) -> float:
        return self.lat_e7 / 1e7

    @property
    def lon(self) -> float:
        return self.lon_e7 / 1e7


class Step(Record):
    """The movement since the previous step. A distance of 0 says that the device stands still.

    `heading_deg` is clockwise from true north, from a compass. `turn_deg` is the clockwise change
    of heading, from a gyro. A step may have neither; with both, the heading is used.
    """

    FIELDS = ("time_ms", "distance_m", "heading_deg", "turn_deg")
    __slots__ = FIELDS

    def __init__(
        self,
        time_ms: int,
        distance_m: float,
        heading_deg: float | None = None,
        turn_deg: float | None = None,
    ) -> None:
        self.time_ms = time_ms
        self.distance_m = distance_m
        self.heading_deg = heading_deg
        self.turn_deg = turn_deg


TYPE_CHECKING = False
if TYPE_CHECKING:
    Event = Scan | Gps | Step
else:
    try:
        Event = Scan | Gps | Step
    except TypeError:  # MicroPython has no unions, and evaluates no annotation
        Event = Record
