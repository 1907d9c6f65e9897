"""The link against modems that are as awkward as their manuals allow."""

import itertools

import pytest

from benchmarks.soak import Wire
from bridge.made_up import scans, trip
from bridge.test_link import NAMES, Scripted, events_of, levels, run
from spotfix import Cell, Gps, Scan
from spotfix_bridge.poller import BAUD_RATES, Poller


class Tardy(Scripted):
    """Some commands take this long, or for None are ignored. It hears nothing meanwhile."""

    def __init__(self, name, delays_ms, **options):
        self.delays_ms, self.interruptions = delays_ms, 0
        super().__init__(name, **options)

    def _execute(self, typed):
        delay_ms = self.delays_ms.get(typed, 0)
        if self._now_ms < self._busy_until_ms:
            self.interruptions += 1
        elif delay_ms is None:
            self.commands.append(typed)
        else:
            self._busy_until_ms = self._now_ms + delay_ms
            super()._execute(typed)


class Exact(Wire):
    """Hands each byte over the moment that it is sent."""

    def read(self, wait_ms):
        due_ms = self.modem.next_due_ms
        return super().read(wait_ms if due_ms is None else min(wait_ms, due_ms - self.now_ms))


def said(wire, words):
    return [message for message in wire.messages if words in message]


@pytest.mark.parametrize("make_wire", [Wire, Exact])
@pytest.mark.parametrize("name", NAMES)
def test_no_command_is_lost_to_a_strict_modem(name, make_wire):
    modem, poller = Scripted(name, strict=True), Poller()
    wire = make_wire(modem)
    read = levels(run(wire, 5, poller))
    assert [one - other for one, other in itertools.pairwise(read)] == [1] * 4
    assert poller.dialect.name == name and not poller.exchange.slow and wire.now_ms < 7000


@pytest.mark.parametrize("name", ["telit", "ublox", "ublox-3g"])
def test_a_strict_modem_loses_a_command_that_comes_too_soon(name):
    modem = Scripted(name, strict=True)
    modem.receive(b"AT\r", 100)
    assert modem.transmit(100).endswith(b"OK\r")
    modem.receive(b"ATI\r", 101)
    modem.receive(b"ATI\r", 115)
    modem.receive(b"AT\r", 200)
    assert list(modem.commands) == ["AT", "AT"]


def test_no_command_goes_out_before_the_last_lf():
    poller = Poller("quectel")
    assert poller.step(b"", 0) == b"AT\r"
    assert poller.step(b"\r\nOK\r", 5) + poller.step(b"", 45) + poller.step(b"\n", 46) == b""
    assert poller.step(b"", 146) == b"" and poller.step(b"", 147) == b"AT+CPIN?\r"


def test_an_nrf91_takes_only_cr_lf():
    modem = Scripted("nordic")
    modem.receive(b"AT\r", 0)
    assert modem.transmit(1000) == b""
    modem.receive(b"\n", 1000)
    assert modem.transmit(1000).endswith(b"OK\r\n")


@pytest.mark.parametrize("baud", BAUD_RATES)
def test_an_nrf91_is_found_and_switched_on_at_any_rate(baud):
    modem = Scripted("nordic", strict=True)
    assert levels(run(Wire(modem, baud), 2)) == [-70, -71]
    assert list(modem.commands).count("AT+CFUN=1") == 1


def test_the_radio_of_any_other_modem_is_left_off_with_a_message():
    modem = Scripted("quectel")
    modem.receive(b"AT+CFUN=4\r", 0)
    wire = Wire(modem)
    run(wire, 5)
    assert "AT+CFUN=1" not in modem.commands and len(said(wire, "radio is off")) == 1


SLOW = [
    ("quectel", 'AT+QENG="servingcell"'),
    ("quectel", 'AT+QENG="neighbourcell"'),
    ("quectel", "AT+QGPSLOC=2"),
    ("quectel", "AT+QGPS=1"),
    ("sim800", "AT+CENG?"),
    ("sim800", "AT+CENG=1,1"),
    ("sim800", "AT+CPIN?"),
    ("sim800", "ATE0"),
    ("sim800", "ATI"),
    ("telit", "AT#MONI"),
    ("sierra", "AT!LTEINFO?"),
]


@pytest.mark.parametrize("delay_ms", [2500, 9000])
@pytest.mark.parametrize(("name", "command"), SLOW)
def test_a_command_that_is_always_slow_is_waited_for(name, command, delay_ms):
    modem, poller = Tardy(name, {command: delay_ms}), Poller()
    read = scans(events_of(run(Wire(modem), 6, poller)))
    assert poller.dialect.name == name and [len(scan.cells) for scan in read[-3:]] == [3] * 3


def test_a_modem_that_is_slow_at_everything_is_polled_at_its_own_pace():
    class Sluggish(Scripted):
        def _execute(self, typed):
            self._busy_until_ms = max(self._busy_until_ms, self._now_ms) + 2500
            super()._execute(typed)

    wire = Wire(Sluggish("quectel"))
    assert levels(run(wire, 3, Poller(baud=115200))) == [-60, -61, -62] and wire.now_ms < 70_000


def test_one_reply_that_is_a_little_late_does_not_lengthen_the_next_wait():
    wire = Wire(Scripted("huawei"))
    batches = (batch for batch in wire.session(Poller()).batches() if scans(batch.events))
    next(batches)
    for fault, lasts_ms in (("late", 1500), ("silence", 1000)):
        wire.modem.inject(fault, lasts_ms)
        next(batches)
    assert wire.now_ms - wire.modem.last_fault[1] < 3000


