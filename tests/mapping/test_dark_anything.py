"""However a log's GPS, scans and steps come and go, the result is a map or a plain refusal."""

import cmath
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from roadside import START_MS, Road
from spotfix import Map, Scan, SpotfixError, Step
from spotfix_tools import build_map, learn
from spotfix_tools.mapping.dark.stretches import stretches_of
from underground import gps_at, line, streets

ROAD = Road()
STREETS = streets(
    line((-900, 0), (0, 0), (300, 0), (3000, 0)), line((0, 0), (0, 200), (300, 200), (300, 0))
)


def muddled_trip(rng):
    """Spells of a few seconds to an hour, each with its own speed and its own faults."""
    events, time_ms, at, heading = [], START_MS + rng.randrange(3) * 86_400_000, 0j, 0.0
    sensor = rng.choice([None, None, "odometer", "gyro", "compass"])
    for _ in range(rng.randint(1, 7)):
        gps = rng.choice(["good"] * 4 + ["none"] * 3 + ["frozen", "poor", "lone", "wild"])
        scans = rng.choice(["heard"] * 5 + ["silent", "none", "no levels"])
        steps = rng.choice(["true"] * 4 + ["none", "zero", "backwards"])
        speed_mps, apart_ms = (
            rng.choice([0, 1.4, 12, 12, 30]),
            rng.choice([1000] * 4 + [0, 200, 20_000]),
        )
        time_ms += rng.choice([0] * 8 + [25_000, 400_000, 3_600_000, -30_000])
        turn_deg, held = rng.choice([0, 0, 0, 3, 90, 180]), at
        for number in range(rng.choice([1, 2, 4, 15, 40, 40])):
            time_ms += apart_ms
            turn = turn_deg if number == 0 or turn_deg < 10 else 0
            heading += turn
            moved_m = speed_mps * apart_ms / 1000
            at += moved_m * cmath.exp(-1j * np.radians(heading))
            if sensor and steps != "none":
                step = Step(time_ms, moved_m * {"true": 1, "zero": 0, "backwards": -1}[steps])
                step.heading_deg = (heading + 90) % 360 if sensor == "compass" else None
                step.turn_deg = turn if sensor == "gyro" else None
                events.append(step)
            off = complex(rng.gauss(0, 40), rng.gauss(0, 40))
            said = {"good": at, "frozen": held, "poor": at + off, "wild": at + 20 * off}
            if gps in said or (gps == "lone" and number == 14):
                events.append(gps_at(time_ms, said.get(gps, at), 100 if gps == "poor" else None))
            scan = Scan(time_ms, []) if scans == "silent" else ROAD.scan(time_ms, at.real % 2000)
            for cell in scan.cells if scans == "no levels" else ():
                cell.dbm = None
            events += [scan] * (scans != "none")
    return events


def build_and_learn(seed):
    rng = random.Random(seed)
    trip, ways = muddled_trip(rng), rng.choice([None, STREETS])
    try:
        built = build_map([trip], streets=ways)
        for again in (trip, muddled_trip(rng)):
            built = learn(Map(built.data), [again], streets=ways)
    except SpotfixError as error:
        assert "usable GPS position" in str(error) or "no scan that heard" in str(error)
        return
    assert np.isfinite(built.model.spots.placement_m).all()
    assert all(0 < each.error_m < 1e5 and each.passes for each in stretches_of(Map(built.data)))


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=40)
@given(st.integers(0, 10**6))
def test_any_muddle_gives_a_map_that_opens_or_a_refusal(seed):
    build_and_learn(seed)
