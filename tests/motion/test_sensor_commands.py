"""Sensors through the commands: locate, simulate, probe, record and replay."""

import json
import math
import subprocess
import time
import zipfile
from contextlib import closing

import pytest

from motion.made_up import as_csv, drive
from motion.test_live import MPU6050, lay_out
from motion.test_obd import emulated
from spotfix import Gps
from spotfix.projection import Plane
from spotfix_bridge.live.pty import LinkedPty
from spotfix_bridge.nmea_out import motion_sentences
from spotfix_bridge.parsing.calendar import format_stamp
from spotfix_bridge.virtual.modem import VirtualModem
from spotfix_tools.inputs import ReadOptions, read_events, read_steps
from support import SPOTFIX, real_data, spotfix

pytestmark = pytest.mark.slow
START_MS = 1_714_564_800_000


def succeed(*arguments):
    done = spotfix(*arguments)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sensors") / "town"
    succeed("simulate", "town", "-o", folder, "--size", 300, "--surveys", 1, "--duration", 12)
    succeed("build", folder / "survey", "-o", folder / "town.map")
    return folder


def last_fix(*arguments):
    fixes = [json.loads(line) for line in succeed("locate", *arguments).splitlines()]
    return fixes[-1], len(fixes)


def error_m(fix, plane, north_east_m):
    east_m, north_m = plane.to_xy(round(fix["lat"] * 1e7), round(fix["lon"] * 1e7))
    return abs(complex(north_m, east_m) - north_east_m)


def test_a_log_of_gps_alone_goes_on_by_an_imu_and_a_speed(town, tmp_path):
    samples, end = drive(rate_hz=10)
    plane, log = Plane(550_500_000, 30_000_000), ""
    for second in range(19):  # north, to where it turns
        north_m = max(0, min(second, 14) - 8) ** 2 + 12 * max(0, second - 14)
        gps = Gps(START_MS + 1000 * second, *plane.to_e7(0, north_m), accuracy_m=3)
        log += "".join(f"{format_stamp(gps.time_ms)}{line}\n" for line in motion_sentences(gps))
    (tmp_path / "gps.log").write_text(log)
    (tmp_path / "imu.csv").write_text(
        as_csv(sample._replace(time_ms=START_MS + sample.time_ms) for sample in samples)
    )
    fix, count = last_fix(town / "town.map", tmp_path / "gps.log", "--steps", tmp_path / "imu.csv")
    assert count == pytest.approx(60, abs=2) and fix["source"] == "steps"
    assert error_m(fix, plane, end) < min(15, fix["accuracy"])


def test_a_real_walk_far_from_the_map_goes_on_when_its_gps_ends(town, tmp_path):
    with zipfile.ZipFile(tmp_path / "walk.zip", "w") as export:
        for path in real_data("sensors", "walk-nanjing").iterdir():
            lines = path.read_bytes().splitlines(keepends=True)
            export.writestr(path.name, b"".join(lines[: 91 if "Loc" in path.name else 7450]))
    rows = real_data("sensors", "walk-nanjing", "Location.csv").read_text("utf-8").splitlines()
    truth = Gps.from_degrees(0, *map(float, rows[151].split(",")[1:3]))
    fix, count = last_fix(town / "town.map", tmp_path / "walk.zip")
    assert count == pytest.approx(150, abs=2)
    assert error_m(fix, Plane(truth.lat_e7, truth.lon_e7), 0) < min(20, fix["accuracy"])


@pytest.mark.parametrize(
    ("sensor", "header"),
    [
        ("odometer", "time,distance"),
        ("compass", "time,distance,heading"),
        ("gyro", "time,distance,heading,turn"),
    ],
)
def test_each_kind_of_step_is_simulated_replayed_and_recorded(town, tmp_path, sensor, header):
    trip, steps = town / "test" / "trip-02.csv", tmp_path / "steps.csv"
    succeed("simulate", "steps", "--track", trip, "--sensor", sensor, "-o", steps)
    assert steps.read_text().splitlines()[0] == header
    with VirtualModem(read_events(trip, ReadOptions(steps=[str(steps)]))) as modem:
        options = "--clock", "interval", "--count", 10
        succeed("record", "--port", modem.port, "-o", tmp_path / "log", *options)
    sent, logged = (
        [(step.distance_m, step.heading_deg, step.turn_deg) for step in read_steps(path)]
        for path in (steps, tmp_path / "log")
    )
    assert len(logged) >= 8 and logged == sent[: len(logged)]


def test_record_logs_an_adapters_speed_with_an_imus_turns(town, tmp_path):
    imu, obd = lay_out(tmp_path / "iio:device0", MPU6050), tmp_path / "obd"
    trip = read_events(town / "survey" / "trip-01.csv")
    with emulated(obd), VirtualModem(trip, speed=1) as modem:
        sensors = "--obd", obd, "--steps", imu
        succeed("record", "--port", modem.port, *sensors, "-o", tmp_path / "log", "--count", 8)
    assert any(step.distance_m and step.turn_deg for step in read_steps(tmp_path / "log"))


def test_probe_measures_an_imu_and_names_wrong_units(tmp_path):
    device = lay_out(tmp_path / "iio:device0", MPU6050)
    bias_dps = math.degrees(math.hypot(10, 20, 30) * 0.001064724)
    assert f"gyro bias:  {bias_dps:.2f} deg/s" in succeed("probe", "--steps", device)
    done = spotfix("probe", "--steps", lay_out(device, {"in_accel_scale": 1}))
    assert done.returncode == 1 and "raw counts" in done.stdout


def test_a_live_sensor_goes_with_scans_from_a_pipe_and_not_with_a_file(town, tmp_path):
    link, trip = tmp_path / "wheel", town / "test" / "trip-02.csv"
    command = [*SPOTFIX, "locate", town / "town.map", "-", "--steps", link]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with closing(LinkedPty(str(link))) as wheel, subprocess.Popen(command, **pipes) as process:
        process.stdin.write(trip.read_text().partition("\n")[0] + "\n")
        speed_mps = None
        for second in range(40):  # with GPS only at first, a speed can come only from the steps
            wheel.write(b"$PSTEP,7,90\r\n")
            time.sleep(0.3)
            place = "55.05,3.0" if second < 2 else ","
            process.stdin.write(f"{START_MS + 1000 * second},{place},LTE,1,1,1,1,,,-80,,1\n")
            process.stdin.flush()
            if second and (speed_mps := json.loads(process.stdout.readline())["speed"]):
                break
        process.communicate()
        assert speed_mps and process.returncode == 0
        assert spotfix("locate", town / "town.map", trip, "--steps", link).returncode == 2


def test_the_summary_adds_up_recordings_that_each_count_from_zero(tmp_path):
    for name in "ab":
        (tmp_path / name).write_text("time,distance\n" + "".join(f"{s},1\n" for s in range(11)))
    said = spotfix("steps", tmp_path / "a", tmp_path / "b").stderr
    assert "each with its own times" in said and "22 m in 20 s" in said
