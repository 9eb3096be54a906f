"""Voxelizing one mesh, and sampling its voxels a chunk at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...kernels.dag.build import finished_levels
from ...kernels.jit import lane_count
from ...kernels.voxel import bricks as kernels
from ...kernels.voxel.bricks import BRICK_CODE_BITS, BRICK_LEAVES, BRICK_SIDE, Bricks, Fragments
from ...kernels.voxel.overlap import SPARE_CELLS, TOUCHING
from ...kernels.voxel.sides import classify_triangles
from ..arrays import Array, batches, offsets, run_starts

ONE_SIDE = np.zeros((1, 3))
MAX_ROOTS = 1 << 15
_BRICKS_AT_ONCE = 4096
_FRAGMENTS_AT_ONCE = 1 << 19


@dataclass(frozen=True)
class Leaves:
    """4³ blocks of voxels, in the DAG's order."""

    keys: Array  # (L,) int64
    masks: Array  # (L,) int64
    finished: Array  # (L,) int8: the highest level that each one completes

    def __getitem__(self, part: slice) -> "Leaves":
        return Leaves(self.keys[part], self.masks[part], self.finished[part])

    def voxel_offsets(self) -> Array:
        counts = np.empty(len(self.masks), np.uint8)
        kernels.count_voxels(self.masks, counts)
        return offsets(counts)


@dataclass(frozen=True)
class Chunk:
    leaves: Leaves
    voxel_count: int
    fragments: Fragments  # their voxels count from the chunk's first


@dataclass(frozen=True)
class VoxelizedMesh:
    bricks: Bricks
    leaves: Leaves
    height: int
    fragment_offsets: Array  # (B + 1,)

    def chunks(self) -> Iterator[Chunk]:
        """Runs of whole bricks with their fragments, small enough to stay in memory."""
        scratch = _scratch()
        for first, end in batches(self.fragment_offsets, _FRAGMENTS_AT_ONCE):
            keys = self.bricks.keys[first:end]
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
            kernels.sample_bricks(
                self.bricks, first, scratch, masks, first_voxels, starts, fragments
            )
            if count:
                yield Chunk(leaves, int(voxel_offsets[-1]), fragments)


def _scratch() -> Array:
    return np.empty((lane_count(), BRICK_SIDE**3 + SPARE_CELLS), np.int64)


def binned(corners: Array, triangles: Array, margin: float) -> tuple[Array, Array]:
    """Each pair of a brick's Morton code and one of `triangles` within `margin` voxels of it."""
    ends = np.empty(len(triangles), np.int64)
    kernels.bin_triangles(corners, triangles, margin, ends, np.empty(0, np.int64))
    codes = np.empty(ends[-1] + SPARE_CELLS, np.int64)
    kernels.bin_triangles(corners, triangles, margin, ends, codes)
    return codes[: ends[-1]], np.repeat(triangles, np.diff(ends, prepend=0))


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


def voxelize_mesh(
    corners: Array,
    height: int,
    normals: Array | None = None,
    axes: Array = ONE_SIDE,
    parts: Array | None = None,
) -> VoxelizedMesh:
    """Voxelize (T, 3, 3) triangles in grid space into one root for each part and side."""
    if normals is None:
        normals = np.empty((0, 3, 3), np.float32)
    bricks = _bricks(corners, normals, axes, parts)
    fragment_counts = np.empty(len(bricks.keys), np.int64)
    scratch, found_keys, found_masks = _scratch(), [], []
    for first in range(0, len(bricks.keys), _BRICKS_AT_ONCE):
        counts = fragment_counts[first : first + _BRICKS_AT_ONCE]
        dense = np.zeros((len(counts), BRICK_LEAVES), np.int64)
        kernels.fill_bricks(bricks, first, scratch, dense, counts)
        filled = np.flatnonzero(dense != 0)
        found_keys.append(bricks.keys[first + (filled >> 6)] << 6 | filled & 63)
        found_masks.append(dense.ravel()[filled])
    keys, masks = np.concatenate(found_keys), np.concatenate(found_masks)
    finished = np.empty(len(keys), np.int8)
    finished_levels(keys, height, finished)
    return VoxelizedMesh(bricks, Leaves(keys, masks, finished), height, offsets(fragment_counts))
