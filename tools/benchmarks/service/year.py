"""A year of commuting in one run of the service."""

import subprocess
import time
from pathlib import Path

from benchmarks.accuracy.scenarios import Trip, later
from benchmarks.service.live import running, wait_for
from benchmarks.service.running import SPOTFIX, Commute, Rows, blind_score
from spotfix.projection import Plane
from spotfix_tools.outputs.survey_csv import survey_lines
from spotfix_tools.service.storage.folder import State

_HOLIDAY = range(200, 214)
_REPORTED_DAYS = (14, 90, 199, 214, 364)
_PARKED_S = 200
_EVENING_MS = 9 * 3_600_000
_DAY_MS = 86_400_000


def proc_figure(pid: int, file: str, name: str) -> int:
    lines = Path(f"/proc/{pid}/{file}").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(f"{name}:"))


def there_and_back(commute: Commute, day: int) -> Trip:
    out = later(commute.trip(2 * day), -day * _DAY_MS)
    back = later(commute.trip(2 * day + 1, back=True), _EVENING_MS - (day + 1) * _DAY_MS)
    return out + commute.parking(out, _PARKED_S) + back + commute.parking(back, _PARKED_S)


def year(folder: Path) -> Rows:
    """Simulated: 2 km each way on weekdays, and from day 200 two weeks 700 km away."""
    home, away = Commute(2000), Commute(2000, Plane(555_000_000, 146_000_000), seed=1)
    state, printed = folder / "state", folder / "fixes"
    tests = [home.trip(1000 + number, back=number % 2 == 1) for number in range(4)]
    command = *SPOTFIX, "serve", "--state", state, "-", "--format", "csv"
    yield [
        "Day",
        "Memory, MB",
        "Disk, MB",
        "Written a day, kB",
        "Median at home, m",
        "Radius holds",
    ]
    with (
        printed.open("wb") as sink,
        running(*command, stdin=subprocess.PIPE, stdout=sink) as service,
    ):
        assert service.stdin
        last_ms = days = written = 0
        for day in range(365):
            if day % 7 < 5 or day in _HOLIDAY:
                events = there_and_back(away if day in _HOLIDAY else home, day)
                lines = list(survey_lines(events))
                service.stdin.write("".join(lines[bool(last_ms) :]).encode())
                service.stdin.flush()
                last_ms, days = events[-1].time_ms, days + 1
            if day in _REPORTED_DAYS:
                wait_for(lambda: _is_waiting_for_input(service.pid))
                before, written = written, proc_figure(service.pid, "io", "wchar") - sink.tell()
                found = blind_score(state, tests)
                yield [
                    str(day),
                    f"{proc_figure(service.pid, 'status', 'VmRSS') / 1024:.0f}",
                    f"{State(state).size_bytes() / 1e6:.1f}",
                    f"{(written - before) / days / 1e3:.0f}",
                    f"{found.median_m:.1f}",
                    f"{found.radius_holds:.0%}",
                ]
                days = 0


def _is_waiting_for_input(pid: int) -> bool:
    def activity() -> tuple[int, str]:
        return proc_figure(pid, "io", "syscw"), Path(f"/proc/{pid}/stat").read_text().split()[2]

    before = activity()
    time.sleep(1)
    return activity() == before and before[1] == "S"
