"""A phone's sensors, through `termux-sensor`.

It prints the latest value of each sensor after every delay, with no time:

    {"BMI160 Accelerometer": {"values": [0.1, 4.9, 8.5]}, "BMI160 Gyroscope": {"values": [...]}}
"""

import contextlib
import json
import os
import re
import signal
import subprocess
from collections.abc import Iterable

from spotfix.errors import SpotfixError
from spotfix_bridge.live.port import Notify
from spotfix_bridge.live.sensors.samples import Sample, Vector

_PROGRAM = "termux-sensor"
# Android renews the values about every 65 ms. Asking more often shows when each one came.
_DELAY_MS = 20
_GATHER_MS = 100
_RESTART_MS = 5000
_ANSWER_S = 10
_LONGEST_SPREAD_MS = 2000
_MAX_DOCUMENT_CHARS = 1 << 16
_KINDS = {"accel": "acc", "gyro": "gyr", "field": "magn|compass"}
_DERIVED = re.compile("linear|gravity|rotation|accur|temp|motion")
_DOCUMENT = re.compile(r"\{[^{}]*(?:\{[^{}]*\}[^{}]*)+\}")


def choose(names: Iterable[str]) -> dict[str, str]:
    """The best of these sensors for each field of a sample: calibrated, and then shortest."""
    ranked = sorted(names, key=lambda name: ("uncal" in name.lower(), len(name)), reverse=True)
    return {
        kind: name
        for name in ranked
        for kind, pattern in _KINDS.items()
        if re.search(pattern, name.lower()) and not _DERIVED.search(name.lower())
    }


def _vector(entry: object) -> Vector | None:
    values = entry.get("values") if isinstance(entry, dict) else None
    if isinstance(values, list) and len(values) >= 3:
        with contextlib.suppress(TypeError, ValueError, OverflowError):
            return float(values[0]), float(values[1]), float(values[2])
    return None


class TermuxSamples:
    """Text to samples. Those that arrive together are spread over the time since the last ones."""

    def __init__(self) -> None:
        self._text = ""
        self._last_ms: int | None = None
        self._names: list[str] = []
        self._chosen: dict[str, str] = {}

    def feed(self, text: str, now_ms: int) -> list[Sample]:
        self._text += text
        readings, end = [], 0
        for match in _DOCUMENT.finditer(self._text):
            end = match.end()
            with contextlib.suppress(ValueError, RecursionError):
                readings.append(self._read(json.loads(match[0])))
        self._text = self._text[end:][-_MAX_DOCUMENT_CHARS:]
        if not readings:
            return []
        last_ms, self._last_ms = self._last_ms, now_ms
        if last_ms is None or now_ms - last_ms > _LONGEST_SPREAD_MS:
            last_ms = now_ms - _DELAY_MS * len(readings)
        each_ms = (now_ms - last_ms) / len(readings)
        return [
            Sample(last_ms + round(each_ms * number), *vectors)  # type: ignore[arg-type]
            for number, vectors in enumerate(readings, 1)
        ]

    def _read(self, document: dict[str, object]) -> list[Vector | None]:
        if list(document) != self._names:
            self._names, self._chosen = list(document), choose(document)
        return [_vector(document.get(self._chosen.get(kind, ""))) for kind in _KINDS]


def _ask(option: str) -> str:
    try:
        done = subprocess.run(
            [_PROGRAM, option], stdin=subprocess.DEVNULL, capture_output=True, timeout=_ANSWER_S
        )
    except OSError:
        raise SpotfixError(f"{_PROGRAM} is missing. Run `pkg install termux-api`.") from None
    except subprocess.TimeoutExpired:
        raise SpotfixError(f"{_PROGRAM} does not answer. Install the Termux:API app.") from None
    return done.stdout.decode(errors="replace")


class TermuxSensors:
    """Runs the program, and runs it again if it ends or falls silent."""

    def __init__(self, notify: Notify) -> None:
        self.name = _PROGRAM
        self._notify = notify
        try:
            chosen = choose(map(str, json.loads(_ask("-l"))["sensors"]))
        except (ValueError, KeyError, TypeError):
            chosen = {}
        if "accel" not in chosen:
            raise SpotfixError(f"`{_PROGRAM} -l` lists no accelerometer.")
        names = [chosen["accel"], chosen.get("gyro") or chosen.get("field")]
        # It takes a list split by commas, and for each item the shortest name that contains it.
        self._wanted = ",".join(max(name.split(","), key=len) for name in names if name)
        self._samples = TermuxSamples()
        self._heard_ms: int | None = None
        self._start()

    def _start(self) -> None:
        # A listener that an earlier run left behind would keep the output to itself.
        script = f'{_PROGRAM} -c >/dev/null; exec {_PROGRAM} -s "$1" -d {_DELAY_MS}'
        self._process = subprocess.Popen(
            ["sh", "-c", script, "sh", self._wanted],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            start_new_session=True,
        )
        assert self._process.stdout
        self._output = self._process.stdout
        os.set_blocking(self._output.fileno(), False)

    def _stop(self) -> None:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()
        self._output.close()

    def filenos(self) -> list[int]:
        return []

    def due_in_ms(self, now_ms: int) -> int | None:
        return _GATHER_MS

    def read(self, now_ms: int) -> list[Sample]:
        samples = self._samples.feed((self._output.read() or b"").decode(errors="replace"), now_ms)
        if samples or self._heard_ms is None:
            self._heard_ms = now_ms
        elif now_ms - self._heard_ms > _RESTART_MS:
            self._notify(f"{_PROGRAM} has stopped; starting it again. Try `termux-wake-lock`.")
            self._heard_ms = None
            self._stop()
            self._start()
        return samples

    def close(self) -> None:
        self._stop()
        with contextlib.suppress(SpotfixError):
            _ask("-c")  # or the sensors stay on, and drain the battery
