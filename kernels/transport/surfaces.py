"""What the surfaces of a scene do to the rays that meet them."""

from typing import NamedTuple

from ..jit import Array, helper, inlined, int64, uint64
from ..rays.bvh import MISSED, Bvh, hits_any, nearest_hit
from ..rays.surface import float_noise
from ..vector import Vector, corner, dot, moved, normalized, row
from .color import BLACK, WHITE, strength, tinted

BOUNCES, OPAQUE, SHEER = 1, 2, 4  # a triangle's mask: diffuse rays meet it; how it shades lamps
FIRST_TEXEL, SIDE, MATERIAL, OWNER = range(4)  # of a triangle
REFLECTED, EMITTED, PASSED = range(3)  # of a texel; the last is for shadow rays
# Of a material: the share of PASSED that other rays get, what they get through it as glass, and the
# share of REFLECTED that leaves on the other side.
PLAIN_PASS, REFRACTED, BEHIND = range(3)
UNLIT, UNBLOCKING = range(2)  # of an owner: bits for light linking, and for shadow linking
NO_LINK = -1
MOST_SHEETS = 64  # that one ray passes


class Surfaces(NamedTuple):
    bvh: Bvh
    normals: Array  # (T, 3) float32
    triangles: Array  # (T, 4) int32
    texels: Array  # (K, 3, 3) float32. A triangle has SIDE² of them, each a smaller triangle
    materials: Array  # (M, 3, 3) float32
    owners: Array  # (O, 2) int64
    turns: Array  # (copies + 1, 3, 3) float32: from a shared mesh's normals to the world's
    lift: float  # how far from a surface a ray starts
    has_sheer: bool


@inlined
def texel_at(surfaces: Surfaces, triangle: int, u: float, v: float) -> int:
    """Texels that point as their triangle does fill half of a square, and the others the rest."""
    first, side = (
        surfaces.triangles[uint64(triangle), FIRST_TEXEL],
        int64(surfaces.triangles[uint64(triangle), SIDE]),
    )
    x, y = u * side, v * side
    i = max(min(int64(x), side - 1), 0)
    j = max(min(int64(y), side - 1 - i), 0)
    is_turned = x - i + y - j > 1 and i + j < side - 1
    return first + (side * side - 1 - (j * side + i) if is_turned else j * side + i)


@inlined
def normal_at(surfaces: Surfaces, triangle: int, copy: int) -> Vector:
    normal, turns = row(surfaces.normals, triangle), surfaces.turns
    if not copy:
        return normal
    x, y = dot(corner(turns, copy, 0), normal), dot(corner(turns, copy, 1), normal)
    return normalized((x, y, dot(corner(turns, copy, 2), normal)))


@inlined
def landing(
    origin: Vector, direction: Vector, distance: float, normal: Vector, lift: float
) -> Vector:
    """Where a path goes on from a hit. Stepping back along the ray cannot cross a nearby wall."""
    point = moved(origin, direction, max(distance - lift, 0.5 * distance))
    return moved(point, normal, float_noise(point) + 2e-7 * distance)


@inlined
def behind(origin: Vector, direction: Vector, distance: float, normal: Vector) -> Vector:
    """The point just through a hit whose `normal` faces the ray."""
    point = moved(origin, direction, distance)
    return moved(point, normal, -float_noise(point) - 4e-7 * distance - 1e-9)


@inlined
def facing(normal: Vector, direction: Vector) -> Vector:
    sign = -1.0 if dot(normal, direction) > 0 else 1.0
    return sign * normal[0], sign * normal[1], sign * normal[2]


@helper
def _through_sheets(
    surfaces: Surfaces, stack: Array, point: Vector, direction: Vector, reach: float, link: int
) -> Vector:
    passed, mask = WHITE, SHEER if link == NO_LINK else SHEER | OPAQUE
    for _ in range(MOST_SHEETS):
        distance, hit, u, v, copy = nearest_hit(surfaces.bvh, stack, point, direction, reach, mask)
        if hit == MISSED:
            break
        owner = surfaces.triangles[hit, OWNER]
        if link == NO_LINK or not surfaces.owners[owner, UNBLOCKING] >> link & 1:
            passed = tinted(passed, corner(surfaces.texels, texel_at(surfaces, hit, u, v), PASSED))
            if strength(passed) < 1e-4:
                return BLACK
        normal = facing(normal_at(surfaces, hit, copy), direction)
        point, reach = behind(point, direction, distance, normal), reach - distance
    return passed


@inlined
def passed_along(
    surfaces: Surfaces, stack: Array, point: Vector, direction: Vector, reach: float, link: int
) -> Vector:
    """The share of a shadow ray that arrives. `link` is its lamp's bit in UNBLOCKING."""
    if link == NO_LINK:
        if hits_any(surfaces.bvh, stack, point, direction, reach, OPAQUE):
            return BLACK
        if not surfaces.has_sheer:
            return WHITE
    return _through_sheets(surfaces, stack, point, direction, reach + 0.0, int64(link))
