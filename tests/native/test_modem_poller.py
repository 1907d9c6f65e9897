"""The C reader's commands, against the virtual modem on a simulated clock."""

import random

import pytest

from device import modem_text
from device.reader import Reader
from spotfix import Gps, Scan
from spotfix_bridge import LogParser
from spotfix_bridge.dialects.dialect import find_dialect
from spotfix_bridge.virtual.faults import Faults
from spotfix_bridge.virtual.model import ModemModel

START = ("AT", "ATE0", "AT+CFUN=1")


def trip(dialect, seconds):
    """With a cell in every scan, and a position before it."""
    events = modem_text.random_trip(random.Random(1), dialect, 2 * seconds)
    pairs = [(gps, scan) for gps, scan in zip(events[::3], events[2::3]) if scan.cells]
    return [event for pair in pairs[:seconds] for event in pair]


def drive(reader, modem, seconds):
    """The events, and the commands with their times. The caller sleeps as long as it may."""
    events, commands, now_ms = [], [], 0
    while now_ms < 1000 * seconds:
        events += reader.feed(modem.transmit(now_ms), now_ms)
        if command := reader.command(now_ms):
            commands.append((now_ms, command.decode().strip()))
            modem.receive(command, now_ms)
        events += reader.feed(b"", now_ms)
        due_ms = modem.next_due_ms
        now_ms = max(now_ms, min(reader.state.wake_ms, 1 << 62 if due_ms is None else due_ms))
    return events, commands


def start(library, dialect, events, gnss=False, **options):
    reader = Reader(library, "sim800" if dialect == "sim7000" else dialect, gnss)
    return reader, ModemModel(events, find_dialect(dialect), **options)


def heard(events):
    return [event.cells for event in events if isinstance(event, Scan)]


def as_logged(events, dialect):
    parser, scans = LogParser(), [event for event in events if isinstance(event, Scan)]
    return heard(parser.feed(modem_text.uart_text(scans, dialect)) + parser.flush())


@pytest.mark.slow
@pytest.mark.parametrize("dialect", modem_text.RADIOS)
def test_it_sets_up_once_and_gives_a_scan_a_second(library, dialect):
    played = trip(dialect, 12)
    events, commands = drive(*start(library, dialect, played), seconds=10)
    expected = as_logged(played, dialect)[:10]
    for cells, scan in zip(expected, played[1::2]):  # a BC66 names its network only in +COPS
        cells[0].mcc, cells[0].mnc = scan.cells[0].mcc, scan.cells[0].mnc
    assert heard(events) == expected
    assert [one.time_ms // 1000 for one in events if isinstance(one, Scan)] == list(range(10))

    family, sent = find_dialect(dialect), [command for _, command in commands]
    more = [command for commands in family.more.values() for command in commands]
    assert {*family.poll} <= {*sent} <= {*START, *family.setup, *family.poll, *more}
    assert all(sent.count(command) == 1 for command in ("ATE0", *family.setup))


@pytest.mark.parametrize("dialect", ["sim800", "sim7600", "quectel"])
def test_the_built_in_receivers_position_comes_before_its_scan(library, dialect):
    played = trip(dialect, 8)
    events, _ = drive(*start(library, dialect, played, gnss=True), seconds=5)
    assert list(map(type, events)) == [Gps, Scan] * 5
    for ours, true in zip(events[::2], played[::2]):
        assert abs(ours.lat_e7 - true.lat_e7) + abs(ours.lon_e7 - true.lon_e7) < 120


@pytest.mark.slow
@pytest.mark.parametrize("dialect", ["sim800", "quectel", "nordic", "generic"])
@pytest.mark.parametrize("fault", ["echo", "unsolicited", "noise", "late", "silence", "reboot"])
def test_it_carries_on_after_a_fault(library, dialect, fault):
    played = trip(dialect, 120)
    faults = Faults([fault], rate=0.1)
    events, commands = drive(*start(library, dialect, played, faults=faults), seconds=100)
    true = as_logged(played, dialect)
    whole = [event for event in events if isinstance(event, Scan) and event.cells in true]
    assert len(whole) > 40 and whole[-1].time_ms > 85_000
    assert len(commands) < 1200


def test_a_silent_modem_is_asked_every_two_seconds_and_gives_no_scan(library):
    reader = Reader(library, "sim800")
    sent = [(now_ms, reader.command(now_ms)) for now_ms in range(0, 7000, 100)]
    assert [pair for pair in sent if pair[1]] == [(2100 * n, b"AT\r\n") for n in range(4)]
    assert reader.feed(b"") == []
