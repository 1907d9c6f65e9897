"""The whole chain: a virtual modem, a pty, the service, another pty and the real gpsd."""

import contextlib
import json
import shutil
import socket
import subprocess
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

from benchmarks.accuracy.runs import cell
from benchmarks.accuracy.scenarios import Trip
from benchmarks.accuracy.sets import load
from benchmarks.service.running import SPOTFIX, Rows, metres_apart, status, with_gps_edited
from spotfix import Fix, Gps, Map, Scan, Tracker
from spotfix_bridge import VirtualModem
from spotfix_tools import build_map
from spotfix_tools.evaluation.scores import Outcome, compare, hide_gps, score

Report = dict[str, Any]
_T = TypeVar("_T")

_DARK_ZONE = 51.5169, 7.4702, 300.0
_ESTIMATED = 5
_AXIS_TO_RADIUS = 1.25


def wait_for(condition: Callable[[], _T | None], timeout_s: float = 600) -> _T:
    give_up_s = time.monotonic() + timeout_s
    while not (result := condition()):
        if time.monotonic() > give_up_s:
            raise TimeoutError("gave up waiting")
        time.sleep(0.02)
    return result


@contextlib.contextmanager
def running(*command: object, **options: Any) -> Iterator["subprocess.Popen[bytes]"]:
    options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, **options}
    with subprocess.Popen([str(word) for word in command], **options) as process:
        try:
            yield process
        finally:
            process.kill()


@contextlib.contextmanager
def gpsd_reports(device: Path) -> Iterator[list[Report]]:
    """Starts a gpsd of our own on loopback. The list grows as it reports."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]

    def connect() -> socket.socket | None:
        with contextlib.suppress(ConnectionRefusedError):
            return socket.create_connection(("127.0.0.1", port))
        return None

    reports: list[Report] = []

    def listen(client: socket.socket) -> None:
        with client, client.makefile() as lines, contextlib.suppress(OSError, ValueError):
            client.sendall(b'?WATCH={"enable":true,"json":true};')
            for line in lines:
                reports.append(json.loads(line))

    gpsd = shutil.which("gpsd") or "/usr/sbin/gpsd"
    with running(gpsd, "-N", "-n", "-b", "-S", port, device):
        listener = threading.Thread(target=listen, args=[wait_for(connect)])
        listener.start()
        wait_for(lambda: reports)
        yield reports
    listener.join()


def drive(state: Path, trip: Trip, *options: object, unplug_at: int = 0) -> list[Report]:
    """One start of the service, with the modem plugged in afterwards. Gives gpsd's positions."""
    modem_link, nmea = state.with_name("modem"), state.with_name("nmea")
    command = "serve", "--state", state, "--port", modem_link, "--nmea-pty", nmea, "--clock", "gnss"
    with running(*SPOTFIX, *command, *options) as service:
        wait_for(nmea.exists)
        with gpsd_reports(nmea) as reports, VirtualModem(trip, link=modem_link) as modem:
            if unplug_at:
                wait_for(lambda: modem.scans_played >= unplug_at)
                modem.inject("unplug", 2)
            modem.wait(600)
        service.terminate()
        if service.wait(600):
            raise RuntimeError(f"the service exited with {service.returncode}")
    return [one for one in reports if one["class"] == "TPV" and "lat" in one and "time" in one]


def estimates(reports: list[Report], trip: Trip) -> list[Outcome]:
    """gpsd's estimated positions, beside the truth. It may change the date, so that is not used."""
    by_second = {one["time"][11:19]: one for one in reports if one.get("status") == _ESTIMATED}
    fixes, wanted = [], []
    for scan in [event for event in trip if isinstance(event, Scan)]:
        one = by_second.get(time.strftime("%H:%M:%S", time.gmtime(scan.time_ms // 1000)), {})
        wanted.append("epx" in one)
        lat_e7, lon_e7 = (round(one.get(key, 0) * 1e7) for key in ("lat", "lon"))
        fixes.append(Fix(scan.time_ms, lat_e7, lon_e7, _AXIS_TO_RADIUS * one.get("epx", 0)))
    return [outcome for outcome, is_wanted in zip(compare(fixes, trip), wanted) if is_wanted]


def _is_dark(gps: Gps) -> bool:
    return metres_apart(gps, *_DARK_ZONE[:2]) < _DARK_ZONE[2]


def through_gpsd(folder: Path) -> Rows:
    """Real trips (lte-urban-tmobile), edited. Each is a restart, and all cross a dark zone.

    In the third the modem is unplugged, and in the fourth GPS jumps 500 m for a minute. The test
    trips have no GPS. `build` gets the same survey with no false GPS.
    """
    data, state = load("lte-urban-tmobile"), folder / "state"
    survey = [with_gps_edited(t, lambda gps, _: None if _is_dark(gps) else 0) for t in data.survey]
    for number, trip in enumerate(survey, 1):
        if number == 4:
            trip = with_gps_edited(trip, lambda _, second: 500j * (200 <= second < 260))
        drive(state, trip, unplug_at=100 * (number == 3))
    served = [one for trip in data.test for one in estimates(drive(state, hide_gps(trip)), trip)]
    spot_map = Map(build_map(survey).data)
    built = [one for t in data.test for one in compare(Tracker(spot_map).locate(hide_gps(t)), t)]
    yield ["Scans", "From gpsd", "Median, m", "`build`, m", "Radius holds"]
    for label, zones in (("All", (False, True)), ("In the dark zone", (True,))):
        ours, theirs = (
            score(one for one in found if one.truth and _is_dark(one.truth) in zones)
            for found in (served, built)
        )
        share = f"{ours.scored / theirs.scored:.0%}"
        medians = cell(ours.median_m, ".1f"), cell(theirs.median_m, ".1f")
        yield [label, share, *medians, f"{ours.radius_holds:.0%}"]
    yield ["Left out as doubted", str(status(state)["doubted_scans"]), "", "", ""]
