"""Direct volume rendering, front to back, which leaps over the blocks that the look hides."""

import math
from typing import NamedTuple

from ..bits import read_bits, real, word
from ..jit import Array, helper, inlined
from ..threads import BLOCK, next_for_thread, parallel_kernel
from ..vector import Vector, clamp, dot, greater, length, lesser, moved, row, store
from . import records as at
from .lookup import block_index, interpolate, shape_of

STEP = 0.7  # voxels
OPAQUE_ENOUGH = 0.99
FLAT = 0.02  # knots a voxel: a gentler slope is mostly rounding, and is shaded less


class Segments(NamedTuple):
    """Rays in a volume's voxel coordinates, as float32."""

    origins: Array  # (N, 3)
    directions: Array  # (N, 3), unit
    limits: Array  # (N,): the distance at which each ends


@inlined
def _crossing(origin: Vector, direction: Vector, low: Vector, high: Vector) -> tuple[float, float]:
    near, far = -math.inf, math.inf
    for axis in range(3):
        inverse = 1.0 / (direction[axis] if direction[axis] != 0 else 1e-20)
        a, b = (low[axis] - origin[axis]) * inverse, (high[axis] - origin[axis]) * inverse
        near, far = greater(near, lesser(a, b)), lesser(far, greater(a, b))
    return near, far


@inlined
def _clear_distance(words: Array, p: Vector, direction: Vector) -> float:
    """How far the ray stays in blocks that show nothing; negative if `p` is not in one."""
    (nx, ny, nz), shift = shape_of(words), word(words, at.VOLUME_BLOCK_SHIFT)
    i, j = int(clamp(p[0], 0.0, nx - 1.0)) >> shift, int(clamp(p[1], 0.0, ny - 1.0)) >> shift
    k = int(clamp(p[2], 0.0, nz - 1.0)) >> shift
    empty = word(words, at.VOLUME_LOOK) + at.LOOK_EMPTY
    clear, side = read_bits(words, empty, 8 * block_index(words, i, j, k), 8), float(1 << shift)
    if not clear:
        return -1.0
    low = (i + 1 - clear) * side, (j + 1 - clear) * side, (k + 1 - clear) * side
    high = (i + clear) * side, (j + clear) * side, (k + clear) * side
    return greater(_crossing(p, direction, low, high)[1], 0.0)


@inlined
def _knot(words: Array, position: float, channel: int) -> float:
    knot = min(int(position), at.LOOK_KNOT_COUNT - 2)
    first = word(words, at.VOLUME_LOOK) + at.LOOK_KNOTS + 4 * knot + channel
    return real(words, first) + (real(words, first + 4) - real(words, first)) * (position - knot)


@helper
def _march(
    words: Array, origin: Vector, direction: Vector, limit: float, skip: bool
) -> tuple[Vector, float]:
    (nx, ny, nz), look = shape_of(words), word(words, at.VOLUME_LOOK)
    near, far = _crossing(origin, direction, (-0.5, -0.5, -0.5), (nx - 0.5, ny - 0.5, nz - 0.5))
    near, far = greater(near, 0.0), lesser(far, limit)
    first = look + at.LOOK_LIGHT
    light = real(words, first), real(words, first + 1), real(words, first + 2)
    shading = real(words, look + at.LOOK_SHADING)
    color, alpha, index = (0.0, 0.0, 0.0), 0.0, 0
    while near + (index + 0.5) * STEP < far and alpha < OPAQUE_ENOUGH:
        p = moved(origin, direction, near + (index + 0.5) * STEP)
        clear = _clear_distance(words, p, direction) if skip else -1.0
        index += 1 + int(greater(clear, 0.0) / STEP)
        if clear >= 0:
            continue
        value, gradient = interpolate(words, p)
        position = (value - real(words, look + at.LOOK_LOW)) * real(words, look + at.LOOK_SCALE)
        if position > 0:
            position = lesser(position, at.LOOK_KNOT_COUNT - 1.0)
            share = (1 - alpha) * (1 - math.exp(-STEP * _knot(words, position, 3)))
            slope = length(gradient) + FLAT / real(words, look + at.LOOK_SCALE)
            lit = 1 - shading * 0.5 * (1 + dot(gradient, light) / slope)
            tint = _knot(words, position, 0), _knot(words, position, 1), _knot(words, position, 2)
            color, alpha = moved(color, tint, share * lit), alpha + share
    return color, alpha


@parallel_kernel
def march(
    thread: int,
    threads: int,
    words: Array,
    skip: bool,
    rays: Segments,
    out: Array,
) -> None:
    """Premultiplied RGBA (N, 4) along rays."""
    origins, directions, limits = rays
    i = thread * BLOCK
    while i < len(out):
        color, out[i, 3] = _march(words, row(origins, i), row(directions, i), limits[i], skip)
        store(out, i, color)
        i = next_for_thread(i, threads)
