"""Runs the service on trips, and a simulated commute to feed it."""

import contextlib
import io
import json
import math
import shutil
import signal
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.accuracy.scenarios import Trip
from spotfix import Fix, Gps, Scan
from spotfix.projection import Plane
from spotfix_tools.cli.main import main
from spotfix_tools.evaluation.scores import Score, compare, score
from spotfix_tools.outputs.survey_csv import survey_lines
from spotfix_tools.simulation.motion import PACES, follow
from spotfix_tools.simulation.receiver import Receiver
from spotfix_tools.simulation.town import make_town

Rows = Iterator[Sequence[str]]

SPOTFIX = [sys.executable, "-m", "spotfix_tools"]
# In the North Sea, and in the middle of a region.
AT_SEA = Plane(555_000_000, 35_000_000)


class Commute:
    """One winding road from west to east through an LTE network. Odd trips go back."""

    def __init__(self, length_m: float = 2500, plane: Plane = AT_SEA, seed: int = 0) -> None:
        x_m = np.linspace(-length_m / 2, length_m / 2, int(length_m / 250) + 1)
        self.road = np.column_stack([x_m, np.random.default_rng(seed).uniform(-80, 80, len(x_m))])
        self.town = make_town(seed, "LTE", ways=[self.road], plane=plane)
        for cell, _ in self.town.network.cells:  # no two towns share a cell id
            cell.cell = (cell.cell or 0) + (seed << 20)

    def trip(self, number: int, back: bool = False) -> Trip:
        """On day `number`."""
        road = self.road[::-1] if back else self.road
        track = follow(road, PACES["drive"], 1.0, self.town.random(number))
        return self.town.along(number, track, Receiver(gps_noise_m=2.0))

    def parking(self, trip: Trip, duration_s: int) -> Trip:
        """Standing where `trip` ended, with a GPS that wanders."""
        gps = next(event for event in reversed(trip) if isinstance(event, Gps))
        heard = [event.cells for event in trip[-6:] if isinstance(event, Scan)]
        wander_e7 = np.random.default_rng(duration_s).normal(0, 800, (duration_s, 2)).astype(int)
        events: Trip = []
        for second, (north_e7, east_e7) in enumerate(wander_e7.tolist(), 1):
            time_ms = gps.time_ms + 1000 * second
            events.append(Gps(time_ms, gps.lat_e7 + north_e7, gps.lon_e7 + east_e7))
            events.append(Scan(time_ms, heard[second % len(heard)]))
        return events


def with_gps_edited(trip: Trip, edit: Callable[[Gps, float], complex | None]) -> Trip:
    """`edit` takes a reading and its second. It gives metres east + i north, or None to drop it."""
    edited: Trip = []
    for event in trip:
        if not isinstance(event, Gps):
            edited.append(event)
        elif (off_m := edit(event, (event.time_ms - trip[0].time_ms) / 1000)) is not None:
            moved = Plane(event.lat_e7, event.lon_e7).to_e7(off_m.real, off_m.imag)
            edited.append(Gps(event.time_ms, *moved))
    return edited


def metres_apart(gps: Gps | Fix, lat: float, lon: float) -> float:
    plane = Plane(round(lat * 1e7), round(lon * 1e7))
    return math.hypot(*plane.to_xy(gps.lat_e7 or 0, gps.lon_e7 or 0))


def write_trip(path: Path, trip: Trip) -> Path:
    path.write_text("".join(survey_lines(trip)))
    return path


def command(*arguments: object) -> tuple[int, str, str]:
    """Run a command in this process: its exit code, output and messages."""
    output, messages = io.StringIO(), io.StringIO()
    handler = signal.getsignal(signal.SIGTERM)
    with contextlib.redirect_stdout(output), contextlib.redirect_stderr(messages):
        code = main([str(argument) for argument in arguments])
    signal.signal(signal.SIGTERM, handler)
    return code, output.getvalue(), messages.getvalue()


def succeed(*arguments: object) -> str:
    code, output, messages = command(*arguments)
    if code:
        raise RuntimeError(messages)
    return output


def read_fix(line: str) -> Fix:
    told = json.loads(line)
    time_ms = round(datetime.fromisoformat(told["time"].replace("Z", "+00:00")).timestamp() * 1000)
    lat_e7, lon_e7 = (told[key] and round(told[key] * 1e7) for key in ("lat", "lon"))
    return Fix(
        time_ms, lat_e7, lon_e7, told["accuracy"], None, None, told["source"], told["reason"]
    )


def serve(state: Path, trips: Iterable[Trip], *options: object) -> list[Fix]:
    """Each trip is a run of its own."""
    fixes: list[Fix] = []
    for trip in trips:
        path = write_trip(state.with_name("trip.csv"), trip)
        fixes += map(read_fix, succeed("serve", "--state", state, path, *options).splitlines())
    return fixes


def status(state: Path) -> dict[str, Any]:
    facts: dict[str, Any] = json.loads(succeed("status", "--state", state, "--json"))
    return facts


def blind_score(state: Path, trips: Sequence[Trip], seeds: Iterable[int] = (0,)) -> Score:
    """The service's own fixes with GPS hidden, on a copy of its state."""
    outcomes, copy = [], state.with_name("copy")
    for seed in seeds:
        shutil.copytree(state, copy)
        for trip in trips:
            outcomes += compare(serve(copy, [trip], "--no-gps", "--seed", seed), trip)
        shutil.rmtree(copy)
    return score(outcomes)
