"""A point cloud as voxels, each with the mean colour of its points."""

import numpy as np

from ..model.arrays import Array, bounds, run_starts
from ..model.cloud import Cloud
from ..voxel.grid import Grid
from ..voxel.leaves import Leaves, morton_codes

_FINEST_LEVELS = 16
_VOXELS_A_POINT = 0.35  # with more, a scanned surface has holes


def _scales(cloud: Cloud) -> Array:
    return np.linalg.norm(cloud.matrix[:3, :3], axis=0)


def fitting_voxel_size(cloud: Cloud, most_voxels: float) -> float:
    """The finest voxels that still join the points into surfaces, and are not too many."""
    points = cloud.positions * _scales(cloud)
    low, high = bounds(points)
    finest = max(float((high - low).max()), 1e-6) / (2**_FINEST_LEVELS - 1)
    codes = np.sort(morton_codes((points - low) / finest))
    changes = codes[1:] ^ codes[:-1]
    counts = [1 + np.count_nonzero(changes >> 3 * level) for level in range(_FINEST_LEVELS + 1)]
    wanted = max(min(_VOXELS_A_POINT * counts[0], most_voxels), min(counts[0], 8))
    level = np.interp(np.log(wanted), np.log(counts[::-1]), np.arange(len(counts))[::-1])
    return finest * 2 ** float(level)


def voxelize_cloud(cloud: Cloud, voxel_size: float) -> tuple[Array, int, Leaves, Array]:
    """The matrix to its grid, the grid's height, the leaves, and each voxel's sum (n, 4)."""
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
    return grid.matrix, grid.height, leaves, sums.astype(np.float32)
