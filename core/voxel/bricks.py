"""Voxelizing one mesh a span at a time, and sampling a span's voxels a chunk at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...kernels.threads import in_parallel, thread_count
from ...kernels.voxel import bricks as kernels
from ...kernels.voxel.bricks import BRICK_CODE_BITS, BRICK_LEAVES, BRICK_SIDE, Bricks, Fragments
from ...kernels.voxel.overlap import SPARE_CELLS, TOUCHING
from ...kernels.voxel.sides import classify_triangles
from ..model.arrays import Array, batches, offsets, run_starts
from .leaves import Leaves, in_sequence

ONE_SIDE = np.zeros((1, 3))
MAX_ROOTS = 1 << 15
CHUNK_BRICKS = 1 << 14  # about four million voxels
_BRICK_LEVEL = 4
_BINNED_AT_ONCE = 1 << 11
_FRAGMENTS_AT_ONCE = 1 << 18  # with more, the allocator gives memory back between chunks


@dataclass(frozen=True)
class FragmentBatch:
    leaves: Leaves
    voxel_count: int
    fragments: Fragments  # their voxels count from the chunk's first


@dataclass(frozen=True)
class VoxelChunk:
    """Whole subtrees of one `level`, side by side: the unit that is cached, or sent to a worker."""

    level: int
    leaves: Leaves
    fragment_offsets: Array  # (B + 1,)
    axes: Array
    bins: Sequence[Array]  # the last four fields of its `Bricks`

    def arrays(self) -> Sequence[Array]:
        leaves = self.leaves.keys, self.leaves.masks, self.leaves.finished
        return np.array(self.level), *leaves, self.fragment_offsets, self.axes, *self.bins

    @classmethod
    def from_arrays(cls, arrays: Sequence[Array]) -> "VoxelChunk":
        level, keys, masks, finished, fragment_offsets, axes, *bins = arrays
        return cls(int(level), Leaves(keys, masks, finished), fragment_offsets, axes, bins)

    def chunks(self, corners: Array, normals: Array) -> Iterator[FragmentBatch]:
        """Runs of whole bricks with their fragments, small enough to stay in memory."""
        bricks, scratch = Bricks(corners, normals, self.axes, *self.bins), _scratch()
        for first, end in batches(self.fragment_offsets, _FRAGMENTS_AT_ONCE):
            keys = bricks.keys[first:end]
            low, high = np.searchsorted(self.leaves.keys, (keys[0] << 6, (keys[-1] + 1) << 6))
            leaves = self.leaves[low:high]
            voxel_offsets = leaves.voxel_offsets()
            masks = np.zeros((len(keys), BRICK_LEAVES), np.int64)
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
            kernels.sample_bricks(bricks, first, scratch, masks, first_voxels, starts, fragments)
            if count:
                yield FragmentBatch(leaves, int(voxel_offsets[-1]), fragments)


def _scratch() -> Array:
    return np.empty((thread_count(), BRICK_SIDE**3 + SPARE_CELLS), np.int64)


def binned(corners: Array, triangles: Array, margin: float) -> tuple[Array, Array]:
    """Each pair of a brick's Morton code and one of `triangles` within `margin` voxels of it."""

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


def _bricks(corners: Array, normals: Array, axes: Array, parts: Array | None) -> Bricks:
    keys, triangles = binned(corners, np.arange(len(corners), dtype=np.int32), 2 * TOUCHING)
    whole = np.ones(len(keys), bool)
    if parts is not None:
        keys |= parts[triangles].astype(np.int64) * len(axes) << BRICK_CODE_BITS
    if len(axes) > 1:
        somewhere, everywhere = np.empty((2, len(corners), len(axes)), bool)
        classify_triangles(normals, axes, somewhere, everywhere)
        entries, sides = np.nonzero(somewhere[triangles])
        keys, triangles = keys[entries] + (sides << BRICK_CODE_BITS), triangles[entries]
        whole = everywhere[triangles, sides]
    order = np.argsort(keys, kind="stable")
    keys = keys[order]
    starts = run_starts(keys)
    return Bricks(corners, normals, axes, keys[starts[:-1]], starts, triangles[order], whole[order])


def _cut(keys: Array, first: int, level: int, shift: int) -> Iterator[tuple[int, int, int]]:
    """Each span's level and bricks, among the subtrees of `level` that `keys >> shift` names."""
    starts = run_starts(keys >> shift)
    for low, high in (starts[list(ends)].tolist() for ends in batches(starts, CHUNK_BRICKS)):
        if high - low <= CHUNK_BRICKS:
            yield level, first + low, first + high
        else:
            yield from _cut(keys[low:high], first + low, level - 1, 3 * (level - 1 - _BRICK_LEVEL))


def _filled(bricks: Bricks, level: int, first: int, end: int) -> tuple[Array, Array, Any]:
    starts = bricks.starts[first : end + 1]
    entries = slice(starts[0], starts[-1])
    bins = (
        bricks.keys[first:end],
        starts - starts[0],
        bricks.triangles[entries],
        bricks.whole[entries],
    )
    dense, counts = np.zeros((end - first, BRICK_LEAVES), np.int64), np.empty(end - first, np.int64)
    kernels.fill_bricks(bricks, first, _scratch(), dense, counts)
    filled = np.flatnonzero(dense != 0)
    keys = bins[0][filled >> 6] << 6 | filled & 63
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
    bricks = _bricks(corners, normals, axes, parts)
    runs = (_filled(bricks, *span) for span in _cut(bricks.keys, 0, height, BRICK_CODE_BITS))
    for leaves, (level, fragment_offsets, bins) in in_sequence(runs, height):
        yield VoxelChunk(level, leaves, fragment_offsets, axes, bins)
