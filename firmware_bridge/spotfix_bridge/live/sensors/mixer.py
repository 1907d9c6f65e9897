"""Samples and ready-made steps from several sensors, as one stream of steps."""

from spotfix.events import Step
from spotfix_bridge.live.sensors.samples import Sample, Vector
from spotfix_bridge.motion import StepMaker

_LASTS_MS = 5000


class Mixer:
    """An odometer's steps gain the turns of an IMU. Fuller steps are passed on as they are.

    While such steps come, none are made from samples, which would count the distance twice.
    """

    def __init__(self, vehicle: bool = False, gyro_bias: Vector | None = None) -> None:
        self.maker = StepMaker(vehicle, gyro_bias)
        self._gyro_ms: int | None = None
        self._passed_ms: int | None = None

    def feed(self, item: Sample | Step) -> list[Step]:
        if isinstance(item, Sample):
            if item.gyro:
                self._gyro_ms = item.time_ms
            steps = self.maker.feed(*item)
            return [] if _is_recent(self._passed_ms, item.time_ms) else steps
        is_odometer = item.heading_deg is None and item.turn_deg is None
        if is_odometer and _is_recent(self._gyro_ms, item.time_ms):
            return self.maker.feed_distance(item.time_ms, item.distance_m)
        self._passed_ms = item.time_ms
        return [item]


def _is_recent(then_ms: int | None, time_ms: int) -> bool:
    return then_ms is not None and abs(time_ms - then_ms) <= _LASTS_MS
