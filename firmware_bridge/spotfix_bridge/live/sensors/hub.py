"""All the motion sensors of a live run, as one source of $PSTEP sentences."""

import math
from collections.abc import Callable, Sequence
from typing import Any, Protocol

from spotfix.events import Step
from spotfix_bridge.live.clocks import monotonic_ms
from spotfix_bridge.live.port import Notify
from spotfix_bridge.live.sensors.mixer import Mixer
from spotfix_bridge.live.sensors.obd import ObdPort
from spotfix_bridge.live.sensors.samples import Sample, Vector
from spotfix_bridge.nmea_out import motion_sentences

_JITTER_MS = 5000
_SILENT_MS = 15_000
_MAX_BIAS_RAD_S = 0.5


class Sensor(Protocol):
    """`now_ms` is the host's monotonic time. None of these may wait."""

    name: str

    def read(self, now_ms: int) -> Sequence[Sample | Step | str]: ...

    def filenos(self) -> list[int]: ...

    def due_in_ms(self, now_ms: int) -> int | None: ...

    def close(self) -> None: ...


def _stored_bias(calibration: dict[str, Any] | None) -> Vector | None:
    try:
        x, y, z = map(float, (calibration or {})["gyro_bias_rad_s"])
    except (KeyError, TypeError, ValueError):
        return None
    return (x, y, z) if math.hypot(x, y, z) < _MAX_BIAS_RAD_S else None


class SensorHub:
    """The accelerometer's own clock times the steps, and the other sensors are stamped by it."""

    def __init__(
        self,
        sensors: Sequence[Sensor],
        notify: Notify,
        calibration: dict[str, Any] | None = None,
        host_ms: Callable[[], int] = monotonic_ms,
    ) -> None:
        self.sensors = sensors
        self.heard: dict[str, int] = {}  # readings of accel, gyro, field, speed_mps and steps
        self._notify, self._host_ms = notify, host_ms
        self._adapters = [sensor.adapter for sensor in sensors if isinstance(sensor, ObdPort)]
        self._mixer = Mixer(bool(self._adapters), _stored_bias(calibration))
        self.maker = self._mixer.maker
        self._timekeeper = sensors[0]
        self._offset_ms = self._stamp_ms = 0
        self.silent = [sensor.name for sensor in sensors]  # those that have never been heard
        self._warn_ms: int | None = host_ms() + _SILENT_MS
        self._problem = ""

    def calibration(self) -> dict[str, Any]:
        """What to keep over a restart, and give to the next hub."""
        return {"gyro_bias_rad_s": list(self.maker.gyro_bias)} if self.maker.gyro_bias else {}

    def filenos(self) -> list[int]:
        return [descriptor for sensor in self.sensors for descriptor in sensor.filenos()]

    def due_in_ms(self) -> int | None:
        waits_ms = (sensor.due_in_ms(self._host_ms()) for sensor in self.sensors)
        return min((wait_ms for wait_ms in waits_ms if wait_ms is not None), default=None)

    def read(self, time_ms: int) -> list[str]:
        return [
            sentence
            for item in self.take(time_ms)
            for sentence in ([item] if isinstance(item, str) else motion_sentences(item))
        ]

    def take(self, time_ms: int) -> list[Step | str]:
        """New steps, on the clock that reads `time_ms` now, and other sentences as they came."""
        now_ms = self._host_ms()
        taken: list[Step | str] = []
        for sensor in self.sensors:
            items = sensor.read(now_ms)
            if items and sensor.name in self.silent:
                self.silent.remove(sensor.name)
            samples = [item for item in items if isinstance(item, Sample)]
            if any(sample.accel for sample in samples):
                self._timekeeper = sensor
            keeps_time = sensor is self._timekeeper
            if samples and keeps_time:
                self._offset_ms = samples[-1].time_ms - now_ms
            for item in items:
                if isinstance(item, str):
                    taken.append(item)
                    continue
                for step in self._mixer.feed(self._stamped(item, keeps_time, now_ms)):
                    step.time_ms += time_ms - now_ms - self._offset_ms
                    taken.append(step)
        if self.maker.attitude and not self.maker.is_quiet:
            for adapter in self._adapters:
                adapter.nudge()
        self._tell(now_ms)
        return taken

    def _stamped(self, item: Sample | Step, keeps_time: bool, now_ms: int) -> Sample | Step:
        kinds = ["steps"]
        if isinstance(item, Sample):
            kinds = [kind for kind, value in zip(item._fields[1:], item[1:]) if value is not None]
        for kind in kinds:
            self.heard[kind] = self.heard.get(kind, 0) + 1
        if isinstance(item, Sample) and keeps_time:
            return item
        time_ms = now_ms + self._offset_ms
        if not 0 < self._stamp_ms - time_ms < _JITTER_MS:
            self._stamp_ms = time_ms
        if isinstance(item, Sample):
            return item._replace(time_ms=self._stamp_ms)
        item.time_ms = self._stamp_ms
        return item

    def _tell(self, now_ms: int) -> None:
        if self.maker.problem and not self._problem:
            self._notify(f"The sensor's samples are left out: {self.maker.problem}.")
        self._problem = self.maker.problem
        if self._warn_ms is not None and now_ms > self._warn_ms:
            self._warn_ms = None
            for sensor in self.sensors:
                if sensor.name in self.silent and not isinstance(sensor, ObdPort):
                    self._notify(f"{sensor.name}: no steps and no samples have come yet")

    def close(self) -> None:
        for sensor in self.sensors:
            sensor.close()
