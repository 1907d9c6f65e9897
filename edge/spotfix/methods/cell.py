"""Classical Cell-ID: the middle of the serving cell."""

from spotfix import reasons
from spotfix.events import Scan
from spotfix.map.reader import Map
from spotfix.matching import Matcher
from spotfix.methods.base import Estimate, Method
from spotfix.model import UNSURVEYED_REACH_M


def place_at_cell(spot_map: Map, matcher: Matcher, out: Estimate) -> None:
    cell = matcher.cell_at(0) if matcher.order else matcher.sibling
    if cell < 0:
        out.refuse(matcher.why_unmatched())
        return
    x_m, y_m, served_m, heard_m = spot_map.area(cell)
    radius_m = (served_m if matcher.lead_serves else heard_m) + spot_map.spot_size_m
    source = "map" if spot_map.is_surveyed(cell) else "towers"
    out.place(x_m, y_m, spot_map.tuning["cell_scale"] * radius_m, source)
    if not matcher.order:  # another sector of the mast points another way
        out.radius_m = heard_m + UNSURVEYED_REACH_M
    if matcher.serving_unknown:
        out.reason = reasons.UNKNOWN_SERVING


class CellId(Method):
    def scan(self, scan: Scan, elapsed_s: float, out: Estimate) -> None:
        place_at_cell(self.map, self.matcher, out)
