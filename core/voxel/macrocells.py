"""Voxelizing one mesh a chunk at a time, so that its voxels never have to fit in memory at once.

Triangles are first binned into macrocells of 16³ voxels. A fragment is the part of one triangle in
one voxel, sampled at one point.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...kernels.threads import in_parallel, thread_count
from ...kernels.voxel import macrocells as kernels
from ...kernels.voxel.macrocells import (
    MACROCELL_CODE_BITS,
    MACROCELL_LEAVES,
    MACROCELL_SIDE,
    Fragments,
    Macrocells,
)
from ...kernels.voxel.overlap import SPARE_CELLS, TOUCHING
from ...kernels.voxel.sides import classify_triangles
from ..model.arrays import Array, batches, offsets, run_starts
from .leaves import Leaves, in_sequence

ONE_SIDE = np.zeros((1, 3))
MAX_ROOTS = 1 << 15
CHUNK_MACROCELLS = 1 << 14  # about four million voxels
_MACROCELL_LEVEL = 4
_BINNED_AT_ONCE = 1 << 11
_FRAGMENTS_AT_ONCE = 1 << 18  # with more, the allocator gives memory back between chunks


@dataclass(frozen=True)
class FragmentBatch:
    """Some consecutive leaves, and the fragments that lie in their voxels."""

    leaves: Leaves
    voxel_count: int
    fragments: Fragments  # their voxels count from the batch's first


class Bins(NamedTuple):
    """Which triangles touch each macrocell. Macrocell i has the entries `starts[i]:starts[i +
    1]`.
    """

    keys: Array  # (B,) int64, ascending: the root, and then the macrocell's Morton code
    starts: Array  # (B + 1,) int64
    triangles: Array  # (entries,) int32
    whole: Array  # (entries,) bool: all of the triangle is on the side of the macrocell's root


@dataclass(frozen=True)
class VoxelChunk:
    """Whole subtrees of one `level`, side by side: the unit that is cached, or sent to a worker."""

    level: int
    leaves: Leaves
    fragment_offsets: Array  # (B + 1,): how many fragments come before each macrocell
    axes: Array  # (sides, 3): the normal that each of the mesh's sides stands for
    bins: Bins

    def arrays(self) -> Sequence[Array]:
        """The chunk as the cache stores it."""
        leaves = self.leaves.keys, self.leaves.masks, self.leaves.finished
        return np.array(self.level), *leaves, self.fragment_offsets, self.axes, *self.bins

    @classmethod
    def from_arrays(cls, arrays: Sequence[Array]) -> "VoxelChunk":
        level, keys, masks, finished, fragment_offsets, axes, *bins = arrays
        return cls(int(level), Leaves(keys, masks, finished), fragment_offsets, axes, Bins(*bins))

    def fragment_batches(self, corners: Array, normals: Array) -> Iterator[FragmentBatch]:
        """Whole macrocells with their fragments, a few at a time so that they fit in memory."""
        macrocells, scratch = Macrocells(corners, normals, self.axes, *self.bins), _scratch()
        for first, end in batches(self.fragment_offsets, _FRAGMENTS_AT_ONCE):
            keys = macrocells.keys[first:end]
            low, high = np.searchsorted(self.leaves.keys, (keys[0] << 6, (keys[-1] + 1) << 6))
            leaves = self.leaves[low:high]
            voxel_offsets = leaves.voxel_offsets()
            masks = np.zeros((len(keys), MACROCELL_LEAVES), np.int64)
            first_voxels = np.zeros_like(masks)
            places = np.searchsorted(keys, leaves.keys >> 6), leaves.keys & 63
            masks[places], first_voxels[places] = leaves.masks, voxel_offsets[:-1]
            starts = self.fragment_offsets[first : end + 1] - self.fragment_offsets[first]
            count = starts[-1]
            fragments = Fragments(
                np.empty(count, np.int32),
                np.empty(count, np.int32),
                np.empty((count, 2), np.float32),
                np.empty(count, np.float32),
            )
            kernels.sample_macrocells(
                macrocells, first, scratch, masks, first_voxels, starts, fragments
            )
            if count:
                yield FragmentBatch(leaves, int(voxel_offsets[-1]), fragments)


def _scratch() -> Array:
    return np.empty((thread_count(), MACROCELL_SIDE**3 + SPARE_CELLS), np.int64)


def binned(corners: Array, triangles: Array, margin: float) -> tuple[Array, Array]:
    """Every pair of a macrocell and one of `triangles` within `margin` voxels of it.

    Returns two arrays of equal length: the macrocells' Morton codes, and the triangles.
    """

    def bin_share(own: Array) -> tuple[Array, Array]:
        ends = np.empty(len(own), np.int64)
        kernels.bin_triangles(corners, own, margin, ends, np.empty(0, np.int64))
        codes = np.empty(ends[-1] + SPARE_CELLS, np.int64)
        kernels.bin_triangles(corners, own, margin, ends, codes)
        return codes[: ends[-1]], np.repeat(own, np.diff(ends, prepend=0))

    shares = np.array_split(triangles, len(triangles) // _BINNED_AT_ONCE + 1)
    # The first runs here, as the pool's stacks may be too small for the compiler.
    codes, owners = zip(bin_share(shares[0]), *in_parallel(bin_share, shares[1:]), strict=True)
    return np.concatenate(codes), np.concatenate(owners)


def _macrocells(corners: Array, normals: Array, axes: Array, parts: Array | None) -> Macrocells:
    keys, triangles = binned(corners, np.arange(len(corners), dtype=np.int32), 2 * TOUCHING)
    whole = np.ones(len(keys), bool)
    if parts is not None:
        keys |= parts[triangles].astype(np.int64) * len(axes) << MACROCELL_CODE_BITS
    if len(axes) > 1:
        somewhere, everywhere = np.empty((2, len(corners), len(axes)), bool)
        classify_triangles(normals, axes, somewhere, everywhere)
        entries, sides = np.nonzero(somewhere[triangles])
        keys, triangles = keys[entries] + (sides << MACROCELL_CODE_BITS), triangles[entries]
        whole = everywhere[triangles, sides]
    order = np.argsort(keys, kind="stable")
    keys = keys[order]
    starts = run_starts(keys)
    return Macrocells(
        corners, normals, axes, keys[starts[:-1]], starts, triangles[order], whole[order]
    )


def _cut(keys: Array, first: int, level: int, shift: int) -> Iterator[tuple[int, int, int]]:
    """Cut macrocells into chunks of whole subtrees, and give each one's level, first macrocell and
    end.

    `keys >> shift` names the subtrees of `level`. One that is too large is cut a level further
    down.
    """
    starts = run_starts(keys >> shift)
    for low, high in (starts[list(ends)].tolist() for ends in batches(starts, CHUNK_MACROCELLS)):
        if high - low <= CHUNK_MACROCELLS:
            yield level, first + low, first + high
        else:
            yield from _cut(
                keys[low:high], first + low, level - 1, 3 * (level - 1 - _MACROCELL_LEVEL)
            )


def _filled(macrocells: Macrocells, level: int, first: int, end: int) -> tuple[Array, Array, Any]:
    """Voxelize a range of macrocells into leaf keys, leaf masks, and the rest of their chunk."""
    starts = macrocells.starts[first : end + 1]
    entries = slice(starts[0], starts[-1])
    bins = Bins(
        macrocells.keys[first:end],
        starts - starts[0],
        macrocells.triangles[entries],
        macrocells.whole[entries],
    )
    dense, counts = (
        np.zeros((end - first, MACROCELL_LEAVES), np.int64),
        np.empty(end - first, np.int64),
    )
    kernels.fill_macrocells(macrocells, first, _scratch(), dense, counts)
    filled = np.flatnonzero(dense != 0)
    keys = bins.keys[filled >> 6] << 6 | filled & 63
    return keys, dense.ravel()[filled], (level, offsets(counts), bins)


def voxelize_mesh(
    corners: Array,
    height: int,
    normals: Array | None = None,
    axes: Array = ONE_SIDE,
    parts: Array | None = None,
) -> Iterator[VoxelChunk]:
    """Voxelize (T, 3, 3) triangles in grid space into one root for each part and side."""
    if normals is None:
        normals = np.empty((0, 3, 3), np.float32)
    macrocells = _macrocells(corners, normals, axes, parts)
    filled = (
        _filled(macrocells, *chunk)
        for chunk in _cut(macrocells.keys, 0, height, MACROCELL_CODE_BITS)
    )
    for leaves, (level, fragment_offsets, bins) in in_sequence(filled, height):
        yield VoxelChunk(level, leaves, fragment_offsets, axes, bins)
