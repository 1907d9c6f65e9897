"""What every method of the array backend implements."""

import math

from spotfix import reasons
from spotfix.events import Scan, Step
from spotfix.map.reader import Map

# A device whose speed is unknown is taken to move this fast while no scan comes.
BLIND_SPEED_MPS = 15.0
# After this long with no usable scan, step or GPS, the last position says nothing.
STALE_S = 120.0


class Estimate:
    """A position on the map's plane. One is allocated per tracker and written in place."""

    def __init__(self) -> None:
        self.x_m = 0.0
        self.y_m = 0.0
        self.radius_m = 0.0
        self.speed_mps: float | None = None
        self.heading_deg: float | None = None
        self.source = "none"
        self.reason: str | None = None

    def place(self, x_m: float, y_m: float, radius_m: float, source: str) -> None:
        self.x_m = x_m
        self.y_m = y_m
        self.radius_m = radius_m
        self.speed_mps = self.heading_deg = self.reason = None
        self.source = source

    def set_velocity(self, east_mps: float, north_mps: float) -> None:
        self.speed_mps = math.sqrt(east_mps * east_mps + north_mps * north_mps)
        self.heading_deg = math.degrees(math.atan2(east_mps, north_mps)) % 360

    def refuse(self, reason: str) -> None:
        self.source = "none"
        self.reason = reason

    def copy_from(self, other: "Estimate") -> None:
        self.place(other.x_m, other.y_m, other.radius_m, other.source)
        self.speed_mps, self.heading_deg = other.speed_mps, other.heading_deg
        self.reason = other.reason

    def distance_m(self, x_m: float, y_m: float) -> float:
        return math.sqrt((self.x_m - x_m) ** 2 + (self.y_m - y_m) ** 2)


class Method:
    """A positioning method. The backend keeps the clock, judges GPS and converts to degrees.

    A constructor raises SpotfixError if the map lacks what the method needs.
    """

    def __init__(self, spot_map: Map) -> None:
        self.map = spot_map
        self.since_scan_s = 0.0  # when the step or GPS reading in hand came; the backend sets it

    def scan(self, scan: Scan, elapsed_s: float, out: Estimate) -> None:
        """Take a scan that came `elapsed_s` after the last (0 for the first), and write `out`."""
        raise NotImplementedError

    def step(self, step: Step) -> None:
        """Take a step. A method with no use for steps ignores it."""

    def anchor(self, gps: Estimate) -> None:
        """Take a trusted GPS position. A method with no use for it ignores it."""

    def predict(self, ahead_s: float, out: Estimate) -> None:
        """Move `out`, a copy of the last scan's estimate, `ahead_s` on. The state is unchanged."""
        out.radius_m += BLIND_SPEED_MPS * ahead_s

    def anchored_scan(self, scan: Scan, elapsed_s: float, gps: Estimate, out: Estimate) -> None:
        """Take a scan that comes with a trusted GPS position."""
        self.scan(scan, elapsed_s, out)
        self.anchor(gps)

    def look_ahead(self, ahead_s: float, out: Estimate) -> None:
        """`predict`, for as long as the last estimate is worth anything."""
        if out.source == "none":
            return
        if ahead_s > STALE_S:
            out.refuse(reasons.STALE)
        else:
            self.predict(ahead_s, out)

    def belief(self) -> dict[int, float]:
        """By spot, the probabilities that the method keeps, if it keeps any."""
        return {}
