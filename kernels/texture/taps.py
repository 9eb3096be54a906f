"""Filters: from a point to the values that it reads, and their weights. No map is touched."""

import math
from typing import NamedTuple

import numpy as np

from ..bits import real, word
from ..dag.cursor import ABSENT, CURSOR_SIZE, enter_root, node_at, seek
from ..dag.nodes import CELL_WALLS, LEAST_HEIGHT, WALL_STEPS, header_size
from ..jit import Array, float32, helper, inlined, int64
from ..threads import APART
from ..vector import Vector, clamp, dot, greater, lesser, moved, scaled, subtract
from ..voxel.sides import BLEND_BAND
from . import records as at

MAX_TAPS = 1024
MAX_ANISOTROPY = 8.0
WRONG_SIDE_COST = 4.0  # in cells of distance, for each unit that a side's score lags
NEAR_ENOUGH = 8.0  # cells; off the surface, other sides are searched only if the best is farther
STRAY_LEVEL = 6.0  # at which a lighting bake is read where no cell reaches
FAINT = 1e-6
BEHIND_A_WALL = 1e-5  # not zero, so that a point which all cells shut out still gets a value
FACING = 0.1  # the least score of a side that a lighting bake reads first
ASKEW = -0.5  # and the least that it reads at all, so that the back of a sheet stays apart


class Taps(NamedTuple):
    cursor: Array  # int64
    indices: Array  # (MAX_TAPS,) int64, within the object's values
    weights: Array  # (MAX_TAPS,) float64


def thread_taps(threads: int) -> Taps:
    """With a row for each thread."""
    return Taps(
        np.zeros((threads, CURSOR_SIZE + APART), np.int64),
        np.empty((threads, MAX_TAPS), np.int64),
        np.empty((threads, MAX_TAPS)),
    )


@inlined
def _add(taps: Taps, count: int, index: int, weight: float) -> int:
    taps.indices[np.uint64(count)], taps.weights[np.uint64(count)] = index, weight
    return count + ((index != ABSENT) & (count < MAX_TAPS - 1))


@inlined
def _point_tap(words: Array, taps: Taps, count: int, p: Vector, level: int, weight: float) -> int:
    x, y, z = math.floor(p[0]) >> level, math.floor(p[1]) >> level, math.floor(p[2]) >> level
    return _add(taps, count, seek(words, taps.cursor, x, y, z, level), weight)


@inlined
def _low_corner(coordinate: float, level: int) -> tuple[int, float]:
    position = coordinate * (1.0 / (1 << level)) - 0.5
    return math.floor(position), position - math.floor(position)


@helper
def _box_taps(words: Array, taps: Taps, count: int, p: Vector, level: int, weight: float) -> int:
    """The eight cells around a point, in Gray order, which crosses few borders between nodes."""
    x, fx = _low_corner(p[0], level)
    y, fy = _low_corner(p[1], level)
    z, fz = _low_corner(p[2], level)
    for step in range(8):
        corner = step ^ step >> 1
        i, j, k = corner & 1, corner >> 1 & 1, corner >> 2
        share = (fx if i else 1 - fx) * (fy if j else 1 - fy) * (fz if k else 1 - fz)
        index = seek(words, taps.cursor, x + i, y + j, z + k, level)
        count = _add(taps, count, index, weight * share)
    return count


@inlined
def root_score(words: Array, root: int, part: int, normal: Vector) -> float:
    if part != at.ANY_PART and word(words, root + at.ROOT_PART) != part:
        return -math.inf
    axis = root + at.ROOT_AXIS
    return dot(normal, (real(words, axis), real(words, axis + 1), real(words, axis + 2)))


@inlined
def enter(words: Array, cursor: Array, root: int, height: int) -> None:
    node, first = word(words, root + at.ROOT_NODE), word(words, root + at.ROOT_FIRST_VALUE)
    enter_root(words, cursor, node, height, first)


@inlined
def roots_of(words: Array, record: int) -> tuple[int, int]:
    first = word(words, at.ROOTS) + word(words, record + at.OBJECT_FIRST_ROOT) * at.ROOT_SIZE
    return first, first + word(words, record + at.OBJECT_ROOT_COUNT) * at.ROOT_SIZE


@inlined
def best_roots(words: Array, record: int, part: int, normal: Vector) -> tuple[int, float, float]:
    """The root that faces a normal best, its score, and the next best score."""
    first, end = roots_of(words, record)
    best, second, chosen = -math.inf, -math.inf, first
    for root in range(first, end, at.ROOT_SIZE):
        score = root_score(words, root, part, normal)
        chosen = root if score > best else chosen
        best, second = greater(best, score), greater(second, lesser(best, score))
    return chosen, best, second


