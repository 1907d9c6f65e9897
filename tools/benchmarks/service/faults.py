"""Kills and a full disk."""

import contextlib
import json
import os
import random
import shutil
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.service.running import SPOTFIX, Commute, Rows, serve, status, write_trip
from spotfix import Map

_KILLS = 200
_KILLS_A_STATE = 100


def kept_scans(state: Path) -> int:
    """Every map on disk must open."""
    for path in state.glob("maps/*.map"):
        Map(path.read_bytes(), str(path))
    facts = status(state)
    return int(facts["scans"] + facts["doubted_scans"] + facts["pending_scans"])


def kill_after(state: Path, trip: Path, fixes: int, delay_s: float) -> int:
    """Kills the service that long after that many fixes. Gives the number that it had printed."""
    command = [*SPOTFIX, "serve", "--state", str(state), str(trip)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as service:
        assert service.stdout
        printed = sum(1 for _ in zip(range(fixes), service.stdout))
        with contextlib.suppress(subprocess.TimeoutExpired):
            service.wait(delay_s)
        service.kill()
        return printed + len(service.stdout.readlines())


def kills(folder: Path) -> Rows:
    """SIGKILL at random moments of starting, recording and learning, on simulated trips."""
    commute, rng = Commute(1200), random.Random(0)
    most_lost = twice = in_learning = 0
    for number in range(_KILLS):
        state, trip = folder / f"state-{number // _KILLS_A_STATE}", commute.trip(number)
        path, scans = write_trip(folder / "next.csv", trip), len(trip) // 2
        if not state.exists():
            serve(state, [commute.trip(_KILLS + 1)])
            began_s = time.monotonic()
            kill_after(state, path, scans, 600)
            whole_s = time.monotonic() - began_s
        before = kept_scans(state)
        moments = [(0, rng.uniform(0, whole_s)), (rng.randrange(scans), 0.0)]
        moments += [(scans, rng.uniform(0, whole_s / 2))]
        printed = kill_after(state, path, *rng.choice(moments))
        gained, facts = kept_scans(state) - before, status(state)
        most_lost = max(most_lost, printed - gained)
        in_learning += printed == scans and facts["pending_scans"] > 0
        if number % _KILLS_A_STATE == _KILLS_A_STATE - 1:
            if serve(state, [trip], "--no-gps")[-1].source != "map":
                raise RuntimeError("it restarted with no map")
            newest = max(state.glob("maps/*.map"), key=os.path.getmtime)
            twice += max(Map.open(newest).survey_scans - status(state)["scans"], 0)
    yield ["Kills", "While learning", "Most scans lost", "Scans learned twice"]
    yield [str(_KILLS), str(in_learning), str(most_lost), str(twice)]


def full_disk(folder: Path) -> Rows:
    """A real file system, filled to the last byte before three trips of which each is killed."""
    mount = 'mount -t tmpfs -o size=12m none "$1" && exec "$2" -m benchmarks.service.faults "$1"'
    (folder / "disk").mkdir()
    command = ["unshare", "-rm", "sh", "-c", mount, "sh", str(folder / "disk"), sys.executable]
    yield ["Scans fed", "Most scans lost", "Fixes from the map after", "Waiting once there is room"]
    yield json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def _fill(disk: Path) -> None:
    commute, state = Commute(), disk / "state"
    serve(state, map(commute.trip, range(3)))
    paths = [write_trip(disk.parent / f"{n}.csv", commute.trip(n)) for n in range(3, 7)]
    with contextlib.suppress(OSError):
        (disk / "filler").write_bytes(bytes(shutil.disk_usage(disk).total))
    fed = most_lost = 0
    for path in paths[:3]:
        before, printed = kept_scans(state), kill_after(state, path, 150, 0)
        fed, most_lost = fed + printed, max(most_lost, printed - kept_scans(state) + before)
    blind = [*SPOTFIX, "serve", "--state", str(state), "--no-gps", str(paths[3])]
    lines = subprocess.run(blind, capture_output=True, text=True).stdout.splitlines()
    share = sum(json.loads(line)["source"] == "map" for line in lines) / len(lines)
    (disk / "filler").unlink()
    serve(state, [commute.trip(7)])
    print(
        json.dumps([str(fed), str(most_lost), f"{share:.0%}", str(status(state)["pending_scans"])])
    )


if __name__ == "__main__":
    _fill(Path(sys.argv[1]))
