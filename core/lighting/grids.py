"""The grids of a lighting bake. Joined pieces share one, so their light has no seam."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...kernels.dag.nodes import LEAST_HEIGHT, MAX_HEIGHT
from ..model.arrays import Array, area_vectors, bounds, lengths, transform_points, unit
from ..model.scene import Instance
from ..voxel.sides import AXES, dominant_frame

SIDE_COUNT = 6  # roots of each grid
FILE_SCALE = np.diag(
    [2**LEAST_HEIGHT] * 3 + [1]
)  # in a file, the finest cells are the lowest nodes
_FIRST_CENTRE = 0.4137  # an odd share of a cell, so that no flat face lies on the border of two
_MOST_LEVELS = MAX_HEIGHT - LEAST_HEIGHT


@dataclass(frozen=True)
class Grid:
    """The finest cells are 1 wide in it."""

    members: Sequence[Instance]
    to_grid: Array  # (members, 4, 4), from each one's space
    levels: int  # its roots are 2^levels wide
    cell_size: float  # of those finest cells, in the world
    axes: Array  # (SIDE_COUNT, 3)

    @classmethod
    def of(cls, members: Sequence[Instance], finest: float) -> "Grid":
        """One object's grid follows its own axes, and that of several their largest faces."""
        if len(members) == 1:
            scales = np.linalg.norm(members[0].matrix[:3, :3], axis=0)
            unscaled = np.diag([*scales, 1])[None]
        else:
            unscaled = np.array([each.matrix for each in members])
        corners = np.concatenate([_at_rest(*pair) for pair in zip(members, unscaled, strict=True)])
        oriented = area_vectors(corners)
        frame = dominant_frame(unit(oriented), lengths(oriented))
        turn = frame if len(members) > 1 else np.eye(3)
        low, high = bounds(corners @ turn.T)
        size = finest / max(each.options.density for each in members)
        levels = int((high - low).max() / size + 1).bit_length()
        size *= 2 ** max(levels - _MOST_LEVELS, 0)
        to_grid = np.eye(4)
        to_grid[:3] = np.column_stack((turn / size, _FIRST_CENTRE - low / size))
        axes = AXES if len(members) > 1 else AXES @ frame
        return cls(members, to_grid @ unscaled, min(levels, _MOST_LEVELS), size, axes)

    @property
    def to_world(self) -> Array:
        return self.members[0].matrix @ np.linalg.inv(self.to_grid[0])


def _at_rest(instance: Instance, matrix: Array) -> Array:
    surface = instance.surface
    return transform_points(matrix, surface.vertices)[surface.triangles[surface.usable]]
