"""What every method of the Python backend implements."""

from spotfix import reasons
from spotfix.estimate import UNCALIBRATED, Calibration, Estimate
from spotfix.events import Scan, Step
from spotfix.gps_gate import GpsGate
from spotfix.map.reader import Map
from spotfix.matching import Matcher
from spotfix.model import BLIND_SPEED_MPS, STALE_S

__all__ = ["Estimate", "Method"]


class Method:
    """A positioning method. The backend keeps the clock, and runs the `matcher` and the `gate`.

    A constructor raises SpotfixError if the map lacks what the method needs. A method ignores the
    events that it has no use for.
    """

    # Only a method that can tell when it is off the map may speak against GPS.
    can_witness = False

    def __init__(self, spot_map: Map) -> None:
        self.map = spot_map
        self.matcher = Matcher(spot_map)
        self.gate = GpsGate(self.matcher)
        self.since_scan_s = 0.0  # from the last scan to the latest event

    def pass_time(self, elapsed_s: float) -> None:
        """Called before each event, with the time since the one before."""

    def scan(self, scan: Scan, elapsed_s: float, out: Estimate) -> None:
        """Take a scan that came `elapsed_s` after the last (0 for the first), and write `out`."""
        raise NotImplementedError

    def scan_with_gps(self, scan: Scan, elapsed_s: float, gps: Estimate, out: Estimate) -> None:
        """Take a scan that comes with a GPS reading that is believed."""
        self.scan(scan, elapsed_s, out)
        self.take_gps(gps)

    def step(self, step: Step) -> None:
        """Take a step."""

    def take_gps(self, gps: Estimate) -> None:
        """Take a GPS reading that is believed."""

    def distrust_gps(self) -> None:
        """The readings that were believed until now have turned out false."""

    def predict(self, ahead_s: float, out: Estimate) -> None:
        """Move `out`, a copy of the last scan's estimate, `ahead_s` on. The state is unchanged."""
        out.radius_m += BLIND_SPEED_MPS * ahead_s

    def look_ahead(self, since_scan_s: float, since_event_s: float, out: Estimate) -> None:
        """`predict`, for as long as the last estimate is worth anything."""
        if since_scan_s > STALE_S:
            out.refuse(reasons.STALE)
        elif out.source != "none":
            self.predict(since_scan_s, out)

    def calibration(self) -> Calibration:
        return UNCALIBRATED

    def resume(self, last: Estimate, calibration: Calibration) -> None:
        """Start warm, before the first event."""

    def belief(self) -> dict[int, float]:
        """By spot, the probabilities that the method keeps, if it keeps any."""
        return {}
