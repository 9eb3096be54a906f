"""Three-component vectors as tuples, which stay in registers."""

import math

import numpy as np

from .jit import Array, float64, inlined

Vector = tuple[float, float, float]


@inlined
def row(array: Array, index: int) -> Vector:
    at = np.uint64(index)  # unsigned, so that numba does not test for a negative index
    return float64(array[at, 0]), float64(array[at, 1]), float64(array[at, 2])


@inlined
def corner(triangles: Array, triangle: int, index: int) -> Vector:
    """One corner of a (T, 3, 3) array."""
    return row(triangles[np.uint64(triangle)], index)


@inlined
def store(array: Array, index: int, a: Vector) -> None:
    at = np.uint64(index)
    array[at, 0], array[at, 1], array[at, 2] = a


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
    return scaled(a, 1.0 / greater(length(a), 1e-150))


@inlined
def blend(triangles: Array, triangle: int, u: float, v: float) -> Vector:
    """The corners of a (T, 3, 3) array mixed by the barycentrics (1 - u - v, u, v)."""
    first = scaled(corner(triangles, triangle, 0), 1.0 - u - v)
    return moved(moved(first, corner(triangles, triangle, 1), u), corner(triangles, triangle, 2), v)


@inlined
def clamp(value: float, low: float, high: float) -> float:
    """`value` within its bounds; NaN becomes `low`."""
    return lesser(greater(value, low), high)


@inlined
def lesser(a: float, b: float) -> float:
    """One instruction, where the built-in `min` spends several on NaN."""
    return a if a < b else b


@inlined
def greater(a: float, b: float) -> float:
    return a if a > b else b
