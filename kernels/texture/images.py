"""Source images as mip levels of bfloat16, and filtered reads from them."""

import math

import numpy as np

from ..bits import bits_to_float, float_to_bits
from ..jit import Array, float32, inlined, int64, kernel
from ..threads import parallel_kernel
from ..vector import clamp

REPEAT, EXTEND, CLIP, MIRROR = range(4)


@inlined
def _widen(short: int) -> float:
    return bits_to_float(int64(short) << 16)


@inlined
def _shorten(value: float) -> int:
    return (float_to_bits(float32(value)) + 0x8000) >> 16


@kernel
def pack_pixels(pixels: Array, byte_table: Array, texels: Array) -> None:
    """Flat float RGBA to bfloat16. A `byte_table` (256,), if not empty, decodes the colours."""
    for index in range(len(pixels)):
        texels[index] = _shorten(pixels[index]) if abs(pixels[index]) < float32(1e30) else 0
    for index in range(len(pixels) // 4 if len(byte_table) else 0):
        for channel in range(3):
            code = np.int32(pixels[4 * index + channel] * float32(255) + float32(0.5))
            texels[4 * index + channel] = byte_table[code & 0xFF]


@parallel_kernel
def halve(thread: int, threads: int, source: Array, target: Array) -> None:
    """Average (h, w, 4) texels into the next level, whose sides are half as long, rounded up."""
    for y in range(len(target) * thread // threads, len(target) * (thread + 1) // threads):
        below, above = source[2 * y], source[min(2 * y + 1, source.shape[0] - 1)]
        for x in range(target.shape[1]):
            left, right = np.uint64(2 * x), np.uint64(min(2 * x + 1, source.shape[1] - 1))
            for c in range(4):
                total = _widen(below[left, c]) + _widen(below[right, c])
                total += _widen(above[left, c]) + _widen(above[right, c])
                target[y, x, c] = _shorten(total * float32(0.25))


@inlined
def _wrapped(index: int, size: int, wrap: int) -> int:
    if 0 <= index < size:
        return index
    if wrap == REPEAT:
        return index % size
    if wrap == MIRROR:
        return min(index % (2 * size), 2 * size - 1 - index % (2 * size))
    return min(max(index, 0), size - 1)


@parallel_kernel
def sample_image(
    thread: int,
    threads: int,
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
    for item in range(len(out) * thread // threads, len(out) * (thread + 1) // threads):
        index = np.uint64(item)
        t, u, v = np.uint32(triangles[index]), barycentrics[index, 0], barycentrics[index, 1]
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
        inside = wrap != CLIP or (0 <= s <= 1 and 0 <= r <= 1)
        lower, upper = (1 - fy) * inside, fy * inside
        a, b = float32((1 - fx) * lower), float32(fx * lower)
        c, d = float32((1 - fx) * upper), float32(fx * upper)
        for k in range(4):
            out[index, k] = (
                _widen(texels[np.uint64(y0 + x0), k]) * a
                + _widen(texels[np.uint64(y0 + x1), k]) * b
                + _widen(texels[np.uint64(y1 + x0), k]) * c
                + _widen(texels[np.uint64(y1 + x1), k]) * d
            )


@parallel_kernel
def quantize(
    thread: int, threads: int, values: Array, low: float, table: Array, codes: Array
) -> None:
    """Look up flat values between `low` and 1 in a `table` that spans that range."""
    top = len(table) - 1.0
    scale = top / (1.0 - low)
    for item in range(len(codes) * thread // threads, len(codes) * (thread + 1) // threads):
        index = np.uint64(item)
        codes[index] = table[np.uint32(clamp((values[index] - low) * scale, 0.0, top) + 0.5)]
