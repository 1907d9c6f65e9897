"""What the service costs: learning beside a large state, and polling."""

import os
import shutil
import subprocess
import sys
import time
from copy import copy
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.service.live import running, wait_for
from benchmarks.service.running import SPOTFIX, Commute, Rows, serve, status, write_trip
from benchmarks.service.year import proc_figure, there_and_back
from spotfix.projection import Plane
from spotfix_bridge import VirtualModem
from spotfix_tools import build_map
from spotfix_tools.mapping.model import Entries, MapCell, MapModel, Spots
from spotfix_tools.mapping.writer import encode
from spotfix_tools.service.storage.folder import State
from spotfix_tools.service.storage.ledger import Ledger

_STREETS_APART_SPOTS = 70
_POLLS = 100
_INTERVAL_S = 0.25
# The same three commands that the service sends to a Quectel modem, and no parsing at all.
_BARE_LOOP = """
import serial, sys, time
port = serial.Serial(sys.argv[1], 115200, timeout=2)
def ask(command):
    port.write(command + b"\\r")
    reply = b""
    while not reply.endswith(b"OK\\r\\n"):
        if sys.argv[3] == "blocks":
            reply += port.read(port.in_waiting or 1)
        else:
            reply += port.read_until(b"OK\\r\\n")
ask(b"ATE0"), ask(b"AT+QGPS=1")
while True:
    for command in b"AT+QGPSLOC=2", b'AT+QENG="servingcell"', b'AT+QENG="neighbourcell"':
        ask(command)
    time.sleep(float(sys.argv[2]))
"""


def _city(road: MapModel, spot_count: int) -> bytes:
    """Copies of the road side by side, a kilometre apart, each with cells of its own."""
    count, size_m = -(-spot_count // len(road.spots)), road.spot_size_m
    width_m = (np.ptp(road.spots.x_m) // size_m + 2) * size_m
    columns = max(round((count * _STREETS_APART_SPOTS * size_m / width_m) ** 0.5), 1)
    spots, cells, heard, served = [], list[MapCell](), list[Entries](), list[Entries]()
    for number in range(count):
        turns = (number % columns, number // columns)
        column, row = ((n + 1) // 2 * (-1) ** n for n in turns)  # 0, -1, 1, -2, 2...
        east_m, north_m = column * width_m, row * _STREETS_APART_SPOTS * size_m
        for entries, parts in ((road.heard, heard), (road.served, served)):
            cell, spot = entries.cell + len(cells), entries.spot + number * len(road.spots)
            parts.append(replace(entries, cell=cell, spot=spot))
        spots.append(replace(road.spots, x_m=road.spots.x_m + east_m, y_m=road.spots.y_m + north_m))
        for one in road.cells:
            identity = copy(one.identity)
            identity.cell = identity.cell and identity.cell + (number << 16)
            identity.channel = (identity.channel or 0) + number
            cells.append(
                replace(one, identity=identity, x_m=one.x_m + east_m, y_m=one.y_m + north_m)
            )
    city = replace(road, spots=Spots.join(spots), cells=cells, centre=None)
    return encode(replace(city, heard=Entries.join(heard), served=Entries.join(served)))


def scale(folder: Path) -> Rows:
    """Learning a simulated day, 15 km each way, on a road that runs along a border of quarters."""
    commute = Commute(15_000)
    road = build_map(map(commute.trip, range(3))).model
    day = write_trip(folder / "day.csv", there_and_back(commute, 10))
    far = Commute(15_000, Plane(road.plane.lat_e7, road.plane.lon_e7 + 10**8), seed=100)
    far_road = build_map([far.trip(0)]).model
    states = {
        "Around the road": [(road, 10_000)],
        "Most of them 600 km away": [(far_road, 990_000), (road, 10_000)],
        "All around the road": [(road, 1_000_000)],
    }
    yield ["Spots", "Where", "Regions", "Disk, MB", "CPU, s", "Peak memory, MB"]
    for where, cities in states.items():
        state, spare, start_map = folder / where, folder / "copy", folder / "start.map"
        for city in cities:
            start_map.write_bytes(_city(*city))
            serve(state, [commute.trip(8)[:2]], "--map", start_map, "--no-gps")
        serve(state, [there_and_back(commute, 9)])
        facts, runs = status(state), []
        for _ in range(2):
            shutil.copytree(state, spare)
            runs.append(_measured(*SPOTFIX, "serve", "--state", str(spare), str(day)))
            if Ledger.read(State(spare)).trips != facts["trips"] + 2:
                raise RuntimeError("the day was not learned")
            shutil.rmtree(spare)
        cpu_s, peak_mb = min(runs)
        sizes = str(facts["regions"]), f"{facts['bytes'] / 1e6:.0f}"
        yield [f"{facts['spots']:,}", where, *sizes, f"{cpu_s:.1f}", f"{peak_mb:.0f}"]


def _measured(*command: str) -> tuple[float, float]:
    """CPU seconds and peak megabytes. A small parent starts it, as a child inherits the peak."""
    parent = (
        "import resource, subprocess as s, sys;"
        "s.run(sys.argv[1:], stdout=s.DEVNULL, stderr=s.DEVNULL, check=True);"
        "print(*resource.getrusage(resource.RUSAGE_CHILDREN)[:3])"
    )
    told = subprocess.run([sys.executable, "-c", parent, *command], capture_output=True, check=True)
    user_s, system_s, peak_kb = map(float, told.stdout.split())
    return user_s + system_s, peak_kb / 1024


def _spent(pid: int) -> tuple[int, int]:
    """Nanoseconds on a CPU, and wake-ups, of all its threads."""
    tasks = [f"task/{task}" for task in os.listdir(f"/proc/{pid}/task")]
    return (
        sum(int(Path(f"/proc/{pid}/{task}/schedstat").read_text().split()[0]) for task in tasks),
        sum(proc_figure(pid, f"{task}/status", "voluntary_ctxt_switches") for task in tasks),
    )


def idle(folder: Path) -> Rows:
    """For each poll of a virtual Quectel modem with GNSS and seven cells, while driving."""
    commute, state, link = Commute(), folder / "state", folder / "modem"
    serve(state, map(commute.trip, range(2)))
    live = "--port", link, "--interval", _INTERVAL_S, "--nmea-pty", folder / "nmea"
    programs = {
        "pyserial, `read_until`": (sys.executable, "-c", _BARE_LOOP, link, _INTERVAL_S, "lines"),
        "pyserial, in blocks": (sys.executable, "-c", _BARE_LOOP, link, _INTERVAL_S, "blocks"),
        "`locate`": (*SPOTFIX, "locate", max(state.glob("maps/*.map")), *live),
        "`serve`": (*SPOTFIX, "serve", "--state", state, *live),
    }
    yield ["Program", "Wake-ups", "CPU, ms", "Memory, MB"]
    for name, program in programs.items():
        with VirtualModem(commute.trip(2), "quectel", link=link) as modem, running(*program) as one:
            marks = []
            for polls in (20, 20 + _POLLS):
                while modem.scans_played < polls:
                    wait_for(lambda: one.poll() is None, 0)
                    time.sleep(0.05)
                marks.append(_spent(one.pid))
            memory_kb = proc_figure(one.pid, "status", "VmRSS")
        cpu_ns, wake_ups = (np.diff(marks, axis=0)[0] / _POLLS).tolist()
        yield [name, f"{wake_ups:.1f}", f"{cpu_ns / 1e6:.2f}", f"{memory_kb / 1024:.0f}"]
