"""Zaidi and Mark's mobility model: Singer's motion, driven by commands that last a while."""

from collections.abc import Sequence

import numpy as np

from spotfix.methods.papers.singer import Singer
from spotfix_tools.arrays import Floats
from spotfix_tools.simulation.motion import Track

HIGH_MOBILITY_MPS2 = (-5.0, -2.5, 0.0, 2.5, 5.0)
LOW_MOBILITY_MPS2 = (-0.5, -0.25, 0.0, 0.25, 0.5)


def commands(
    time_s: Floats, levels_mps2: Sequence[float], dwell_s: float, rng: np.random.Generator
) -> Floats:
    """One axis's acceleration: any level, held for a uniform time with mean `dwell_s`."""
    ends_s = [0.0]
    while ends_s[-1] <= time_s[-1]:
        ends_s.append(ends_s[-1] + rng.uniform(0, 2 * dwell_s))
    held: Floats = rng.choice(levels_mps2, len(ends_s))[np.searchsorted(ends_s, time_s, "right")]
    return held


def roam(
    count: int,
    interval_s: float,
    rng: np.random.Generator,
    levels_mps2: Sequence[float] = LOW_MOBILITY_MPS2,
    *,
    dwell_s: float = 2.0,
    alpha_per_s: float = 1000.0,
    jostle_mps2: float = 1.0,
    within_m: float | None = None,
) -> Track:
    """`count` samples across open ground, from rest at the origin.

    The model wanders off ever faster. With `within_m`, the edges of a square reflect it.
    """
    model = Singer(alpha_per_s, jostle_mps2)
    model.set_interval(interval_s)
    transition = np.array([[1, interval_s, model.a], [0, 1, model.b], [0, 0, model.fade]])
    covariance = np.array(model.noise)[[[0, 1, 2], [1, 3, 4], [2, 4, 5]]]
    time_s = np.arange(count) * interval_s
    command = np.stack([commands(time_s, levels_mps2, dwell_s, rng) for _ in "xy"], axis=1)
    noise = rng.standard_normal((count, 2, 3)) @ np.linalg.cholesky(covariance).T
    driven = command[:, :, None] * model.push + noise
    states = np.zeros((count, 2, 3))
    for n in range(1, count):
        states[n] = states[n - 1] @ transition.T + driven[n - 1]
    places_m = states[:, :, 0]
    if within_m is not None:
        places_m = np.abs((places_m - within_m) % (4 * within_m) - 2 * within_m) - within_m
    return Track(time_s, places_m[:, 0], places_m[:, 1])