@helper
def _nearest_of_eight(
    words: Array, taps: Taps, p: Vector, x: int, y: int, z: int, level: int
) -> tuple[int, float, int, int, int]:
    """The value index, distance and coordinates of the nearest cell in a 2³ box."""
    best = (int64(ABSENT), math.inf, x, y, z)
    size = 1 << level
    for corner in range(8):
        i, j, k = x + (corner & 1), y + (corner >> 1 & 1), z + (corner >> 2)
        gap = subtract(p, ((i + 0.5) * size, (j + 0.5) * size, (k + 0.5) * size))
        distance = math.sqrt(dot(gap, gap))
        if distance < best[1]:
            index = seek(words, taps.cursor, i, j, k, level)
            if index != ABSENT:
                best = (index, distance, i, j, k)
    return best


@helper
def _nearest_in_root(
    words: Array, taps: Taps, point: Vector, goal: int, height: int
) -> tuple[int, float]:
    """Climb until a cell around the point exists, then descend toward the point."""
    top = (1 << height) + 0.0
    p = clamp(point[0], 0.0, top), clamp(point[1], 0.0, top), clamp(point[2], 0.0, top)
    level = goal - 1
    index, distance, x, y, z = int64(ABSENT), math.inf, goal, goal, goal
    while index == ABSENT and level < height:
        level += 1
        x, y = _low_corner(p[0], level)[0], _low_corner(p[1], level)[0]
        index, distance, x, y, z = _nearest_of_eight(
            words, taps, point, x, y, _low_corner(p[2], level)[0], level
        )
    while level > goal:
        level -= 1
        index, distance, x, y, z = _nearest_of_eight(words, taps, point, 2 * x, 2 * y, 2 * z, level)
    return index, distance / (1 << goal)


@helper
def _nearest_tap(
    words: Array,
    taps: Taps,
    record: int,
    part: int,
    p: Vector,
    normal: Vector,
    best: float,
    level: int,
) -> int:
    height, least = word(words, record + at.OBJECT_HEIGHT), math.inf
    first, end = roots_of(words, record)
    for attempt in range(2):
        for root in range(first, end if least > NEAR_ENOUGH else first, at.ROOT_SIZE):
            lag = best - root_score(words, root, part, normal)
            if (lag < BLEND_BAND) == (attempt == 0) and WRONG_SIDE_COST * lag < least:
                enter(words, taps.cursor, root, height)
                index, distance = _nearest_in_root(words, taps, p, level, height)
                if index != ABSENT and distance + WRONG_SIDE_COST * lag < least:
                    least = distance + WRONG_SIDE_COST * lag
                    taps.indices[0], taps.weights[0] = index, 1.0
    return least < math.inf


@inlined
def _filter_root(
    words: Array,
    taps: Taps,
    count: int,
    kind: int,
    p: Vector,
    dx: Vector,
    dy: Vector,
    lod: float,
    weight: float,
) -> int:
    level = int(lod + 0.5) if kind <= at.TRILINEAR else int(lod)
    coarse = lod - level
    if kind == at.NEAREST:
        return _point_tap(words, taps, count, p, level, weight)
    if kind == at.MULTISAMPLE:
        for sample in range(0, 4, 1 if coarse > 0 else 2):  # both levels of a point share one walk
            along, share = 0.25 - 0.5 * (sample >> 1), coarse if sample & 1 else 1.0 - coarse
            q = moved(moved(p, dx, along), dy, along)
            count = _point_tap(words, taps, count, q, level + (sample & 1), weight * share)
        return count
    coarse = 0.0 if kind == at.TRILINEAR else coarse
    steps = 1
    if kind == at.ANISOTROPIC:
        steps = int(clamp(math.sqrt(dot(dx, dx)) * 2.0**-lod + 0.5, 1.0, MAX_ANISOTROPY))
    for step in range(steps):
        q = moved(p, dx, (step + 0.5) / steps - 0.5)
        count = _box_taps(words, taps, count, q, level, weight * (1.0 - coarse))
        if coarse > 0:
            count = _box_taps(words, taps, count, q, level + 1, weight * coarse)
    return count


@inlined
def _signed_byte(bits: int) -> float:
    return (bits & 0x7F) - (bits & 0x80) + 0.0


@inlined
def _is_behind_a_wall(words: Array, node: int, level: int, offset: Vector) -> bool:
    """`offset` is from the cell's centre, in its width."""
    for index in range(CELL_WALLS):
        wall = word(words, node + header_size(level) + index)
        normal = _signed_byte(wall), _signed_byte(wall >> 8), _signed_byte(wall >> 16)
        if dot(normal, offset) / 127 + _signed_byte(wall >> 24) / WALL_STEPS < 0:
            return True
    return False


