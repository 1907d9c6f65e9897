"""The backend that runs a method in Python, on numpy or ulab."""

import math
import sys

from spotfix import model, reasons
from spotfix.backends.base import Backend, Settings
from spotfix.checks import check_event, plain
from spotfix.errors import SpotfixError
from spotfix.estimate import Calibration
from spotfix.events import Event, Gps, Scan
from spotfix.fix import Fix
from spotfix.gps_gate import seconds_between
from spotfix.map.reader import Map
from spotfix.methods import Traits
from spotfix.methods.base import Estimate, Method
from spotfix.projection import Plane, rotated

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable

_NEW_TRIP_S = 1e6  # stands for the time between two trips


def _make_method(spot_map: Map, traits: Traits, settings: Settings) -> Method:
    module, class_name = ("spotfix.methods." + traits.path).rsplit(".", 1)
    __import__(module)
    keywords = {name: getattr(settings, name) for name in traits.settings}
    keywords.update(settings.options)
    try:
        method: Method = getattr(sys.modules[module], class_name)(spot_map, **keywords)
    except TypeError:
        if not settings.options:
            raise
        raise SpotfixError("%s cannot take the options %r" % (traits.name, settings.options))
    return method


class PythonBackend(Backend):
    """Keeps the clock, puts GPS first, and leaves the rest to a method, as `tracker.c` does."""

    def __init__(self, spot_map: Map, method: Traits, settings: Settings) -> None:
        self._map = spot_map
        self.method = _make_method(spot_map, method, settings)
        self._matcher, self._gate = self.method.matcher, self.method.gate
        self._gate.trusting = settings.trust_gps or not self.method.can_witness
        self._scanned = False
        self._now_ms = self._scan_ms = 0  # of the latest event, and of the last scan
        self.last = Estimate()  # the method's, at the last scan
        self.last.refuse(reasons.NO_SCAN)
        self._ahead = Estimate()

    def feed(self, event: Event) -> Fix | None:
        check_event(event)
        return self._take(event)

    def locate(self, events: "Iterable[Event]") -> list[Fix]:
        events = list(events)
        for event in events:
            check_event(event)
        return [fix for fix in map(self._take, events) if fix]

    def fix_at(self, time_ms: int) -> Fix:
        since_scan_s = since_event_s = 0.0
        if self.time_ms is not None:
            since_scan_s = max(seconds_between(self._scan_ms, time_ms), 0.0)
            since_event_s = max(seconds_between(self._now_ms, time_ms), 0.0)
        self._ahead.copy_from(self.last)
        self.method.look_ahead(since_scan_s, since_event_s, self._ahead)
        return self._report(time_ms, self._ahead)

    def calibration(self) -> Calibration:
        return self.method.calibration()

    def resume(self, position: Gps | None, calibration: Calibration) -> None:
        last = Estimate()
        if position and position.accuracy_m:
            x_m, y_m = self._map.plane.to_xy(position.lat_e7, position.lon_e7)
            last.place(x_m, y_m, min(position.accuracy_m, model.MAX_ACCURACY_M), "map")
            last.heading_deg = position.heading_deg
        self.method.resume(last, calibration)

    def belief(self) -> dict[int, float]:
        return self.method.belief()

    def _take(self, event: Event) -> Fix | None:
        event = plain(event)
        if self.time_ms is None:  # the first event of any kind starts the clock
            self._now_ms = self._scan_ms = event.time_ms
        self.time_ms = event.time_ms
        if isinstance(event, Scan):
            return self._scan(event)
        self._pass_time(event.time_ms, False)
        if isinstance(event, Gps):
            self._gps(event)
        else:
            self._gate.stepped_m += event.distance_m
            self.method.step(event)
        return None

    def _pass_time(self, time_ms: int, new_trip: bool) -> None:
        """Events a little out of order take no time."""
        elapsed_s = _NEW_TRIP_S if new_trip else seconds_between(self._now_ms, time_ms)
        if elapsed_s > 0 or elapsed_s < -model.SET_BACK_S:
            self._now_ms = time_ms
        self.method.since_scan_s = seconds_between(self._scan_ms, self._now_ms)
        if elapsed_s > 0:
            self._matcher.unidentified_s += elapsed_s
            self.method.pass_time(elapsed_s)

    def _scan(self, scan: Scan) -> Fix:
        matcher, gate, time_ms = self._matcher, self._gate, scan.time_ms
        elapsed_s = seconds_between(self._scan_ms, time_ms)
        new_trip = elapsed_s <= -model.SET_BACK_S
        elapsed_s = _NEW_TRIP_S if new_trip else max(elapsed_s, 0.0)
        self._scan_ms, self._scanned = time_ms, True
        self._pass_time(time_ms, new_trip)
        matcher.match(scan)
        fresh, was_believed = gate.is_fresh(time_ms), gate.verdict is None
        believed = fresh and gate.judge(time_ms, elapsed_s, self.last)
        self._heed_verdict(was_believed)
        position = gate.carried_on(time_ms) if believed else self.last
        if believed:
            self.method.scan_with_gps(scan, elapsed_s, position, self.last)
        else:
            self.method.scan(scan, elapsed_s, self.last)
        if position.source != "none":
            matcher.near = position.x_m, position.y_m
            identified = believed or matcher.lead_has_id or matcher.sibling >= 0
            # A device that stands cannot come among another town's codes.
            if identified or self.last.speed_mps == 0:
                matcher.unidentified_s = 0.0
        fix = self._report(time_ms, self.last)
        gate.used = gate.used or fresh
        return fix

    def _gps(self, gps: Gps) -> None:
        gate = self._gate
        gate.take(gps)
        # With the modem silent or slow, no scan comes to judge the reading.
        if self._scanned and seconds_between(self._scan_ms, gps.time_ms) <= model.OVERDUE_S:
            return
        was_believed = gate.verdict is None
        if gate.judge_alone(self._scan_ms, self._scanned):
            self.method.take_gps(gate.here)
        self._heed_verdict(was_believed)

    def _heed_verdict(self, was_believed: bool) -> None:
        """A freeze or a slow drag takes a while to show, so it discredits earlier readings."""
        if was_believed and self._gate.verdict in (reasons.GPS_FROZEN, reasons.GPS_DISAGREES):
            self.method.distrust_gps()

    def _report(self, time_ms: int, found: Estimate) -> Fix:
        gate = self._gate
        fresh = gate.is_fresh(time_ms)
        if fresh and gate.reading and gate.verdict is None:
            return self._report_gps(time_ms, gate.reading)
        reason = gate.verdict if fresh else found.reason
        if reason is None and self._matcher.not_dbm:
            reason = reasons.NOT_DBM
        if found.source == "none":
            return Fix(time_ms, reason=reason)
        lat_e7, lon_e7 = self._map.plane.to_e7(found.x_m, found.y_m)
        speed_mps, heading_deg = found.speed_mps, found.heading_deg
        return Fix(
            time_ms, lat_e7, lon_e7, found.radius_m, speed_mps, heading_deg, found.source, reason
        )

    def _report_gps(self, time_ms: int, reading: Gps) -> Fix:
        here, lat_e7, lon_e7 = self._gate.here, reading.lat_e7, reading.lon_e7
        age_s = seconds_between(reading.time_ms, time_ms)
        moved_m = (here.speed_mps or 0.0) * age_s
        # A reading that stands in for its successor is carried on, so that the fix does not repeat.
        if self._gate.used and age_s > model.PAIRED_FRESH_S and here.heading_deg is not None:
            east_m, north_m = rotated(0, moved_m, math.radians(here.heading_deg))
            lat_e7, lon_e7 = Plane(lat_e7, lon_e7).to_e7(east_m, north_m)
        radius_m = here.radius_m + abs(moved_m)
        return Fix(time_ms, lat_e7, lon_e7, radius_m, here.speed_mps, here.heading_deg, "gps")
