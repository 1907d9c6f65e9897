"""Classical Cell-ID: the middle of the serving cell."""

from spotfix import reasons
from spotfix.events import Scan
from spotfix.map.reader import Map
from spotfix.matching import Matcher
from spotfix.methods.base import Estimate, Method


def place_at_cell(spot_map: Map, matcher: Matcher, out: Estimate) -> None:
    if not matcher.order:
        out.refuse(matcher.why_unmatched())
        return
    cell = matcher.cells[matcher.lead]
    x_m, y_m, served_m, heard_m = spot_map.area(cell)
    radius_m = (served_m if matcher.lead_serves else heard_m) + spot_map.spot_size_m
    source = "map" if spot_map.is_surveyed(cell) else "towers"
    out.place(x_m, y_m, spot_map.tuning["cell_scale"] * radius_m, source)
    if matcher.stranger:
        out.reason = reasons.UNKNOWN_SERVING


class Matching(Method):
    """A method that starts from the matched scan, and reminds the matcher where it last was."""

    def __init__(self, spot_map: Map) -> None:
        super().__init__(spot_map)
        self.matcher = Matcher(spot_map)

    def scan(self, scan: Scan, elapsed_s: float, out: Estimate) -> None:
        self.matcher.match(scan)
        self.update(scan, elapsed_s, out)
        if out.source != "none":
            self.matcher.near = out.x_m, out.y_m

    def update(self, scan: Scan, elapsed_s: float, out: Estimate) -> None:
        raise NotImplementedError


class CellId(Matching):
    def update(self, scan: Scan, elapsed_s: float, out: Estimate) -> None:
        place_at_cell(self.map, self.matcher, out)
