"""Voxel values from fragments, and a value for every node above them."""

import numpy as np

from ..bits import popcount
from ..jit import Array, inlined, kernel
from ..threads import parallel_kernel
from ..vector import store
from .nodes import LEAF_LEVEL

Sum = tuple[float, float, float, float]  # three weighted channels, and the weight


@parallel_kernel
def accumulate(
    thread: int, threads: int, voxels: Array, areas: Array, values: Array, sums: Array
) -> None:
    """Add fragments to `sums` (N, 4). `values` is (F, 3), in any strides."""
    # A thread owns voxels, not fragments, so each sum has one order on any number of cores.
    first, end = len(sums) * thread // threads, len(sums) * (thread + 1) // threads
    for fragment in range(len(voxels)):
        voxel, area = np.uint32(voxels[fragment]), areas[fragment]
        if first <= voxel < end:
            red, green, blue = values[fragment, 0], values[fragment, 1], values[fragment, 2]
            sums[voxel, 0] += red * area
            sums[voxel, 1] += green * area
            sums[voxel, 2] += blue * area
            sums[voxel, 3] += area


@inlined
def _load(sums: Array, index: int) -> Sum:
    at = np.uint64(index)
    return sums[at, 0] + 0.0, sums[at, 1] + 0.0, sums[at, 2] + 0.0, sums[at, 3] + 0.0


@inlined
def _add(a: Sum, b: Sum) -> Sum:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]


@inlined
def _emit(total: Sum, values: Array, at: int) -> int:
    scale = 1.0 / total[3]
    store(values, at, (total[0] * scale, total[1] * scale, total[2] * scale))
    return at + 1


@inlined
def _finish(total: Sum, own: int, finished: int, open_sums: Array, values: Array, at: int) -> int:
    """Write the mean of a node of the level `own`, and of its ancestors up to `finished`."""
    at = _emit(total, values, at)
    for level in range(own + 1, finished + 1):
        total = _add(total, _load(open_sums, level))
        at = _emit(total, values, at)
        for channel in range(4):
            open_sums[level, channel] = 0.0
    for channel in range(4):
        open_sums[finished + 1, channel] += total[channel]
    return at


@kernel
def values_in_post_order(
    masks: Array, finished: Array, sums: Array, open_sums: Array, values: Array
) -> None:
    """Write the means (n, 3) of some leaves' voxels, groups and finished nodes.

    `open_sums` (levels, 4) carries the unfinished nodes from one call to the next.
    """
    voxel = at = 0
    for leaf in range(len(masks)):
        total = (0.0, 0.0, 0.0, 0.0)
        for shift in range(0, 64, 8):
            group = (0.0, 0.0, 0.0, 0.0)
            members = popcount(masks[leaf] >> shift & 0xFF)
            for member in range(voxel, voxel + members):
                group = _add(group, _load(sums, member))
                at = _emit(_load(sums, member), values, at)
            if members:
                voxel += members
                total = _add(total, group)
                at = _emit(group, values, at)
        at = _finish(total, LEAF_LEVEL, finished[leaf] + 0, open_sums, values, at)


@kernel
def cell_values_in_post_order(
    levels: Array, finished: Array, sums: Array, open_sums: Array, values: Array
) -> None:
    """Like `values_in_post_order`, for cells of any level with one row of `sums` each."""
    at = 0
    for cell in range(len(levels)):
        at = _finish(_load(sums, cell), levels[cell] + 0, finished[cell] + 0, open_sums, values, at)
