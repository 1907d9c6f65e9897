"""A vehicle's speed from an ELM327 adapter. Bytes in, bytes out, and no I/O.

The vehicle is only ever asked for its speed and its engine's, both in OBD-II's read-only mode 01.
Requests keep its control units awake, so a parked one gets none. The adapter measures the
battery's voltage by itself, and a change in that tells when the engine starts.
"""

import re

BAUD_RATES = (38400, 115200, 9600, 500000, 230400, 57600, 19200)
_HELLO, _SPEED, _ENGINE, _VOLTS, _CLOSE = "ATI", "010D", "010C", "ATRV", "ATPC"
# Reset, no echo, no headers, and find the vehicle's protocol.
_SETUP = ("ATZ", "ATE0", "ATH0", "ATSP0")

_HELLO_MS = 700
_ANSWER_MS = 5000
_SEARCH_MS = 25_000
_MOVING_MS = 250
_STANDING_MS = 500
_UNANSWERED_MS = 1000
_ENGINE_MS = 5000
_VOLTS_MS = 2000
# A vehicle is parked after this long with no answer, or standing with its engine off.
_SILENT_MS = 20_000
_ENGINE_OFF_MS = 120_000
_LONGEST_RETRY_MS = 900_000
_NUDGE_MS = 15_000
# Of a 12 V battery.
_RESTING_V = 12.9
_CHARGING_V = 13.5
_JUMP_V = 0.5

_MAX_REPLY_BYTES = 1024
_UNKNOWN_KMH = 255
_ADAPTER = re.compile(r"ELM|OBD|STN|OK|STOPPED|^\?$", re.MULTILINE)
_VOLTAGE = re.compile(r"(\d\d?\.\d+) ?V")
# Some clones print the header whatever they are told: 11-bit CAN, K-line, or 29-bit CAN.
_HEADER = "(?:[0-9A-F]{3}0[3-7]|[0-9A-F]{6}|[0-9A-F]{8}0[3-7])?"


def _answers(reply: str, request: str, digits: int) -> list[int]:
    """The value that each control unit gave. `41 0D 32` answers `010D` with 50 km/h."""
    pattern = f"{_HEADER}4{request[1:]}([0-9A-F]{{{digits}}})(?:[0-9A-F]{{2}})*"
    lines = reply.replace(" ", "").replace("...", "\n").split("\n")
    return [int(match[1], 16) for line in lines if (match := re.fullmatch(pattern, line))]


