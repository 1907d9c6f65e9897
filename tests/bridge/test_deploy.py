"""The files in deploy/, run as their guides say."""

import grp
import json
import os
import re
import shlex
import subprocess
import tempfile
from contextlib import closing
from pathlib import Path

import pytest

from bridge.made_up import connect, fixes_until, free_port, scans, wait_for
from spotfix import Gps, Scan
from spotfix_bridge import VirtualModem
from support import ROOT, SPOTFIX, tool

UNIT = (ROOT / "deploy" / "spotfix.service").read_text()


def unit_commands(key, folder, **variables):
    """The unit's commands for one key, with its folders moved into ours."""
    for line in re.findall(rf"^{key}=[-+]*(.*)", UNIT, re.MULTILINE):
        line = re.sub(r"\$\{?(\w+)\}?", lambda found: str(variables[found[1]]), line)
        line = line.replace("/opt/spotfix/bin/spotfix", shlex.join(SPOTFIX))
        line = line.replace("/usr/sbin/gpsdctl", tool("gpsdctl"))
        line = line.replace("/var/lib/spotfix", str(folder / "state"))
        yield shlex.split(line.replace("/run/spotfix", str(folder)))


@pytest.fixture
def open_folder():
    """One that gpsd can enter after it has given up root."""
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o755)
        yield Path(folder)


@pytest.mark.slow
def test_the_service_feeds_gpsd_and_does_so_again_after_a_restart(
    town, town_map, start, open_folder
):
    port, control = free_port(), open_folder / "gpsd.sock"
    start("-N", "-S", port, "-F", control, program=[tool("gpsd")])
    wait_for(control.exists)
    environment = {**os.environ, "GPSD_SOCKET": str(control)}
    group = re.search(r"^Group=(.*)", UNIT, re.MULTILINE)[1]
    as_service = {"group": grp.getgrnam(group).gr_gid} if os.geteuid() == 0 else {}

    def run(key):
        for command in unit_commands(key, open_folder):
            subprocess.run(command, env=environment, check=True, timeout=120)

    with VirtualModem(scans(town.trip(1, "walk", 3000))) as modem:
        variables = {"MAP": town_map, "PORT": modem.port, "OPTIONS": "--interval 0.1"}
        for _ in range(2):
            (command,) = unit_commands("ExecStart", open_folder, **variables)
            service = start(program=command, **as_service)
            fixes_until(service, lambda fix: fix["source"] == "map")
            run("ExecStartPost")
            with closing(wait_for(lambda: connect(port))) as client:
                client.sendall(b'?WATCH={"enable":true,"json":true};')
                reports = map(json.loads, client.makefile())
                assert next(report for report in reports if "epx" in report)["status"] == 5
            service.terminate()
            assert service.wait(120) == 0
            run("ExecStopPost")
    assert (open_folder / "state" / "maps").is_dir()


def test_a_phone_is_its_own_gps_backup(town, town_map, start, tmp_path):
    """With stand-ins for the two commands: GPS answers once, then waits as it would indoors."""
    events = town.trip(1, "walk", 5)
    gps = next(event for event in events if isinstance(event, Gps))
    scan = next(event for event in events if isinstance(event, Scan))
    place = {"latitude": gps.lat, "longitude": gps.lon, "accuracy": 4.0, "provider": "gps"}
    heard = [
        {"type": "gsm", "registered": one.serving, "dbm": one.dbm, "cid": one.cell, "lac": one.area}
        for one in scan.cells
    ]
    os.mkfifo(tmp_path / "sky")
    scripts = {
        "termux-location": f"cat {shlex.quote(str(tmp_path / 'sky'))}",
        "termux-telephony-cellinfo": f"echo {shlex.quote(json.dumps(heard, indent=2))}",
    }
    for name, script in scripts.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    environment = {**os.environ, "PATH": f"{tmp_path}:{os.environ['PATH']}"}
    stream = start(0.2, program=["sh", ROOT / "deploy" / "termux-stream.sh"], env=environment)
    locate = start("locate", town_map, "-", stdin=stream.stdout)
    fixes_until(locate, lambda fix: fix["source"] == "map")
    (tmp_path / "sky").write_text(json.dumps(place, indent=2))
    found = fixes_until(locate, lambda fix: fix["source"] == "gps", 50)[-1]
    assert (found["lat"], found["lon"]) == pytest.approx((gps.lat, gps.lon), abs=1e-4)
    fixes_until(locate, lambda fix: fix["source"] == "map", 200)
