"""A rasterizer in homogeneous coordinates, which needs no clipping (Olano and Greer)."""

import math

from ..jit import Array, inlined, kernel
from ..spans import bound_of, span_of
from ..texture.lookup import Queries
from ..threads import parallel_kernel
from ..vector import Vector, blend, clamp, cross, dot, moved, normalized, scaled, store, subtract

NO_TRIANGLE = -1


@inlined
def _edge_functions(clip: Array, t: int) -> tuple[Vector, Vector, Vector, float]:
    """Three vectors whose products with (x, y, 1) are the barycentrics over w; and the winding."""
    a = clip[t, 0, 0], clip[t, 0, 1], clip[t, 0, 3]
    b = clip[t, 1, 0], clip[t, 1, 1], clip[t, 1, 3]
    c = clip[t, 2, 0], clip[t, 2, 1], clip[t, 2, 3]
    scale = 1.0 / dot(a, cross(b, c))
    return scaled(cross(b, c), scale), scaled(cross(c, a), scale), scaled(cross(a, b), scale), scale


@inlined
def _rows(clip: Array, t: int, height: int) -> tuple[int, int]:
    low, high, behind = math.inf, -math.inf, 0
    for index in range(3):
        y = clip[t, index, 1] / clip[t, index, 3]
        low, high, behind = min(low, y), max(high, y), behind + (clip[t, index, 3] <= 0)
    if behind:
        return 0, height if behind < 3 else 0
    return math.ceil(clamp(low - 1e-7, 0.0, height)), int(clamp(high + 1 + 1e-7, 0.0, height))


@parallel_kernel
def rasterize(
    thread: int, threads: int, clip: Array, floor: Array, depths: Array, triangles: Array
) -> None:
    """Keep each pixel's nearest triangle beyond `floor`.

    In `clip` (T, 3, 4), x / w and y / w count pixels, and pixel centres are whole numbers.
    """
    height, width = depths.shape
    for t in range(len(clip)):
        first, end = _rows(clip, t, height)
        first += (thread - first) % threads
        if first >= end:
            continue
        a, b, c, winding = _edge_functions(clip, t)
        if not abs(winding) < math.inf:
            continue
        plane = moved(moved(scaled(a, clip[t, 0, 2]), b, clip[t, 1, 2]), c, clip[t, 2, 2])
        outline = bound_of(a), bound_of(b), bound_of(c)
        for y in range(first, end, threads):
            low, high = span_of(outline, y + 0.0, 0.0, width - 1.0)
            if low <= high:
                for x in range(math.ceil(low), math.floor(high) + 1):
                    depth = plane[0] * x + plane[1] * y + plane[2]
                    if floor[y, x] < depth < depths[y, x]:
                        depths[y, x], triangles[y, x] = depth, t


@kernel
def interpolate_pixels(
    clip: Array,
    positions: Array,
    normals: Array,
    two_sided: Array,
    pixels: Array,
    width: int,
    triangles: Array,
    out: Queries,
) -> None:
    """Each pixel's position, normal and derivatives, from those (T, 3, 3) of its triangle.

    `two_sided` (T,) is the winding at which a triangle shows its back and flips its normal, or 0.
    """
    for index in range(len(pixels)):
        t, pixel = (
            triangles[index],
            (pixels[index] % width + 0.0, pixels[index] // width + 0.0, 1.0),
        )
        a, b, c, winding = _edge_functions(clip, t)
        total = moved(moved(a, b, 1.0), c, 1.0)
        w = 1.0 / dot(total, pixel)
        u, v = dot(b, pixel) * w, dot(c, pixel) * w
        du, dv = scaled(moved(b, total, -u), w), scaled(moved(c, total, -v), w)
        origin = blend(positions, t, 0.0, 0.0)
        normal = normalized(blend(normals, t, u, v))
        store(out.positions, index, blend(positions, t, u, v))
        store(out.normals, index, scaled(normal, -1.0 if winding * two_sided[t] > 0 else 1.0))
        store(out.dx, index, subtract(blend(positions, t, du[0], dv[0]), origin))
        store(out.dy, index, subtract(blend(positions, t, du[1], dv[1]), origin))
