"""The exact part of a triangle that lies in a cell: its area, and points on it."""

import math

from ..jit import Array, helper, inlined, int64
from ..threads import BLOCK, next_for_thread, parallel_kernel
from ..vector import Vector, corner, greater, lesser, row, subtract

POLYGON_SHAPE = 2, 16, 2  # two lists of barycentrics; six cuts leave nine corners at most


@helper
def clip(corners: Array, face: int, low: Vector, size: float, polygon: Array) -> int:
    """Put the face's part in a cube into `polygon[0]`, as barycentrics. Returns its corners."""
    a = corner(corners, face, 0)
    ab, ac = subtract(corner(corners, face, 1), a), subtract(corner(corners, face, 2), a)
    count = 3
    for index in range(3):
        polygon[0, index, 0], polygon[0, index, 1] = index == 1, index == 2
    for plane in range(6):
        axis, sign = plane >> 1, 1.0 - 2.0 * (plane & 1)
        start, along_u, along_v = (
            sign * (a[axis] - low[axis]) + size * (plane & 1),
            sign * ab[axis],
            sign * ac[axis],
        )
        if start + lesser(0.0, lesser(along_u, along_v)) >= 0:
            continue
        if start + greater(0.0, greater(along_u, along_v)) < 0:
            return 0
        kept, last = 0, count - 1
        for index in range(count):
            u0, v0, u1, v1 = (
                polygon[0, last, 0],
                polygon[0, last, 1],
                polygon[0, index, 0],
                polygon[0, index, 1],
            )
            before, after = start + along_u * u0 + along_v * v0, start + along_u * u1 + along_v * v1
            if (before >= 0) != (after >= 0):
                t = before / (before - after)
                polygon[1, kept, 0], polygon[1, kept, 1] = u0 + t * (u1 - u0), v0 + t * (v1 - v0)
                kept += 1
            polygon[1, kept, 0], polygon[1, kept, 1] = u1, v1
            kept, last = min(kept + (after >= 0), 12), index
        count = kept
        for index in range(count):
            polygon[0, index, 0], polygon[0, index, 1] = polygon[1, index, 0], polygon[1, index, 1]
    return count


@inlined
def _wedge(polygon: Array, index: int) -> float:
    """The share of the face that one triangle of the polygon's fan covers."""
    u, v = polygon[0, index, 0] - polygon[0, 0, 0], polygon[0, index, 1] - polygon[0, 0, 1]
    return abs(
        u * (polygon[0, index + 1, 1] - polygon[0, 0, 1])
        - v * (polygon[0, index + 1, 0] - polygon[0, 0, 0])
    )


@inlined
def share_of(polygon: Array, count: int) -> float:
    total = 0.0
    for index in range(1, count - 1):
        total += _wedge(polygon, index)
    return total


@helper
def point_in(polygon: Array, count: int, first: float, second: float) -> tuple[float, float]:
    """The barycentrics that two numbers from 0 to 1 choose, evenly by area."""
    left, index = first * share_of(polygon, count), 1
    while index < count - 2 and left > _wedge(polygon, index):
        left, index = left - _wedge(polygon, index), index + 1
    radius, across = math.sqrt(second), lesser(left / greater(_wedge(polygon, index), 1e-300), 1.0)
    a, b, c = 1 - radius, radius * (1 - across), radius * across
    return (
        a * polygon[0, 0, 0] + b * polygon[0, index, 0] + c * polygon[0, index + 1, 0],
        a * polygon[0, 0, 1] + b * polygon[0, index, 1] + c * polygon[0, index + 1, 1],
    )


@inlined
def centre_of(polygon: Array, count: int) -> tuple[float, float]:
    """The barycentrics of the centre of area."""
    u = v = 0.0
    for index in range(1, count - 1):
        u += _wedge(polygon, index) * (
            polygon[0, 0, 0] + polygon[0, index, 0] + polygon[0, index + 1, 0]
        )
        v += _wedge(polygon, index) * (
            polygon[0, 0, 1] + polygon[0, index, 1] + polygon[0, index + 1, 1]
        )
    scale = 1.0 / greater(3 * share_of(polygon, count), 1e-300)
    return u * scale, v * scale


@parallel_kernel
def shares_in_octants(
    thread: int,
    threads: int,
    corners: Array,
    faces: Array,
    lows: Array,
    halves: Array,
    polygons: Array,
    shares: Array,
) -> None:
    """Fill `shares` (N, 8) with how much of each face lies in each octant of a cube.

    The cubes start at `lows` (N, 3) and are twice `halves` (N,) wide.
    """
    index = thread * BLOCK
    while index < len(faces):
        (x, y, z), half = row(lows, index), halves[index] + 0.0
        for octant in range(8):
            low = x + half * (octant & 1), y + half * (octant >> 1 & 1), z + half * (octant >> 2)
            count = clip(corners, int64(faces[index]), low, half, polygons[thread])
            shares[index, octant] = share_of(polygons[thread], count)
        index = next_for_thread(index, threads)
