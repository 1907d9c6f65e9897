"""record, replay, probe and a live locate, through real ptys and pyserial."""

import errno
import json
import os
import signal
import stat
from contextlib import closing

import pytest
import serial

from bridge.made_up import REPLY, fixes_until, parse, scans, stamped, trip, wait_for
from spotfix import Gps, Map, Scan, SpotfixError, Step, Tracker
from spotfix_bridge import VirtualModem
from spotfix_bridge.live.holders import other_holders
from spotfix_bridge.live.logs import LogFile
from spotfix_bridge.live.port import SerialPort
from spotfix_bridge.live.pty import LinkedPty
from spotfix_bridge.nmea_out import motion_sentences
from spotfix_bridge.virtual.render import log_text
from spotfix_tools import build_map, read_events
from spotfix_tools.simulation.town import make_town
from support import ROOT, real_data, spotfix

SCANS = 60
# Every dialect that reports neighbours, on each radio that there are real trips for.
ON_GSM = (
    "sim800 sim7000 sim7600 quectel quectel-2g ublox-2g ublox-3g telit siemens siemens-tc35 "
    "cinterion huawei wavecom"
)
ON_LTE = "sim7000 sim7600 quectel telit cinterion huawei nordic a7670 sierra fibocom intel"
SERVING_ONLY = [("lte-campus-tmobile", "huawei-stick"), ("nr-cicv-n78", "telit")]
TRIPS = [("gsm-jiading-a", name) for name in ON_GSM.split()]
TRIPS += [("lte-campus-tmobile", name) for name in ON_LTE.split()]
TRIPS += [("nr-cicv-n78", "fibocom"), *SERVING_ONLY]


@pytest.fixture(scope="module")
def real_maps(tmp_path_factory):
    folder = tmp_path_factory.mktemp("maps")

    def map_of(name):
        if not (folder / name).exists():
            surveys = sorted(real_data("trips", name, "survey").glob("*.csv"))
            (folder / name).write_bytes(build_map(map(read_events, surveys)).data)
        return folder / name

    return map_of


def live_and_recorded(map_path, port, log, *options):
    live = spotfix(
        "locate", map_path, "--port", port, "--clock", "interval", "--count", SCANS,
        "--record", log, *options,
    )  # fmt: skip
    assert live.returncode == 0, live.stderr
    return live.stdout.splitlines(), spotfix("locate", map_path, log, *options).stdout.splitlines()


@pytest.mark.slow
@pytest.mark.parametrize(("name", "dialect"), TRIPS)
def test_a_real_trip_through_each_dialect(name, dialect, real_maps, start, tmp_path):
    path = sorted(real_data("trips", name, "test").glob("*.csv"))[0]
    link, log = tmp_path / "modem", tmp_path / "trip.log"
    start("replay", path, "--link", link, "--dialect", dialect)
    wait_for(link.exists)
    live, recorded = live_and_recorded(real_maps(name), link, log, "--no-gps")
    assert live == recorded and len(live) == SCANS

    def heard(scan):
        return sorted((cell.cell or 0, cell.code or 0, max(cell.dbm, -110)) for cell in scan.cells)

    sent, got = scans(read_events(path)), scans(read_events(log))
    if (name, dialect) in SERVING_ONLY:
        own = [[(scan.cells[0].cell, scan.cells[0].dbm) for scan in one] for one in (got, sent)]
        assert own[0] == own[1][:SCANS]
    else:
        assert [heard(scan) for scan in got] == [heard(scan) for scan in sent[:SCANS]]
    assert sum(json.loads(line)["source"] == "map" for line in live) >= 0.9 * SCANS


@pytest.mark.slow
def test_a_wimax_trip_through_our_profile(tmp_path):
    town = make_town(1, "WIMAX", size_m=600)
    (tmp_path / "map").write_bytes(build_map([town.survey(0, "drive")]).data)
    events = scans(town.trip(1, "drive", SCANS + 5))
    with VirtualModem(events) as modem:
        live, recorded = live_and_recorded(tmp_path / "map", modem.port, tmp_path / "log")
    direct = Tracker(Map.open(tmp_path / "map")).locate(events[:SCANS])
    assert modem.dialect == "wimax" and live == recorded
    assert [json.loads(line)["lat"] for line in live] == pytest.approx(
        [fix.lat for fix in direct], abs=2e-5
    )


