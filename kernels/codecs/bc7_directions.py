"""BC7's mode 4 for blocks of normals.

Bumpy normals spread in two dimensions, where modes 1 and 6 fit lines. Mode 4 has two sets of
indices: one for alpha, which can stand in for any channel, and one for a line through the others.
They span a plane. A normal's length is free, so each one slides along itself onto that plane.
"""

import math

import numpy as np

from ..bits import write_bits
from ..jit import Array, helper, inlined, int64
from ..threads import parallel_kernel
from ..vector import Vector, clamp, dot, greater, length, lesser, moved, normalized, row, store
from .bc import bc7_mixed, bc7_texel

IS_DIRECTION = 254  # the alpha that marks a texel as one
_CLOSE = 16 * 0.5 * 0.02**2  # a block within 0.02 radians is not tried: time against little gain
_SHORTEST = 0.6  # of a decoded normal: a filter weighs short ones too little
_REFITS = 3
_LEAST_DEPTH = 0.25  # of a normal toward the plane; one that has less would land far out on it
_MODE = 1 << 4
_ENDPOINTS, _ALPHA, _SHORT_INDICES, _LONG_INDICES = 8, 38, 50, 81  # the first bit of each field
# The rows of a thread's scratch. An index has the line's bits above the alpha's.
_NORMALS, _PLACES, _PALETTE, _INDICES, _CODES, _ROWS = 0, 16, 32, 64, 80, 82


@inlined
def _vector(red: int, green: int, blue: int) -> Vector:
    return red / 127.5 - 1, green / 127.5 - 1, blue / 127.5 - 1


@helper
def _load(rgba: Array, top: int, left: int, own: Array) -> bool:
    """Whether the block has directions alone."""
    for texel in range(16):
        bits = int64(rgba[top + (texel >> 2), left + (texel & 3)])
        if bits >> 24 != IS_DIRECTION:
            return False
        normal = _vector(bits & 255, bits >> 8 & 255, bits >> 16 & 255)
        store(own, _NORMALS + texel, normalized(normal))
    return True


@helper
def _fitted_ends(values: Array, steps: int) -> tuple[float, float]:
    """Of so many even steps, by least squares."""
    low, high = math.inf, -math.inf
    for value in values:
        low, high = lesser(low, value), greater(high, value)
    for _ in range(_REFITS):
        indices = squares = total = products = 0.0
        for value in values:
            index = np.rint(clamp((value - low) / (high - low), 0, 1) * (steps - 1))
            indices, squares = indices + index, squares + index * index
            total, products = total + value, products + index * value
        if 16 * squares > indices**2:
            step = (16 * products - indices * total) / (16 * squares - indices**2)
            low = (total - step * indices) / 16
            high = low + step * (steps - 1)
    return low, high


@inlined
def _code(value: float, bits: int) -> float:
    return np.rint(clamp(0.5 * value + 0.5, 0, 1) * ((1 << bits) - 1))


@helper
def _choose_codes(own: Array, mean: Vector) -> tuple[int, int]:
    """Write the two endpoints. Returns the channel that alpha stands for, and its index's bits."""
    x, y, z = abs(mean[0]), abs(mean[1]), abs(mean[2])
    alpha = 0 if x <= lesser(y, z) else 1 if y <= z else 2
    first, second = (alpha + 1) % 3, (alpha + 2) % 3
    distance = math.hypot(mean[first], mean[second])
    cosine, sine = mean[first] / distance, mean[second] / distance
    places, lean = own[_PLACES : _PLACES + 16], 0.0
    for texel in range(16):
        normal = row(own, _NORMALS + texel)
        reach = distance / greater(normal[first] * cosine + normal[second] * sine, _LEAST_DEPTH)
        places[texel, 0] = reach * normal[alpha]
        places[texel, 1] = reach * (normal[second] * cosine - normal[first] * sine)
        lean += (normal[alpha] - mean[alpha]) ** 2 - places[texel, 1] ** 2
    bits = 3 if lean > 0 else 2  # the wider spread gets the longer index
    alphas, line = _fitted_ends(places[:, 0], 1 << bits), _fitted_ends(places[:, 1], 32 >> bits)
    for end in range(2):
        own[_CODES + end, alpha] = _code(alphas[end], 6)
        own[_CODES + end, first] = _code(mean[first] - sine * line[end], 5)
        own[_CODES + end, second] = _code(mean[second] + cosine * line[end], 5)
    return alpha, bits


