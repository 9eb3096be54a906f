"""Rays through the DAG. A ray skips each empty cell whole, and stops at a cell a pixel wide."""

from typing import NamedTuple

from ..bits import bit_length, real, word
from ..dag.walk import child_at, child_mask
from ..jit import Array, helper, inlined
from ..texture import records as at
from ..threads import BLOCK, next_for_thread, parallel_kernel
from ..vector import Vector, clamp, dot, greater, lesser, row

MOST_STEPS = 4096
MISS = 1e30
FACING_AWAY_COST = 1.5  # in cells: of a thin wall's two sides, the one that faces the ray wins


class Rays(NamedTuple):
    """In an object's grid, as float32. At distance t a pixel is `cones[0] + t * cones[1]` wide."""

    origins: Array  # (N, 3)
    directions: Array  # (N, 3), unit
    cones: Array  # (N, 2)


@inlined
def _crossing(low: float, size: float, origin: float, direction: float) -> tuple[float, float]:
    """When a ray enters and leaves a slab."""
    scale = 1.0 / (direction if abs(direction) > 1e-12 else 1e-12)
    a, b = (low - origin) * scale, (low + size - origin) * scale
    return lesser(a, b), greater(a, b)


@inlined
def _next_cell(low: int, size: int, origin: float, direction: float, t: float, leaves: bool) -> int:
    if leaves:
        return low - 1 if direction < -1e-12 else low + size
    return int(clamp(origin + direction * t, low + 0.0, low + size - 1.0))


@helper
def _trace_root(
    words: Array, nodes: Array, height: int, o: Vector, d: Vector, cone: tuple[float, float]
) -> tuple[float, float, int]:
    """Where a ray enters and leaves the first cell that it hits, and that cell's level."""
    t, end, size = 0.0, MISS, 1 << height
    for axis in range(3):
        enters, leaves = _crossing(0.0, size + 0.0, o[axis], d[axis])
        t, end = greater(t, enters), lesser(end, leaves)
    x, y = _next_cell(0, size, o[0], d[0], t, False), _next_cell(0, size, o[1], d[1], t, False)
    z, level = _next_cell(0, size, o[2], d[2], t, False), height
    for _ in range(MOST_STEPS if t < end else 0):
        goal, filled = bit_length(int(clamp(cone[0] + t * cone[1], 1.0, 1e9))) - 1, True
        while filled and level > goal:
            octant = (x >> level - 1 & 1) | (y >> level - 1 & 1) << 1 | (z >> level - 1 & 1) << 2
            mask = child_mask(words, nodes[level], level)
            if not mask:  # a cell of a lighting bake
                break
            filled = mask >> octant & 1 != 0
            if filled:
                nodes[level - 1] = child_at(words, word(words, at.DAG), nodes[level], level, octant)
            level -= 1
        size = 1 << level
        i, j, k = x & -size, y & -size, z & -size
        across = _crossing(i + 0.0, size + 0.0, o[0], d[0])[1]
        along = _crossing(j + 0.0, size + 0.0, o[1], d[1])[1]
        up = _crossing(k + 0.0, size + 0.0, o[2], d[2])[1]
        first = lesser(across, lesser(along, up))
        if filled:
            return t, greater(t, first), level
        t = greater(t, first)
        x = _next_cell(i, size, o[0], d[0], t, across == first)
        y = _next_cell(j, size, o[1], d[1], t, along == first)
        z = _next_cell(k, size, o[2], d[2], t, up == first)
        if (x | y | z) >> height:
            break
        level = max(bit_length((x ^ i) | (y ^ j) | (z ^ k)), level + 1)
    return MISS, MISS, level


@parallel_kernel
def trace(
    thread: int, threads: int, words: Array, subject: int, rays: Rays, stacks: Array, out: Array
) -> None:
    """Fill `out` (N, 2) with the distance to object `subject`, or MISS, and which root was hit."""
    record, nodes = word(words, at.OBJECTS) + subject * at.OBJECT_SIZE, stacks[thread]
    height = word(words, record + at.OBJECT_HEIGHT)
    first_root = word(words, record + at.OBJECT_FIRST_ROOT)
    ray = thread * BLOCK
    while ray < len(out):
        origin, direction, best = row(rays.origins, ray), row(rays.directions, ray), MISS
        cone = rays.cones[ray, 0] + 0.0, rays.cones[ray, 1] + 0.0
        out[ray, 0], out[ray, 1] = MISS, 0
        for index in range(word(words, record + at.OBJECT_ROOT_COUNT)):
            root = word(words, at.ROOTS) + (first_root + index) * at.ROOT_SIZE
            nodes[height] = word(words, at.DAG) + word(words, root + at.ROOT_NODE)
            enters, leaves, level = _trace_root(words, nodes, height, origin, direction, cone)
            axis = root + at.ROOT_AXIS
            away = dot(direction, (real(words, axis), real(words, axis + 1), real(words, axis + 2)))
            cost = enters + FACING_AWAY_COST * away * (1 << level)
            if enters < MISS and cost < best:
                best, out[ray, 0], out[ray, 1] = cost, 0.5 * (enters + leaves), index
        ray = next_for_thread(ray, threads)
