"""The backend that runs a method in Python, on numpy or ulab."""

import sys

from spotfix import reasons
from spotfix.backends.base import Backend, Settings
from spotfix.checks import check_event, plain
from spotfix.errors import SpotfixError
from spotfix.events import Event, Gps, Scan, Step
from spotfix.fix import Fix
from spotfix.map.reader import Map
from spotfix.methods import Traits
from spotfix.methods.base import Estimate, Method

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable

    from spotfix.gps_gate import GpsGate

_SILENT_S = 3.0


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
    """Keeps the clock, puts GPS first, and hands the rest to a method."""

    def __init__(self, spot_map: Map, method: Traits, settings: Settings) -> None:
        self._map = spot_map
        self._method = _make_method(spot_map, method, settings)
        self._gate: GpsGate | None = None
        self._scan_ms: int | None = None
        self._last_scan: Scan | None = None
        self._last = Estimate()
        self._last.refuse(reasons.NO_SCAN)
        self._ahead = Estimate()

    def _since_scan_s(self, time_ms: int) -> float:
        """The first event of any kind starts the clock."""
        if self._scan_ms is None:
            self._scan_ms = time_ms
        return max(-2e6, min((time_ms - self._scan_ms) / 1000, 2e6))

    def feed(self, event: Event) -> Fix | None:
        check_event(event)
        return self._take(event)

    def locate(self, events: "Iterable[Event]") -> list[Fix]:
        events = list(events)
        for event in events:
            check_event(event)
        return [fix for fix in map(self._take, events) if fix]

    def _take(self, event: Event) -> Fix | None:
        event = plain(event)
        self.time_ms = event.time_ms
        if isinstance(event, Scan):
            return self._scan(event)
        if isinstance(event, Gps):
            self._gps(event)
        else:
            self._step(event)
        return None

    def _scan(self, scan: Scan) -> Fix:
        elapsed_s = self._since_scan_s(scan.time_ms)
        if elapsed_s < 0:
            # A clock that is set back a little loses no track; one that jumps far is a new trip.
            elapsed_s = 0.0 if elapsed_s > -5 else 1e6
        self._scan_ms, self._last_scan = scan.time_ms, scan
        self._method.since_scan_s = 0.0
        gate = self._gate
        if gate and gate.is_fresh(scan.time_ms) and gate.judge(scan, elapsed_s, self._last):
            self._method.anchored_scan(scan, elapsed_s, gate.here, self._last)
        else:
            self._method.scan(scan, elapsed_s, self._last)
        return self._report(scan.time_ms, self._last)

    def _gps(self, gps: Gps) -> None:
        self._method.since_scan_s = since_s = self._since_scan_s(gps.time_ms)
        if self._gate is None:  # a board with no GPS spends no heap on judging it
            from spotfix.gps_gate import GpsGate

            self._gate = GpsGate(self._map)
        self._gate.take(gps)
        # With the modem silent or slow, no scan comes to anchor on the reading.
        silent = since_s > _SILENT_S or self._last_scan is None
        if silent and self._gate.judge_alone(self._last_scan):
            self._method.anchor(self._gate.here)

    def _step(self, step: Step) -> None:
        self._method.since_scan_s = self._since_scan_s(step.time_ms)
        if self._gate and step.heading_deg is not None:
            self._gate.step(step.distance_m, step.heading_deg)
        self._method.step(step)

    def fix_at(self, time_ms: int) -> Fix:
        since_s = 0.0 if self._scan_ms is None else max(self._since_scan_s(time_ms), 0.0)
        self._ahead.copy_from(self._last)
        self._method.look_ahead(since_s, self._ahead)
        return self._report(time_ms, self._ahead)

    def belief(self) -> dict[int, float]:
        return self._method.belief()

    def _report(self, time_ms: int, found: Estimate) -> Fix:
        gate = self._gate if self._gate and self._gate.is_fresh(time_ms) else None
        reason, reading = gate.verdict if gate else found.reason, gate.reading if gate else None
        if gate and reading and reason is None:
            found, lat_e7, lon_e7 = gate.here, reading.lat_e7, reading.lon_e7
            age_s = abs(time_ms - reading.time_ms) / 1000
            radius_m = found.radius_m + (found.speed_mps or 0.0) * age_s
        elif found.source == "none":
            return Fix(time_ms, reason=reason)
        else:
            lat_e7, lon_e7 = self._map.plane.to_e7(found.x_m, found.y_m)
            radius_m = found.radius_m
        return Fix(
            time_ms,
            lat_e7,
            lon_e7,
            radius_m,
            found.speed_mps,
            found.heading_deg,
            found.source,
            reason,
        )
