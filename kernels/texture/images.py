"""Source images as mip levels of half floats, and filtered reads from them."""

import math

import numpy as np

from ..bits import bits_to_float, float_to_bits
from ..jit import Array, helper, inlined, kernel, parallel_kernel, prange
from ..vector import clamp

REPEAT, EXTEND, CLIP, MIRROR = range(4)
_HALF_SCALE = 2.0**112  # moves a half float's exponent to where a float32 keeps its own
_BLOCK = 4096


@inlined
def _from_half(half: int) -> float:
    """The value of a half float, still to be multiplied by _HALF_SCALE."""
    return bits_to_float((half & 0x7FFF) << 13 | (half & 0x8000) << 16) + 0.0


@inlined
def _to_half(value: float) -> int:
    bits = float_to_bits(np.float32(clamp(value, -65504.0, 65504.0) * (1 / _HALF_SCALE)))
    return ((bits + 0x1000) >> 13 & 0x7FFF) | (bits >> 16 & 0x8000)


@kernel
def pack_pixels(pixels: Array, byte_table: Array, texels: Array) -> None:
    """Float RGBA (n, 4) to half floats. A `byte_table` (4, 256), if not empty, decodes them."""
    for index in range(len(pixels)):
        for channel in range(4):
            value = pixels[index, channel]
            if len(byte_table):
                texels[index, channel] = byte_table[channel, int(value * 255 + 0.5) & 0xFF]
            else:
                texels[index, channel] = _to_half(value + 0.0 if value == value else 0.0)


@kernel
def halve(source: Array, target: Array) -> None:
    """Average (h, w, 4) texels into the next level, whose sides are half as long, rounded up."""
    for y in range(target.shape[0]):
        below, above = source[2 * y], source[min(2 * y + 1, source.shape[0] - 1)]
        for x in range(target.shape[1]):
            left, right = 2 * x, min(2 * x + 1, source.shape[1] - 1)
            for c in range(4):
                total = _from_half(below[left, c] + 0) + _from_half(below[right, c] + 0)
                total += _from_half(above[left, c] + 0) + _from_half(above[right, c] + 0)
                target[y, x, c] = _to_half(total * (0.25 * _HALF_SCALE))


@inlined
def _wrapped(index: int, size: int, wrap: int) -> int:
    if 0 <= index < size:
        return index
    if wrap == REPEAT:
        return index % size
    if wrap == MIRROR:
        return min(index % (2 * size), 2 * size - 1 - index % (2 * size))
    return min(max(index, 0), size - 1)


@helper
def _sample_block(
    texels: Array,
    levels: Array,
    wrap: int,
    closest: bool,
    uvs: Array,
    triangle_levels: Array,
    triangles: Array,
    barycentrics: Array,
    out: Array,
) -> None:
    for index in range(len(triangles)):
        t, u, v = triangles[index], barycentrics[index, 0], barycentrics[index, 1]
        s = uvs[t, 0, 0] * (1.0 - u - v) + uvs[t, 1, 0] * u + uvs[t, 2, 0] * v
        r = uvs[t, 0, 1] * (1.0 - u - v) + uvs[t, 1, 1] * u + uvs[t, 2, 1] * v
        level = triangle_levels[t]
        first, width, height = levels[level, 0], levels[level, 1], levels[level, 2]
        x, y = clamp(s * width, -1e12, 1e12) - 0.5, clamp(r * height, -1e12, 1e12) - 0.5
        left, bottom = math.floor(x), math.floor(y)
        fx, fy = x - left, y - bottom
        if closest and level == 0:
            fx, fy = (fx >= 0.5) + 0.0, (fy >= 0.5) + 0.0
        x0, x1 = _wrapped(left, width, wrap), _wrapped(left + 1, width, wrap)
        y0 = first + _wrapped(bottom, height, wrap) * width
        y1 = first + _wrapped(bottom + 1, height, wrap) * width
        outside = wrap == CLIP and not (0 <= s <= 1 and 0 <= r <= 1)
        for c in range(4):
            low = _from_half(texels[y0 + x0, c] + 0) * (1 - fx)
            low += _from_half(texels[y0 + x1, c] + 0) * fx
            high = _from_half(texels[y1 + x0, c] + 0) * (1 - fx)
            high += _from_half(texels[y1 + x1, c] + 0) * fx
            out[index, c] = 0.0 if outside else (low + (high - low) * fy) * _HALF_SCALE


@parallel_kernel
def sample_image(
    texels: Array,
    levels: Array,
    wrap: int,
    closest: bool,
    uvs: Array,
    triangle_levels: Array,
    triangles: Array,
    barycentrics: Array,
    out: Array,
) -> None:
    """Bilinear RGBA (F, 4) at points of triangles with `uvs` (T, 3, 2), each at its mip level.

    `texels` is (n, 4), all levels end to end; `levels` gives each one's start, width and height.
    """
    for block in prange((len(out) + _BLOCK - 1) // _BLOCK):
        a, b = block * _BLOCK, (block + 1) * _BLOCK
        _sample_block(
            texels,
            levels,
            wrap,
            closest,
            uvs,
            triangle_levels,
            triangles[a:b],
            barycentrics[a:b],
            out[a:b],
        )


@kernel
def quantize(values: Array, low: float, table: Array, codes: Array) -> None:
    """Look up values between `low` and 1 in a `table` that spans that range."""
    top = len(table) - 1.0
    scale = top / (1.0 - low)
    for index in range(len(codes)):
        for channel in range(codes.shape[1]):
            step = clamp((values[index, channel] - low) * scale, 0.0, top)
            codes[index, channel] = table[int(step + 0.5)]
