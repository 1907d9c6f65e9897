"""The ELM327 client: against ELM327-emulator, and over hours against a scripted adapter."""

import contextlib
import os
import time
from unittest import mock

import pytest

from spotfix_bridge.live.clocks import monotonic_ms
from spotfix_bridge.live.sensors.elm327 import BAUD_RATES, Elm327
from spotfix_bridge.live.sensors.obd import ObdPort
from support import spotfix

READ_ONLY = {"ATI", "ATZ", "ATE0", "ATH0", "ATSP0", "ATRV", "ATPC", "010C", "010D"}


class Car:
    """Answers after 50 ms, in simulated time."""

    def __init__(self, baud=38400):
        self.baud, self.now_ms, self.client = baud, 0, Elm327(0)
        self.answers = {"ATI": "ELM327 v1.5", "ATZ": "\r\rELM327 v1.5"}
        self.reply = b""
        self.drive()

    def drive(self):
        self.answers |= {"010D": "41 0D 24 ", "010C": "41 0C 1A F8 ", "ATRV": "14.1V"}

    def run(self, seconds):
        """The requests that reached the vehicle's bus, and the speeds that were read."""
        until_ms, requests = self.now_ms + seconds * 1000, []
        while self.now_ms < until_ms:
            request = self.client.step(self.reply, self.now_ms).decode().strip()
            self.reply = b""
            if request:
                assert request in READ_ONLY
                requests += [request] * request.startswith("01")
                reply = f"{request}\r{self.answers.get(request, 'OK')}\r\r>".encode()
                self.reply = reply if self.client.baud == self.baud else b"\xfe>\x80"
            self.now_ms = self.now_ms + 50 if request else self.client.wake_ms
        speeds, self.client.speeds_mps = self.client.speeds_mps, []
        return requests, speeds


@pytest.mark.parametrize("baud", BAUD_RATES)
def test_it_finds_the_baud_rate(baud):
    car = Car(baud)
    assert set(car.run(10)[1]) == {10} and car.client.model == "ELM327 V1.5"
    assert len(car.run(10)[1]) == pytest.approx(40, abs=1)


@pytest.mark.parametrize(
    ("answer", "speeds"),
    [
        ("410D24", {10}),
        ("SEARCHING...\r41 0D 24", {10}),
        ("BUS INIT: ...OK\r\n41 0d 24\r\n", {10}),
        ("41 0D 00 \r41 0D 24 ", {10}),
        ("7E8 03 41 0D 24 00 00 00 00\r7E9 03 7F 01 12", {10}),
        ("48 6B 10 41 0D 24 C7", {10}),
        ("18 DA F1 10 03 41 0D 24", {10}),
        ("41 0D FF\r\x0041 0D 24", {10}),
        ("41 0C 41 0D 24", set()),
        ("41 0D 2", set()),
        ("41 0D 24 <DATA ERROR", set()),
        *(
            (error, set())
            for error in ("NO DATA", "CAN ERROR", "UNABLE TO CONNECT", "STOPPED", "?")
        ),
    ],
)
def test_answers(answer, speeds):
    car = Car()
    car.answers["010D"] = answer
    assert set(car.run(3)[1]) == speeds


def test_a_search_is_not_interrupted():
    car = Car()
    while not car.run(0.01)[0]:
        pass
    client, start_ms = car.client, car.now_ms
    assert client.step(b"SEARCHING...\r", start_ms) == client.step(b"", start_ms + 15_000) == b""
    client.step(b"41 0D 24\r\r>", start_ms + 16_000)
    assert client.speeds_mps == [10]


IGNITION_OFF = {"010D": "NO DATA", "010C": "NO DATA"}
STILL_ANSWERS = {"010D": "41 0D 00", "010C": "41 0C 00 00"}


@pytest.mark.parametrize("parked", [IGNITION_OFF, STILL_ANSWERS])
@pytest.mark.parametrize(("resting", "charging"), [("12.5V", "14.1V"), ("25.1V", "28.0V")])
def test_a_parked_car_gets_no_requests_until_it_starts(parked, resting, charging):
    car = Car()
    car.run(10)
    car.answers |= {**parked, "ATRV": resting}
    car.run(130)
    assert car.run(3600)[0] == [] and car.client.state == "parked"
    car.drive()
    car.answers["ATRV"] = charging
    assert 10 in car.run(3)[1] and car.client.state == "connected"


@pytest.mark.parametrize("parked", [IGNITION_OFF, STILL_ANSWERS])
@pytest.mark.parametrize("volts", ["?", "13.3V"])
def test_with_no_telling_voltage_it_asks_ever_more_rarely(parked, volts):
    car = Car()
    car.answers |= {**parked, "ATRV": volts}
    car.run(3600)
    assert 0 < car.run(3600)[0].count("010D") <= 4
    car.answers["010D"] = "41 0D 24"
    car.client.nudge()
    assert 10 in car.run(20)[1]


def test_an_adapter_that_is_plugged_in_again_asks_a_parked_car_at_once():
    car = Car()
    car.answers |= {**IGNITION_OFF, "ATRV": "?"}
    car.run(3600)
    car.answers["010D"] = "41 0D 24"
    car.client.restart(car.now_ms)
    assert 10 in car.run(1)[1]


def test_an_idling_car_is_not_parked():
    car = Car()
    car.answers |= {"010D": "41 0D 00", "ATRV": "12.6V"}
    car.run(600)
    assert len(car.run(10)[1]) >= 18


@contextlib.contextmanager
def emulated(link):
    elm = pytest.importorskip("elm")
    no_log_file = mock.patch("elm.elm.setup_logging")
    with no_log_file, elm.Elm(batch_mode=True) as emulator:
        while emulator.threadState == emulator.THREAD.STARTING:
            time.sleep(0.01)
        os.symlink(emulator.get_pty(), link)
        emulator.set_sorted_obd_msg("car")
        yield emulator
        os.unlink(link)


def read_until(port, is_done):
    speeds_kmh, give_up_s = [], time.monotonic() + 120
    while not is_done(speeds_kmh):
        assert time.monotonic() < give_up_s
        speeds_kmh += [round(sample.speed_mps * 3.6) for sample in port.read(monotonic_ms())]
        time.sleep(0.01)
    return speeds_kmh


@pytest.mark.slow
def test_the_emulator_through_ignition_off_and_unplugging(tmp_path):
    link, said = str(tmp_path / "obd"), []
    with contextlib.closing(ObdPort(link, said.append, required=False)) as port:
        with emulated(link) as emulator:
            # The speeds of its recorded car, from its own table.
            assert read_until(port, lambda read: len(read) == 4) == [0x0A, 0x37, 0x27, 0x33]
            emulator.set_sorted_obd_msg("engineoff")
            read_until(port, lambda _: port.adapter.state == "no vehicle")
            emulator.set_sorted_obd_msg("default")  # in which a second control unit may answer
            read_until(port, len)
        read_until(port, lambda _: "gone" in said[-1])
        with emulated(link):
            read_until(port, len)
    assert any("ignition" in message for message in said)


@pytest.mark.slow
def test_the_commands_read_the_emulator(tmp_path):
    with emulated(tmp_path / "obd"):
        rows = spotfix("steps", "--obd", tmp_path / "obd", "--count", 3).stdout.splitlines()
    assert len(rows) == 4 and all(0 < float(row.split(",")[1]) < 200 for row in rows[1:])