@helper
def cell_taps(
    words: Array, taps: Taps, count: int, p: Vector, height: int, lod: float, weight: float
) -> int:
    """Every cell whose tent reaches a point, from the root down. At `lod`, nodes count as cells.

    A cell counts twice as much as one of twice its width, which makes the blend across a change of
    level linear.
    """
    for level in range(height, LEAST_HEIGHT - 1, -1):
        (x, fx), (y, fy), (z, fz) = (
            _low_corner(p[0], level),
            _low_corner(p[1], level),
            _low_corner(p[2], level),
        )
        as_cell, goes_on = clamp(lod + 1 - level, 0.0, 1.0), False
        for step in range(8):
            corner = step ^ step >> 1
            i, j, k = corner & 1, corner >> 1 & 1, corner >> 2
            index = seek(words, taps.cursor, x + i, y + j, z + k, level)
            if index == ABSENT:
                continue
            node = node_at(taps.cursor, level)
            share = (fx if i else 1 - fx) * (fy if j else 1 - fy) * (fz if k else 1 - fz)
            if word(words, node) & 0xFF:
                share, goes_on = share * as_cell, True
            elif _is_behind_a_wall(words, node, level, (fx - i, fy - j, fz - k)):
                share *= BEHIND_A_WALL
            if share > 0:
                count = _add(taps, count, index, weight * share)
        weight *= 2 * (1 - as_cell)
        if not goes_on or weight == 0:
            break
    return count


@helper
def _adaptive_taps(
    words: Array, taps: Taps, record: int, p: Vector, normal: Vector, best: float, lod: float
) -> tuple[int, float]:
    """A tilted normal may choose a side that has no cells here, so the others are tried next.

    Last come coarser levels, for a point that is off the surface. One that not even those reach is
    on a side that nothing can see, and is black.
    """
    (first, end), height = roots_of(words, record), word(words, record + at.OBJECT_HEIGHT)
    count, total = int64(0), 0.0
    for attempt in range(3):
        lod = greater(lod, STRAY_LEVEL) if attempt == 2 else lod
        for root in range(first, end, at.ROOT_SIZE):
            weight = root_score(words, root, at.ANY_PART, normal) - (
                ASKEW if attempt == 1 else greater(best, FACING) - BLEND_BAND
            )
            if weight > 0 or dot(normal, normal) == 0:
                enter(words, taps.cursor, root, height)
                count = cell_taps(
                    words, taps, count, p, height, lod, weight if dot(normal, normal) else 1.0
                )
        if count:
            break
    for tap in range(count):
        total += taps.weights[tap]
    return count, total if count else 1.0


@inlined
def gather_taps(
    words: Array,
    taps: Taps,
    record: int,
    part: int,
    kind: int,
    p: Vector,
    normal: Vector,
    dx: Vector,
    dy: Vector,
    bias: float,
    adaptive: bool | None,
) -> tuple[int, float]:
    """Fill `taps` for a point in grid space; return their number and their total weight.

    `dx` and `dy` span the pixel's footprint. The mip level is theirs, plus `bias`. `adaptive` is
    None unless this is a lighting bake: numba then compiles no code for one.
    """
    if dot(dy, dy) > dot(dx, dx):
        dx, dy = dy, dx
    footprint = dot(dx, dx)
    if kind == at.ANISOTROPIC:
        footprint = max(dot(dy, dy), footprint / MAX_ANISOTROPY**2)
    height = word(words, record + at.OBJECT_HEIGHT)
    lod = bias + 0.5 * math.log2(float32(footprint)) if footprint > 1 else bias
    lod = clamp(lod, 0.0, height * word(words, at.MIPS) + 0.0)
    if kind == at.MULTISAMPLE and lod == 0:
        kind = at.TRILINEAR  # point samples would show the voxels when they are magnified

    chosen, best, second = best_roots(words, record, part, normal)
    if adaptive is not None:  # noqa: SIM102
        if word(words, record + at.OBJECT_DOUBLE_SIDED) == at.ADAPTIVE:
            return _adaptive_taps(words, taps, record, p, normal, best, lod)
    facing, score = normal, best
    # A normal that points into a solid chooses its far side, which has no cells here. So the
    # opposite normal is tried next. A mesh with one root for all normals scores 0.
    for attempt in range(2 if best > 0 else 1):
        if attempt:
            facing = scaled(normal, -1.0)
            chosen, score, second = best_roots(words, record, part, facing)
        first, end = roots_of(words, record)
        if second <= score - BLEND_BAND:  # nearly always, one root is enough
            first, end = chosen, chosen + 1
        count = int64(0)
        while first < end:
            weight = root_score(words, first, part, facing) - score + BLEND_BAND
            if weight > 0:
                enter(words, taps.cursor, first, height)
                count = _filter_root(words, taps, count, kind, p, dx, dy, lod, weight)
            first += at.ROOT_SIZE
        total = 0.0
        for tap in range(count):
            total += taps.weights[tap]
        if total > FAINT * BLEND_BAND:
            return count, total
    return _nearest_tap(words, taps, record, part, p, normal, best, int(lod + 0.5)) + 0, 1.0
