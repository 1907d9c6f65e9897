"""Keeps a record of what is connected, for `spotfix status`. It holds no position."""

import contextlib
import time
from typing import Any

from spotfix import Fix, SpotfixError
from spotfix_bridge.live.session import Session, Source
from spotfix_tools.service.recorder import Submit, verdict_of
from spotfix_tools.service.storage.folder import State, write_record
from spotfix_tools.service.storage.trips import Verdict

# GPS may come and go all day in a garage. Past a burst of changes, one is written this often.
_BURST, _WRITE_EVERY_S = 30, 300.0


def describe(
    session: Session, sensors: Source | None, fix: Fix, disk_problem: str
) -> dict[str, Any]:
    verdict = verdict_of(fix)
    gps = {Verdict.BELIEVED: "good", Verdict.ABSENT: "none"}.get(verdict, "in doubt")
    problem = getattr(session.port, "problem", "") or session.said.get("silence", "")
    return {
        "port": session.port.name,
        "modem": None if problem else session.said.get("modem"),
        "modem_problem": problem or None,
        "sim_problem": None if problem else session.said.get("sim") or None,
        "radio": None if problem else session.radio,
        "gps": gps,
        "gps_receiver": "separate" if session.has_receiver else "modem",
        "source": fix.source,
        "sensors": [sensor.name for sensor in getattr(sensors, "sensors", ())],
        "silent_sensors": list(getattr(sensors, "silent", ())),
        "disk_problem": disk_problem or None,
    }


class DeviceRecord:
    def __init__(self, state: State, submit: Submit) -> None:
        self._path, self._submit = state.devices, submit
        self._written: dict[str, Any] = {}
        self._paid_until_s = 0.0

    def update(self, devices: dict[str, Any]) -> None:
        now_s = time.monotonic()
        if devices == self._written or self._paid_until_s > now_s + _BURST * _WRITE_EVERY_S:
            return
        self._written = devices
        self._paid_until_s = max(self._paid_until_s, now_s) + _WRITE_EVERY_S

        def write() -> None:
            with contextlib.suppress(SpotfixError):
                write_record(self._path, devices)

        self._submit(write)