@inlined
def _decoded(own: Array, channel: int, alpha: int, bits: int, index: int) -> int:
    width, most = (6, (1 << bits) - 1) if channel == alpha else (5, (32 >> bits) - 1)
    weight = (64 * (index & most if channel == alpha else index >> bits) + most // 2) // most
    return bc7_mixed(int64(own[_CODES, channel]), int64(own[_CODES + 1, channel]), width, weight)


@helper
def _choose_indices(own: Array, alpha: int, bits: int) -> float:
    """Returns the error: the sum of 1 − the cosines."""
    for index in range(32):
        red, green = _decoded(own, 0, alpha, bits, index), _decoded(own, 1, alpha, bits, index)
        normal = _vector(red, green, _decoded(own, 2, alpha, bits, index))
        if length(normal) < _SHORTEST:
            return math.inf
        store(own, _PALETTE + index, normalized(normal))
    error = 16.0
    for texel in range(16):
        best = -2.0
        for index in range(32):
            cosine = dot(row(own, _NORMALS + texel), row(own, _PALETTE + index))
            if cosine > best:
                best, own[_INDICES + texel, 0] = cosine, index
        error -= best
    return error


@helper
def _write(words: Array, block: int, own: Array, alpha: int, bits: int) -> None:
    words[block : block + 4] = 0
    write_bits(words, block, 0, _MODE | alpha + 1 << 5 | 3 - bits << 7)
    write_bits(words, block, _ENDPOINTS + 10 * alpha, 1023)  # where the real alpha is: opaque
    for is_alpha in (False, True):
        width, shift = (bits, 0) if is_alpha else (5 - bits, bits)
        most, at = (1 << width) - 1, _SHORT_INDICES if width == 2 else _LONG_INDICES
        # The first texel's index has no top bit, so the endpoints may have to change places.
        flip = int64(own[_INDICES, 0]) >> shift + width - 1 & 1
        for texel in range(16):
            index = (int64(own[_INDICES + texel, 0]) >> shift & most) ^ most * flip
            write_bits(words, block, at + max(width * texel - 1, 0), index)
        for channel in range(3):
            if (channel == alpha) != is_alpha:
                continue
            for end in range(2):
                start = _ALPHA + 6 * end if is_alpha else _ENDPOINTS + 10 * channel + 5 * end
                write_bits(words, block, start, int64(own[_CODES + (end ^ flip), channel]))


@parallel_kernel
def refit_directions(thread: int, threads: int, rgba: Array, scratch: Array, words: Array) -> None:
    """Rewrite those blocks of `rgba` (height, width) whose angles mode 4 keeps better.

    `words` has BC7's partitions as `bc7_texel` takes them, and then the blocks in mode 1 or 6.
    """
    own, first = scratch[thread], len(words) - rgba.size // 4
    for top in range(4 * thread, len(rgba), 4 * threads):
        for left in range(0, rgba.shape[1], 4):
            if not _load(rgba, top, left, own):
                continue
            block, error = first + top // 4 * rgba.shape[1] + left, 16.0
            mean = 0.0, 0.0, 0.0
            for texel in range(16):
                normal = row(own, _NORMALS + texel)
                red, green, blue = bc7_texel(words, 0, block, texel)
                error -= dot(normal, normalized(_vector(red, green, blue)))
                mean = moved(mean, normal, 1 / 16)
            if error > _CLOSE:
                alpha, bits = _choose_codes(own, mean)
                if _choose_indices(own, alpha, bits) < error:
                    _write(words, block, own, alpha, bits)


def thread_scratch(threads: int) -> Array:
    return np.empty((threads, _ROWS, 3))
