"""Each block keeps its least and greatest value, and each voxel an index between them."""

import math

import numpy as np

from ..bits import float_to_bits
from ..jit import Array, float64, helper, int64
from ..threads import parallel_kernel
from ..vector import clamp, greater, lesser
from .records import VOLUME_RAW


@helper
def _slab_ranges(slab: Array, shift: int, ranges: Array, lows: Array, highs: Array) -> None:
    side = 1 << shift
    for j in range(ranges.shape[0]):
        for z in range(len(lows)):
            lows[z], highs[z] = math.inf, -math.inf
        for plane in slab:
            for line in plane[j * side : (j + 1) * side]:
                for z in range(len(line)):
                    lows[z], highs[z] = lesser(lows[z], line[z]), greater(highs[z], line[z])
        for k in range(ranges.shape[1]):
            low, high = lows[k * side], highs[k * side]
            for z in range(k * side, min((k + 1) * side, len(lows))):
                low, high = lesser(low, lows[z]), greater(high, highs[z])
            ranges[j, k, 0], ranges[j, k, 1] = low, high


@parallel_kernel
def block_ranges(
    thread: int, threads: int, values: Array, shift: int, scratch: Array, ranges: Array
) -> None:
    """Fill `ranges` (blocks x, y, z, 2). `scratch` is (blocks x, 2, voxels z)."""
    for i in range(thread, len(ranges), threads):
        slab = values[i << shift : (i + 1) << shift]
        _slab_ranges(slab, shift, ranges[i], scratch[i, 0], scratch[i, 1])


@helper
def _pack_slab(
    slab: Array, shift: int, ranges: Array, bits: Array, align: bool, out: Array
) -> None:
    side, at, pending, filled = 1 << shift, 0, 0, 0
    for j in range(ranges.shape[0]):
        for k in range(ranges.shape[1]):
            width, low = int64(bits[j, k]), float64(ranges[j, k, 0])
            span = ranges[j, k, 1] - low
            last = (1 << width) - 1.0
            scale = last / span if span > 0 else 0.0
            for x in range(len(slab) if width else 0):
                for y in range(j * side, min((j + 1) * side, slab.shape[1])):
                    for value in slab[x, y, k * side : (k + 1) * side]:
                        index = int(clamp((value - low) * scale, 0.0, last) + 0.5)
                        pending |= (
                            float_to_bits(value) if width == VOLUME_RAW else index
                        ) << filled
                        out[np.uint64(at)] = pending & 0xFFFFFFFF
                        full = (filled + width) >> 5
                        at, pending, filled = at + full, pending >> 32 * full, (filled + width) & 31
            if filled:
                out[at] = pending
                if align:
                    at, pending, filled = at + 1, 0, 0


@parallel_kernel
def pack_indices(
    thread: int,
    threads: int,
    values: Array,
    shift: int,
    ranges: Array,
    bits: Array,
    align: bool,
    starts: Array,
    words: Array,
) -> None:
    """Write each slab of blocks from its word in `starts`. With `align`, blocks start on words."""
    for i in range(thread, len(ranges), threads):
        slab = values[i << shift : (i + 1) << shift]
        _pack_slab(slab, shift, ranges[i], bits[i], align, words[starts[i] :])
