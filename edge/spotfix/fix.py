"""What a tracker answers."""

from spotfix.events import Record

# In the order of the kernel's `enum spotfix_source`.
SOURCES = ("none", "gps", "map", "towers", "steps")


class Fix(Record):
    """A position, or the reason that there is none.

    `accuracy_m` is the radius that holds the truth 95% of the time. `source` is "gps", "map",
    "towers", "steps" or "none"; with "none" the numbers are None. `reason` may also stand beside
    a position, to say why it is coarse or why GPS was set aside.
    """

    FIELDS = (
        "time_ms",
        "lat_e7",
        "lon_e7",
        "accuracy_m",
        "speed_mps",
        "heading_deg",
        "source",
        "reason",
    )
    __slots__ = FIELDS

    def __init__(
        self,
        time_ms: int,
        lat_e7: int | None = None,
        lon_e7: int | None = None,
        accuracy_m: float | None = None,
        speed_mps: float | None = None,
        heading_deg: float | None = None,
        source: str = "none",
        reason: str | None = None,
    ) -> None:
        self.time_ms = time_ms
        self.lat_e7 = lat_e7
        self.lon_e7 = lon_e7
        self.accuracy_m = accuracy_m
        self.speed_mps = speed_mps
        self.heading_deg = heading_deg
        self.source = source
        self.reason = reason

    @property
    def lat(self) -> float | None:
        return None if self.lat_e7 is None else self.lat_e7 / 1e7

    @property
    def lon(self) -> float | None:
        return None if self.lon_e7 is None else self.lon_e7 / 1e7
