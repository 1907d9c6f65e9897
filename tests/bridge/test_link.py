"""Detection, polling and recovery, on a simulated wire and clock."""

import itertools

import pytest

from benchmarks.soak import INTERVAL_MS, Wire, soak
from bridge.made_up import START_MS, cells, parse, scans, trip
from spotfix import Gps, Step
from spotfix_bridge.dialects.dialect import each_dialect, find_dialect
from spotfix_bridge.poller import BAUD_RATES, Poller
from spotfix_bridge.virtual.faults import FAULTS, Faults
from spotfix_bridge.virtual.model import ModemModel
from spotfix_bridge.virtual.replies import find_writer

NAMES = [dialect.name for dialect, _ in each_dialect()]


class Scripted(ModemModel):
    """A modem with some answers changed."""

    def __init__(self, name, answers=(), events=None, **options):
        dialect = find_dialect(name)
        self.radio = find_writer(dialect).radios[0]
        self.answers = dict(answers)
        super().__init__(events or trip(self.radio, 300, gps=True), dialect, **options)

    def _answer(self, command):
        return self.answers.get(command) or super()._answer(command)


def run(wire, count, poller=None, clock="monotonic"):
    """The batches up to that many scans."""
    batches, heard = [], 0
    for batch in wire.session(poller or Poller(), clock).batches():
        batches.append(batch)
        heard += len(scans(batch.events))
        assert wire.now_ms < 600_000
        if heard >= count:
            break
    return batches


def events_of(batches):
    return [event for batch in batches for event in batch.events]


def levels(batches):
    return [scan.cells[0].dbm for scan in scans(events_of(batches))]


@pytest.mark.parametrize("anonymous", [False, True])
@pytest.mark.parametrize("name", NAMES)
def test_each_dialect_is_detected_and_no_scan_or_position_is_lost(name, anonymous):
    nameless = dict.fromkeys(("ATI", "AT+CGMI", "AT+CGMM"), ("ERROR",)) if anonymous else {}
    modem, poller = Scripted(name, {key: list(value) for key, value in nameless.items()}), Poller()
    batches = run(Wire(modem), 5, poller, "monotonic" if name == "a7670" else "gnss")
    assert poller.dialect.poll == find_dialect(name).poll
    assert anonymous or poller.dialect.name == name
    assert levels(batches) == [cells(modem.radio, index)[0].dbm for index in range(5)]
    sent = trip(modem.radio, 5, gps=True)
    if name != "a7670":  # whose receiver is still starting
        assert [event.time_ms for event in events_of(batches)] == [one.time_ms for one in sent]
        assert [event for event in events_of(batches) if isinstance(event, Gps)] == sent[::2]
    saved = ("&W", "IPR", "CFUN=", "COPS=", "SAV")
    assert not [one for one in modem.commands if any(word in one for word in saved)]


@pytest.mark.parametrize("baud", BAUD_RATES)
def test_the_baud_rate_is_found(baud):
    poller = Poller()
    assert levels(run(Wire(Scripted("sim800"), baud), 2, poller)) == [-60, -61]
    assert poller.baud == baud


def test_a_modem_that_was_still_starting_gets_its_own_dialect_later():
    modem, poller = Scripted("sim800", {"AT+CENG?": ["ERROR"]}), Poller()
    batches = Wire(modem).session(poller).batches()
    next(batch for batch in batches if scans(batch.events))
    assert poller.dialect.name == "generic"
    modem.answers = {}
    later = events_of(itertools.islice(batches, 70))
    assert poller.dialect.name == "sim800" and len(scans(later)[-1].cells) == 3


def test_a_modem_that_loses_its_dialect_falls_back_to_the_generic_commands():
    modem, poller = Scripted("huawei"), Poller()
    batches = Wire(modem).session(poller).batches()
    early = list(itertools.islice(batches, 4))
    modem.answers = {"AT^MONSC": ["ERROR"]}
    both = early + list(itertools.islice(batches, 30))
    assert poller.dialect.name == "generic" and scans(events_of(both))[-1].cells[0].cell == 0x3F1C
    assert parse(b"".join(batch.text for batch in both)) == events_of(both)


