"""Whole commands as processes: how soon `locate` answers, and how `build` grows."""

import itertools
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from benchmarks.speed.timing import Row, slower
from benchmarks.speed.workload import Workload, district_offset_m, in_district
from spotfix import Event, Gps, Scan, SpotfixError
from spotfix_tools.inputs.pairing import scans_with_gps
from spotfix_tools.outputs.survey_csv import survey_lines

_SPOTFIX = [sys.executable, "-m", "spotfix_tools"]
# A child's peak memory starts from its parent's, so a small parent stands between.
_LAUNCHER = """
import os, sys
quiet = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
child = os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ, file_actions=quiet)
_, status, used = os.wait4(child, 0)
print(used.ru_utime + used.ru_stime, used.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
sys.exit(status != 0)
"""


class _Cost(NamedTuple):
    cpu_s: float
    peak_mb: float


def _cost(*command: object) -> _Cost:
    done = subprocess.run(
        [sys.executable, "-S", "-c", _LAUNCHER, *map(str, command)], capture_output=True, text=True
    )
    if done.returncode:
        raise SpotfixError(f"{' '.join(map(str, command))} failed:\n{done.stderr}")
    cpu_s, peak_bytes = map(float, done.stdout.split())
    return _Cost(cpu_s, peak_bytes / 1e6)


def start_rows(work: Workload) -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "suburb.map")
        path.write_bytes(work.map.data)
        locate = [*_SPOTFIX, "locate", path, work.test_paths[0], "--no-gps", "--count", 1]
        numpy = [sys.executable, "-c", "import numpy"]
        ours, theirs = zip(*[(_cost(*locate), _cost(*numpy)) for _ in range(work.rounds)])
    ours_mb, theirs_mb = ([cost.peak_mb for cost in costs] for costs in (ours, theirs))
    return [
        slower("locate to its first fix, against import numpy", min(ours)[0], min(theirs)[0]),
        Row("  peak memory", f"{max(ours_mb):.0f} MB", f"{max(theirs_mb):.0f} MB"),
    ]


def build_rows(work: Workload) -> list[Row]:
    """The surveys cover more and more districts, so the map grows with them."""
    costs = []
    for scan_count in (100_000, 1_000_000):
        with tempfile.TemporaryDirectory() as folder:
            paths = []
            for number, trip in enumerate(_survey_of(work, scan_count)):
                paths.append(Path(folder, f"trip-{number:04}.csv"))
                paths[-1].write_text("".join(survey_lines(trip)))
            costs.append(_cost(*_SPOTFIX, "build", *paths, "-o", Path(folder, "large.map")))
    small, large = costs
    return [
        slower("build on 1,000,000 scans, against 100,000", large.cpu_s, small.cpu_s),
        Row("  peak memory", f"{large.peak_mb:.0f} MB", f"{small.peak_mb:.0f} MB"),
    ]


def _survey_of(work: Workload, scan_count: int) -> Iterator[list[Event]]:
    plane, trips = work.map.plane, [list(scans_with_gps(trip)) for trip in work.survey]
    for district in itertools.count():
        east_m, north_m = district_offset_m(district)
        north_e7, east_e7 = int(north_m / plane.north_m_per_e7), int(east_m / plane.east_m_per_e7)
        for trip in trips:
            events: list[Event] = []
            for scan, gps in trip[:scan_count]:
                if gps:
                    events.append(Gps(gps.time_ms, gps.lat_e7 + north_e7, gps.lon_e7 + east_e7))
                events.append(Scan(scan.time_ms, [in_district(c, district) for c in scan.cells]))
            yield events
            scan_count -= len(trip)
            if scan_count <= 0:
                return
