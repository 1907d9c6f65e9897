"""NMEA out and GPS in, with the real gpsd daemon on loopback."""

import itertools
import json
import re
import socket
from contextlib import closing

import pytest

from bridge.made_up import START_MS, connect, fixes_until, free_port, scans, wait_for
from spotfix import Fix, Gps
from spotfix_bridge import VirtualModem, encode_fix
from spotfix_bridge.live.gpsd import Gpsd
from spotfix_bridge.live.sinks import PtySink, TcpSink
from support import tool

ESTIMATED = 5


@pytest.fixture
def gpsd(start):
    def serve(device):
        port = free_port()
        start("-N", "-n", "-b", "-S", port, device, program=[tool("gpsd")])
        wait_for(lambda: connect(port)).close()
        return port

    return serve


@pytest.mark.slow
def test_gpsd_has_an_unbroken_run_of_fixes_across_an_outage(town, town_map, start, gpsd, tmp_path):
    reports, link = {}, tmp_path / "nmea"

    def walk():
        """GPS fails for 30 scans, once gpsd is reporting."""
        missed = 0
        for event in town.trip(1, "walk", 2000):
            if isinstance(event, Gps) and len(reports) > 5 and missed < 30:
                missed += 1
            else:
                yield event

    def phases():
        estimated = (report.get("status") == ESTIMATED for report in reports.values())
        return [(key, len(list(run))) for key, run in itertools.groupby(estimated)]

    with VirtualModem(walk()) as modem:
        options = "--interval", 0.1, "--nmea-pty", link
        locate = start("locate", town_map, "--port", modem.port, *options)
        fixes_until(locate, lambda fix: fix["source"] == "gps")
        with closing(connect(gpsd(link))) as client:
            client.sendall(b'?WATCH={"enable":true,"json":true};')
            for line in client.makefile():
                report = json.loads(line)
                if report["class"] == "TPV" and "time" in report:
                    reports[report["time"]] = report
                    if modem.scans_played > 1500 or (len(phases()) > 2 and phases()[-1][1] > 5):
                        break
        locate.terminate()
        printed = [json.loads(line) for line in locate.stdout]
    times = list(reports)[3:-1]
    fixes = {re.sub(r"(:\d\d)Z", r"\1.000Z", fix["time"]): fix for fix in printed}
    fixes = {time: fix for time, fix in fixes.items() if times[0] <= time <= times[-1]}
    assert list(fixes) == times
    for time, fix in fixes.items():
        report = reports[time]
        assert report["mode"] >= 2
        assert (report["lat"], report["lon"]) == pytest.approx((fix["lat"], fix["lon"]), abs=2e-5)
        assert (report.get("status") == ESTIMATED) == (fix["source"] != "gps")
        if fix["source"] != "gps":
            assert report["epx"] == report["epy"] == pytest.approx(0.8 * fix["accuracy"], abs=1)
    assert [estimated for estimated, _ in phases()[:3]] == [False, True, False]


def test_gpsd_as_the_source_leaves_out_what_we_sent_it(gpsd, tmp_path):
    with closing(PtySink(str(tmp_path / "receiver"))) as receiver:
        port = gpsd(tmp_path / "receiver")
        theirs = Gpsd("127.0.0.1", port, lambda device: False, print)
        ours = Gpsd("127.0.0.1", port, receiver.is_named, print)
        heard, looped, epochs = [], [], iter(range(10**6))

        def exchange():
            epoch = next(epochs)
            source, lat_e7 = ("gps", 481_173_000) if epoch % 2 else ("map", 400_000_000)
            fix = Fix(START_MS + epoch * 1000, lat_e7, 115_166_670, 10.0, 5.0, 90.0, source)
            receiver.send(encode_fix(fix).encode())
            heard.extend(line for line in theirs.read(0) if "RMC" in line)
            looped.extend(ours.read(0))
            return len(heard) >= 20

        wait_for(exchange)
        theirs.close()
        ours.close()
    assert {line.split(",")[3] for line in heard} == {"4807.038000"} and looped == []


def test_a_missing_gpsd_is_reported_once():
    messages = []
    with closing(Gpsd("127.0.0.1", free_port(), lambda device: False, messages.append)) as source:
        wait_for(lambda: source.read(0) or messages)
        assert source.read(0) == []
    assert len(messages) == 1 and "Is gpsd running?" in messages[0]


@pytest.mark.slow
def test_nmea_on_tcp_is_served_on_loopback(town, town_map, start):
    port = free_port()
    with VirtualModem(scans(town.trip(1, "drive", 3000))) as modem:
        options = "--interval", 0.05, "--nmea-tcp", port
        locate = start("locate", town_map, "--port", modem.port, *options)
        fixes_until(locate, lambda fix: fix["source"] == "map")
        with closing(connect(port)) as client:
            lines = client.makefile()
            assert [lines.readline()[:6] for _ in range(3)] == ["$GPRMC", "$GPGBS", "$GPGST"]
    with open("/proc/net/tcp") as table:
        assert f"0100007F:{port:04X} 00000000:0000" in table.read()


def test_a_client_that_never_reads_stalls_nothing(tmp_path):
    data = encode_fix(Fix(START_MS, 1, 2, 50.0, source="map")).encode()
    with closing(TcpSink("127.0.0.1", 0)) as tcp, closing(PtySink(str(tmp_path / "pty"))) as pty:
        dead, alive, gone = (connect(tcp.port) for _ in range(3))
        gone.close()
        for _ in range(5000):
            tcp.send(data)
            pty.send(data)
            assert alive.recv(len(data), socket.MSG_WAITALL) == data
        assert 0 < len(dead.makefile("rb").read()) < 5000 * len(data)  # it was dropped
        dead.close()
        alive.close()
