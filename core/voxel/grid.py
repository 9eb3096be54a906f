"""A voxel grid fitted to one mesh."""

from dataclasses import dataclass

import numpy as np

from ...kernels.dag.nodes import LEAST_HEIGHT
from ...kernels.voxel.macrocells import MAX_GRID_SIDE
from ..model.arrays import Array, area_vectors, bounds
from ..model.errors import DagTexError


@dataclass(frozen=True)
class Grid:
    origin: Array  # (3,) float64: the low corner of voxel (0, 0, 0)
    voxel_size: Array  # (3,) float64; uneven where the object's scale is
    height: int  # the root spans 2^height voxels

    @classmethod
    def around(cls, points: Array, voxel_size: Array, name: str) -> "Grid":
        """A grid around `points` (…, 3). `name` is for the error if it would be too large.

        The bounds start at a voxel's centre, so a face that lies on them fills one sheet of voxels,
        not two.
        """
        low, high = bounds(points)
        side = float(((high - low) / voxel_size).max()) + 1
        if not side < MAX_GRID_SIDE:
            raise DagTexError(
                f"{name} would be {side:,.0f} voxels wide, and the limit is {MAX_GRID_SIDE:,}; "
                "use larger voxels, or lower its density"
            )
        return cls(low - voxel_size / 2, voxel_size, max(int(side).bit_length(), LEAST_HEIGHT))

    @property
    def matrix(self) -> Array:
        """(4, 4), from the mesh's space to the grid's, where a voxel is 1 wide."""
        matrix = np.diag([*(1 / self.voxel_size), 1.0])
        matrix[:3, 3] = -self.origin / self.voxel_size
        return matrix


def expected_voxels(corners: Array) -> float:
    """About how many voxels of size 1 some triangles touch: their areas seen along each axis."""
    return float(np.nansum(np.abs(area_vectors(corners))))
