"""Three-dimensional vectors as tuples, since a board may have no array library."""

import math

TYPE_CHECKING = False
if TYPE_CHECKING:
    Vector = tuple[float, float, float]
else:
    Vector = tuple

ZERO = (0.0, 0.0, 0.0)


def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def length(a: Vector) -> float:
    return math.sqrt(dot(a, a))


def scaled(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


def added(a: Vector, b: Vector, factor: float = 1.0) -> Vector:
    """a + factor b"""
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


def towards(a: Vector, b: Vector, share: float) -> Vector:
    """a + share (b - a)"""
    return a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1]), a[2] + share * (b[2] - a[2])


def unit(a: Vector) -> Vector:
    size = length(a)
    return scaled(a, 1 / size) if size > 1e-9 else (0.0, 0.0, 1.0)


def rotated(a: Vector, turn: Vector) -> Vector:
    """`a` turned about `turn` by its length in radians (Rodrigues' formula)."""
    angle = length(turn)
    if angle < 1e-9:
        return a
    across = cross(turn, a)
    inwards = 2 * (math.sin(angle / 2) / angle) ** 2
    return added(added(a, across, math.sin(angle) / angle), cross(turn, across), inwards)


def wrapped(angle: float) -> float:
    """Radians, from -pi to pi."""
    return (angle + math.pi) % (2 * math.pi) - math.pi
