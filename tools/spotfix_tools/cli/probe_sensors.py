"""The half of `spotfix probe` that checks motion sensors."""

import argparse
import math
import time
from contextlib import closing

from spotfix import Step
from spotfix_bridge.live.sensors.hub import SensorHub
from spotfix_bridge.live.sensors.obd import ObdPort
from spotfix_tools.cli.sensors import is_stored, listen, open_hub, stored_steps
from spotfix_tools.cli.terminal import say
from spotfix_tools.outputs.steps_csv import describe_steps

_LEAST_S = 5
_SILENT_S = 12  # every baud rate has been tried by then
_SEARCH_S = 40
_NAMES = {"accel": "accelerometer", "gyro": "gyro", "field": "magnetometer", "speed_mps": "speed"}


def probe_sensors(args: argparse.Namespace) -> tuple[dict[str, str], bool]:
    """The rows to print, and whether the sensors work."""
    if not args.obd and all(map(is_stored, args.steps)):
        return {"steps": describe_steps(list(stored_steps(args, args.steps)))}, True
    with closing(open_hub(args)) as hub:
        say("Listening for a few seconds. Keep the sensor still, to measure its gyro's bias.")
        steps, rates_hz = _listen(hub)
    adapters = [sensor for sensor in hub.sensors if isinstance(sensor, ObdPort)]
    rows = {"sensor": ", ".join(sensor.name for sensor in hub.sensors)}
    for port in adapters:
        adapter = port.adapter
        volts = f", battery {adapter.volts:.1f} V" if adapter.volts else ""
        if adapter.model:
            rows["adapter"] = f"{adapter.model}, {adapter.baud} baud{volts}"
        rows["OBD"] = port.message or "the adapter has not found the vehicle"
    heard = [f"{name} {rates_hz[kind]:.0f} Hz" for kind, name in _NAMES.items() if kind in rates_hz]
    rows["samples"] = ", ".join(heard) or ("none; it sends steps" if steps else "none")
    if hub.maker.problem:
        rows["problem"] = hub.maker.problem + "."
    elif "gyro" in rates_hz:
        bias = hub.maker.gyro_bias
        unknown = "not measured, as the sensor or the vehicle moved"
        rows["gyro bias"] = f"{math.degrees(math.hypot(*bias)):.2f} deg/s" if bias else unknown
    rows["steps"] = describe_steps(steps)
    if silent := [name for name in hub.silent if name not in (port.name for port in adapters)]:
        rows["problem"] = (
            f"{silent[0]} sends no $PSTEP and no sensor CSV. Check its wiring, and move it."
        )
    elif rates_hz and not {"accel", "speed_mps", "steps"} & set(rates_hz):
        rows["problem"] = "there is no accelerometer and no speed."
    return rows, "problem" not in rows and not hub.silent


def _listen(hub: SensorHub) -> tuple[list[Step], dict[str, float]]:
    """The steps, and the readings a second of each kind."""
    start_s = time.monotonic()
    steps: list[Step] = []
    first: dict[str, tuple[float, int]] = {}
    for taken in listen(hub):
        now_s = time.monotonic()
        steps += taken
        for kind, count in hub.heard.items():
            first.setdefault(kind, (now_s, count))
        searches = any(
            isinstance(sensor, ObdPort) and sensor.adapter.state == "searching"
            for sensor in hub.sensors
        )
        if hub.silent and now_s - start_s > (_SEARCH_S if searches else _SILENT_S):
            break
        if not hub.silent and now_s - max(first.values(), default=[start_s])[0] > _LEAST_S:
            break
    return steps, {
        kind: (hub.heard[kind] - count) / max(now_s - then_s, 0.1)
        for kind, (then_s, count) in first.items()
    }
