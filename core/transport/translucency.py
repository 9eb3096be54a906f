"""A translucent sheet shows the light on its other side too, so its targets get a twin there."""

from dataclasses import dataclass

import numpy as np

from ...kernels.rays.bvh import Bvh
from ...kernels.transport.targets import TEXEL_SPAN
from ..model.arrays import Array, area_vectors, unit
from ..model.scene import Scene
from ..rays.bvh import bvh_of, cast_rays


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

    def behind(self, targets: Array) -> tuple[Array, Array, Array]:
        """Which targets lie on such a sheet, their twins, and the shares (n, 3) of those."""
        corners = targets[:, :3].astype(float)
        centres = corners[:, 0] + (corners[:, 1:] - corners[:, :1]).sum(axis=1) * 0.5 / TEXEL_SPAN
        down = -unit(area_vectors(corners))
        heights, labels = cast_rays(self.bvh, centres, down)
        found = np.flatnonzero(self.shares[labels.clip(0)].any(axis=1))
        twins = targets[found]
        twins[:, :3] = twins[:, (0, 2, 1)] + (2 * heights[found, None] * down[found])[:, None]
        twins[:, 3:] *= -1
        return found, twins, self.shares[labels[found]]
