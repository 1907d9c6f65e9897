"""Notices that the cells being heard are not the map's, for methods with no sense of that."""

from spotfix import reasons
from spotfix.events import Scan
from spotfix.matching import Matcher
from spotfix.methods.base import Estimate

_MEMORY_SCANS = 10
_TOO_NEW = 0.35
_FARTHEST_M = 5000.0


class Novelty:
    """The recent share of cells that have an id and are not in the map."""

    def __init__(self, matcher: Matcher) -> None:
        self._matcher = matcher
        self._share = 0.0
        self._scans = 0

    def note(self, scan: Scan) -> None:
        """Take the scan that the matcher has just matched."""
        named = unknown = 0
        for index, cell in enumerate(scan.cells):
            if cell.cell is not None:
                named += 1
                unknown += self._matcher.cells[index] < 0
        if named:
            self._scans = min(self._scans + 1, _MEMORY_SCANS)
            self._share += (unknown / named - self._share) / self._scans

    def widen(self, out: Estimate, lost: bool = False) -> None:
        """The few cells that are known may be heard from afar, so allow for the whole map."""
        if self._share > _TOO_NEW or lost:
            spot_map = self._matcher.map
            whole_m = out.distance_m(spot_map.centre_x_m, spot_map.centre_y_m) + spot_map.radius_m
            out.radius_m = max(out.radius_m, min(whole_m, _FARTHEST_M))
            out.reason = reasons.OFF_MAP
