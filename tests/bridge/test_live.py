"""The live loop: its clock, its sleep, and what it passes on to NMEA clients."""

import itertools
import re
from contextlib import closing

import pynmea2
import pytest

from benchmarks.soak import INTERVAL_MS, Wire
from bridge.made_up import START_MS, parse, scans, trip, wait_for
from spotfix import Fix, Gps, Scan, SpotfixError
from spotfix_bridge import VirtualModem
from spotfix_bridge.dialects.dialect import find_dialect
from spotfix_bridge.live.clocks import CLOCKS, GnssClock, monotonic_ms
from spotfix_bridge.live.logs import LogFile
from spotfix_bridge.live.port import SerialPort
from spotfix_bridge.live.relay import Relay
from spotfix_bridge.live.session import Batch, Session
from spotfix_bridge.live.sleep import Sleeper
from spotfix_bridge.nmea_out import motion_sentences, no_fix_sentence, sentence
from spotfix_bridge.parsing.readings import Gnss
from spotfix_bridge.poller import Poller
from spotfix_bridge.virtual.model import ModemModel
from support import spotfix

EPOCH = [
    sentence("GNRMC,101500.00,A,4807.0380,N,01131.0000,E,12.4,84.4,010524,,,A"),
    sentence("GNGGA,101500.00,4807.0380,N,01131.0000,E,1,08,0.9,545.4,M,46.9,M,,"),
    sentence("GNGSA,A,3,04,05,09,12,24,25,29,31,,,,,1.8,0.9,1.5"),
    sentence("GPGSV,1,1,02,04,40,083,46,05,17,308,41"),
]


class Receiver:
    """Speaks once a second, and has a fix from `fix_from_ms` on."""

    def __init__(self, wire, fix_from_ms):
        self.wire, self.fix_from_ms, self.spoken_ms = wire, fix_from_ms, -1

    def read(self, time_ms):
        now_ms = self.wire.now_ms // 1000 * 1000
        if now_ms == self.spoken_ms:
            return []
        self.spoken_ms = now_ms
        if now_ms < self.fix_from_ms:
            return [no_fix_sentence(START_MS + now_ms)]
        return motion_sentences(Gps(START_MS + now_ms, 481_173_000 + now_ms, 115_166_670))


class VoidWire(Wire):
    """A modem whose own receiver sends void sentences on the AT port."""

    def read(self, wait_ms):
        data = re.sub(rb"\$GP.*\n", b"", super().read(wait_ms))  # the replay's own time
        return data + "".join(f"\r\n{one}\r\n" for one in self.receiver.read(0)).encode()


@pytest.mark.parametrize("on_at_port", [False, True])
def test_the_gnss_clock_keeps_the_true_rate_when_it_starts_in_an_outage(on_at_port):
    modem = ModemModel(trip("GSM", 5000), find_dialect("telit"))
    wire = (VoidWire if on_at_port else Wire)(modem)
    wire.receiver = Receiver(wire, fix_from_ms=20_000)
    clock = GnssClock(INTERVAL_MS, 0, lambda: 1_700_000_000_000 + wire.now_ms)
    sources = [] if on_at_port else [wire.receiver]
    poller = Poller(gnss=False)
    session = Session(wire, poller, clock, INTERVAL_MS, print, sources, lambda: wire.now_ms)
    times_ms = []
    for batch in itertools.takewhile(lambda _: wire.now_ms < 40_000, session.batches()):
        for scan in scans(batch.events):
            assert abs(scan.time_ms - START_MS - wire.now_ms) <= 1500
            times_ms.append(scan.time_ms)
    assert 36 <= len(times_ms) <= 44 and times_ms == sorted(set(times_ms))


def test_one_wild_time_from_the_receiver_does_not_move_the_clock():
    clock = GnssClock(INTERVAL_MS, 0)
    clock.settle()
    for host_ms, told_ms in [
        (0, 0),
        (1000, 1000),
        (2000, 9_000_000),
        (3000, 3000),
        (4000, -60_000),
    ]:
        clock.take_gnss(Gnss(START_MS, told_ms, Gps(0, 1, 1)), host_ms)
        assert clock.now_ms(host_ms) == START_MS + host_ms


