"""Every released command and flag still runs, and so do the released service files."""

import contextlib
import json
import os
import re
import shlex
import socket
import subprocess
import time
from pathlib import Path

import pytest
import serial

from spotfix_bridge import VirtualModem, load_profile
from spotfix_tools import read_events
from support import SPOTFIX, spotfix

FROZEN = Path(__file__).parent / "frozen"
READING = (
    "--interval 1 --gpx trip.gpx --clock-offset 0 --date-order dmy --encoding utf-8 "
    "--profile acme.profile"
)
LINES = (FROZEN / "commands.txt").read_text().replace("READING", READING).splitlines()
LIMIT_S = 120


def cases(replay):
    return [
        pytest.param(line, id=f"{line.split()[0]}-{number}")
        for number, line in enumerate(LINES, 1)
        if line.startswith("replay") == replay
    ]


@contextlib.contextmanager
def running(command, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, **pipes, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


def wait_for(path, process):
    deadline = time.monotonic() + LIMIT_S
    while not os.path.exists(path):
        assert process.poll() is None, process.stderr.read()
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_the_lines_use_every_released_flag():
    usages = (FROZEN / "usage.txt").read_text().split("usage: spotfix ")[1:]
    assert len(usages) == 11
    for usage in usages:
        used = {
            word for line in LINES if line.startswith(usage.split()[0]) for word in line.split()
        }
        assert set(re.findall(r"(?<![\w-])--?[a-z][a-z-]*", usage)) - used == {"-h"}


@pytest.mark.slow
@pytest.mark.parametrize("line", cases(replay=False))
def test_a_command(frozen, line):
    with contextlib.ExitStack() as stack:
        if "MODEM" in line:
            line = line.replace("MODEM", stack.enter_context(VirtualModem("trip.log")).port)
        if "ACME" in line:
            modem = VirtualModem(read_events("trip.csv"), load_profile("acme.profile"))
            line = line.replace("ACME", stack.enter_context(modem).port)
        with socket.create_server(("127.0.0.1", 0)) as unused:
            words = line.replace("FREE", str(unused.getsockname()[1])).split()
        done = spotfix(*words)
    assert done.returncode == 0, done.stderr
    outputs = ("-o", "--output", "--report", "--svg", "--geojson", "--record")
    written = [frozen / name for flag, name in zip(words, words[1:]) if flag in outputs]
    assert all(path.stat().st_size for path in written) and (written or done.stdout)


@pytest.mark.slow
@pytest.mark.parametrize("line", cases(replay=True))
def test_a_replay_answers(frozen, line):
    ours, theirs = os.openpty()
    with running([*SPOTFIX, *line.replace("WIRE", os.ttyname(theirs)).split()]) as replay:
        if "--link" in line:
            wait_for("modem", replay)
        port = os.open("modem", os.O_RDWR | os.O_NOCTTY) if "--link" in line else os.dup(ours)
        os.set_blocking(port, False)
        answer, deadline = b"", time.monotonic() + LIMIT_S
        while b"OK" not in answer and replay.poll() is None and time.monotonic() < deadline:
            os.write(port, b"AT\r")
            time.sleep(0.1)
            with contextlib.suppress(BlockingIOError):
                answer += os.read(port, 4096)
    for descriptor in (port, ours, theirs):
        os.close(descriptor)
    assert b"OK" in answer


@pytest.mark.slow
def test_results_keep_their_keys(frozen):
    keys = ["time", "lat", "lon", "accuracy", "speed", "heading", "source", "reason"]
    locate = ["locate", "town.map", "trip.csv", "--count", 1]
    assert set(keys) <= json.loads(spotfix(*locate).stdout).keys()
    assert spotfix(*locate, "--format", "csv").stdout.startswith(",".join(keys))
    then = json.loads((frozen / "eval.json").read_text())["fused"]
    now = json.loads(spotfix("eval", "town.map", "trip.csv", "--json").stdout)["fused"]
    assert then.keys() <= now.keys()
    assert then["trips"]["trip.csv"].keys() <= now["trips"]["trip.csv"].keys()
    assert re.fullmatch(r"spotfix \S+\nbackend: (c|numpy)\n", spotfix("--version").stdout)


@pytest.mark.slow
def test_the_service_serves_nmea_and_stops_cleanly(frozen):
    start = re.search(r"^ExecStart=\S+ (.*)", (frozen / "spotfix.service").read_text(), re.M)[1]
    with VirtualModem("trip.log") as modem:
        variables = {"MAP": "town.map", "PORT": modem.port, "OPTIONS": "", "/run/spotfix": "."}
        for name, value in variables.items():
            start = re.sub(rf"(\$\{{?)?{name}\}}?", value, start)
        with running([*SPOTFIX, *shlex.split(start)]) as service:
            wait_for("nmea", service)
            with serial.Serial("nmea", timeout=LIMIT_S) as port:
                assert port.read_until(b",A,5").endswith(b",A,5")  # an RMC at 55 degrees north
    assert service.returncode == 0


@pytest.mark.slow
def test_the_phones_script_feeds_locate(frozen):
    heard = [{"type": "gsm", "registered": True, "dbm": -60, "cid": 1011, "lac": 100}]
    scripts = {"location": "exit 1", "telephony-cellinfo": f"echo '{json.dumps(heard)}'"}
    for name, script in scripts.items():
        (frozen / f"termux-{name}").write_text(f"#!/bin/sh\n{script}\n")
        (frozen / f"termux-{name}").chmod(0o755)
    environment = {**os.environ, "PATH": f"{frozen}:{os.environ['PATH']}"}
    with running(["sh", "termux-stream.sh", "0.1"], env=environment) as stream:
        done = spotfix("locate", "town.map", "-", "--count", 2, stdin=stream.stdout)
    assert [json.loads(line)["source"] for line in done.stdout.splitlines()] == ["map"] * 2
