"""`dagtex.voxelize`: bare geometry to a DAG."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...kernels.voxel.macrocells import list_voxels
from ..model.arrays import Array, as_vectors, bounds
from ..model.errors import DagTexError
from ..model.progress import log
from ..model.scene import usable_triangles
from ..model.settings import BakeSettings
from ..system.memory import require_memory
from .dag import DagBuilder, Roots
from .grid import Grid, expected_voxels
from .leaves import Leaves
from .macrocells import voxelize_mesh

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_BYTES_A_VOXEL = 3


@dataclass(frozen=True)
class Voxels:
    """Voxel (i, j, k) spans `origin + voxel_size * (i, j, k)` to one `voxel_size` further."""

    count: int
    origin: Array
    voxel_size: float
    dag: Array  # uint32; its last node is the root
    leaves: list[Leaves]

    def coords(self) -> Array:
        """The voxels' grid coordinates, int32 (count, 3), in Morton order."""
        coords = np.empty((self.count, 3), np.int32)
        keys, masks = (
            np.concatenate([getattr(batch, f) for batch in self.leaves]) for f in ("keys", "masks")
        )
        list_voxels(keys, masks, coords)
        return coords


def warn_of_skipped(count: int) -> None:
    if count:
        log.warning(f"skipped {count:,} triangles that have no area or are not finite")


def voxelize(vertices: "ArrayLike", triangles: "ArrayLike", resolution: int = 1024) -> Voxels:
    """Every voxel that a triangle touches, at 1/`resolution` of the mesh's longest side."""
    BakeSettings(resolution=resolution)
    points, indices = as_vectors("vertices", vertices), np.asarray(triangles)
    if indices.ndim != 2 or indices.shape[1] != 3 or indices.dtype.kind not in "iu":
        raise DagTexError("triangles must be whole numbers of shape (T, 3)")
    if indices.size and not 0 <= indices.min() <= indices.max() < len(points):
        raise DagTexError(f"triangles must index the {len(points)} vertices")
    corners = points.take(indices, axis=0)
    usable = usable_triangles(corners)
    if not len(usable):
        raise DagTexError("there is no triangle with an area to voxelize")
    if len(usable) < len(corners):
        warn_of_skipped(len(corners) - len(usable))
        corners = corners[usable]
    low, high = bounds(corners)
    size = float((high - low).max()) / resolution
    grid = Grid.around(np.array([low, high]), np.full(3, size), "the mesh")
    corners = (corners - grid.origin) / size
    if resolution > 4096:  # a lower one is not worth the estimate
        require_memory(expected_voxels(corners) * _BYTES_A_VOXEL, None, "lower the resolution")
    leaves = [chunk.leaves for chunk in voxelize_mesh(corners, grid.height)]
    builder, roots = DagBuilder(), Roots(grid.height)
    for batch in leaves:
        builder.add(batch, roots)
    return Voxels(roots.voxels, grid.origin, size, builder.words, leaves)
