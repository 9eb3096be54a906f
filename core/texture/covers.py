"""Flat sheets that lie less than a voxel above another of their mesh, as a rug does on its floor.

A voxel would average the two. Only the upper one can be seen, so the lower is shaded as the upper.
"""

from dataclasses import dataclass

import numpy as np

from ...kernels.rays.bvh import Bvh
from ...kernels.rays.tree import STACK_SIZE
from ...kernels.voxel.covers import LEAST_GAP, lift_to_covers
from ...kernels.voxel.macrocells import Fragments
from ..model.arrays import Array, area_vectors, unit
from ..rays.bvh import bvh_of
from ..voxel.meshes import GridTriangles

_DIRECTIONS = 1000  # steps along each axis of a normal


@dataclass(frozen=True)
class Covers:
    bvh: Bvh
    is_low: Array  # (T,) bool: there is a parallel plane close above each triangle

    @classmethod
    def of(cls, mesh: GridTriangles, is_opaque: Array) -> "Covers | None":
        """None for a mesh with no such planes, which is nearly every one."""
        normals = unit(area_vectors(mesh.corners))
        steps = np.rint(normals * _DIRECTIONS).astype(np.int64) + _DIRECTIONS
        kinds = steps @ (1, 1 << 11, 1 << 22) + (mesh.parts.astype(np.int64) << 33)
        heights = np.einsum("ti,ti->t", normals, mesh.corners[:, 0])
        order = np.lexsort((heights, kinds))
        gaps = np.where(np.diff(kinds[order]) == 0, np.diff(heights[order]), np.inf)
        is_step = gaps > LEAST_GAP
        planes = np.empty(len(order), np.int64)
        planes[order] = np.cumsum(np.append(0, is_step))
        is_near = gaps[is_step] < 1
        tops = np.flatnonzero(np.append(False, is_near)[planes] & is_opaque)
        if not len(tops):
            return None
        return cls(
            bvh_of(mesh.corners[tops], tops, is_portable=True), np.append(is_near, False)[planes]
        )

    def lift(self, fragments: Fragments, mesh: GridTriangles) -> None:
        """Change the fragments in place."""
        points = fragments.triangles, fragments.barycentrics
        lift_to_covers(self.bvh, np.empty(STACK_SIZE, np.int64), mesh.corners, self.is_low, *points)
