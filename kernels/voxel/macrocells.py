"""The voxelizer: triangles are binned into macrocells of 16³ voxels, and macrocells fill in
parallel.

A macrocell's key is `root << 42 | Morton code`, so sorted keys are in the DAG's depth-first order.
A leaf's key is `macrocell key << 6 | leaf`, and bit i of its mask is the voxel with Morton code i.
"""

from typing import NamedTuple

import numpy as np

from ..bits import morton, morton_axis, popcount
from ..dag.nodes import values_in_groups
from ..jit import Array, helper, inlined, int64, kernel
from ..threads import parallel_kernel
from .contact import contact, triangle_frame
from .overlap import TOUCHING, overlapped_cells, unpack_cell
from .sides import keep_side

MACROCELL_SIDE = 16
MACROCELL_LEAVES = 64
MACROCELL_CODE_BITS = 42
LEAF_CODE_BITS = 48
MAX_GRID_SIDE = 1 << 18


class Macrocells(NamedTuple):
    """Triangles in grid space, binned. Macrocell i holds the entries `starts[i]:starts[i + 1]`."""

    corners: Array  # (T, 3, 3) float64
    normals: Array  # (T, 3, 3) float32
    axes: Array  # (sides, 3) float64; root r has side r % sides
    keys: Array  # (B,) int64, ascending
    starts: Array  # (B + 1,) int64
    triangles: Array  # (entries,) int32
    whole: Array  # (entries,) bool: all of the triangle is on the macrocell's side


class Fragments(NamedTuple):
    """One sample for each triangle in each voxel."""

    voxels: Array  # (F,) int32
    triangles: Array  # (F,) int32
    barycentrics: Array  # (F, 2) float32
    areas: Array  # (F,) float32, in voxel faces


@helper
def _macrocells_near(corners: Array, triangle: int, margin: float, cells: Array) -> int:
    zero, scale = int64(0), 1.0 / MACROCELL_SIDE
    side = MAX_GRID_SIDE // MACROCELL_SIDE
    return overlapped_cells(
        corners, triangle, scale, margin * scale, (zero, zero, zero), side, cells
    )


@kernel
def bin_triangles(
    corners: Array, triangles: Array, margin: float, ends: Array, codes: Array
) -> None:
    """List the Morton codes of the macrocells within `margin` voxels of each of `triangles`.

    `ends` receives the running count. Call it with empty `codes` first, to learn their number.
    """
    count = 0
    for index in range(len(triangles)):
        count += _macrocells_near(corners, int64(triangles[index]), margin, codes[count:])
        ends[index] = count
    for index in range(min(count, len(codes))):
        x, y, z = unpack_cell(codes[index])
        codes[index] = morton(x, y, z)


@inlined
def _code_in_macrocell(cell: int) -> int:
    """The Morton code of a cell within its macrocell, all three axes at once."""
    axes = 1 | 1 << 21 | 1 << 42
    spread = (cell & 3 * axes) | (cell & 12 * axes) << 4
    spread = (spread | spread << 2) & 0x249 * axes
    return (spread | spread >> 20 | spread >> 40) & 0xFFF


@helper
def _voxels_of_entry(macrocells: Macrocells, macrocell: int, entry: int, cells: Array) -> int:
    """List the voxels of a macrocell that one triangle touches on the macrocell's side."""
    key, triangle = macrocells.keys[macrocell], int64(macrocells.triangles[entry])
    code = key & ((1 << MACROCELL_CODE_BITS) - 1)
    box = (
        morton_axis(code, 0) * MACROCELL_SIDE,
        morton_axis(code, 1) * MACROCELL_SIDE,
        morton_axis(code, 2) * MACROCELL_SIDE,
    )
    count = overlapped_cells(
        macrocells.corners, triangle, 1.0, TOUCHING, box, MACROCELL_SIDE, cells
    )
    if macrocells.whole[entry]:
        return count
    side = (key >> MACROCELL_CODE_BITS) % len(macrocells.axes)
    frame = triangle_frame(macrocells.corners, triangle)
    return keep_side(macrocells.normals, triangle, frame, macrocells.axes, side, cells[:count])


@helper
def _fill_macrocell(macrocells: Macrocells, macrocell: int, cells: Array, masks: Array) -> int:
    fragments = 0
    for entry in range(macrocells.starts[macrocell], macrocells.starts[macrocell + 1]):
        count = _voxels_of_entry(macrocells, macrocell, entry, cells)
        fragments += count
        for cell in cells[:count]:
            code = _code_in_macrocell(cell)
            masks[code >> 6] |= 1 << (code & 63)
    return fragments


@parallel_kernel
def fill_macrocells(
    thread: int,
    threads: int,
    macrocells: Macrocells,
    first: int,
    scratch: Array,
    masks: Array,
    fragment_counts: Array,
) -> None:
    """Set the bits of `masks` (n, 64) for n macrocells from `first`. `scratch` is (threads,
    16³).
    """
    for index in range(thread, len(masks), threads):
        fragment_counts[index] = _fill_macrocell(
            macrocells, first + index, scratch[thread], masks[index]
        )


@helper
def _sample_macrocell(
    macrocells: Macrocells,
    macrocell: int,
    cells: Array,
    masks: Array,
    voxels: Array,
    at: int,
    out: Fragments,
) -> None:
    for entry in range(macrocells.starts[macrocell], macrocells.starts[macrocell + 1]):
        triangle = int64(macrocells.triangles[entry])
        frame = triangle_frame(macrocells.corners, triangle)
        for cell in cells[: _voxels_of_entry(macrocells, macrocell, entry, cells)]:
            code, to = _code_in_macrocell(cell), np.uint64(at)
            out.voxels[to] = voxels[code >> 6] + popcount(masks[code >> 6] & ~(-1 << (code & 63)))
            out.triangles[to] = triangle
            out.barycentrics[to, 0], out.barycentrics[to, 1], out.areas[to] = contact(frame, cell)
            at += 1


@parallel_kernel
def sample_macrocells(
    thread: int,
    threads: int,
    macrocells: Macrocells,
    first: int,
    scratch: Array,
    masks: Array,
    first_voxels: Array,
    first_fragments: Array,
    out: Fragments,
) -> None:
    """Write the fragments of n macrocells; `first_voxels` (n, 64) numbers each leaf's voxels."""
    for i in range(thread, len(masks), threads):
        _sample_macrocell(
            macrocells,
            first + i,
            scratch[thread],
            masks[i],
            first_voxels[i],
            first_fragments[i],
            out,
        )


@kernel
def morton_codes(cells: Array, codes: Array) -> None:
    """For the first three columns of `cells`, which are of 16 bits."""
    for index in range(len(codes)):
        codes[index] = morton(cells[index, 0], cells[index, 1], cells[index, 2])


@kernel
def count_leaf_values(masks: Array) -> int:
    """How many voxels and 2³ groups some leaves have."""
    count = 0
    for mask in masks:
        count += values_in_groups(mask, 1)
    return count


@kernel
def count_voxels(masks: Array, counts: Array) -> None:
    for leaf in range(len(masks)):
        counts[leaf] = popcount(masks[leaf])


@kernel
def list_voxels(keys: Array, masks: Array, coords: Array) -> None:
    """Write the grid coordinates (N, 3) of all voxels of some leaves, in order."""
    voxel = 0
    for leaf in range(len(keys)):
        for bit in range(64):
            if masks[leaf] >> bit & 1:
                for axis in range(3):
                    coords[voxel, axis] = morton_axis(keys[leaf], axis) * 4 + morton_axis(bit, axis)
                voxel += 1
