"""One tracker over all regions: it holds the map of where it is, and changes maps on the way."""

from array import array
from collections.abc import Callable
from typing import Any, NamedTuple

from spotfix import Event, Fix, Gps, Map, Scan, SpotfixError, Tracker, reasons, snapshots
from spotfix.estimate import UNCALIBRATED
from spotfix_tools.service.position import position_in
from spotfix_tools.service.regions import Region
from spotfix_tools.service.storage.maps import MapStore

Snapshot = dict[str, Any]

NO_MAP = "no map of this place yet"
_GPS_FRESH_MS = 2000
_GPS_RADIUS_M = 10.0
_LOST = (reasons.UNKNOWN_CELLS, reasons.UNKNOWN_SERVING, reasons.OFF_MAP)
# A new map's tracker is first fed between one and two spans of the latest events.
_SPAN_SCANS, _SPAN_EVENTS = 60, 2000
_SCANS_BETWEEN_TRIALS = 5
_MOST_TRIALS = 4
_INDEXED_BYTES_A_SCAN = 8 << 20
# No cell is heard further than this from where it was surveyed.
_CELL_REACH_M = 40_000.0


class _GpsAlone:
    """Stands in for a tracker where there is no map."""

    def __init__(self) -> None:
        self._gps: Gps | None = None

    def feed(self, event: Event) -> Fix | None:
        if isinstance(event, Gps):
            self._gps = event
        return self.fix_at(event.time_ms) if isinstance(event, Scan) else None

    def fix_at(self, time_ms: int) -> Fix:
        gps = self._gps
        if gps is None or abs(time_ms - gps.time_ms) > _GPS_FRESH_MS:
            return Fix(time_ms, reason=NO_MAP)
        radius_m = gps.accuracy_m or _GPS_RADIUS_M
        return Fix(time_ms, gps.lat_e7, gps.lon_e7, radius_m, gps.speed_mps, gps.heading_deg, "gps")


class _Trial(NamedTuple):
    """A tracker on one region's map, brought up to the present."""

    region: Region | None
    tracker: Tracker | _GpsAlone
    fix: Fix


def _badness(fix: Fix) -> tuple[bool, float]:
    return fix.source == "none" or fix.reason in _LOST, fix.accuracy_m or float("inf")


