"""Triangles as one light sees them, and the quadtree that finds where their outlines run."""

import math
from typing import NamedTuple

from ..jit import Array, helper, inlined
from ..threads import parallel_kernel
from ..vector import Vector, corner, greater, lesser, row

OPAQUE = -1

# In texels of depth.
TOLERANCE = 0.3
_MARGIN, _MARGIN_BY_SLOPE = 8.0, 4.0  # kept before the next surface, which a biased lookup nears


class Casters(NamedTuple):
    edges: Array  # (T, 3, 3): each row · (x, y, 1) is a barycentric over w
    planes: Array  # (T, 3): · (x, y, 1) is nearness
    boxes: Array  # (T, 4): least x, least y, most x, most y
    deep: Array  # (T,) bool: behind it, any depth down to the next surface will do
    names: Array  # (T,): one triangle for all that share a plane
    plane_numbers: Array  # (T,): that plane among those of the light
    cutouts: Array  # (T, 2): where its square of alpha bits starts, or OPAQUE; and its side
    alpha: Array  # bool
    unit: Array  # (2,): a texel's width as nearness n is unit[0] + unit[1] * n


@inlined
def extremes(plane: Vector, x0: float, y0: float, x1: float, y1: float) -> tuple[float, float]:
    """The least and most of a linear function over a rectangle."""
    a, b, c, d = plane[0] * x0, plane[0] * x1, plane[1] * y0, plane[1] * y1
    return lesser(a, b) + lesser(c, d) + plane[2], greater(a, b) + greater(c, d) + plane[2]


@inlined
def texel_depth(casters: Casters, nearness: float) -> float:
    return casters.unit[0] + casters.unit[1] * abs(nearness)


@inlined
def in_front_of(casters: Casters, triangle: int, nearness: float) -> float:
    """How near a stored value must be to still shadow `triangle`, which lies at `nearness`."""
    slope = abs(casters.planes[triangle, 0]) + abs(casters.planes[triangle, 1])
    return nearness + _MARGIN * texel_depth(casters, nearness) + _MARGIN_BY_SLOPE * slope


@inlined
def _overlap(casters: Casters, t: int, x: float, y: float, side: float) -> tuple[bool, bool]:
    """Whether a triangle may touch a square, and whether it hides all of it."""
    box = casters.boxes[t]
    touches = box[0] <= x + side and box[2] >= x and box[1] <= y + side and box[3] >= y
    covers = casters.cutouts[t, 0] == OPAQUE
    for index in range(3 if touches else 0):
        least, most = extremes(corner(casters.edges, t, index), x, y, x + side, y + side)
        touches, covers = touches and most >= 0, covers and least >= 0
    return touches, touches and covers


@helper
def _split_square(
    casters: Casters, triangles: Array, x: float, y: float, side: float, kept: Array, leaf: Array
) -> int:
    """Keep the triangles in a square. If one hides the rest, describe a `leaf` and keep none."""
    count, cover, nearest = 0, -1, -math.inf
    for t in triangles:
        touches, covers = _overlap(casters, t, x, y, side)
        kept[count] = t
        count += touches
        if covers:
            least = extremes(row(casters.planes, t), x, y, x + side, y + side)[0]
            cover, nearest = (t, least) if least > nearest else (cover, nearest)
    leaf[0], leaf[1], leaf[2] = -1, -math.inf, 0.0
    if cover < 0:
        return count
    own, furthest = row(casters.planes, cover), -math.inf
    slack = TOLERANCE * texel_depth(casters, nearest)
    for t in kept[:count]:
        box, plane = casters.boxes[t], row(casters.planes, t)
        x0, y0 = greater(box[0], x), greater(box[1], y)
        x1, y1 = lesser(box[2], x + side), lesser(box[3], y + side)
        lead = plane[0] - own[0], plane[1] - own[1], plane[2] - own[2]
        if extremes(lead, x0, y0, x1, y1)[1] > slack:
            return count
        if t != cover:
            furthest = greater(
                furthest, in_front_of(casters, t, extremes(plane, x0, y0, x1, y1)[1])
            )
    flat = extremes(own, x, y, x + side, y + side)[1] - slack
    leaf[0], leaf[2] = casters.names[cover], nearest + slack
    leaf[1] = lesser(furthest, flat) if casters.deep[cover] else flat
    return 0


@parallel_kernel
def split_squares(
    thread: int,
    threads: int,
    casters: Casters,
    squares: Array,
    side: float,
    triangles: Array,
    lists: Array,
    kept: Array,
    places: Array,
    counts: Array,
    leaves: Array,
) -> None:
    """For each of `squares` (N, 2), filter `triangles[lists[i, 0]:lists[i, 1]]` into `kept`.

    A square that keeps none is a leaf: its plane or -1, and the least and most constant that fit.
    """
    for i in range(thread, len(squares), threads):
        x, y = squares[i, 0] * side, squares[i, 1] * side
        own = triangles[lists[i, 0] : lists[i, 1]]
        counts[i] = _split_square(casters, own, x, y, side, kept[places[i] :], leaves[i])