def test_between_polls_it_sleeps():
    class Counting(Sleeper):
        sleeps = 0

        def sleep(self, descriptors, wait_ms):
            self.sleeps += wait_ms > 0
            super().sleep(descriptors, wait_ms)

    with VirtualModem(trip("GSM", 99, gps=True)) as modem, closing(Counting()) as sleeper:
        port = SerialPort(modem.port, 115200, print)
        clock = CLOCKS["monotonic"](300, monotonic_ms())
        session = Session(port, Poller(), clock, 300, print, sleeper=sleeper)
        polls = (sleeper.sleeps for batch in session.batches() if scans(batch.events))
        first, *_, last = itertools.islice(polls, 1, 5)
        port.close()
    assert last - first <= 3 * 10


def test_a_port_that_is_not_required_may_come_later(tmp_path):
    messages = []
    port = SerialPort(str(tmp_path / "modem"), 9600, messages.append, required=False)
    assert port.read(0) == b"" and "no such port" in port.problem
    with VirtualModem(trip(), link=tmp_path / "modem"):
        wait_for(lambda: port.read(0) or port.openings)
        port.close()
    assert not port.problem and len(messages) == 2


def relayed(relay, sentences, source):
    fix = Fix(START_MS, 481_173_000, 115_166_670, 20.0, source=source)
    passed = relay.text(Batch(b"", [], sentences=sentences), [], fix)
    return (passed + relay.text(Batch(b"", []), [fix], fix)).split()


def test_a_believed_receiver_passes_unchanged_and_alone():
    assert relayed(Relay(), EPOCH, "gps") == EPOCH


def test_of_a_receiver_in_doubt_only_the_sky_passes():
    sky, rmc, *errors = relayed(Relay(), EPOCH, "map")
    assert sky == EPOCH[-1] and pynmea2.parse(rmc).data[11] == "E"
    assert [one[3:6] for one in errors] == ["GBS", "GST"]


def test_the_modems_own_receiver_keeps_its_height_and_satellites(town, town_map, monkeypatch):
    answer, asked = ModemModel._answer, itertools.count()

    def with_height(self, command):
        lines = answer(self, command)
        if command == "AT+CGNSINF":
            fields = lines[0].split(",")
            fields[2] = f"202405011015{next(asked):02d}.000"
            fields[5], fields[10], fields[15] = "545.4", "0.9", "7"
            lines[0] = ",".join(fields)
        return lines

    monkeypatch.setattr(ModemModel, "_answer", with_height)
    with VirtualModem(town.trip(1, "drive", 30), "sim800") as modem:
        options = "--clock", "interval", "--count", 3, "--format", "nmea"
        printed = spotfix("locate", town_map, "--port", modem.port, *options).stdout
    told = {one.sentence_type: one for one in map(pynmea2.parse, printed.split())}
    assert (told["GGA"].altitude, told["GGA"].num_sats) == (545.4, "07")
    assert told["GSA"].mode_fix_type == "3"
    assert len([event for event in parse(printed) if isinstance(event, Gps)]) == 3


@pytest.mark.parametrize("dialect", ["sim800", "sim7600", "quectel"])
def test_with_no_service_the_modems_gps_still_comes_every_interval(dialect):
    events = [Scan(e.time_ms, []) if isinstance(e, Scan) else e for e in trip("GSM", 99, gps=True)]
    wire = Wire(ModemModel(events, find_dialect(dialect), speed=1))
    batches = itertools.takewhile(lambda _: wire.now_ms < 40_000, wire.session(Poller()).batches())
    assert sum(isinstance(one, Gps) for batch in batches for one in batch.events) >= 35


@pytest.mark.slow
def test_parking_does_not_fill_the_survey_log(town, town_map, tmp_path):
    gps, scan = town.trip(1, "drive", 1)
    times_ms = range(gps.time_ms, gps.time_ms + 900_000, 10_000)
    parked = [
        event
        for at, time_ms in enumerate(times_ms)
        for event in (Gps(time_ms, gps.lat_e7 + at, gps.lon_e7), Scan(time_ms, scan.cells))
    ]
    with VirtualModem(parked) as modem:
        options = "--clock", "gnss", "--count", 60, "--survey-log", tmp_path / "log"
        assert spotfix("locate", town_map, "--port", modem.port, *options).returncode == 0
    assert len(scans(parse((tmp_path / "log").read_bytes()))) == 18


def test_a_survey_log_does_not_rotate_over_another_kind_of_file(tmp_path):
    (tmp_path / "log.1").write_text("time,lat,lon\n")
    with pytest.raises(SpotfixError, match=r"log\.1: it exists and is not a serial log"):
        LogFile(str(tmp_path / "log"), 1 << 20)