class RegionalTracker:
    """Only a fix or a cell leads to another map, never a GPS reading: that might be false."""

    def __init__(
        self,
        store: MapStore,
        open_tracker: Callable[[Map], Tracker],
        notify: Callable[[str], None],
    ) -> None:
        self._store, self._open_tracker, self._notify = store, open_tracker, notify
        self._cells: dict[Region, tuple[object, array[int]]] = {}
        self._complaint = ""
        self.stand_in: Map | None = None  # used from the next `reload`, where no region has a map
        self.start()

    def start(self, snapshot: Snapshot | None = None, at: Gps | None = None) -> None:
        """Begin again, from a snapshot or cold. `at` only chooses the first map."""
        at = at or position_in(snapshot)
        self._older: list[Event] = []
        self._newer: list[Event] = []
        self._snapshots = snapshot, snapshot  # from before each of those
        self._span_scans = self._wait_scans = 0
        self._searched: int | None = None
        region = self._store.region_at(at.lat_e7, at.lon_e7) if at else None
        self._region, self._tracker, self._fix = self._try(region)

    def reload(self) -> None:
        """Take up the maps as they now are on disk."""
        self._store.refresh()
        fix, region = self._fix, self._region
        if region not in self._store.files and fix.lat_e7 is not None and fix.lon_e7 is not None:
            region = self._store.region_at(fix.lat_e7, fix.lon_e7)
        self._region, self._tracker, _ = self._try(region)
        self._searched = None

    def feed(self, event: Event) -> Fix | None:
        fix = self._tracker.feed(event)
        self._newer.append(event)
        if fix and isinstance(event, Scan):
            self._span_scans += 1
            better = (
                self._with_gps(event, fix) if fix.source == "gps" else self._without(event, fix)
            )
            if better:
                self._region, self._tracker, fix = better
            self._fix = fix
        if self._span_scans >= _SPAN_SCANS or len(self._newer) >= _SPAN_EVENTS:
            self._older, self._newer, self._span_scans = self._newer, [], 0
            self._snapshots = self._snapshots[1], self.snapshot()
        return fix

    def fix_at(self, time_ms: int) -> Fix:
        return self._tracker.fix_at(time_ms)

    def snapshot(self) -> Snapshot | None:
        if isinstance(self._tracker, Tracker):
            return self._tracker.snapshot()
        # With no map there is only GPS to keep, and the calibration that an earlier map gave.
        kept = self._snapshots[1] if position_in(self._snapshots[1]) else None
        calibration = snapshots.read(kept)[1] if kept else UNCALIBRATED
        return snapshots.write(self._fix, calibration)

    def _try(self, region: Region | None) -> _Trial:
        tracker: Tracker | _GpsAlone = _GpsAlone()
        opened = self._store.open(region) if region else None
        if spot_map := opened[1] if opened else self.stand_in:
            try:
                tracker = self._resumed(spot_map)
            except SpotfixError as error:  # such as a method that needs towers
                if str(error) != self._complaint:
                    self._notify(f"going on without the map: {error}")
                self._complaint = str(error)
        fix = Fix(0)
        for event in self._older + self._newer:
            fix = tracker.feed(event) or fix
        return _Trial(region, tracker, fix)

    def _resumed(self, spot_map: Map) -> Tracker:
        tracker = self._open_tracker(spot_map)
        if snapshot := self._snapshots[0]:
            try:
                tracker.resume(snapshot)
            except SpotfixError:  # a damaged record
                tracker.reset()
        return tracker

    def _entered(self, fix: Fix) -> Region | None:
        """The region with a map that the fix has moved into, if it is well past the border."""
        region, lat_e7, lon_e7 = self._region, fix.lat_e7, fix.lon_e7
        if lat_e7 is None or lon_e7 is None:
            return None
        if region in self._store.files and region.holds(lat_e7, lon_e7, region.margin_m / 3):
            return None
        entered = self._store.region_at(lat_e7, lon_e7)
        return entered if entered in self._store.files else None

    def _with_gps(self, scan: Scan, fix: Fix) -> _Trial | None:
        if entered := self._entered(fix):
            self._searched = None
            return self._try(entered)
        # A distant region that knows the serving cell gets to say whether GPS is false.
        serving = next((cell.cell for cell in scan.cells if cell.serving), None)
        if serving is None or serving == self._searched or self._has_any([serving]):
            return None
        regions, searched_all = self._knowing([serving])
        self._searched = serving if searched_all else None
        far = [one for one in regions if not one.holds(fix.lat_e7, fix.lon_e7, _CELL_REACH_M)]
        trials = map(self._try, far[:_MOST_TRIALS])
        return next((trial for trial in trials if trial.fix.reason == reasons.GPS_FAR), None)

    def _without(self, scan: Scan, fix: Fix) -> _Trial | None:
        self._wait_scans -= 1
        if self._wait_scans > 0:
            return None
        ids = [cell.cell for cell in scan.cells if cell.cell is not None]
        if fix.reason == reasons.GPS_FAR and (agreeing := self._agreeing_with_gps(ids)):
            return agreeing
        is_lost, radius_m = _badness(fix)
        regions = [entered] if (entered := self._entered(fix)) else []
        if is_lost:
            regions += self._knowing(ids)[0]
        if not regions and self._region not in self._store.files:
            regions = list(self._store.files)[:1]  # cells with no id may still be in the latest map
        regions = [one for one in dict.fromkeys(regions) if one != self._region][:_MOST_TRIALS]
        if not regions:
            return None
        self._wait_scans = _SCANS_BETWEEN_TRIALS
        best = min(map(self._try, regions), key=lambda trial: _badness(trial.fix))
        # The map that owns the ground is preferred, but this one may hold a tunnel that it lacks.
        allowance = 2.0 if best.region == entered else 0.5
        is_better = _badness(best.fix) < (is_lost, allowance * radius_m)
        return best if is_better or self._region not in self._store.files else None

    def _agreeing_with_gps(self, ids: list[int]) -> _Trial | None:
        """Two distant maps may hold the same cells. Then the one where GPS is, is right."""
        self._wait_scans = _SCANS_BETWEEN_TRIALS
        gps = next(
            (one for one in reversed(self._older + self._newer) if isinstance(one, Gps)), None
        )
        region = self._store.region_at(gps.lat_e7, gps.lon_e7) if gps else None
        if region is None or region == self._region or region not in self._knowing(ids, True)[0]:
            return None
        trial = self._try(region)
        return trial if trial.fix.source == "gps" else None

    def _knowing(self, ids: list[int], everywhere: bool = False) -> tuple[list[Region], bool]:
        """The regions with the most of these cells first, and whether all have been looked at.

        If this region has any of them, those in other degrees are not worth reading.
        """
        among = list(self._store.files)
        if not everywhere and self._region and self._has_any(ids):
            among = [one for one in among if one.degree == self._region.degree]
        is_complete = self._index(among)
        counts = {
            one: sum(map(self._cells[one][1].__contains__, ids))
            for one in among
            if one in self._cells
        }
        return sorted(filter(counts.get, counts), key=lambda one: -counts[one]), is_complete

    def _has_any(self, ids: list[int]) -> bool:
        if self._region not in self._store.files:
            return False
        self._index([self._region])
        return any(map(self._cells[self._region][1].__contains__, ids))

    def _index(self, regions: list[Region]) -> bool:
        """Notes the cell ids of as many as there is time for. True if that was all."""
        files, budget_bytes = self._store.files, _INDEXED_BYTES_A_SCAN
        stale = [one for one in regions if self._cells.get(one, (None,))[0] != files[one]]
        while stale and budget_bytes > 0:
            region, known = stale.pop(0), array("Q")
            if opened := self._store.open(region):
                spot_map = opened[1]
                budget_bytes -= spot_map.size_bytes
                known.extend({spot_map.identity(n).cell or 0 for n in range(spot_map.cell_count)})
            self._cells[region] = files[region], known
        return not stale