@pytest.mark.slow
@pytest.mark.parametrize("clock", ["monotonic", "interval", "gnss"])
@pytest.mark.parametrize("name", NAMES)
def test_a_log_of_a_faulty_run_gives_the_events_of_the_run(name, clock):
    modem = Scripted(name, faults=Faults("all", 0.3, seed=len(name)))
    batches = run(Wire(modem), 60, clock=clock)
    assert parse(b"".join(batch.text for batch in batches)) == events_of(batches)
    fix_times = [
        time_ms
        for batch in batches
        for time_ms in [scan.time_ms for scan in scans(batch.events)] + [batch.silent_ms]
        if time_ms is not None and (clock != "gnss" or time_ms >= START_MS)
    ]
    assert fix_times == sorted(set(fix_times))


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("name", ["sim800", "quectel", "telit", "nordic"])
def test_whole_scans_are_back_within_three_polls_of_a_fault(name, fault):
    modem = Scripted(name)
    wire = Wire(modem)
    batches = wire.session(Poller()).batches()
    next(batch for batch in batches if scans(batch.events))
    modem.inject(fault, 0 if fault in ("echo", "unsolicited", "noise") else 4500)
    for batch in batches:
        if modem.last_fault and wire.now_ms >= modem.last_fault[1]:
            assert wire.now_ms <= modem.last_fault[1] + 3 * INTERVAL_MS
            if [scan for scan in scans(batch.events) if len(scan.cells) == 3]:
                break


def test_an_old_sara_r4_is_polled_in_the_one_mode_it_has():
    level = ['+RSRP: 88,1300,"-095.20",', '+RSRQ: 88,1300,"-10.00",', "OK"]
    modem = Scripted("ublox", {"AT+UCGED=2": ["ERROR"], "AT+UCGED?": level}, trip("LTE"))
    (cell,) = scans(events_of(run(Wire(modem), 2)))[-1].cells
    assert "AT+UCGED=5" in modem.commands and (cell.cell, cell.dbm) == (27447297, -95)


def test_a_restart_that_is_not_announced_is_noticed():
    modem = Scripted("sim800")
    batches = Wire(modem).session(Poller()).batches()
    next(batch for batch in batches if scans(batch.events))
    modem.receive(b"ATZ\r", 0)
    modem.transmit(10**9)
    later = events_of(itertools.islice(batches, 3))
    assert isinstance(later[-2], Gps) and len(later[-1].cells) == 3


def test_a_silent_modem_does_not_stop_the_output():
    modem = Scripted("sim800")
    wire = Wire(modem)
    batches = wire.session(Poller()).batches()
    next(batches)
    modem.inject("silence", 30_000)
    silent = [batch.silent_ms for batch in itertools.islice(batches, 25) if batch.silent_ms]
    assert len(silent) >= 24 and {b - a for a, b in itertools.pairwise(silent)} == {INTERVAL_MS}
    assert "stopped answering" in wire.messages[-1]


def test_a_real_receiver_is_polled_once_an_interval_on_the_gnss_clock():
    wire = Wire(Scripted("sim800", speed=1))
    read = scans(events_of(run(wire, 20, clock="gnss")))
    assert 17_000 <= wire.now_ms <= 21_000
    assert 17_000 <= read[-1].time_ms - START_MS <= 21_000


def test_a_fast_replay_skips_scans_as_a_real_trip_would():
    read = levels(run(Wire(Scripted("sim800", speed=5)), 4))
    assert [a - b for a, b in itertools.pairwise(read)] == [5, 5, 5]


def test_steps_on_the_modems_port_come_before_their_scan():
    events = trip("GSM", 3)
    events.insert(2, Step(START_MS + 2000, 1.5, 90))
    read = events_of(run(Wire(Scripted("sim800", events=events)), 3, clock="gnss"))
    assert read == events


def test_nothing_personal_reaches_the_log():
    secrets = ("001010123456789", "490154203237518", "7700900", "gate", "ffee12")
    serving = "+CCED:LTE current cell:262,01,001010123456789,0,3,5,1300,27447297,46,20,420,30,88"
    ucged = ["+UCGED: 2", "6,4,262,01", "1300,3,50,50,01a4,1a2d001,88,c0ffee12,8001,01,46,20"]
    unpadded = ucged[2].replace("c0ffee12", "ffee12") + ",255" * 10
    asides = [
        "490154203237518",
        '+CMT: "+447700900123",,"x"',
        "+CCED: see you at the gate",
        "and then at the gate",
        serving[:50] + "\xff",
        '+CSQ: 1+CLIP: "07700900123",129',
    ]
    modems = [
        Scripted("wavecom", {"AT+CCED=0,1": [*asides, serving, "OK"]}),
        Scripted("ublox", {"AT+UCGED?": [*ucged, "OK"], "ATI": ["IMEI: 490154203237518", "OK"]}),
        Scripted("ublox", {"AT+UCGED?": [*ucged[:2], unpadded, "OK"]}),
        Scripted("sim800", faults=Faults(["unsolicited", "noise"], 1)),
        Scripted("telit"),
    ]
    for modem in modems:
        batches = run(Wire(modem), 100)
        log = b"".join(batch.text for batch in batches).decode()
        assert [secret for secret in secrets if secret in log] == []
        assert scans(events_of(batches))[0].cells[0].cell in (27447297, 0x3F1C)


@pytest.mark.slow
def test_a_short_soak():
    outcome = soak(3000, "sim800")
    assert set(outcome.faults) == set(outcome.slowest_recovery_ms) == set(FAULTS)
    assert outcome.failures() == []
