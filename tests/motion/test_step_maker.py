"""From samples to steps, against known paths, imufusion, real walks and MicroPython."""

import json
import math
import subprocess
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from motion.made_up import TILTED, drive, end_of, steps_of, turned_deg, walk
from spotfix.checks import check_event
from spotfix_bridge.live.sensors.samples import Sample
from spotfix_bridge.motion import StepMaker
from spotfix_tools.inputs import read_steps
from support import ROOT, real_data, tool

MOUNTS = st.tuples(*[st.integers(-180, 180)] * 3).map(
    lambda angles: Rotation.from_euler("xyz", angles, degrees=True)
)
BIAS = (0.02, -0.035, 0.012)


def moving(steps):
    return [step for step in steps if step.distance_m]


@settings(max_examples=6, phases=[Phase.generate])
@given(MOUNTS)
def test_a_drive_ends_where_it_should_in_any_mounting_and_with_a_bias(mount):
    samples, end = drive(mount, bias=BIAS)
    maker = StepMaker()
    steps = steps_of(samples, maker)
    assert maker.gyro_bias == pytest.approx(BIAS, abs=1e-4)
    assert turned_deg(steps) == pytest.approx(-180, abs=2)
    assert abs(end_of(steps) - end) < 4  # of 520 m


@pytest.mark.parametrize("rate_hz", [5, 10, 200, pytest.param(1000, marks=pytest.mark.slow)])
def test_the_rate_does_not_matter(rate_hz):
    samples, end = drive(rate_hz=rate_hz)
    assert abs(end_of(steps_of(samples)) - end) < 6


@pytest.mark.slow
@settings(max_examples=6, phases=[Phase.generate])
@given(MOUNTS, st.sampled_from([1.2, 1.8, 2.8]), st.sampled_from([0, 30]))
def test_a_walk_has_a_step_for_each_footfall(mount, cadence_hz, swing_deg):
    steps = steps_of(walk(mount, cadence_hz=cadence_hz, swing_deg=swing_deg, bias=BIAS))
    steps = [step for step in steps if step.time_ms > 4000]
    assert len(moving(steps)) == pytest.approx(30 * cadence_hz, abs=1)
    assert turned_deg(steps) == pytest.approx(90, abs=10 if swing_deg else 1)
    assert [step.time_ms for step in steps] == sorted(step.time_ms for step in steps)
    assert steps[-1].distance_m == 0


def test_the_stride_lengthens_with_the_cadence():
    slow, usual, fast = (
        moving(steps_of(walk(cadence_hz=hz)))[20].distance_m for hz in (1.2, 1.8, 2.8)
    )
    assert 0.45 < slow < usual == pytest.approx(0.7, abs=0.02) and usual < fast < 1.1


def test_a_magnetometer_stands_in_for_a_gyro():
    samples = [sample._replace(gyro=None) for sample in walk()]
    assert turned_deg(steps_of(samples)) == pytest.approx(90, abs=2)
    alone = steps_of(sample._replace(field=None) for sample in samples)
    assert len(moving(alone)) in (54, 55) and all(step.turn_deg is None for step in alone)


def test_bumps_are_no_walk_and_shaking_is_no_rest():
    noise = np.random.default_rng(0)
    bumps = [
        Sample(20 * n, (0, 0, 9.8 + 6 * math.sin(n / 4) * (n % 200 < 50))) for n in range(3000)
    ]
    shaken = [Sample(20 * n, tuple(noise.normal((0, 0, 9.8), 0.3))) for n in range(3000)]
    assert not moving(steps_of(bumps)) and steps_of(shaken) == []


def test_a_steady_bend_is_not_taken_for_bias():
    samples = [Sample(40 * n, (0.2, 0, 9.8), (0, 0, 0.02), None, 10) for n in range(1000)]
    maker = StepMaker()
    assert turned_deg(steps_of(samples, maker)) == pytest.approx(-math.degrees(0.8), abs=1)
    assert maker.gyro_bias is None


