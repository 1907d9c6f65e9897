"""Live sensors: Linux IIO, termux-sensor, ports and pipes, and the hub that joins them."""

import json
import os
import shutil
import struct
import sys
import time
from contextlib import closing

import pytest

from motion.made_up import as_csv, drive, end_of, turned_deg, walk
from spotfix import SpotfixError, Step
from spotfix_bridge.live.pty import LinkedPty
from spotfix_bridge.live.sensors.hub import SensorHub
from spotfix_bridge.live.sensors.iio import IioSensors
from spotfix_bridge.live.sensors.samples import Sample
from spotfix_bridge.live.sensors.termux import TermuxSamples, TermuxSensors, choose
from spotfix_bridge.live.sensors.text import TextSensor
from spotfix_tools.inputs import ReadOptions, read_steps

MPU6050 = {
    "name": "mpu6050",
    "in_accel_scale": "0.000598",
    "in_anglvel_scale": "0.001064724",
    "in_accel_mount_matrix": "0, 1, 0; -1, 0, 0; 0, 0, 1",
    "in_temp_raw": "-2000",
    "sampling_frequency": "10",
    "sampling_frequency_available": "10 20 50 100 200 500",
    **{f"in_accel_{axis}_raw": raw for axis, raw in zip("xyz", (1000, -2000, 16000))},
    **{f"in_anglvel_{axis}_raw": raw for axis, raw in zip("xyz", (10, -20, 30))},
}
ACCEL, GYRO = (-1.196, -0.598, 9.568), (0.01064724, -0.02129448, 0.03194172)


def lay_out(folder, attributes):
    for name, value in attributes.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(f"{value}\n")
    return folder


def test_iio_attributes_are_scaled_and_mounted(tmp_path):
    device = lay_out(tmp_path / "iio:device0", MPU6050)
    (sample,) = IioSensors(str(device), pytest.fail).read(5)
    assert (sample.accel, sample.gyro) == (pytest.approx(ACCEL), pytest.approx(GYRO))
    assert (device / "sampling_frequency").read_text() == "50"


def test_iio_finds_the_sensors_among_a_machines_devices(tmp_path):
    lay_out(tmp_path / "iio:device0", {"in_voltage0_raw": 5})
    lay_out(tmp_path / "iio:device1", {f"in_accel_{axis}_input": 5.5 for axis in "xyz"})
    parts = {"raw": 100, "offset": -50, "scale": 0.004}
    lay_out(tmp_path / "iio:device2", {f"in_magn_{a}_{p}": parts[p] for a in "xyz" for p in parts})
    assert IioSensors(str(tmp_path), pytest.fail).read(5) == [
        Sample(5, accel=(5.5, 5.5, 5.5)),
        Sample(5, field=(20, 20, 20)),  # 0.2 gauss
    ]
    with pytest.raises(SpotfixError, match="no IIO device with an accelerometer"):
        IioSensors(str(tmp_path / "iio:device0"), pytest.fail)


def test_iio_outlives_its_device(tmp_path):
    said, device = [], tmp_path / "iio:device0"
    sensors = IioSensors(str(lay_out(device, MPU6050)), said.append)
    assert sensors.read(1000)
    shutil.rmtree(device)
    assert not any(sensors.read(now_ms) for now_ms in range(2000, 9000, 500))
    lay_out(device, MPU6050)
    assert sensors.read(12_000) and "cannot read" in said[0] and "answers" in said[-1]


