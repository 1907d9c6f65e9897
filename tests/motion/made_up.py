"""What ideal sensors read along a known path, worked out with scipy's rotations."""

import cmath
import math

import numpy as np
from scipy.spatial.transform import Rotation

from spotfix_bridge.live.sensors.samples import Sample
from spotfix_bridge.motion import StepMaker

G = 9.81
TILTED = Rotation.from_euler("xyz", [70, -25, 130], degrees=True)


def sensed(times_s, attitude, accel_world, bias=(0, 0, 0), speeds=None):
    """`attitude` takes the device's axes to east, north and up."""
    turns = (attitude[:-1].inv() * attitude[1:]).as_rotvec() / np.diff(times_s)[:, None]
    rates = (np.vstack([turns[:1], turns]) + np.vstack([turns, turns[-1:]])) / 2 + bias
    accels = attitude.inv().apply(accel_world + [0, 0, G])
    fields = attitude.inv().apply([0, 20, -44])
    columns = (times_s * 1000).round().astype(int), accels, rates, fields
    speeds = [None] * len(times_s) if speeds is None else speeds.tolist()
    return [
        Sample(time_ms, tuple(accel), tuple(rate), tuple(field), speed)
        for time_ms, accel, rate, field, speed in zip(*(one.tolist() for one in columns), speeds)
    ]


def _yaw(heading_rad):
    return Rotation.from_rotvec(np.outer(-heading_rad, [0, 0, 1]))


def drive(mount=TILTED, rate_hz=25, bias=(0, 0, 0)):
    """It stands for 8 s, speeds up to 12 m/s, and turns 90° right and then 270° left.

    Returns the samples, and the end as north + east * 1j.
    """
    times_s = np.arange(0, 60, 1 / rate_hz)
    speeds = np.interp(times_s, [8, 14, 52, 57], [0, 12, 12, 0])
    headings = np.radians(np.interp(times_s, [18, 24, 28, 48], [0, 90, 90, -180]))
    velocity = speeds[:, None] * np.column_stack([np.sin(headings), np.cos(headings), 0 * speeds])
    accels = np.gradient(velocity, times_s, axis=0)
    accels += np.random.default_rng(1).normal(0, 0.03 + 0.04 * speeds[:, None], accels.shape)
    east_m, north_m, _ = velocity.sum(axis=0) / rate_hz
    return sensed(times_s, _yaw(headings) * mount, accels, bias, speeds), complex(north_m, east_m)


def walk(mount=TILTED, rate_hz=50, cadence_hz=1.8, swing_deg=0, bias=(0, 0, 0)):
    """It stands for 5 s, walks for 30 s with a right turn of 90°, and stands for 5 s."""
    times_s = np.arange(0, 40, 1 / rate_hz)
    phase = 2 * np.pi * cadence_hz * (np.clip(times_s, 5, 35) - 5)
    accels = np.outer(2.5 * np.sin(phase), [0, 0, 1])
    ease = np.interp(times_s, [5, 6, 34, 35], [0, 1, 1, 0])[:, None]
    # A thigh swings to and fro, and a little from side to side, once in two footfalls.
    swing = ease * np.column_stack([np.sin(phase / 2), np.cos(phase / 2) / 3, 0 * phase])
    leg = Rotation.from_rotvec(np.radians(swing_deg) * swing)
    headings = np.radians(np.interp(times_s, [18, 21], [0, 90]))
    return sensed(times_s, _yaw(headings) * leg * mount, accels, bias)


def steps_of(samples, maker=None):
    maker = maker or StepMaker()
    return [step for sample in samples for step in maker.feed(*sample)] + maker.flush()


def end_of(steps):
    heading, place = 0, 0
    for step in steps:
        heading += math.radians(step.turn_deg or 0)
        place += cmath.rect(step.distance_m, heading)
    return place


def turned_deg(steps):
    return sum(step.turn_deg or 0 for step in steps)


def as_csv(samples, header="time,ax,ay,az,gx,gy,gz,speed", factors=(1, 1, 1, 1)):
    """`factors` scale the time, acceleration, rate and speed. The header sets the width."""
    rows = [header]
    for sample in samples:
        values = [sample.time_ms / 1000 * factors[0], *(a * factors[1] for a in sample.accel)]
        values += [*(g * factors[2] for g in sample.gyro), (sample.speed_mps or 0) * factors[3]]
        rows.append(",".join(f"{value:.5f}" for value in values[: header.count(",") + 1]))
    return "\n".join(rows) + "\n"


def as_phyphox(samples, start_s=1_714_564_800):
    """The files of an export, by name."""

    def table(unit, rows, name=""):
        header = ",".join(['"Time (s)"', *(f'"{name}{axis} ({unit})"' for axis in "xyz")])
        return "\n".join([header, *(",".join(f"{v:.9E}" for v in row) for row in rows)]) + "\n"

    return {
        "Accelerometer.csv": table(
            "m/s^2", [(one.time_ms / 1000, *one.accel) for one in samples], "Acceleration "
        ),
        "Gyroscope.csv": table(
            "rad/s", [(one.time_ms / 1000 + 0.003, *one.gyro) for one in samples]
        ),
        "Linear Accelerometer.csv": table("m/s^2", [(0, 0, 0, 0), (1, 0, 0, 0)]),
        "Location.csv": '"Time (s)","Latitude (°)","Longitude (°)","Speed (m/s)","Direction (°)"\n'
        "-0.4,48.1,11.5,NaN,NaN\n6.0,48.1,11.5,1.3,0\n",
        "Pressure.csv": '"Time (s)","Pressure (hPa)"\n0,1013\n',
        "meta/device.csv": '"property","value"\n"version","1.1.16"\n',
        "meta/time.csv": '"event","experiment time","system time","system time text"\n'
        f'"START",0.000000000E0,{start_s:.12E},"2024-05-01 14:00:00.000 UTC+02:00"\n',
    }