def test_a_slow_report_finds_the_dialect_of_a_modem_with_no_name():
    nameless = {command: ["ERROR"] for command in ("ATI", "AT+CGMI", "AT+CGMM")}
    wire, poller = Wire(Tardy("huawei", {"AT^MONSC": 2500}, answers=nameless)), Poller()
    run(wire, 3, poller)
    assert poller.dialect.name == "huawei" and len(said(wire, "AT^MONSC takes 2.5 s")) == 1


def test_an_a7670_gets_the_time_that_its_manual_allows():
    commands = ("AT+CPIN?", "AT+CPSI?", "AT+CGNSSPWR=1", "AT+CGPSINFO")
    modem = Tardy("a7670", dict.fromkeys(commands, 9000))
    assert len(levels(run(Wire(modem), 3))) == 3 and not modem.interruptions


@pytest.mark.parametrize("command", ["AT+CPIN?", "AT+CMEE=1", "AT+CGMM", "AT+CESQ", "AT+C5GREG=2"])
def test_an_aside_that_is_never_answered_is_given_up(command):
    wire = Wire(Tardy("generic", {command: None}))
    run(wire, 100)
    assert list(wire.modem.commands).count(command) == 2 and wire.now_ms < 135_000


@pytest.mark.parametrize(
    ("delays_ms", "answers", "cause"),
    [({"AT^MONSC": None}, {}, "gets no answer"), ({}, {"AT^MONSC": ["ERROR"]}, "gives no cell")],
)
def test_the_user_is_told_when_scans_stop_and_when_they_return(delays_ms, answers, cause):
    modem = Tardy("huawei", {})
    wire = Wire(modem)
    batches = wire.session(Poller("huawei")).batches()
    next(batch for batch in batches if scans(batch.events))
    modem.delays_ms, modem.answers = delays_ms, answers
    next(batch for batch in batches if wire.now_ms > 40_000)
    assert len(said(wire, f"no scan for 6 s: AT^MONSC {cause}")) == 1
    modem.delays_ms, modem.answers = {}, {}
    list(itertools.islice(batches, 30))
    assert "scans are arriving" in wire.messages[-1]


def test_an_a7670s_receiver_is_used_as_soon_as_it_is_ready():
    wire, poller = Wire(Scripted("a7670")), Poller()
    batches = wire.session(poller).batches()
    for batch in batches:
        if any(isinstance(event, Gps) for event in batch.events):
            break
        assert poller.gnss_starting
    assert 9000 <= wire.now_ms <= 11_000


@pytest.mark.parametrize(
    ("name", "model", "start", "stop"),
    [
        ("sim7000", "SIM7080G", "AT+CGNSPWR=1", "AT+CGNSPWR=0"),
        ("quectel", "Quectel BG95-M3", "AT+QGPS=1", "AT+QGPSEND"),
        ("quectel", "Quectel BG600L-M3", "AT+QGPS=1", "AT+QGPSEND"),
    ],
)
def test_a_receiver_that_shares_the_radio_is_never_left_on(name, model, start, stop):
    modem = Scripted(name, {"ATI": [model, "OK"]})
    run(Wire(modem), 2)
    assert stop in modem.commands and start not in modem.commands
    modem, poller = Scripted(name, {"ATI": [model, "OK"]}), Poller(gnss=True)
    run(Wire(modem), 2, poller)
    assert start in modem.commands and poller.farewell() == stop.encode() + b"\r"


def test_a_toby_that_has_both_reports_keeps_its_neighbours():
    ucged = ["+UCGED: 2", "4,4,262,01", "1300,3,50,50,01a4,1a2d001,88,00000000,8001,01,46,20", "OK"]
    names = {command: ["u-blox TOBY-L210", "OK"] for command in ("ATI", "AT+CGMI", "AT+CGMM")}
    modem = Scripted("ublox-3g", {"AT+UCGED?": ucged, **names})
    assert len(scans(events_of(run(Wire(modem), 2)))[-1].cells) == 3


@pytest.mark.parametrize("name", ["quectel", "sim7600", "sim800", "telit"])
def test_a_sim_that_is_taken_out_is_reported_and_gps_goes_on(name):
    modem, poller = Scripted(name, strict=True), Poller()
    wire = Wire(modem)
    batches = wire.session(poller).batches()
    next(batch for batch in batches if scans(batch.events))
    modem.inject("no-sim", 10_000)
    events = events_of(itertools.takewhile(lambda _: wire.now_ms < 10_500, batches))
    assert said(wire, "no SIM") and sum(isinstance(event, Gps) for event in events) >= 8
    list(itertools.islice(batches, 5))
    assert poller.sim == "READY"


def test_telit_gives_the_nr_leg_and_standalone_nr():
    anchored = trip("LTE", 9)
    for scan in anchored:
        scan.cells.append(Cell("NR", channel=640704, code=47, dbm=-88))
    read = scans(events_of(run(Wire(Scripted("telit", events=anchored, strict=True)), 2)))
    assert sorted(map(repr, read[1].cells)) == sorted(map(repr, anchored[1].cells))
    own = Cell("NR", 262, 1, 420, 68719476000, 640704, 47, -88, None, True)
    alone = [Scan(second * 1000, [own]) for second in range(9)]
    assert scans(events_of(run(Wire(Scripted("telit", events=alone)), 2)))[1].cells == [own]
