"""Which cells of a grid a triangle touches (the exact test of Schwarz and Seidel, 2010)."""

import math

from ..jit import Array, helper, inlined
from ..vector import Vector, corner, cross, narrow_row, scaled, subtract

Edge = tuple[float, float, float]  # a cell (p, q) is on the inner side if a·p + b·q + c ≥ 0
Cell = tuple[int, int, int]

_AXIS_BITS = 21
TOUCHING = 1e-7  # a margin that keeps rounding from losing a cell


@inlined
def unpack_cell(cell: int) -> Cell:
    mask = (1 << _AXIS_BITS) - 1
    return cell & mask, cell >> _AXIS_BITS & mask, cell >> 2 * _AXIS_BITS


@inlined
def _edge(p0: float, q0: float, p1: float, q1: float, winding: float, reach: float) -> Edge:
    a, b = (q0 - q1, p1 - p0) if winding >= 0 else (q1 - q0, p0 - p1)
    return a, b, a * (0.5 - p0) + b * (0.5 - q0) + reach * (abs(a) + abs(b))


@inlined
def _outline(p: Vector, q: Vector, winding: float, reach: float) -> tuple[Edge, Edge, Edge]:
    return (
        _edge(p[0], q[0], p[1], q[1], winding, reach),
        _edge(p[1], q[1], p[2], q[2], winding, reach),
        _edge(p[2], q[2], p[0], q[0], winding, reach),
    )


@inlined
def _within(outline: tuple[Edge, Edge, Edge], p: int, q: int) -> bool:
    first, second, third = outline
    return (
        (first[0] * p + first[1] * q + first[2] >= 0)
        & (second[0] * p + second[1] * q + second[2] >= 0)
        & (third[0] * p + third[1] * q + third[2] >= 0)
    )


@inlined
def _span(p: Vector, margin: float, first: int, side: int) -> tuple[int, int]:
    low = math.floor(min(p[0], min(p[1], p[2])) - margin)
    high = math.floor(max(p[0], max(p[1], p[2])) + margin)
    return max(low, first), min(high, first + side - 1)


@helper
def overlapped_cells(
    corners: Array, triangle: int, scale: float, margin: float, box: Cell, side: int, cells: Array
) -> int:
    """Count the cells that a triangle touches, and list as many as `cells` has room for.

    The triangle is multiplied by `scale`, each cell grows by `margin`, and only the cube of
    `side` cells that starts at `box` is searched.
    """
    a = scaled(corner(corners, triangle, 0), scale)
    b = scaled(corner(corners, triangle, 1), scale)
    c = scaled(corner(corners, triangle, 2), scale)
    normal = cross(subtract(b, a), subtract(c, a))
    # Columns run along the normal's largest axis, k, so each holds at most three cells.
    k = 0 if abs(normal[0]) > abs(normal[1]) else 1
    k = k if abs(normal[k]) > abs(normal[2]) else 2
    i, j = (k + 1) % 3, (k + 2) % 3
    u, v, w = (a[i], b[i], c[i]), (a[j], b[j], c[j]), (a[k], b[k], c[k])
    reach = 0.5 + margin
    uv = _outline(u, v, normal[k], reach)
    vw = _outline(v, w, normal[i], reach)
    wu = _outline(w, u, normal[j], reach)
    first_u, last_u = _span(u, margin, box[i], side)
    first_v, last_v = _span(v, margin, box[j], side)
    first_w, last_w = _span(w, margin, box[k], side)
    slope_u, slope_v = -normal[i] / normal[k], -normal[j] / normal[k]
    depth_at_zero = w[0] + slope_u * (0.5 - u[0]) + slope_v * (0.5 - v[0])
    thickness = reach * (abs(slope_u) + abs(slope_v)) + margin

    count = 0
    for y in range(first_v, last_v + 1):
        low, high = narrow_row(uv[0], y, first_u + 0.0, last_u + 0.0)
        low, high = narrow_row(uv[1], y, low, high)
        low, high = narrow_row(uv[2], y, low, high)
        if low > high:
            continue
        for x in range(math.ceil(low), math.floor(high) + 1):
            depth = depth_at_zero + slope_u * x + slope_v * y
            column = x << _AXIS_BITS * i | y << _AXIS_BITS * j
            z = max(math.floor(depth - thickness), first_w)
            top = min(math.floor(depth + thickness), last_w)
            while z <= top:
                if count < len(cells):
                    cells[count] = column | z << _AXIS_BITS * k
                count += _within(vw, y, z) & _within(wu, z, x)
                z += 1
    return count
