"""Sorting surfaces into sides by their normals, so that opposed faces never share a voxel."""

from ..jit import Array, helper, inlined, kernel
from ..vector import Vector, corner, dot, greater, length, lesser, moved, row, scaled, subtract
from .contact import Frame
from .overlap import cell_centre

# A lookup blends all sides whose axis scores within this of the best, so no seam shows.
BLEND_BAND = 0.03
_OVERLAP = 0.5  # voxels that a side reaches past where it is chosen


@inlined
def _corner_scores(normals: Array, triangle: int, axis: Vector) -> Vector:
    return (
        dot(corner(normals, triangle, 0), axis),
        dot(corner(normals, triangle, 1), axis),
        dot(corner(normals, triangle, 2), axis),
    )


@kernel
def classify_triangles(normals: Array, axes: Array, somewhere: Array, everywhere: Array) -> None:
    """Mark (T, sides) where a lookup can choose a side on part of a triangle, and on all of it."""
    for triangle in range(len(normals)):
        for side in range(len(axes)):
            best_lead = worst_lead = 0.0
            for rival in range(len(axes)):
                lead = subtract(row(axes, side), row(axes, rival))
                a, b, c = _corner_scores(normals, triangle, lead)
                best_lead = lesser(best_lead, greater(a, greater(b, c)))
                worst_lead = lesser(worst_lead, lesser(a, lesser(b, c)))
                if best_lead < -BLEND_BAND:
                    break
            somewhere[triangle, side] = best_lead >= -BLEND_BAND
            everywhere[triangle, side] = worst_lead >= -BLEND_BAND


@helper
def keep_side(
    normals: Array, triangle: int, frame: Frame, axes: Array, side: int, cells: Array
) -> int:
    """Move to the front those of a triangle's cells where a lookup can choose `side`; count them.

    Each rival's lead is linear over the triangle, so it cuts the cells with one plane.
    """
    origin, gradient_u, gradient_v = frame[0], frame[3], frame[4]
    count = len(cells)
    for rival in range(len(axes)):
        lead = subtract(row(axes, side), row(axes, rival))
        a, b, c = _corner_scores(normals, triangle, lead)
        if lesser(a, lesser(b, c)) >= -BLEND_BAND:
            continue
        slope = moved(scaled(gradient_u, b - a), gradient_v, c - a)
        least = dot(slope, origin) - a - BLEND_BAND - _OVERLAP * length(slope)
        kept = 0
        for cell in cells[:count]:
            cells[kept] = cell
            kept += dot(slope, cell_centre(cell)) >= least
        count = kept
    return count


@helper
def _most_opposed(
    normal: Vector, side: int, triangles: Array, facing: Array, sides: Array
) -> Vector:
    opposed = normal
    for triangle in triangles:
        other = row(facing, triangle)
        if sides[triangle] == side and dot(normal, other) < dot(normal, opposed):
            opposed = other
    return opposed


@kernel
def count_conflicts(
    starts: Array, triangles: Array, facing: Array, sides: Array, least_cosine: float
) -> int:
    """Count the cells in which triangles of one side face different ways.

    Cell i holds `triangles[starts[i]:starts[i + 1]]`; `facing` is (T, 3) and `sides` (T,).
    """
    conflicts = 0
    for cell in range(len(starts) - 1):
        members = triangles[starts[cell] : starts[cell + 1]]
        seen = 0
        for triangle in members:
            side = sides[triangle]
            if seen >> side & 1:
                continue
            seen |= 1 << side
            one = _most_opposed(row(facing, triangle), side, members, facing, sides)
            if dot(one, _most_opposed(one, side, members, facing, sides)) < least_cosine:
                conflicts += 1
                break
    return conflicts
