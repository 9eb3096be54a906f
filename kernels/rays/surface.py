"""Where a ray starts: a point on a triangle, and the directions along the surface there."""

from ..jit import Array, helper, inlined
from ..vector import Vector, blend, corner, cross, dot, length, normalized, scaled, subtract

_FLOAT_NOISE = 1e-6  # of a coordinate: Cycles has only 32-bit positions


@inlined
def float_noise(point: Vector) -> float:
    return _FLOAT_NOISE * max(abs(point[0]), max(abs(point[1]), abs(point[2])))


@helper
def surface_point(
    corners: Array, normals: Array, triangle: int, u: float, v: float
) -> tuple[Vector, Vector, Vector, float]:
    """A point, its shading normal, its triangle's normal on that side, and the surface's bulge.

    That is how far above the triangle the curved surface lies which its normals describe. A flat
    facet would shadow a point whose smooth normal still sees the light (Hanika, 2021).
    """
    point, normal = blend(corners, triangle, u, v), normalized(blend(normals, triangle, u, v))
    a = corner(corners, triangle, 0)
    flat = cross(
        subtract(corner(corners, triangle, 1), a), subtract(corner(corners, triangle, 2), a)
    )
    flat = normalized(flat if dot(flat, normal) >= 0 else scaled(flat, -1.0))
    shares, bulge = (1.0 - u - v, u, v), 0.0
    for k in range(3):
        own, toward = corner(normals, triangle, k), subtract(corner(corners, triangle, k), point)
        if dot(own, flat) > 0.8:
            bulge += 0.6 * shares[k] * max(dot(toward, own), 0.0)
    return point, normal if length(normal) > 0.5 else flat, flat, bulge


@inlined
def tangents(normal: Vector) -> tuple[Vector, Vector]:
    other = (0.0, 0.0, 1.0) if abs(normal[2]) < 0.7 else (1.0, 0.0, 0.0)
    tangent = normalized(cross(other, normal))
    return tangent, cross(normal, tangent)
