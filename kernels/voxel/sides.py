"""Sorting surfaces into sides by their normals, so that opposed faces never share a voxel."""

from ..jit import Array, helper, kernel
from ..vector import Vector, blend, corner, dot, length, row, subtract
from .contact import Frame

# A lookup blends all sides whose axis scores within this of the best, so no seam shows.
BLEND_BAND = 0.05


@kernel
def classify_triangles(normals: Array, axes: Array, somewhere: Array, everywhere: Array) -> None:
    """Mark (T, sides) where a lookup can choose a side on part of a triangle, and on all of it."""
    for triangle in range(len(normals)):
        a, b, c = (
            corner(normals, triangle, 0),
            corner(normals, triangle, 1),
            corner(normals, triangle, 2),
        )
        for side in range(len(axes)):
            best_lead = worst_lead = 0.0
            for rival in range(len(axes)):
                lead = subtract(row(axes, side), row(axes, rival))
                scores = dot(a, lead), dot(b, lead), dot(c, lead)
                best_lead = min(best_lead, max(scores[0], max(scores[1], scores[2])))
                worst_lead = min(worst_lead, min(scores[0], min(scores[1], scores[2])))
                if best_lead < -BLEND_BAND:
                    break
            somewhere[triangle, side] = best_lead >= -BLEND_BAND
            everywhere[triangle, side] = worst_lead >= -BLEND_BAND


@helper
def side_margin(normals: Array, triangle: int, frame: Frame) -> float:
    """The blend band, widened by how far the normal turns within half a voxel."""
    first = corner(normals, triangle, 0)
    turn_u = length(subtract(corner(normals, triangle, 1), first)) * length(frame[3])
    turn_v = length(subtract(corner(normals, triangle, 2), first)) * length(frame[4])
    return BLEND_BAND + 0.5 * max(turn_u, turn_v)


@helper
def side_lag(normals: Array, triangle: int, u: float, v: float, axes: Array, side: int) -> float:
    """How far `side` scores below the best side at a point of a triangle."""
    normal = blend(normals, triangle, u, v)
    best = -1.0
    for rival in range(len(axes)):
        best = max(best, dot(normal, row(axes, rival)))
    return best - dot(normal, row(axes, side))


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
