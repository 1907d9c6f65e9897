import random

import pytest

from bridge.fuzz_parsers import TARGETS, seeds

PIECES = [
    *b', " : - . \n 0 9 f x \xff \0 [ { -1 65535 1e999 99999999999999999999999'.split(b" "),
    b" ",
]


def mutate(data, others, rng):
    for _ in range(rng.randint(1, 4)):
        at, other = rng.randrange(len(data) + 1), rng.choice(others)
        piece = rng.choice([b"", rng.choice(PIECES), other[rng.randrange(len(other)) :][:80]])
        data = data[:at] + piece + data[at + rng.choice([0, 1, 1, 4, 30]) :]
    return data


@pytest.mark.slow
@pytest.mark.parametrize("target", TARGETS)
def test_mutated_input_gives_sound_events_or_our_own_error(target):
    rng, corpus = random.Random(1), seeds(target)
    for _ in range(600):
        TARGETS[target](mutate(rng.choice(corpus), corpus, rng))
