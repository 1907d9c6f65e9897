"""Fits the constants with CMA-ES, and measures what each one buys."""

import math
import multiprocessing
import random
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager

import cma

from tuning import loss
from tuning.cases import Case
from tuning.constants import Constant
from tuning.kernel import TunableKernel

Values = Mapping[str, float]
# A trial is the constants' values, the numbers of its cases, and the tracker's seed.
Trial = tuple[Values, Sequence[int], int]
Losses = Callable[[Iterable[Trial]], list[float]]

_POPULATION = 24
# The first steps, as a share of each constant's range.
_FIRST_STEP = 0.1
# The share of the cases that one generation runs on. The next takes others, and another seed.
_BATCH = 0.25

_forked: tuple[TunableKernel, list[Case]]


def run(
    kernel: TunableKernel, cases: Iterable[Case], values: Values, seed: int
) -> list[loss.Result]:
    kernel.set(values)
    return [loss.judge(case, kernel.locate(case, seed)) for case in cases]


def _loss_of(trial: Trial) -> float:
    (kernel, cases), (values, numbers, seed) = _forked, trial
    return loss.total(run(kernel, (cases[number] for number in numbers), values, seed))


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


def fit(
    losses: Losses,
    numbers: Sequence[int],
    constants: Sequence[Constant],
    minutes: float,
    report: Callable[[int, Values], None],
) -> Values:
    """Starts from the constants' values, and runs on the cases with those numbers."""

    def values(shares: Iterable[float]) -> Values:
        return {c.name: _value(c, share) for c, share in zip(constants, shares)}

    options = {"bounds": [0, 1], "popsize": _POPULATION, "seed": 1, "verbose": -9}
    # The loss is noisy and a full covariance would take days to learn.
    options["CMA_diagonal"] = True
    start = [min(max(_share(c, c.value), 0.001), 0.999) for c in constants]
    search = cma.CMAEvolutionStrategy(start, _FIRST_STEP, options)
    ends = time.monotonic() + 60 * minutes
    means: list[list[float]] = []
    while not means or time.monotonic() < ends:
        seed = len(means)
        batch = random.Random(seed).sample(numbers, math.ceil(_BATCH * len(numbers)))
        candidates = search.ask()
        search.tell(candidates, losses((values(each), batch, seed) for each in candidates))
        means.append(list(search.result.xfavorite))
        # The mean of the last third of the generations has less of the batches' noise.
        latest = means[2 * len(means) // 3 :]
        fitted = values(sum(column) / len(latest) for column in zip(*latest))
        report(len(means), fitted)
    return fitted


def ablate(
    losses: Losses, numbers: Sequence[int], constants: Sequence[Constant]
) -> Iterator[tuple[Constant, float, float]]:
    """How much the loss rises with each constant at each end of its range.

    One end of a range is as good as switching its mechanism off.
    """
    [base] = losses([({}, numbers, 0)])
    for constant in constants:
        ends = constant.low, constant.high
        at_low, at_high = losses(({constant.name: end}, numbers, 0) for end in ends)
        yield constant, at_low - base, at_high - base
