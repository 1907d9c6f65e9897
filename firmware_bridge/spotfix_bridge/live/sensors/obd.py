"""An ELM327 adapter on a serial port: USB, or Bluetooth through rfcomm."""

from spotfix_bridge.live.clocks import monotonic_ms
from spotfix_bridge.live.port import Notify, SerialPort
from spotfix_bridge.live.sensors.elm327 import BAUD_RATES, Elm327
from spotfix_bridge.live.sensors.samples import Sample

_REOPEN_MS = 1000
_MESSAGES = {
    "no adapter": "no ELM327 answers at any baud rate. Check that it is in the vehicle's socket, "
    "and that no other program or phone is connected to it.",
    "no vehicle": "the vehicle gives no speed. Is the ignition on?",
    "connected": "the vehicle gives its speed",
    "parked": "the vehicle is parked, so it is left alone until it starts",
}


class ObdPort:
    def __init__(self, path: str, notify: Notify, required: bool = True) -> None:
        self.name, self._notify = path, notify
        self.adapter = Elm327(monotonic_ms())
        self._port = SerialPort(path, self.adapter.baud, notify, required=required)
        self._openings = self._port.openings
        self._told = ""

    @property
    def message(self) -> str:
        """How it is doing; empty while that is not yet known."""
        if self.adapter.state == "no adapter" and self.adapter.unanswered <= len(BAUD_RATES):
            return ""
        return _MESSAGES.get(self.adapter.state, "")

    def filenos(self) -> list[int]:
        descriptor = self._port.fileno()
        return [] if descriptor is None else [descriptor]

    def due_in_ms(self, now_ms: int) -> int | None:
        return _REOPEN_MS if self._port.problem else max(0, self.adapter.wake_ms - now_ms)

    def read(self, now_ms: int) -> list[Sample]:
        adapter, data = self.adapter, self._port.read(0)
        if self._port.problem:
            return []
        if self._port.openings != self._openings:
            self._openings = self._port.openings
            adapter.restart(now_ms)
        request = adapter.step(data, now_ms)
        self._port.write(request, adapter.baud)
        if self.message not in ("", self._told):
            self._told = self.message
            self._notify(f"{self.name}: {self._told}")
        speeds_mps, adapter.speeds_mps = adapter.speeds_mps, []
        return [Sample(now_ms, speed_mps=speed_mps) for speed_mps in speeds_mps]

    def close(self) -> None:
        self._port.close()