@pytest.mark.parametrize("folders", [("scan_elements", "buffer"), ("buffer0", "buffer0")])
def test_an_iio_buffer_is_decoded_and_left_for_polling_if_it_stays_empty(tmp_path, folders):
    types = {f"accel_{axis}": "le:s12/16>>4" for axis in "xyz"} | {"temp": "be:s16/16>>0"}
    types |= {f"anglvel_{axis}": "be:s16/16>>0" for axis in "xyz"} | {"timestamp": "le:s64/64>>0"}
    attributes = {**MPU6050, f"{folders[1]}/enable": 0, f"{folders[1]}/length": 2}
    for index, (name, kind) in enumerate(types.items()):
        stem = f"{folders[0]}/in_{name}"
        attributes |= {stem + "_en": 1, stem + "_index": index, stem + "_type": kind}
    device = lay_out(tmp_path / "sys" / "iio:device0", attributes)
    os.mkfifo(tmp_path / "iio:device0")
    with closing(IioSensors(str(device), pytest.fail, nodes=str(tmp_path))) as sensors:
        assert (device / folders[1] / "enable").read_text() == "1"
        assert (device / folders[0] / "in_temp_en").read_text() == "0"
        scan = struct.pack("<3h", 1000 << 4 | 9, -2000 << 4, 1600 << 4)
        scan += struct.pack(">3h4x", 10, -20, 30) + struct.pack("<q", 7_000_000_000)
        (tmp_path / "iio:device0").write_bytes(scan * 2)
        samples = sensors.read(1000)
        assert [sample.time_ms for sample in samples] == [7000, 7000]
        assert samples[1].accel == pytest.approx((-1.196, -0.598, 0.9568))
        assert samples[1].gyro == pytest.approx(GYRO)
        assert sensors.read(4000) == [] and sensors.read(5000)[0].accel == pytest.approx(ACCEL)
        assert (device / folders[1] / "enable").read_text() == "0"


NAMES = [
    "linear_acceleration",
    "lsm6dso Accelerometer-Uncalibrated Non-wakeup",
    "lsm6dso Accelerometer Non-wakeup",
    "lsm6dso Gyroscope Non-wakeup",
    "GeoMagnetic Rotation Vector",
    "AK09918 Magnetometer",
    "gravity",
]


def readout(sample):
    """As Termux:API's SensorAPI.java prints it: indented by two, with a name for each sensor."""
    values = {NAMES[2]: {"values": sample.accel}, NAMES[3]: {"values": sample.gyro}}
    return json.dumps(values, indent=2) + "\n"


def test_termux_sensors_are_chosen_by_name():
    assert choose(NAMES) == {"accel": NAMES[2], "gyro": NAMES[3], "field": NAMES[5]}


def test_termux_output_is_timed_by_its_arrival_however_it_is_cut():
    text = "{}\n" + "".join(map(readout, walk()[:10])) + "Caught interrupt.. Finishing...\n"
    parser = TermuxSamples()
    cut = text.index(readout(walk()[0])) + len(readout(walk()[0])) * 7 // 2
    samples = parser.feed(text[:cut], 5000) + parser.feed(text[cut:], 5140)
    assert [sample.time_ms for sample in samples] == list(range(4960, 5141, 20))
    assert [sample.gyro for sample in samples] == [sample.gyro for sample in walk()[:10]]


def test_a_phones_slow_sensors_still_count_footfalls(tmp_path):
    held = [sample for sample in walk(rate_hz=50 / 3) for _ in range(3)]
    (tmp_path / "saved.json").write_text("".join(map(readout, held)))
    steps = list(read_steps(tmp_path / "saved.json", ReadOptions(interval_s=0.02)))
    assert sum(step.distance_m > 0 for step in steps) in (54, 55)
    assert turned_deg(steps) == pytest.approx(90, abs=2)
    with pytest.raises(SpotfixError, match=r"too low.*-d 20"):
        list(read_steps(tmp_path / "saved.json"))


def wait_for(read):
    give_up_s = time.monotonic() + 60
    while not (items := read()):
        assert time.monotonic() < give_up_s
        time.sleep(0.01)
    return items


