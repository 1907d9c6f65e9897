"""`spotfix bundle`, and the board's main.py with motion sensors, on MicroPython."""

import re

import pytest

from device.micropython import emulator
from roadside import Road
from spotfix import Fix
from support import spotfix, tool

pytestmark = pytest.mark.slow


def test_sensors_carry_the_position_through_a_silent_modem_within_the_heap(bundle):
    tool("mpremote")
    road = Road()
    seconds = [road.scan(0, 300 + 10 * at) if at < 30 else None for at in range(60)]
    data = bytes(road.map().data)
    lines, live = emulator.run_example(bundle, data, seconds, "sim800", True, speed_mps=10)
    time_ms, lat, lon, radius_m = re.fullmatch(
        r"(\d+) (\S+) (\S+) within (\d+) m from steps", lines[-1]
    ).groups()
    fix = Fix(int(time_ms), round(float(lat) * 1e7), round(float(lon) * 1e7))
    assert road.error_m(fix, 300 + fix.time_ms / 100) < int(radius_m) < 200
    assert live < emulator.HEAP_LIMIT


def test_the_command_refuses_a_file_that_is_no_map_before_it_writes(tmp_path):
    (tmp_path / "trip.csv").write_text("time,lat,lon\n")
    done = spotfix("bundle", "--map", "trip.csv", cwd=tmp_path)
    assert done.returncode and "trip.csv" in done.stderr and "Traceback" not in done.stderr
    assert not (tmp_path / "spotfix-board").exists()
