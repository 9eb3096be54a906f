"""Three-component vectors as tuples, which stay in registers."""

import math

from .jit import Array, inlined

Vector = tuple[float, float, float]


@inlined
def row(array: Array, index: int) -> Vector:
    return array[index, 0] + 0.0, array[index, 1] + 0.0, array[index, 2] + 0.0


@inlined
def corner(triangles: Array, triangle: int, index: int) -> Vector:
    """One corner of a (T, 3, 3) array."""
    return (
        triangles[triangle, index, 0] + 0.0,
        triangles[triangle, index, 1] + 0.0,
        triangles[triangle, index, 2] + 0.0,
    )


@inlined
def store(array: Array, index: int, a: Vector) -> None:
    array[index, 0], array[index, 1], array[index, 2] = a


@inlined
def subtract(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inlined
def scaled(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@inlined
def moved(a: Vector, direction: Vector, distance: float) -> Vector:
    return (
        a[0] + direction[0] * distance,
        a[1] + direction[1] * distance,
        a[2] + direction[2] * distance,
    )


@inlined
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def length(a: Vector) -> float:
    return math.sqrt(dot(a, a))


@inlined
def normalized(a: Vector) -> Vector:
    """The unit vector along `a`; zero stays zero."""
    return scaled(a, 1.0 / max(length(a), 1e-150))


@inlined
def blend(triangles: Array, triangle: int, u: float, v: float) -> Vector:
    """The corners of a (T, 3, 3) array mixed by the barycentrics (1 - u - v, u, v)."""
    first = scaled(corner(triangles, triangle, 0), 1.0 - u - v)
    return moved(moved(first, corner(triangles, triangle, 1), u), corner(triangles, triangle, 2), v)


@inlined
def clamp(value: float, low: float, high: float) -> float:
    """`value` within its bounds; NaN becomes `low`."""
    return (value if value < high else high) if value > low else low


@inlined
def narrow_row(edge: Vector, y: int, low: float, high: float) -> tuple[float, float]:
    """The part of [low, high] in row `y` where `edge` · (x, y, 1) ≥ 0."""
    bound = -(edge[1] * y + edge[2]) / (edge[0] if edge[0] != 0 else 1e-200)
    return (max(low, bound - 1e-9), high) if edge[0] >= 0 else (low, min(high, bound + 1e-9))
