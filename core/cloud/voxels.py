"""A point cloud as voxels, each with the mean colour of its points."""

from typing import NamedTuple

import numpy as np

from ..model.arrays import Array, bounds, run_starts
from ..model.cloud import Cloud
from ..voxel.grid import Grid
from ..voxel.leaves import Leaves, morton_codes

_FINEST_LEVELS = 16
_VOXELS_A_POINT = 0.35  # with more, a scanned surface has holes


class CloudVoxels(NamedTuple):
    grid: Grid
    leaves: Leaves
    sums: Array  # (voxels, 4) float32: the sum of each voxel's colours, and its number of points


def _scales(cloud: Cloud) -> Array:
    return np.linalg.norm(cloud.matrix[:3, :3], axis=0)


def fitting_voxel_size(cloud: Cloud, most_voxels: float) -> float:
    """The finest voxel size, in the world, at which the points still join into surfaces.

    It is made coarser if that would give more than `most_voxels`.
    """
    points = cloud.positions * _scales(cloud)
    low, high = bounds(points)
    finest = max(float((high - low).max()), 1e-6) / (2**_FINEST_LEVELS - 1)
    codes = np.sort(morton_codes((points - low) / finest))
    changes = codes[1:] ^ codes[:-1]
    counts = [1 + np.count_nonzero(changes >> 3 * level) for level in range(_FINEST_LEVELS + 1)]
    wanted = max(min(_VOXELS_A_POINT * counts[0], most_voxels), min(counts[0], 8))
    level = np.interp(np.log(wanted), np.log(counts[::-1]), np.arange(len(counts))[::-1])
    return finest * 2 ** float(level)


def voxelize_cloud(cloud: Cloud, voxel_size: float) -> CloudVoxels:
    """Sort the points into voxels that are `voxel_size` wide in the world."""
    grid = Grid.around(cloud.positions, voxel_size / _scales(cloud), repr(cloud.name))
    cells = ((cloud.positions - grid.origin) / grid.voxel_size).astype(np.int64)
    codes = morton_codes(cells >> 2) << 6 | morton_codes(cells & 3)
    order = np.argsort(codes, kind="stable")
    starts = run_starts(codes[order])
    sums = np.column_stack((np.add.reduceat(cloud.colors[order], starts[:-1]), np.diff(starts)))
    voxels = codes[order[starts[:-1]]]
    firsts = run_starts(voxels >> 6)[:-1]
    masks = np.bitwise_or.reduceat(1 << (voxels & 63), firsts)
    leaves = Leaves.of(voxels[firsts] >> 6, masks, grid.height)
    return CloudVoxels(grid, leaves, sums.astype(np.float32))
