"""Tells from GPS when the device has parked, and when it leaves."""

from spotfix import Fix, Gps
from spotfix_tools.service.regions import offset_m

# It is parked once it has stayed this near one place for this long.
NEAR_M, _PARKED_MS = 75.0, 180_000
_LEAVING_MS = 5000  # away without a break, so that GPS wander does not count


class Parking:
    def __init__(self) -> None:
        self._place: tuple[int, int] | None = None
        self._stayed_ms = self._away_ms = 0

    @property
    def is_parked(self) -> bool:
        return self._stayed_ms >= _PARKED_MS

    def follow(self, gps: Gps | Fix, passed_ms: int) -> bool:
        """Take a believed position. True if the device has just moved on."""
        here = gps.lat_e7 or 0, gps.lon_e7 or 0
        if self._place and abs(offset_m(*self._place, *here)) < NEAR_M:
            self._stayed_ms, self._away_ms = self._stayed_ms + passed_ms, 0
            return False
        self._away_ms += passed_ms
        if self._place and self._away_ms < _LEAVING_MS:
            return False
        self._place, self._stayed_ms, self._away_ms = here, 0, 0
        return True
