"""Seeded random numbers, a row at a time, the same on every platform."""

from spotfix.arrays.rows import Integers, Row, Rows

# Multiply-with-carry in base 65536. The state fits MicroPython's small integers, which need no
# heap, and the period is 536 million since both 16380 * 65536 - 1 and half of that are prime.
_MULTIPLIER = 16380
_UNIT = 1 / 65536
_NOISE_UNIT = 6**0.5 / 65536


class RandomRows:
    """A row is (a key + b) mod 65536, with a fixed key for each element and a fresh a and b.

    So each element is independent from draw to draw, and any two elements are uncorrelated.
    """

    def __init__(self, rows: Rows, seed: int) -> None:
        self._state = 1 + (seed + 1) * 0x7FEB352D % (_MULTIPLIER * 65536 - 2)
        self._keys, self._drawn = Integers(rows.size), Integers(rows.size)
        self._number = Integers(1)
        for at in range(rows.size):
            # Each step is one to one, so no two keys are equal.
            key = at * 0x2D35 & 0xFFFF
            key = (key ^ key >> 7) * 0x3A4B & 0xFFFF
            self._keys.items[at] = key ^ key >> 8

    def bits(self) -> int:
        """A number from 0 to 65535."""
        self._state = _MULTIPLIER * (self._state & 0xFFFF) + (self._state >> 16)
        return self._state & 0xFFFF

    def uniform(self, out: Row) -> Row:
        """From 0 to 1."""
        return out.load(self._draw().values).times(_UNIT)

    def chance(self, out: Row, probability: "Row | float") -> Row:
        """A mask, 1 with that probability."""
        return self.uniform(out).below(probability)

    def noise(self, out: Row) -> Row:
        """Triangular with unit variance: sums of a few are as good as Gaussian."""
        out.load(self._draw().values).values -= self._draw().values
        return out.times(_NOISE_UNIT)

    def _draw(self) -> Integers:
        drawn, number = self._drawn, self._number
        drawn.items[:] = self._keys.items
        number.items[0] = self.bits() >> 1 | 1
        drawn.values *= number.values
        number.items[0] = self.bits()
        drawn.values += number.values
        return drawn
