"""Rasterizing one bucket into the interval of depths that each texel may store."""

import math

from ..jit import Array, helper, inlined
from ..spans import bound_of, span_of
from ..vector import clamp, corner, dot, lesser, row
from .casters import OPAQUE, TOLERANCE, Casters, in_front_of, texel_depth

BUCKET_LEVELS = 5
BUCKET_SIDE = 1 << BUCKET_LEVELS
BUCKET_TEXELS = BUCKET_SIDE**2

# The rows of a bucket, whose texels are in Morton order.
X, Y, NEAREST, FURTHEST, SLOPE_X, SLOPE_Y, FIRST, SECOND, BUCKET_ROWS = range(9)


@inlined
def _spread(value: int) -> int:
    value = (value | value << 4) & 0x10F
    value = (value | value << 2) & 0x133
    return (value | value << 1) & 0x155


@inlined
def _is_hole(casters: Casters, t: int, x: float, y: float) -> bool:
    point, side = (x, y, 1.0), casters.cutouts[t, 1]
    u, v = dot(corner(casters.edges, t, 1), point), dot(corner(casters.edges, t, 2), point)
    scale = side / (dot(corner(casters.edges, t, 0), point) + u + v)
    column, line = int(clamp(u * scale, 0.0, side - 1.0)), int(clamp(v * scale, 0.0, side - 1.0))
    return not casters.alpha[casters.cutouts[t, 0] + line * side + column]


@helper
def rasterize_bucket(
    casters: Casters, triangles: Array, left: int, bottom: int, bucket: Array
) -> None:
    """Fill `bucket` (BUCKET_ROWS, BUCKET_TEXELS).

    An interval runs from the first surface to the second. Inside a solid that is where the
    paper's count of fronts and backs first changes, and it stays right where solids intersect.
    """
    for y in range(BUCKET_SIDE):
        for x in range(BUCKET_SIDE):
            at = _spread(x) | _spread(y) << 1
            bucket[X, at], bucket[Y, at] = left + x + 0.5, bottom + y + 0.5
            bucket[NEAREST, at] = bucket[FURTHEST, at] = 0.0
            bucket[FIRST, at] = bucket[SECOND, at] = -1.0
    for t in triangles:
        plane, edges = row(casters.planes, t), casters.edges
        outline = (
            bound_of(corner(edges, t, 0)),
            bound_of(corner(edges, t, 1)),
            bound_of(corner(edges, t, 2)),
        )
        first = int(clamp(casters.boxes[t, 1] - bottom, 0.0, BUCKET_SIDE))
        for y in range(first, int(clamp(casters.boxes[t, 3] - bottom + 1, 0.0, BUCKET_SIDE))):
            py = bottom + y + 0.5
            low, high = span_of(outline, py, left + 0.5, left + BUCKET_SIDE - 0.5)
            if low > high:
                continue
            for x in range(math.ceil(low - left - 0.5), math.floor(high - left - 0.5) + 1):
                at, px = _spread(x) | _spread(y) << 1, left + x + 0.5
                nearness = plane[0] * px + plane[1] * py + plane[2]
                if nearness <= bucket[FURTHEST, at]:
                    continue
                if casters.cutouts[t, 0] != OPAQUE and _is_hole(casters, t, px, py):
                    continue
                if nearness > bucket[NEAREST, at]:
                    bucket[FURTHEST, at], bucket[SECOND, at] = (
                        bucket[NEAREST, at],
                        bucket[FIRST, at],
                    )
                    bucket[NEAREST, at], bucket[FIRST, at] = nearness, t
                else:
                    bucket[FURTHEST, at], bucket[SECOND, at] = nearness, t
    for at in range(BUCKET_TEXELS):
        t, second = int(bucket[FIRST, at]), int(bucket[SECOND, at])
        if t < 0:
            bucket[SLOPE_X, at], bucket[SLOPE_Y, at], bucket[FURTHEST, at] = 0.0, 0.0, -math.inf
            continue
        nearness = bucket[NEAREST, at]
        slack = TOLERANCE * texel_depth(casters, nearness)
        furthest = in_front_of(casters, second, bucket[FURTHEST, at]) if second >= 0 else -math.inf
        bucket[FURTHEST, at] = lesser(furthest if casters.deep[t] else math.inf, nearness - slack)
        bucket[NEAREST, at] = nearness + slack
        bucket[SLOPE_X, at], bucket[SLOPE_Y, at] = casters.planes[t, 0], casters.planes[t, 1]
