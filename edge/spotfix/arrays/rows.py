"""Arithmetic on rows of floats, in place.

`a * b + c` on ulab leaves two whole arrays for the collector, and breaks up a small heap. Here it
is `out.set(a).times(b).plus(c)`, which makes no array. An operand is a row or a number.
"""

from array import array

from spotfix.arrays import FLOAT, Array, np

# Times this, any difference that the engine meets is below 1, so its ceiling is 0 or 1.
_SHRINK = 1e-12


class Integers:
    """Unsigned numbers of 8 or 16 bits: `items` for a Python loop, and the same as `values`."""

    def __init__(self, size: int, bits: int = 16) -> None:
        self.items = array("H" if bits == 16 else "B", bytes(size * bits // 8))
        self.values: Array = np.frombuffer(self.items, dtype=np.uint16 if bits == 16 else np.uint8)


class FixedPoint:
    """Numbers from 0 to 65535 for a Python loop: the `whole` part, and the rest in 65536ths."""

    def __init__(self, size: int) -> None:
        self.whole, self.fraction = Integers(size), Integers(size)


class Rows:
    """Makes rows of one size, and holds what they share."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.spare = Row(self)
        # ulab would wrap a plain number in a new array each time.
        single = self.spare.values.itemsize == 4
        self.number = array("f" if single else "d", [0.0])
        self.number_values = np.frombuffer(self.number, dtype=FLOAT)
        # Adding this to a whole number leaves it in the float's lowest bits.
        self.shifter = 2.0 ** (23 if single else 52)
        self.low_bits = np.frombuffer(self.spare.values, dtype=np.uint16)[:: 2 if single else 4]

    def make(self, count: int) -> "tuple[Row, ...]":
        return tuple([Row(self) for _ in range(count)])


class Scratch:
    """Lends rows until the end of a `with` block. Blocks may nest.

    with scratch as row:
        doubled = row(other).times(2)
    """

    def __init__(self, rows: Rows, count: int) -> None:
        self._rows = rows.make(count)
        self._lent = 0
        self._lent_before: list[int] = []  # each open block

    def __enter__(self) -> "Scratch":
        self._lent_before.append(self._lent)
        return self

    def __exit__(self, kind: object, error: object, trace: object) -> None:
        self._lent = self._lent_before.pop()

    def __call__(self, value: "Row | float | None" = None) -> "Row":
        """A row of that value. With none, it holds whatever it did before."""
        self._lent += 1
        lent = self._rows[self._lent - 1]
        return lent if value is None else lent.set(value)


class Row:
    """Every method that returns a row has changed this one and returns it. Values stay finite."""

    def __init__(self, rows: Rows) -> None:
        self.rows = rows
        self.values: Array = np.zeros(rows.size, dtype=FLOAT)
        self.memory: Array = memoryview(self.values)  # type: ignore[arg-type, unused-ignore]

    def _operand(self, other: "Row | float") -> Array:
        if isinstance(other, Row):
            return other.values
        self.rows.number[0] = other
        return self.rows.number_values

    def set(self, other: "Row | float") -> "Row":
        # Assigning to a slice of a ulab array would make a copy of the source first.
        if isinstance(other, Row):
            self.memory[:] = other.memory
            return self
        self.values -= self.values
        return self.plus(other) if other else self

    def load(self, integers: Array) -> "Row":
        self.values -= self.values
        self.values += integers
        return self

    def pick(self, source: "Row", places: Array) -> "Row":
        """Element i becomes source[places[i]]. The source may be this row."""
        source = self.rows.spare.set(self) if source is self else source
        np.take(source.values, places, out=self.values)
        return self

    def plus(self, other: "Row | float") -> "Row":
        self.values += self._operand(other)
        return self

    def minus(self, other: "Row | float") -> "Row":
        self.values -= self._operand(other)
        return self

    def times(self, other: "Row | float") -> "Row":
        self.values *= self._operand(other)
        return self

    def over(self, other: "Row | float") -> "Row":
        self.values /= self._operand(other)
        return self

    def plus_product(self, a: "Row", b: "Row | float") -> "Row":
        return self.plus(self.rows.spare.set(a).times(b))

    def minus_product(self, a: "Row", b: "Row | float") -> "Row":
        return self.minus(self.rows.spare.set(a).times(b))

    def taken_from(self, other: "Row | float") -> "Row":
        return self.minus(other).times(-1)

    def inverse(self) -> "Row":
        spare = self.rows.spare.set(self)
        return self.set(1).over(spare)

    def squared(self) -> "Row":
        return self.times(self)

    def sqrt(self) -> "Row":
        np.sqrt(self.values, out=self.values)
        return self

    def exp(self) -> "Row":
        np.exp(self.values, out=self.values)
        return self

    def log(self) -> "Row":
        np.log(self.values, out=self.values)
        return self

    def sine_of(self, radians: "Row") -> "Row":
        np.sin(radians.values, out=self.values)
        return self

    def cosine_of(self, radians: "Row") -> "Row":
        np.cos(radians.values, out=self.values)
        return self

    def length_of(self, x: "Row", y: "Row") -> "Row":
        return self.set(x).squared().plus_product(y, y).sqrt()

    def absolute(self) -> "Row":
        return self.squared().sqrt()

    def above(self, limit: "Row | float") -> "Row":
        """1 where this is above the limit, else 0: a mask."""
        return self.minus(limit)._positive(_SHRINK)

    def below(self, limit: "Row | float") -> "Row":
        return self.minus(limit)._positive(-_SHRINK)

    def at_least(self, limit: "Row | float") -> "Row":
        return self._keep(self.rows.spare.set(self).above(limit), limit)

    def at_most(self, limit: "Row | float") -> "Row":
        return self._keep(self.rows.spare.set(self).below(limit), limit)

    def replace(self, mask: "Row", other: "Row | float") -> "Row":
        """Takes `other` where the mask is 1. A mask between 0 and 1 mixes the two."""
        return self.minus_product(mask, self).plus_product(mask, other)

    def negate_where(self, mask: "Row") -> "Row":
        return self.times(self.rows.spare.set(mask).times(-2).plus(1))

    def total(self) -> float:
        return float(np.sum(self.values))

    def largest(self) -> int:
        """The place of the first of the largest elements."""
        return int(np.argmax(self.values))

    def dot(self, other: "Row") -> float:
        return float(np.dot(self.values, other.values))

    def split(self, out: FixedPoint) -> None:
        """Write each element's whole part and fraction to `out`. This row is spoiled."""
        self._move_whole_part(out.whole)
        self.times(65536)._move_whole_part(out.fraction)

    def _move_whole_part(self, out: Integers) -> None:
        rows = self.rows
        np.floor(self.values, out=rows.spare.values)
        self.minus(rows.spare)
        rows.spare.plus(rows.shifter)
        out.values -= out.values
        out.values += rows.low_bits

    def _keep(self, mask: "Row", other: "Row | float") -> "Row":
        """Takes `other` where the mask is 0, and spoils the mask."""
        return self.times(mask).minus(mask.minus(1).times(other))

    def _positive(self, shrink: float) -> "Row":
        np.ceil(self.times(shrink).values, out=self.values)
        return self
