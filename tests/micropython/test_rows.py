"""The in-place arithmetic, against numpy's own."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spotfix.arrays.random_rows import RandomRows
from spotfix.arrays.rows import FixedPoint, Rows, Scratch

EIGHT = st.lists(st.integers(-(10**7), 10**7), min_size=8, max_size=8).map(
    lambda v: np.array(v) / 16
)


def row_of(rows, values):
    return rows.make(1)[0].load(values)


@given(EIGHT, EIGHT, st.booleans())
def test_comparisons_and_choices(a, b, scalar):
    rows = Rows(8)
    b = float(b[0]) if scalar else b
    other, mask = b if scalar else row_of(rows, b), row_of(rows, a > 0)
    for row, expected in [
        (row_of(rows, a).above(other), a > b),
        (row_of(rows, a).below(other), a < b),
        (row_of(rows, a).at_least(other), np.maximum(a, b)),
        (row_of(rows, a).at_most(other), np.minimum(a, b)),
        (row_of(rows, a).replace(mask, other), np.where(a > 0, b, a)),
        (row_of(rows, a).negate_where(mask), -abs(a)),
        (row_of(rows, a).absolute(), abs(a)),
        (row_of(rows, a).taken_from(other), b - a),
    ]:
        assert list(row.values) == list(expected)


def test_scratch_rows_are_distinct_and_come_back_when_their_block_ends():
    scratch = Scratch(Rows(8), 2)
    with scratch as row:
        outer = row(1)
        for value in 2, 3:
            with row:
                assert row(value).plus(outer).total() == 8 * (value + 1)
        assert outer.total() == 8


@given(st.floats(0, 65535))
def test_split_gives_the_whole_part_and_the_rest(value):
    out = FixedPoint(8)
    Rows(8).make(1)[0].set(value).split(out)
    assert divmod(int(value * 65536), 65536) == (out.whole.items[7], out.fraction.items[7])


@pytest.mark.parametrize("seed", [0, 1, 2**32 - 1])
def test_noise_has_unit_variance_and_no_correlation_across_rows_or_draws(seed):
    rows = Rows(64)
    random, (row,) = RandomRows(rows, seed), rows.make(1)
    draws = []
    for _ in range(2000):
        random.next_key()
        draws += [random.noise(draw, row).values.copy() for draw in range(4)]
    draws = np.array(draws)
    assert abs(draws.mean()) < 0.01
    assert abs(np.cov(draws.T) - np.eye(64)).max() < 0.07
    assert abs((draws[1:] * draws[:-1]).mean()) < 0.01