def test_termux_sensor_is_started_and_released(tmp_path, monkeypatch):
    program, calls = tmp_path / "termux-sensor", tmp_path / "calls"
    program.write_text(
        f'#!/bin/sh\necho "$*" >>{calls}\ncase $1 in\n'
        f"-l) echo '{json.dumps({'sensors': NAMES})}';;\n"
        f"-s) echo '{readout(walk()[0])}'; exec sleep 100;;\nesac\n"
    )
    program.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    with closing(TermuxSensors(pytest.fail)) as sensors:
        assert wait_for(lambda: sensors.read(0))[0].accel == walk()[0].accel
    assert calls.read_text().splitlines() == ["-l", "-c", f"-s {NAMES[2]},{NAMES[3]} -d 20", "-c"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pty")
@pytest.mark.parametrize("header", [True, False])
def test_sensor_csv_on_a_port_needs_no_header(tmp_path, header):
    lines = as_csv(drive()[0][:12]).splitlines(keepends=True)
    text = "".join(lines if header else [lines[1][20:], *lines[2:]]) + "$PSTEP,1.5,88\r\n"
    link, items = str(tmp_path / "imu"), []
    with closing(LinkedPty(link)) as pty, closing(TextSensor(link, pytest.fail)) as sensor:
        pty.write(b"\xff\xfe boot\r\n" + text.encode())
        while not items or items[-1] != Step(0, 1.5, 88):
            items += wait_for(lambda: sensor.read(0))
    assert len(items) == (13 if header else 9)
    assert items[-2].accel == pytest.approx(drive()[0][11].accel, abs=1e-4)
    assert (items[-2].time_ms, items[-2].speed_mps) == (440, 0)


def test_termux_output_on_a_named_pipe(tmp_path):
    sent = drive()[0][:5]
    os.mkfifo(tmp_path / "pipe")
    with closing(TextSensor(str(tmp_path / "pipe"), pytest.fail)) as sensor:
        (tmp_path / "pipe").write_text("".join(map(readout, sent)))
        assert [sample[1:3] for sample in sensor.read(1000)] == [sample[1:3] for sample in sent]


class Scripted:
    """Gives each item once the host's clock has reached its time of arrival."""

    def __init__(self, name, arrivals):
        self.name, self._arrivals = name, arrivals

    def read(self, now_ms):
        due = [item for at_ms, item in self._arrivals if at_ms <= now_ms]
        del self._arrivals[: len(due)]
        return due


@pytest.mark.parametrize("wheel", ["speed", "odometer"])
def test_a_speed_and_an_imu_with_its_own_clock_make_steps_with_turns(wheel):
    bias = 0.01, 0.02, -0.03
    samples, end = drive(bias=bias)
    imu = [(s.time_ms, s._replace(time_ms=s.time_ms + 777_000, speed_mps=None)) for s in samples]
    wheels = [
        (
            s.time_ms,
            Sample(0, speed_mps=s.speed_mps) if wheel == "speed" else Step(0, s.speed_mps / 5),
        )
        for s in samples[::5]
    ]
    now_ms, steps = 0, []
    sensors = [Scripted("imu", imu), Scripted("wheel", wheels)]
    hub = SensorHub(sensors, pytest.fail, {"gyro_bias_rad_s": bias}, lambda: now_ms)
    for now_ms in range(0, 60_000, 100):
        taken = hub.take(10**12 + now_ms)
        assert all(abs(step.time_ms - 10**12 - now_ms) < 200 for step in taken)
        steps += taken
    assert abs(end_of(steps) - end) < 8
    assert json.loads(json.dumps(hub.calibration()))["gyro_bias_rad_s"] == pytest.approx(bias)


def test_wrong_units_on_a_live_sensor_are_said_once_and_give_no_steps():
    in_g = [(one.time_ms, one._replace(accel=(0, 0, 1))) for one in walk()]
    now_ms, said, steps = 0, [], []
    hub = SensorHub([Scripted("imu", in_g)], said.append, {"gyro_bias_rad_s": "x"}, lambda: now_ms)
    for now_ms in range(0, 40_000, 100):
        steps += hub.take(now_ms)
    assert steps == [] and len(said) == 1 and "look like g" in said[0]