def test_a_log_is_answered_in_its_own_words(tmp_path):
    odd = REPLY.replace("+CENG: 0,", "+CENG:0,").replace(",05,05,", ",07,03,")
    (tmp_path / "log").write_text(stamped(odd))
    with VirtualModem(tmp_path / "log") as modem, serial.Serial(modem.port, timeout=120) as port:

        def ask(command):
            port.write(command + b"\r")
            return port.read_until(b"OK\r\n").decode()

        assert ask(b"ATE0") == "ATE0\r\r\nOK\r\n"
        assert "+CENG: 0,0" in ask(b"AT+CENG?")  # not set up yet, which costs no scan
        ask(b"at+ceng=1,1")
        assert ask(b"AT+CENG?").split() == odd.split()[1:]
        assert "ffff" in ask(b"AT+CENG?") and modem.wait(120)
    assert not os.path.lexists(modem.port)


def test_replay_feeds_a_real_serial_port(tmp_path):
    cable = LinkedPty(str(tmp_path / "cable"))
    with VirtualModem(trip("LTE"), "huawei", serial_port=cable.link):
        cable.write(b"AT^MONSC\r")
        assert b"^MONSC: LTE,262,01,1300,1A2D001,58,1A4,-70" in wait_for(cable.read)
    cable.close()


def test_a_dialect_that_cannot_tell_the_trip_is_refused():
    with pytest.raises(
        SpotfixError, match=r"sim800 reports GSM but the trip is on LTE; try quectel"
    ):
        VirtualModem(trip("LTE"), "sim800")


@pytest.mark.slow
def test_record_writes_a_private_log_with_gps_and_adds_to_it(tmp_path):
    log, events = tmp_path / "drive.log", trip("GSM", 40, gps=True)
    with VirtualModem(events) as modem:
        for _ in range(2):
            done = spotfix(
                "record", "--port", modem.port, "-o", log, "--clock", "gnss", "--count", 5
            )
            assert "5 scans, 5 with GPS" in done.stderr
    assert parse(log.read_bytes()) == events[:20]
    assert stat.S_IMODE(log.stat().st_mode) == 0o600


@pytest.mark.slow
def test_record_does_not_write_into_another_kind_of_file(town_map):
    before = town_map.read_bytes()
    with VirtualModem(trip()) as modem:
        done = spotfix("record", "--port", modem.port, "-o", town_map)
    assert done.returncode == 1 and "not a serial log" in done.stderr
    assert town_map.read_bytes() == before


@pytest.mark.slow
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_stopped_recording_is_whole(how, start, tmp_path):
    log = tmp_path / "drive.log"
    with VirtualModem(trip("GSM", 20_000)) as modem:
        record = start("record", "--port", modem.port, "-o", log, "--interval", 0.02)
        wait_for(lambda: log.exists() and log.stat().st_size > 3000)
        record.send_signal(how)
        assert record.wait(120) == (-how if how == signal.SIGKILL else 0)
    assert {len(scan.cells) for scan in parse(log.read_bytes())} == {3}
    assert "Traceback" not in record.stderr.read()


def test_probe_describes_the_modem():
    events = trip("LTE", gps=True)
    with VirtualModem(events, "quectel") as modem:
        done = spotfix("probe", "--port", modem.port)
    rows = dict(map(str.strip, line.split(":", 1)) for line in done.stdout.splitlines())
    assert (done.returncode, rows["dialect"], rows["GNSS"]) == (0, "quectel", "has a fix")
    assert rows["modem"] == "Quectel EC25 (virtual)"
    assert rows["serving"].startswith("LTE, network 262-01, area 420, cell 27447297")
    assert rows["neighbours"].startswith("2,") and rows["TA"].startswith("not reported")


def test_probe_gives_the_remedy_for_a_missing_sim():
    with VirtualModem(trip(), strict=True) as modem:
        modem.inject("no-sim")
        done = spotfix("probe", "--port", modem.port)
    assert done.returncode == 1 and "no SIM. Switch off, seat one" in done.stdout


@pytest.mark.slow
def test_a_busy_or_mute_port_gets_its_remedy(tmp_path):
    mute = LinkedPty(str(tmp_path / "mute"))
    with serial.Serial(mute.link, exclusive=True):
        assert "busy" in spotfix("probe", "--port", mute.link).stderr
    done = spotfix("probe", "--port", mute.link, "--baud", 9600)
    mute.close()
    assert done.returncode == 1 and "no answer to AT" in done.stderr


