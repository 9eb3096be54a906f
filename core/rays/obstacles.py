"""The triangles that stop light."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...kernels.rays.bvh import Bvh
from ..model.arrays import Array
from ..model.scene import Scene
from .bvh import bvh_of


@dataclass(frozen=True, eq=False)
class Obstacles:
    """They can be sent to a farm, where their hierarchy is built anew."""

    corners: Array  # (T, 3, 3) float32, in the world, anticlockwise from the front
    labels: Array  # (T,) int32

    @classmethod
    def of(cls, scene: Scene, labels: Mapping[str, Array] | None = None) -> "Obstacles":
        """All opaque triangles that cast shadows.

        `labels` gives the usable triangles of some instances numbers, by name. The others get -1.
        """
        corners, numbers = [np.empty((0, 3, 3), np.float32)], [np.empty(0, np.int32)]
        for instance in (each for each in scene.instances if each.casts_shadow):
            surface, usable = instance.surface, instance.posed.usable
            opaque = ~np.isin(surface.material_indices[usable], surface.see_through)
            own = np.full(len(surface.triangles), -1, np.int32)
            if labels and instance.name in labels:
                own[surface.usable] = labels[instance.name]
            winding = 1 if np.linalg.det(instance.matrix) > 0 else -1
            corners.append(instance.world_corners()[opaque, ::winding].astype(np.float32))
            numbers.append(own[usable][opaque])
        return cls(np.concatenate(corners), np.concatenate(numbers))

    def __getstate__(self) -> dict[str, Any]:
        return {"corners": self.corners, "labels": self.labels}

    @cached_property
    def bvh(self) -> Bvh:
        return bvh_of(self.corners, self.labels)
