"""Which cells of a grid a triangle touches (the exact test of Schwarz and Seidel, 2010)."""

import math

import numpy as np

from ..jit import Array, helper, inlined
from ..spans import Bound, Outline, bound_of, span_of
from ..vector import Vector, corner, cross, greater, lesser, scaled, subtract

Cell = tuple[int, int, int]

_AXIS_BITS = 21
_ONE, _TWO = np.uint64(1), np.uint64(2)
SPARE_CELLS = 3
TOUCHING = 1e-7  # a margin that keeps rounding from losing a cell


@inlined
def unpack_cell(cell: int) -> Cell:
    mask = (1 << _AXIS_BITS) - 1
    return cell & mask, cell >> _AXIS_BITS & mask, cell >> 2 * _AXIS_BITS


@inlined
def cell_centre(cell: int) -> Vector:
    x, y, z = unpack_cell(cell)
    return x + 0.5, y + 0.5, z + 0.5


@inlined
def _edge(p0: float, q0: float, p1: float, q1: float, winding: float, reach: float) -> Bound:
    a, b = (q0 - q1, p1 - p0) if winding >= 0 else (q1 - q0, p0 - p1)
    return bound_of((a, b, a * (0.5 - p0) + b * (0.5 - q0) + reach * (abs(a) + abs(b))))


@inlined
def _outline(p: Vector, q: Vector, winding: float, reach: float) -> Outline:
    return (
        _edge(p[0], q[0], p[1], q[1], winding, reach),
        _edge(p[1], q[1], p[2], q[2], winding, reach),
        _edge(p[2], q[2], p[0], q[0], winding, reach),
    )


@inlined
def _span(p: Vector, margin: float, first: int, side: int) -> tuple[int, int]:
    low = math.floor(lesser(p[0], lesser(p[1], p[2])) - margin)
    high = math.floor(greater(p[0], greater(p[1], p[2])) + margin)
    return max(low, first), min(high, first + side - 1)


@helper
def overlapped_cells(
    corners: Array, triangle: int, scale: float, margin: float, box: Cell, side: int, cells: Array
) -> int:
    """Count the cells that a triangle touches, and list them unless `cells` is empty.

    The triangle is multiplied by `scale`, each cell grows by `margin`, and only the cube of
    `side` cells that starts at `box` is searched. `cells` needs SPARE_CELLS of extra room.
    """
    a = scaled(corner(corners, triangle, 0), scale)
    b = scaled(corner(corners, triangle, 1), scale)
    c = scaled(corner(corners, triangle, 2), scale)
    normal = cross(subtract(b, a), subtract(c, a))
    # Columns run along the normal's largest axis, k, so each holds few cells.
    k = 0 if abs(normal[0]) > abs(normal[1]) else 1
    k = k if abs(normal[k]) > abs(normal[2]) else 2
    i, j = (k + 1) % 3, (k + 2) % 3
    u, v, w = (a[i], b[i], c[i]), (a[j], b[j], c[j]), (a[k], b[k], c[k])
    reach = 0.5 + margin
    uv = _outline(u, v, normal[k], reach)
    wv = _outline(w, v, -normal[i], reach)
    wu = _outline(w, u, normal[j], reach)
    first_u, last_u = _span(u, margin, box[i], side)
    first_v, last_v = _span(v, margin, box[j], side)
    first_w, last_w = _span(w, margin, box[k], side)
    slope_u, slope_v = -normal[i] / normal[k], -normal[j] / normal[k]
    depth_at_zero = w[0] - 0.5 + slope_u * (0.5 - u[0]) + slope_v * (0.5 - v[0])
    thickness = reach * (abs(slope_u) + abs(slope_v) + 1)

    count, step = 0, 1 << _AXIS_BITS * k
    for y in range(first_v, last_v + 1):
        left, right = span_of(uv, y + 0.0, first_u + 0.0, last_u + 0.0)
        floor, ceiling = span_of(wv, y + 0.0, first_w + 0.0, last_w + 0.0)
        if left > right or floor > ceiling:
            continue
        for x in range(math.ceil(left), math.floor(right) + 1):
            depth = depth_at_zero + slope_u * x + slope_v * y
            low, high = greater(depth - thickness, floor), lesser(depth + thickness, ceiling)
            low, high = span_of(wu, x + 0.0, low, high)
            z = math.ceil(lesser(low, ceiling + 1))
            found = max(math.floor(greater(high, floor - 1)) - z + 1, 0)
            cell = x << _AXIS_BITS * i | y << _AXIS_BITS * j | z << _AXIS_BITS * k
            if count + 2 < len(cells):  # three stores are cheaper than a loop that mispredicts
                at = np.uint64(count)
                cells[at], cells[at + _ONE], cells[at + _TWO] = cell, cell + step, cell + 2 * step
                for more in range(3, found):
                    cells[count + more] = cell + more * step
            count += found
    return count
