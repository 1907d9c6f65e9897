"""The virtual modem under other people's AT clients."""

import pytest
import serial
from hypothesis import given
from hypothesis import strategies as st

from bridge.made_up import trip, wait_for
from spotfix import SpotfixError
from spotfix_bridge import VirtualModem
from spotfix_bridge.virtual.model import ModemModel
from spotfix_tools.outputs.survey_csv import survey_lines


def ask(modem, command):
    modem.receive(command.encode() + b"\r", 0)
    return [line for line in modem.transmit(10).decode().split("\r\n") if line]


def asker(port):
    def ask(command):
        port.write(command.encode() + b"\r")
        lines = []
        while not lines or not (lines[-1] == "OK" or "ERROR" in lines[-1]):
            line = port.readline()
            assert line, "no answer"
            lines += [line.decode().strip()] if line.strip() else []
        return lines

    ask("ATE0")
    return ask


@pytest.mark.parametrize("dialect", ["quectel", "sim7600", "telit", "huawei", "sierra", "generic"])
def test_python_gsmmodem_connects_and_reads_the_signal_and_the_network(dialect):
    gsmmodem = pytest.importorskip("gsmmodem")
    with VirtualModem(trip("LTE"), dialect) as modem:
        client = gsmmodem.GsmModem(modem.port)
        client.connect()
        try:
            assert client.waitForNetworkCoverage() == 31
            assert client.networkName == "Virtual Network"
            assert [client.signalStrength for _ in range(12)][-1] == 28  # it follows the trip
            assert (len(client.imei), client.imsi[:5]) == (15, "00101")
            assert client.listStoredSms() == []
            modem.inject("no-network")
            wait_for(lambda: client.signalStrength == -1)
            assert client.networkName is None
        finally:
            client.close()
    assert modem.commands[0] == "ATZ"


@pytest.mark.parametrize(
    ("commands", "answer"),
    [
        ("AT&F0E0V1&C1&D2S0=0X4", []),
        ("ATS0=2 ATS0?", ["002"]),
        ("AT+CFUN?", ["+CFUN: 1"]),
        ("AT+CFUN=4 AT+CFUN?;+CREG?", ["+CFUN: 4", "+CREG: 2,2"]),
        ("at+cmgf=1;+cmgf?", ["+CMGF: 1"]),
        ("AT+CMGF=1 ATZE0 AT+CMGF?", ["+CMGF: 0"]),
        ("AT+CMGF=?", ["+CMGF: (0,1)"]),
        ("AT+CSQ=?", ["+CSQ: (0-31,99),(0-7,99)"]),
        ("AT+CGSN=?", []),
        ("AT+QENG=?", []),
        ("AT+CREG=0 AT+CREG?", ["+CREG: 0,1"]),
        ("AT+COPS=3,1 AT+COPS?", ['+COPS: 0,1,"Virtual",7']),
        ("AT+COPS=?", ['+COPS: (2,"Virtual Network","Virtual","26201"),,(0-4),(0-2)']),
        ('AT+CGDCONT=1,"IP","a;b" AT+CGDCONT?', ['+CGDCONT: 1,"IP","a;b"']),
    ],
)
def test_the_ordinary_commands(commands, answer):
    modem = ModemModel(trip("LTE"))
    replies = [ask(modem, command) for command in ["ATE0", *commands.split()]]
    assert replies[-1] == [*answer, "OK"]


@pytest.mark.parametrize("command", ["AT+CMGF=7", "AT+NONE", "AT+NONE=?", "ATE7", "AT+CMGF=1;+NO"])
def test_a_wrong_command_is_refused(command):
    assert ask(ModemModel(trip("LTE")), command)[-1] == "ERROR"


def test_result_codes_can_be_numeric_or_off():
    modem = ModemModel(trip("LTE"))
    assert [ask(modem, one) for one in ("ATE0V0", "AT+NO", "ATQ1")] == [
        ["ATE0V0\r0\r"],
        ["4\r"],
        [],
    ]


@given(st.lists(st.sampled_from([*'EVQSIZ&F019=?;,"+ ', "+COPS", "+CREG", "+CMEE", "+CFUN"])))
def test_no_command_line_breaks_the_modem(pieces):
    modem = ModemModel(trip("LTE", 3))
    ask(modem, "AT" + "".join(pieces))
    assert ask(modem, "ATQ0V1;+COPS?;+CREG?")[-1] == "OK"


def test_a_test_adds_replies_and_reads_back_the_commands():
    own = {"AT+CBC": "+CBC: 0,75,3900", "at+qping=": lambda command: [command[9:], "ERROR"]}
    with VirtualModem(trip("LTE"), replies=own) as modem:
        with serial.Serial(modem.port, timeout=120) as port:
            ask = asker(port)
            assert ask("at+cbc") == ["+CBC: 0,75,3900", "OK"]
            assert ask('AT+QPING=1,"a"') == ['1,"a"', "ERROR"]
            modem.replies["AT+CSQ"] = "+CME ERROR: 3"
            assert ask("AT+CSQ") == ["+CME ERROR: 3"]
        assert modem.commands == ["ATE0", "at+cbc", 'AT+QPING=1,"a"', "AT+CSQ"]


def test_the_sim_and_the_network_go_and_return():
    with VirtualModem(trip("LTE")) as modem, serial.Serial(modem.port, timeout=120) as port:
        ask = asker(port)
        modem.inject("no-sim")
        assert ask("AT+CPIN?") == ["+CME ERROR: 10"]
        assert ask("AT+CMEE=2;+CIMI") == ["+CME ERROR: SIM not inserted"]
        modem.restore()
        assert ask("AT+CREG=1;+CPIN?") == ["+CPIN: READY", "OK"]
        modem.inject("no-network")
        assert ask("AT+CREG?") == ["+CREG: 2", "+CREG: 1,2", "OK"]
        modem.restore()
        assert ask("AT+CREG?") == ["+CREG: 1", "+CREG: 1,1", "OK"]


def test_a_trip_may_be_the_path_of_any_file(tmp_path):
    (tmp_path / "trip.csv").write_text("".join(survey_lines(trip("LTE"))))
    modem = VirtualModem(tmp_path / "trip.csv", nmea=False)
    with modem, serial.Serial(modem.port, timeout=120) as port:
        assert "1A2D001" in asker(port)('AT+QENG="servingcell"')[0]
    (tmp_path / "notes.txt").write_text("hello")
    for name in ("notes.txt", "absent"):
        with pytest.raises(SpotfixError, match=name):
            VirtualModem(tmp_path / name)


def test_a_reply_may_be_bytes():
    modem = ModemModel(trip("LTE"))
    modem.own_replies["AT+CBC"] = b"+CBC: 0,75\r\nOK\r\n"
    assert ask(modem, "AT+CBC")[-2:] == ["+CBC: 0,75", "OK"]


def test_arguments_are_taken_and_checked_as_the_options_of_replay_are():
    modem = VirtualModem(trip("LTE"), "quectel", faults="silence,reboot", fault_rate=1)
    with modem, serial.Serial(modem.port, timeout=0.5) as port:
        port.write(b'AT+QENG="servingcell"\r')
        wait_for(lambda: modem.commands)
        assert b"+QENG:" not in port.read(1000)
    for name, value in (("speed", 0), ("speed", -1), ("fault_rate", 5)):
        with pytest.raises(SpotfixError, match=f"{name} is {value}"):
            VirtualModem(trip("LTE"), **{name: value})
