"""Where a triangle meets a voxel, and with how much area."""

import math

from ..jit import Array, helper, inlined
from ..vector import (
    Vector,
    clamp,
    corner,
    cross,
    dot,
    greater,
    length,
    lesser,
    moved,
    scaled,
    subtract,
)
from .overlap import cell_centre

# First corner, two edges, the gradients of both barycentrics, unit normal, three heights.
Frame = tuple[Vector, Vector, Vector, Vector, Vector, Vector, Vector]

_INSET = 0.2  # voxels; a sample on a triangle's very edge would read its neighbour's texels
_LEAST_AREA = 1e-9


@helper
def triangle_frame(corners: Array, triangle: int) -> Frame:
    a = corner(corners, triangle, 0)
    ab = subtract(corner(corners, triangle, 1), a)
    ac = subtract(corner(corners, triangle, 2), a)
    normal = cross(ab, ac)
    twice_area = length(normal)
    unit = scaled(normal, 1.0 / twice_area)
    heights = (
        twice_area / length(subtract(ac, ab)),
        twice_area / length(ac),
        twice_area / length(ab),
    )
    gradient_u = scaled(cross(ac, unit), 1.0 / twice_area)
    gradient_v = scaled(cross(unit, ab), 1.0 / twice_area)
    return a, ab, ac, gradient_u, gradient_v, unit, heights


@inlined
def _on_segment(offset: Vector, edge: Vector) -> tuple[float, float]:
    """The share along `edge` that is nearest to `offset`, and the squared distance to it."""
    share = clamp(dot(offset, edge) * (1.0 / dot(edge, edge)), 0.0, 1.0)
    gap = moved(offset, edge, -share)
    return share, dot(gap, gap)


@inlined
def _nearest_on_outline(offset: Vector, ab: Vector, ac: Vector) -> tuple[float, float]:
    along_b, to_ab = _on_segment(offset, ab)
    along_c, to_ac = _on_segment(offset, ac)
    across, to_bc = _on_segment(subtract(offset, ab), subtract(ac, ab))
    u, v = (along_b, 0.0) if to_ab < to_ac else (0.0, along_c)
    if to_bc < lesser(to_ab, to_ac):
        u, v = 1.0 - across, across
    inward = moved(scaled(ab, 1 / 3 - u), ac, 1 / 3 - v)
    step = lesser(1.0, _INSET / math.sqrt(dot(inward, inward)))
    return u + (1 / 3 - u) * step, v + (1 / 3 - v) * step


@inlined
def contact(frame: Frame, cell: int) -> tuple[float, float, float]:
    """Barycentrics (u, v) of the point nearest to a voxel's centre, and the area in the voxel.

    The area is an estimate from the distances to the plane and to the three edges.
    """
    a, ab, ac, gradient_u, gradient_v, normal, heights = frame
    offset = subtract(cell_centre(cell), a)
    u, v = dot(offset, gradient_u), dot(offset, gradient_v)
    covered = (
        clamp(0.5 + (1.0 - u - v) * heights[0], 0.01, 1.0)
        * clamp(0.5 + u * heights[1], 0.01, 1.0)
        * clamp(0.5 + v * heights[2], 0.01, 1.0)
    )
    whole = lesser(
        0.5 * heights[2] * length(ab), lesser(heights[0], lesser(heights[1], heights[2]))
    )
    extent = 0.5 * (abs(normal[0]) + abs(normal[1]) + abs(normal[2]))
    steepest = greater(abs(normal[0]), greater(abs(normal[1]), abs(normal[2])))
    section = (extent - abs(dot(offset, normal)) + 1e-6) * (1.0 / (2 * extent - steepest + 1e-6))
    area = lesser(covered, whole) * clamp(section, 0.01, 1.0)
    if lesser(u * heights[1], lesser(v * heights[2], (1.0 - u - v) * heights[0])) < _INSET / 4:
        u, v = _nearest_on_outline(offset, ab, ac)
    return u, v, greater(area, _LEAST_AREA)
