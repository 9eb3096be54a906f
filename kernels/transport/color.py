"""Linear RGB as vectors."""

from ..jit import inlined
from ..vector import Vector

BLACK, WHITE = (0.0, 0.0, 0.0), (1.0, 1.0, 1.0)


@inlined
def added(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@inlined
def tinted(a: Vector, b: Vector) -> Vector:
    return a[0] * b[0], a[1] * b[1], a[2] * b[2]


@inlined
def strength(a: Vector) -> float:
    """A lamp may be negative, and is then as much worth a sample."""
    return (abs(a[0]) + abs(a[1]) + abs(a[2])) * (1 / 3)