def test_a_port_that_another_program_reads_is_busy_and_the_program_is_named(start, tmp_path):
    link = LinkedPty(str(tmp_path / "port"))
    reader = start(link.link, program=["cat"])
    wait_for(lambda: other_holders(link.link))
    with pytest.raises(SpotfixError, match=rf"busy: cat \(process {reader.pid}\)"):
        SerialPort(link.link, 9600, print)
    link.close()


def test_a_reader_that_comes_later_is_not_taken_for_an_unplugging(monkeypatch, tmp_path):
    def robbed(size):
        raise serial.SerialException("device reports readiness to read but returned no data")

    link, messages = LinkedPty(str(tmp_path / "port")), []
    port = SerialPort(link.link, 9600, messages.append)
    monkeypatch.setattr(serial.Serial, "read", lambda self, size: robbed(size))
    port.read(1)
    link.close()
    assert len(messages) == 1 and "busy" in messages[0]


@pytest.mark.slow
def test_our_own_service_is_named_when_it_has_the_port(start, tmp_path):
    with VirtualModem(trip(count=300)) as modem:
        service = start("serve", "--state", tmp_path / "state", "--port", modem.port)
        wait_for(lambda: modem.scans_played)
        done = spotfix("probe", "--port", modem.port)
    assert f"spotfix serve (process {service.pid})" in done.stderr
    assert "ModemManager" not in done.stderr


def test_a_missing_permission_gets_its_remedy(monkeypatch):
    def refuse(*arguments, **options):  # root, who runs CI, may open anything
        raise serial.SerialException(errno.EACCES, "could not open port")

    monkeypatch.setattr(serial, "Serial", refuse)
    with pytest.raises(SpotfixError, match="usermod -aG dialout"):
        SerialPort("modem", 9600, print)


@pytest.mark.slow
def test_a_link_never_replaces_a_file(tmp_path):
    (tmp_path / "log").write_text(REPLY)
    done = spotfix("replay", tmp_path / "log", "--link", tmp_path / "log")
    assert done.returncode == 1 and (tmp_path / "log").read_text() == REPLY


@pytest.mark.slow
def test_a_link_is_taken_over_only_from_a_run_that_was_killed(start, tmp_path):
    log, link = tmp_path / "log", tmp_path / "modem"
    log.write_text(REPLY)
    first = start("replay", log, "--link", link, "--loop")
    wait_for(link.exists)
    device = link.readlink()
    second = spotfix("replay", log, "--link", link, timeout=30)
    assert second.returncode == 1 and "another run of Spotfix is using it" in second.stderr
    assert link.readlink() == device

    first.kill()
    first.wait()
    # The first of these may be given the very pty that the killed run had.
    with closing(LinkedPty(str(tmp_path / "other"))), closing(LinkedPty(str(link))) as pty:
        assert os.readlink(link) == pty.device
    assert not [path for path in tmp_path.iterdir() if "modem" in path.name]


@pytest.mark.slow
def test_locate_outlives_an_unplugged_port_and_takes_a_new_map(town, town_map, start, tmp_path):
    map_path, log = tmp_path / "live.map", tmp_path / "log"
    map_path.write_bytes(build_map([trip("LTE", 60, gps=True)]).data)
    with VirtualModem(scans(town.trip(1, "drive", 3000))) as modem:
        locate = start(
            "locate", map_path, "--port", modem.port, "--interval", 0.05, "--record", log
        )
        wait_for(lambda: modem.scans_played > 2)
        assert fixes_until(locate, lambda fix: True)[0]["source"] == "none"
        map_path.write_bytes(town_map.read_bytes())  # in place, as cp does
        fixes_until(locate, lambda fix: fix["source"] == "map")
        modem.inject("unplug", 0.5)
        for message in locate.stderr:
            if "the port is back" in message:
                break
        before = len(parse(log.read_bytes()))
        wait_for(lambda: len(parse(log.read_bytes())) > before + 2)
        locate.terminate()
        assert locate.wait(120) == 0
    assert len(parse(log.read_bytes())[-1].cells) > 1


def test_the_link_of_a_killed_replay_is_not_followed_to_the_next_owner_of_its_pty(monkeypatch):
    with VirtualModem(trip()) as modem:
        port = SerialPort(modem.port, 9600, print)
        port.close()
        with monkeypatch.context() as patch:  # no test can choose a pty's number
            patch.setattr(os.path, "exists", lambda path: False)
            port.read(0)
        port.read(0)
        assert port.openings == 1
        modem.inject("unplug", 0.1)  # which makes the link anew
        with serial.Serial(modem.port) as client:
            client.write(b"AT+CENG=1,1\rAT+CENG?\r")
            wait_for(lambda: port.read(0) or port.openings == 2)
        port.close()


