"""Seeded random numbers, a row at a time, the same on every platform."""

from spotfix.arrays.rows import Integers, Row, Rows

# Multiply-with-carry in base 65536. The state fits MicroPython's small integers, which need no
# heap, and the period is 536 million since both 16380 * 65536 - 1 and half of that are prime.
_MULTIPLIER = 16380
_UNIT = 1 / 65536
_NOISE_UNIT = 6**0.5 / 65536


def _scramble(bits: int) -> int:
    """One to one on 16 bits."""
    bits = (bits & 0xFFFF) * 0x2D35 & 0xFFFF
    bits = (bits ^ bits >> 7) * 0x3A4B & 0xFFFF
    return bits ^ bits >> 8


class RandomRows:
    """As in the kernel, a stage takes the next key, and a row depends on that and on the number of
    the draw. The kernel's hash needs 32-bit arrays, which ulab lacks.

    Here a row is (a id + b) mod 65536, with a fixed id for each element, and a and b by the draw.
    So each element is independent from draw to draw, and any two elements are uncorrelated.
    """

    def __init__(self, rows: Rows, seed: int) -> None:
        self._state = 1 + (seed + 1) * 0x7FEB352D % (_MULTIPLIER * 65536 - 2)
        self._factor_key = self._term_key = 0
        self._ids, self._drawn = Integers(rows.size), Integers(rows.size)
        self._number = Integers(1)
        for at in range(rows.size):
            self._ids.items[at] = _scramble(at)

    def next_key(self) -> int:
        """It also serves as one random number, from 0 to 65535."""
        self._factor_key, self._term_key = self._bits(), self._bits()
        return self._term_key

    def uniform(self, draw: int, out: Row) -> Row:
        """From 0 to 1."""
        return out.load(self._draw(2 * draw).values).plus(0.5).times(_UNIT)

    def noise(self, draw: int, out: Row) -> Row:
        """Triangular with unit variance: sums of a few are as good as Gaussian."""
        out.load(self._draw(2 * draw).values).values -= self._draw(2 * draw + 1).values
        return out.times(_NOISE_UNIT)

    def _bits(self) -> int:
        self._state = _MULTIPLIER * (self._state & 0xFFFF) + (self._state >> 16)
        return self._state & 0xFFFF

    def _draw(self, draw: int) -> Integers:
        drawn, number = self._drawn, self._number
        drawn.items[:] = self._ids.items
        number.items[0] = _scramble(_scramble(self._factor_key + draw)) | 1
        drawn.values *= number.values
        number.items[0] = _scramble(_scramble(self._term_key + draw))
        drawn.values += number.values
        return drawn