@pytest.mark.parametrize("speed_mps", [0, None])
def test_a_noisy_gyro_gives_its_bias_too(speed_mps):
    rates, maker = np.random.default_rng(0).normal(BIAS, 0.02, (1000, 3)).tolist(), StepMaker()
    steps_of((Sample(20 * n, (0, 0, 9.8), w, None, speed_mps) for n, w in enumerate(rates)), maker)
    assert maker.gyro_bias == pytest.approx(BIAS, abs=0.002)


def test_a_robot_that_turns_on_the_spot_keeps_its_bias():
    rates = [0.01 + 0.3 * (250 <= n < 400) for n in range(500)]
    samples = [Sample(40 * n, (0, 0, 9.8), (0, 0, rate), None, 0) for n, rate in enumerate(rates)]
    assert turned_deg(steps_of(samples)) == pytest.approx(-math.degrees(1.8), abs=2)


def test_a_stored_bias_serves_before_the_first_halt():
    samples, _ = drive(bias=BIAS)
    rolling = [sample for sample in samples if 14_000 < sample.time_ms < 52_000]
    assert turned_deg(steps_of(rolling, StepMaker(gyro_bias=BIAS))) == pytest.approx(-180, abs=3)
    assert turned_deg(steps_of(rolling)) != pytest.approx(-180, abs=20)


def test_turns_are_right_again_after_the_device_is_moved_to_another_mount():
    before, after = drive()[0], drive(Rotation.identity())[0]
    steps = steps_of(before[:375] + after[375:])  # at 15 s
    assert turned_deg(step for step in steps if step.time_ms > 26_000) == pytest.approx(-270, abs=8)


def test_a_dead_gyro_leaves_an_odometer_and_dead_wheels_leave_nothing():
    def fails(sample):
        if 20_000 < sample.time_ms < 26_000:
            return Sample(sample.time_ms, speed_mps=sample.speed_mps)
        return sample._replace(speed_mps=None) if 30_000 < sample.time_ms < 45_000 else sample

    steps = steps_of(map(fails, drive()[0]))
    assert {step.turn_deg for step in steps if 21_000 < step.time_ms < 26_000} == {None}
    assert not [step for step in steps if 30_000 < step.time_ms < 45_000]
    # The gyro went on, so the first step back brings the turn that was made meanwhile.
    assert turned_deg(step for step in steps if step.time_ms > 27_000) == pytest.approx(-270, abs=5)


def test_a_vehicle_whose_speed_stops_coming_stands_only_until_it_shakes():
    samples = [one._replace(speed_mps=0 if one.time_ms < 1000 else None) for one in drive()[0]]
    steps = steps_of(samples)
    assert 6000 < steps[-1].time_ms < 9500 and not moving(steps)


def test_a_speed_that_sticks_at_zero_is_no_halt_until_the_imu_agrees():
    samples = [one._replace(speed_mps=0) if one.time_ms > 20_000 else one for one in drive()[0]]
    late = [step for step in steps_of(samples) if step.time_ms > 20_000]
    assert late and not moving(late) and late[0].time_ms > 54_000


def test_a_speed_that_stays_at_zero_is_doubted_once_the_vehicle_moves_off():
    steps = steps_of(sample._replace(speed_mps=0) for sample in drive()[0])
    assert len(steps) > 8 and not [step for step in steps if 15_000 < step.time_ms < 54_000]


def test_reversing_keeps_its_sign():
    steps = steps_of(Sample(100 * n, speed_mps=-2) for n in range(51))
    assert sum(step.distance_m for step in steps) == pytest.approx(-10)


NUMBERS = st.floats() | st.floats(-12, 12) | st.just(0.0)
VECTORS = st.none() | st.tuples(NUMBERS, NUMBERS, NUMBERS)
GAPS_MS = st.sampled_from([0, 1, 20, 20, 100, 900, 9000, -50, 10**9])