class Elm327:
    """Call `step` when bytes arrive and at `wake_ms`, and send what it returns at `baud`.

    `state` is "no adapter", "searching", "no vehicle", "connected" or "parked".
    """

    def __init__(self, now_ms: int) -> None:
        self.speeds_mps: list[float] = []
        self.model = ""
        self.volts: float | None = None
        self.unanswered = self._trial = 0
        self._alive_ms = self._answered_ms = now_ms
        self._retry_ms = self._engine_ms = self._asked_ms = now_ms
        self._is_parked = self._is_nudged = False
        self.restart(now_ms)

    @property
    def baud(self) -> int:
        return BAUD_RATES[self._trial % len(BAUD_RATES)]

    def restart(self, now_ms: int) -> None:
        """The adapter may be another one, or may have lost power."""
        self.state = "no adapter"
        self._queue, self._sent, self._reply = [_HELLO], "", b""
        self.wake_ms = now_ms

    def nudge(self) -> None:
        """Another sensor feels movement, so a parked vehicle is worth one more request."""
        self._is_nudged = True

    def step(self, data: bytes, now_ms: int) -> bytes:
        if self._sent:
            self._reply = (self._reply + data.replace(b"\0", b""))[-_MAX_REPLY_BYTES:]
            if b">" in self._reply:
                text = self._reply.rpartition(b">")[0].decode("ascii", "replace")
                sent, self._sent, self.wake_ms = self._sent, "", now_ms
                self._take(sent, re.sub("[\r\n>]+", "\n", text.upper()), now_ms)
            elif data and self._sent == _SPEED and re.search(b"SEARCHING|BUS INIT", self._reply):
                self.wake_ms = self._asked_ms + _SEARCH_MS  # any byte from us would end the search
            elif now_ms >= self.wake_ms:
                self._give_up(now_ms)
        if self._sent or now_ms < self.wake_ms:
            return b""
        self._sent, self._reply = self._next(now_ms), b""
        self.wake_ms = now_ms + (_HELLO_MS if self._sent == _HELLO else _ANSWER_MS)
        if self._sent == _SPEED:
            self._asked_ms = now_ms
        return self._sent.encode() + b"\r"

    def _give_up(self, now_ms: int) -> None:
        self._trial += self.state == "no adapter"
        self.unanswered += 1
        self.restart(now_ms)

    def _next(self, now_ms: int) -> str:
        if self._queue:
            return self._queue.pop(0)
        if not self._is_parked and (
            now_ms - self._answered_ms > _SILENT_MS or now_ms - self._alive_ms > _ENGINE_OFF_MS
        ):
            self._is_parked, self.state = True, "parked"
            self._plan_retry(now_ms)
            return _CLOSE  # or the adapter keeps an older bus awake by itself
        is_nudged, self._is_nudged = self._is_nudged, False
        if not self._is_parked or (is_nudged and now_ms - self._asked_ms >= _NUDGE_MS):
            return _SPEED
        is_resting = self.volts is not None and self.volts <= _RESTING_V
        return _VOLTS if is_resting or now_ms < self._retry_ms else _SPEED

    def _plan_retry(self, now_ms: int) -> None:
        """Unless the voltage shows a battery at rest, ask again, ever more rarely."""
        self._retry_ms = now_ms + min((now_ms - self._alive_ms) // 2, _LONGEST_RETRY_MS)

    def _wake_up(self, now_ms: int) -> None:
        self._alive_ms = self._answered_ms = now_ms
        self._is_parked = False

    def _take(self, sent: str, reply: str, now_ms: int) -> None:
        if sent == _HELLO:
            if not _ADAPTER.search(reply):
                self._give_up(now_ms)
                return
            if self.unanswered != 1:  # it has been away, which one lost answer does not show
                self._wake_up(now_ms)
            self.state, self.unanswered = "parked" if self._is_parked else "searching", 0
            self._queue = [*_SETUP, _VOLTS]
        elif sent == _SETUP[0]:
            self.model = re.sub("[^ -~]", "", reply.strip().rpartition("\n")[2])[:40]
        elif sent == _SPEED:
            self._take_speed(reply, now_ms)
        elif sent == _ENGINE:
            if any(_answers(reply, _ENGINE, 4)) or (self.volts or 0) >= _CHARGING_V:
                self._wake_up(now_ms)
            if self._is_parked:
                self._queue.append(_CLOSE)
        elif sent == _VOLTS:
            self._take_volts(reply, now_ms)

    def _take_speed(self, reply: str, now_ms: int) -> None:
        # Of two control units, one may always say 0.
        speeds_kmh = [kmh for kmh in _answers(reply, _SPEED, 2) if kmh != _UNKNOWN_KMH]
        pause_ms = _UNANSWERED_MS
        if speeds_kmh:
            self.speeds_mps.append(max(speeds_kmh) / 3.6)
            self._answered_ms, pause_ms = now_ms, _MOVING_MS if any(speeds_kmh) else _STANDING_MS
        if any(speeds_kmh):
            self._wake_up(now_ms)
        elif speeds_kmh and now_ms - self._engine_ms >= _ENGINE_MS:
            self._engine_ms, self._queue = now_ms, [_VOLTS, _ENGINE]
        elif self._is_parked:
            self._queue = [_CLOSE]
        if self._is_parked:
            self._plan_retry(now_ms)
        else:
            self.state = "connected" if speeds_kmh else "no vehicle"
        if not self._queue:
            self.wake_ms = self._asked_ms + pause_ms

    def _take_volts(self, reply: str, now_ms: int) -> None:
        match = _VOLTAGE.search(reply)
        before, self.volts = self.volts, float(match[1]) if match else None
        if self.volts and self.volts > 18:
            self.volts /= 2  # a lorry has two batteries
        if not self._is_parked:
            return
        if self.volts and before and self.volts - before >= _JUMP_V:
            self._wake_up(now_ms)
        elif not self._queue:
            self.wake_ms = now_ms + _VOLTS_MS
