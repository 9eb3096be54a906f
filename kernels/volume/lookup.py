"""Values from a compressed volume. Voxel centres are at whole coordinates."""

import math

import numpy as np

from ..bits import bits_to_float, popcount, read_bits, real, word
from ..jit import Array, float64, helper, inlined
from ..threads import BLOCK, next_for_thread, parallel_kernel
from ..vector import Vector, clamp, row, store
from . import records as at

Block = tuple[int, int, int, int, int, float, float]  # word, bit, bits, sides y and z, low, step


@inlined
def shape_of(words: Array) -> tuple[int, int, int]:
    return word(words, 0), word(words, 1), word(words, 2)


@inlined
def block_index(words: Array, i: int, j: int, k: int) -> int:
    _, ny, nz = shape_of(words)
    shift = word(words, at.VOLUME_BLOCK_SHIFT)
    return (i * ((ny - 1 >> shift) + 1) + j) * ((nz - 1 >> shift) + 1) + k


@helper
def _open_block(words: Array, i: int, j: int, k: int) -> Block:
    (nx, ny, nz), shift = shape_of(words), word(words, at.VOLUME_BLOCK_SHIFT)
    side, block = 1 << shift, block_index(words, i, j, k)
    sx, sy, sz = min(side, nx - i * side), min(side, ny - j * side), min(side, nz - k * side)
    first, bits = word(words, at.VOLUME_SLABS + i), word(words, at.VOLUME_BITS)
    bit = sx * side * (j * nz + sy * k) * bits
    if bits == at.VOLUME_ADAPTIVE:
        group = at.VOLUME_SLABS + (nx - 1 >> shift) + 1 + 2 * (block >> 5)
        present = word(words, group) & ((2 << (block & 31)) - 1)
        block = word(words, group + 1) + popcount(present) - 1 if present >> (block & 31) else 0
        entry = word(words, word(words, at.VOLUME_TABLE) + block)
        first, bits = first + (entry >> 6), entry & 63
    ranges, width = word(words, at.VOLUME_RANGES), word(words, at.VOLUME_RANGE_BITS)
    a = read_bits(words, ranges, 2 * block * width, width)
    b = read_bits(words, ranges, (2 * block + 1) * width, width)
    low = float64(bits_to_float(a)) if width == 32 else a + 0.0
    high = float64(bits_to_float(b)) if width == 32 else b + 0.0
    return first, bit, bits, sy, sz, low, (high - low) / max((1 << bits) - 1, 1)


@inlined
def _voxel(words: Array, block: Block, x: int, y: int, z: int) -> float:
    first, bit, bits, sy, sz, low, step = block
    mask = (1 << word(words, at.VOLUME_BLOCK_SHIFT)) - 1
    bit += (((x & mask) * sy + (y & mask)) * sz + (z & mask)) * bits
    index = read_bits(words, first, bit, bits) if bits else 0
    value = float64(bits_to_float(index)) if bits == at.VOLUME_RAW else low + index * step
    code = np.rint(value) if word(words, at.VOLUME_INTEGER) else value
    return real(words, at.VOLUME_OFFSET) + real(words, at.VOLUME_SCALE) * code


@inlined
def _cell(coordinate: float, size: int) -> tuple[int, float]:
    inside = clamp(coordinate, 0.0, size - 1.0)
    return int(inside), inside - int(inside)


@helper
def interpolate(words: Array, p: Vector) -> tuple[float, Vector]:
    """The trilinear value at `p`, and its gradient."""
    (nx, ny, nz), shift = shape_of(words), word(words, at.VOLUME_BLOCK_SHIFT)
    (x0, fx), (y0, fy), (z0, fz) = _cell(p[0], nx), _cell(p[1], ny), _cell(p[2], nz)
    opened = x0 >> shift, y0 >> shift, z0 >> shift
    block = _open_block(words, opened[0], opened[1], opened[2])
    value = gx = gy = gz = 0.0
    for step in range(8):
        corner = step ^ step >> 1
        i, j, k = corner >> 2, corner >> 1 & 1, corner & 1
        x, y, z = min(x0 + i, nx - 1), min(y0 + j, ny - 1), min(z0 + k, nz - 1)
        if (x >> shift ^ opened[0]) | (y >> shift ^ opened[1]) | (z >> shift ^ opened[2]):
            opened = x >> shift, y >> shift, z >> shift
            block = _open_block(words, opened[0], opened[1], opened[2])
        v = _voxel(words, block, x, y, z)
        wx, wy, wz = fx if i else 1 - fx, fy if j else 1 - fy, fz if k else 1 - fz
        value, gx = value + v * wx * wy * wz, gx + v * (2 * i - 1) * wy * wz
        gy, gz = gy + v * wx * (2 * j - 1) * wz, gz + v * wx * wy * (2 * k - 1)
    return value, (gx, gy, gz)


@helper
def _sample(words: Array, kind: int, p: Vector) -> Vector:
    (nx, ny, nz), shift = shape_of(words), word(words, at.VOLUME_BLOCK_SHIFT)
    if not (-0.5 <= p[0] <= nx - 0.5 and -0.5 <= p[1] <= ny - 0.5 and -0.5 <= p[2] <= nz - 0.5):
        outside = real(words, at.VOLUME_BACKGROUND) + 0.0
        return 0.0 if kind == at.VOLUME_GRADIENT else outside, 0.0, 0.0
    if kind == at.VOLUME_NEAREST:
        x, y = min(math.floor(p[0] + 0.5), nx - 1), min(math.floor(p[1] + 0.5), ny - 1)
        z = min(math.floor(p[2] + 0.5), nz - 1)
        block = _open_block(words, x >> shift, y >> shift, z >> shift)
        return _voxel(words, block, x, y, z), 0.0, 0.0
    value, gradient = interpolate(words, p)
    return gradient if kind == at.VOLUME_GRADIENT else (value, 0.0, 0.0)


@parallel_kernel
def look_up(thread: int, threads: int, words: Array, kind: int, points: Array, out: Array) -> None:
    """Fill `out` (N, 3) with gradients, or its first column with values."""
    i = thread * BLOCK
    while i < len(out):
        store(out, i, _sample(words, kind, row(points, i)))
        i = next_for_thread(i, threads)


@helper
def _decode_line(words: Array, x: int, y: int, line: Array) -> None:
    shift = word(words, at.VOLUME_BLOCK_SHIFT)
    for first in range(0, len(line), 1 << shift):
        block = _open_block(words, x >> shift, y >> shift, first >> shift)
        for z in range(first, min(first + (1 << shift), len(line))):
            line[z] = _voxel(words, block, x, y, z)


@parallel_kernel
def decode(thread: int, threads: int, words: Array, values: Array) -> None:
    for x in range(thread, values.shape[0], threads):
        for y in range(values.shape[1]):
            _decode_line(words, x, y, values[x, y])
