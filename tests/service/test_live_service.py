"""`spotfix serve` on ports, with the real gpsd."""

import itertools
import os
import socket
import subprocess
from contextlib import closing

import pytest

from benchmarks.service.live import drive, estimates, gpsd_reports, running, wait_for
from benchmarks.service.running import status, succeed, with_gps_edited
from spotfix_bridge import VirtualModem
from spotfix_bridge.live.pty import LinkedPty
from spotfix_bridge.nmea_out import sentence
from spotfix_tools.evaluation.scores import hide_gps, score
from support import SPOTFIX, tool

pytestmark = pytest.mark.slow


def epoch(second):
    time, place = f"10{second // 60 % 60:02d}{second % 60:02d}.00", "4807.0380,N,01131.0000,E"
    bodies = (
        f"GPRMC,{time},A,{place},0.0,84.4,010524,,,A",
        f"GPGGA,{time},{place},1,04,0.9,545.4,M,46.9,M,,",
        "GPGSA,A,3,04,05,09,12,,,,,,,,,1.8,0.9,1.5",
        "GPGSV,1,1,04,04,40,083,46,05,17,308,41,09,07,344,39,12,22,228,45",
    )
    return "".join(f"{sentence(body)}\r\n" for body in bodies).encode()


def test_with_no_map_and_no_modem_gps_reaches_gpsd_whole_and_systemd_is_told(tmp_path):
    tool("gpsd")
    state, nmea, seconds = tmp_path / "state", tmp_path / "nmea", itertools.count()
    ports = "--port", tmp_path / "modem", "--gps", tmp_path / "gps", "--nmea-pty", nmea
    systemd = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    systemd.bind(str(tmp_path / "notify"))
    systemd.settimeout(120)
    settings = {"NOTIFY_SOCKET": str(tmp_path / "notify"), "WATCHDOG_USEC": "300000"}
    command = *SPOTFIX, "serve", "--state", state, "--map", tmp_path / "absent.map", *ports
    with systemd, running(*command, env=os.environ | settings) as service:
        assert systemd.recv(99) == b"READY=1" and nmea.exists()
        assert [systemd.recv(99) for _ in range(3)] == [b"WATCHDOG=1"] * 3
        with gpsd_reports(nmea) as reports, closing(LinkedPty(str(tmp_path / "gps"))) as receiver:

            def is_whole():
                receiver.write(epoch(next(seconds)))
                fixes = [one for one in reports if one.get("altMSL") == 545.4 and one["mode"] == 3]
                skies = [one for one in reports if len(one.get("satellites", ())) == 4]
                return fixes and skies and (status(state)["devices"] or {}).get("gps") == "good"

            wait_for(is_whole, 120)
        assert "Connect the modem" in succeed("status", "--state", state)
        service.terminate()
        assert service.wait(120) == 0


def test_it_learns_through_a_modem_and_then_stands_in_for_gps(commute, tmp_path):
    tool("gpsd")
    state, test = tmp_path / "state", commute.trip(9)[:120]
    trip = with_gps_edited(commute.trip(0), lambda gps, second: 700j * (80 <= second < 100))
    drive(state, trip, unplug_at=30)
    assert status(state)["doubted_scans"] == pytest.approx(20, abs=2)
    found = score(estimates(drive(state, hide_gps(test)), test))
    assert found.scored > 30 and found.median_m < 50 and found.radius_holds > 0.9


def test_a_map_to_start_from_is_used_from_the_first_scan(commute, taught, tmp_path):
    with VirtualModem(hide_gps(commute.trip(9))) as modem:
        options = "--port", modem.port, "--clock", "interval", "--count", 5
        printed = succeed(
            "serve", "--state", tmp_path, "--map", max(taught.glob("maps/*")), *options
        )
    assert printed.count('"source":"map"') == 5 and status(tmp_path)["spots"]


def test_it_learns_in_the_background_and_makes_way_for_forget(commute, tmp_path):
    state, trip = tmp_path / "state", commute.trip(0)[:60]
    with VirtualModem(trip + commute.parking(trip, 9000), "sim7600") as modem:
        options = "--port", modem.port, "--clock", "interval", "--interval", 10
        command = *SPOTFIX, "serve", "--state", state, *options
        with running(*command, stderr=subprocess.PIPE) as service:
            assert any(line.startswith(b"learned") for line in service.stderr)
            assert status(state)["spots"]
            # Another thread writes the record of the devices, so it may lag.
            wait_for(lambda: status(state)["devices"]["radio"] == "LTE", 60)
            succeed("forget", "--state", state, "--all")
            played = modem.scans_played
            wait_for(lambda: modem.scans_played > played + 10, 120)
            assert (status(state)["spots"], status(state)["pending_scans"]) == (0, 0)