@given(st.lists(st.tuples(GAPS_MS, VECTORS, VECTORS, VECTORS, st.none() | NUMBERS), max_size=40))
def test_any_samples_give_steps_that_a_tracker_takes(rows):
    maker, time_ms = StepMaker(), 10**6
    for gap_ms, *values in rows * 3:
        time_ms += gap_ms
        for step in maker.feed(time_ms, *values):
            check_event(step)


@pytest.mark.slow
def test_the_attitude_agrees_with_imufusion_on_a_real_walk():
    imufusion = pytest.importorskip("imufusion")
    accels, rates = (
        np.loadtxt(real_data("sensors", "walk-nanjing", name), delimiter=",", skiprows=1)[:12_000]
        for name in ("Accelerometer.csv", "Gyroscope.csv")
    )
    peer, maker = imufusion.Ahrs(), StepMaker()
    peer.set_sample_period(np.diff(accels[:, 0]).mean())
    tilts_deg, yaws_deg, steps = [], {}, []
    for accel, rate in zip(accels, rates[:, 1:]):
        time_ms = round(accel[0] * 1000)
        peer.update_no_magnetometer(np.degrees(rate), accel[1:] / 9.81)
        steps += maker.feed(time_ms, tuple(accel[1:]), tuple(rate))
        yaws_deg[time_ms] = imufusion.quaternion_to_euler(peer.get_quaternion())[2]
        if time_ms > 10_000:
            tilts_deg.append(
                math.degrees(math.acos(min(1, peer.get_gravity() @ maker.attitude.up)))
            )
    assert np.percentile(tilts_deg, 95) < 2
    times_ms, yaws = np.array(list(yaws_deg)), -np.unwrap(list(yaws_deg.values()), period=360)
    # A step points along the mean heading since the one before.
    theirs = [
        yaws[(a.time_ms < times_ms) & (times_ms <= b.time_ms)].mean() for a, b in pairwise(steps)
    ]
    ours = np.cumsum([step.turn_deg for step in steps[1:]])
    assert np.ptp(theirs) > 80 and np.ptp((ours - theirs)[20:]) < 5


@pytest.mark.slow
@pytest.mark.parametrize("name", ["frontpocket-327", "hand-326", "bag-346"])
def test_real_footfalls_are_counted(name):
    steps = read_steps(real_data("sensors", "steps-oxford", name + ".csv"))
    assert len(moving(steps)) == pytest.approx(int(name[-3:]), rel=0.02)


ON_A_BOARD = """
import gc, json, sys
sys.path[:0] = sys.argv[2:]
from spotfix_bridge.motion import StepMaker
maker, held = StepMaker(), []
for lap in range(4):
    for line in open(sys.argv[1]):
        sample = json.loads(line)
        for step in maker.feed(1714564800000 + 60000 * lap + sample[0], *sample[1:]):
            if not lap:
                print(json.dumps([step.time_ms - 1714564800000, step.distance_m, step.turn_deg]))
    gc.collect()
    held.append(gc.mem_alloc())
print(held[3] - held[1])
"""


@pytest.mark.slow
@pytest.mark.parametrize("samples", [walk(TILTED, swing_deg=20), drive()[0]], ids=["walk", "drive"])
def test_micropython_gives_the_same_steps_in_fixed_memory(samples, tmp_path):
    (tmp_path / "samples").write_text("\n".join(map(json.dumps, samples)))
    (tmp_path / "main.py").write_text(ON_A_BOARD)
    files = tmp_path / "main.py", tmp_path / "samples", ROOT / "edge", ROOT / "firmware_bridge"
    done = subprocess.run([tool("micropython"), *files], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    *rows, grown_bytes = map(json.loads, done.stdout.splitlines())
    maker = StepMaker()
    steps = [step for sample in samples for step in maker.feed(*sample)]
    expected = [(step.time_ms, step.distance_m, step.turn_deg) for step in steps]
    np.testing.assert_allclose(rows, expected, atol=1e-3)
    assert grown_bytes < 512
