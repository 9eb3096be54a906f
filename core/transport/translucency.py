"""A translucent sheet shows the light on its other side too, so its points get a twin there."""

from dataclasses import dataclass

import numpy as np

from ...kernels.rays.bvh import Bvh
from ..model.arrays import Array
from ..model.scene import Scene
from ..rays.bvh import bvh_of, cast_rays
from .interface import Points


@dataclass(frozen=True)
class TranslucentSheets:
    bvh: Bvh  # over all that is baked; a label is a row of `shares`
    shares: Array  # (materials, 3): of the light that comes from behind

    @classmethod
    def of(cls, scene: Scene) -> "TranslucentSheets | None":
        if not any(each.surface.translucency for each in scene.chosen):
            return None
        labels, shares = [], list[tuple[float, ...]]([(0, 0, 0)])
        for each in scene.chosen:
            slots = each.surface.material_indices[each.posed.usable]
            labels.append((len(shares) + slots) * bool(each.surface.translucency))
            shares += each.surface.translucency
        corners = np.concatenate([each.world_corners() for each in scene.chosen])
        return cls(bvh_of(corners, np.concatenate(labels)), np.array(shares, np.float32))

    def behind(self, points: Points) -> tuple[Array, Points, Array]:
        """Which points lie on such a sheet, their twins, and the shares (n, 3) of those."""
        heights, labels = cast_rays(self.bvh, points.positions, -points.normals)
        found = np.flatnonzero(self.shares[labels.clip(0)].any(axis=1))
        positions, normals, widths, shading = points.taken(found)
        positions = positions - 2 * heights[found, None] * normals
        twins = Points(positions, -normals, widths, None if shading is None else -shading)
        return found, twins, self.shares[labels[found]]