def test_steps_from_a_file_start_with_the_run(tmp_path):
    steps, log = tmp_path / "steps.csv", tmp_path / "log"
    rows = [f"2019-01-17T12:20:1{second}Z,{second + 1},90\n" for second in range(4)]
    steps.write_text("time,distance,heading\n" + "".join(rows))
    with VirtualModem(trip()) as modem:
        options = "--steps", steps, "--clock", "interval", "--count", 4
        assert spotfix("record", "--port", modem.port, "-o", log, *options).returncode == 0
    read = [getattr(event, "distance_m", "scan") for event in parse(log.read_bytes())]
    assert read == [1, "scan", 2, "scan", 3, "scan", 4, "scan"]


@pytest.mark.slow
def test_gps_and_steps_from_other_ports(town, town_map, start, tmp_path):
    events, log = town.trip(1, "drive", 3000), tmp_path / "log"
    gps = next(event for event in events if isinstance(event, Gps))
    receiver, counter = LinkedPty(str(tmp_path / "gps")), LinkedPty(str(tmp_path / "steps"))

    def both_are_logged():
        receiver.write(f"\xff\r\n{motion_sentences(gps)[-1]}\r\n".encode())
        counter.write(b"$PSTEP,0.5,90\r\n")
        return log.exists() and {type(one) for one in parse(log.read_bytes())} == {Gps, Step, Scan}

    with VirtualModem(scans(events)) as modem:
        options = "--gps", receiver.link, "--steps", counter.link, "--interval", 0.05
        start("record", "--port", modem.port, "-o", log, *options)
        wait_for(both_are_logged)
    receiver.close()
    counter.close()


@pytest.mark.slow
def test_the_survey_log_is_capped_and_has_only_scans_with_gps(town, town_map, start, tmp_path):
    (tmp_path / "trip").write_text("".join(map(log_text, town.trip(1, "drive", 200))))
    link, log = tmp_path / "modem", tmp_path / "survey.log"
    start(
        "replay",
        tmp_path / "trip",
        "--link",
        link,
        "--gps-outage",
        "170..180",
        "--gps-outage",
        "180-190",
    )
    wait_for(link.exists)
    options = "--clock", "gnss", "--survey-log", log, "--survey-log-size", "40k", "--count", 195
    assert spotfix("locate", town_map, "--port", link, *options).returncode == 0
    kept = (tmp_path / "survey.log.1").read_bytes() + log.read_bytes()
    events = parse(kept)
    assert 20_000 < len(kept) <= 40 * 1024
    assert len(scans(events)) - sum(isinstance(event, Gps) for event in events) <= 3


def test_a_survey_log_that_was_taken_away_begins_anew(tmp_path):
    path = tmp_path / "survey.log"
    log = LogFile(str(path), 1 << 20)
    log.write(b"[1] learned\n")
    path.unlink()
    log.write(b"[2] new\n")
    log.close()
    assert path.read_bytes() == b"[2] new\n"


def test_the_manuals_example_runs(tmp_path, monkeypatch):
    example = (ROOT / "docs" / "replay.md").read_text().split("```python")[1].split("```")[0]
    (tmp_path / "log").write_text("".join(log_text(scan, "quectel") for scan in trip("LTE")))
    (tmp_path / "trip.csv").write_text(spotfix("scans", tmp_path / "log").stdout)
    monkeypatch.chdir(tmp_path)
    exec(example.replace("timeout=5", "timeout=120"), {})


def test_the_manuals_poller_example_runs():
    names = {}
    exec((ROOT / "docs" / "modems.md").read_text().split("```python")[1].split("```")[0], names)
    with VirtualModem(trip("LTE", gps=True)) as modem, closing(names["events"](modem.port)) as read:
        gps, scan = next(read), next(read)
    assert (gps.lat_e7, scan.cells) == (481_173_000, trip("LTE")[0].cells)


def test_a_full_disk_does_not_stop_the_fixes(town, town_map):
    with VirtualModem(town.trip(1, "drive", 30)) as modem:
        options = "--clock", "interval", "--count", 10, "--record", "/dev/full"
        done = spotfix("locate", town_map, "--port", modem.port, *options)
    assert len(done.stdout.splitlines()) == 10 and done.stderr.count("No space left") == 1
