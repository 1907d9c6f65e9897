"""Fits the constants with CMA-ES, and measures what each one buys."""

import math
import multiprocessing
import random
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

import cma

from tuning import loss
from tuning.cases import Case
from tuning.constants import Constant
from tuning.kernel import TunableKernel

Values = Mapping[str, float]
# A trial is the constants' values, the weights of its cases by their numbers, and a seed.
Weights = Mapping[int, float]
Trial = tuple[Values, Weights, int]
Losses = Callable[[Iterable[Trial]], list[float]]

_POPULATION = 24
# The first steps, as a share of each constant's range.
_FIRST_STEP = 0.1
# The cases that one generation runs on. The next draws others, and another seed.
_BATCH = 48
# The loss for moving a constant across its whole range. It holds those that matter little.
_HOLD = 0.05

_forked: tuple[TunableKernel, list[Case]]


def run(
    kernel: TunableKernel, cases: Iterable[Case], values: Values, seed: int
) -> list[loss.Result]:
    kernel.set(values)
    return [loss.judge(case, kernel.locate(case, seed)) for case in cases]


def _loss_of(trial: Trial) -> float:
    (kernel, cases), (values, weights, seed) = _forked, trial
    results = run(kernel, (cases[number] for number in weights), values, seed)
    return sum(r.loss * w for r, w in zip(results, weights.values())) / sum(weights.values())


@contextmanager
def workers(kernel: TunableKernel, cases: list[Case], count: int) -> Iterator[Losses]:
    global _forked
    _forked = kernel, cases
    with multiprocessing.get_context("fork").Pool(count) as pool:
        yield lambda trials: pool.map(_loss_of, trials, chunksize=1)


def _share(constant: Constant, value: float) -> float:
    """Where a value is in its range, from 0 to 1: on a log scale if the range is positive."""
    scale = math.log if constant.low > 0 else float
    return (scale(value) - scale(constant.low)) / (scale(constant.high) - scale(constant.low))


def _value(constant: Constant, share: float) -> float:
    if constant.low > 0:
        return float(constant.low * (constant.high / constant.low) ** share)
    return float(constant.low + share * (constant.high - constant.low))


def centred(constant: Constant) -> Constant:
    return replace(constant, value=_value(constant, 0.5))


def generations(
    losses: Losses, weights: Weights, constants: Sequence[Constant]
) -> Iterator[Values]:
    """Ever better values, from the constants' own. The cases are drawn by their weights."""

    def values(shares: Iterable[float]) -> Values:
        return {c.name: _value(c, share) for c, share in zip(constants, shares)}

    options = {"bounds": [0, 1], "popsize": _POPULATION, "seed": 1, "verbose": -9}
    # The loss is noisy and a full covariance would take days to learn.
    options["CMA_diagonal"] = True
    start = [min(max(_share(c, c.value), 0.001), 0.999) for c in constants]
    search = cma.CMAEvolutionStrategy(start, _FIRST_STEP, options)
    means: list[list[float]] = []
    while True:
        seed = len(means)
        drawn = random.Random(seed).choices(list(weights), list(weights.values()), k=_BATCH)
        candidates = search.ask()
        found = losses((values(each), Counter(drawn), seed) for each in candidates)
        held = [_HOLD * math.dist(each, start) ** 2 for each in candidates]
        search.tell(candidates, list(map(sum, zip(found, held))))
        means.append(list(search.result.xfavorite))
        # The mean of the last third of the generations has less of the batches' noise.
        latest = means[2 * len(means) // 3 :]
        yield values(sum(column) / len(latest) for column in zip(*latest))


def fit(losses: Losses, weights: Weights, constants: Sequence[Constant], minutes: float) -> Values:
    ends = time.monotonic() + 60 * minutes
    return next(v for v in generations(losses, weights, constants) if time.monotonic() >= ends)


def ablate(
    losses: Losses, weights: Weights, constants: Sequence[Constant]
) -> Iterator[tuple[Constant, float, float]]:
    """How much the loss rises with each constant at each end of its range.

    One end of a range is as good as switching its mechanism off.
    """
    [base] = losses([({}, weights, 0)])
    for constant in constants:
        ends = constant.low, constant.high
        at_low, at_high = losses(({constant.name: end}, weights, 0) for end in ends)
        yield constant, at_low - base, at_high - base
