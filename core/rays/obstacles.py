"""The triangles that stop light."""

from collections.abc import Mapping

import numpy as np

from ...kernels.rays.bvh import Bvh
from ..model.arrays import Array
from ..model.scene import Scene
from .bvh import bvh_of


def scene_bvh(scene: Scene, labels: Mapping[str, Array] | None = None) -> Bvh:
    """A hierarchy in the world over all opaque triangles that cast shadows.

    `labels` gives the usable triangles of some instances numbers, by name. The others get -1.
    """
    corners, numbers = [np.empty((0, 3, 3), np.float32)], [np.empty(0, np.int32)]
    for instance in (each for each in scene.instances if each.casts_shadow):
        surface, usable = instance.surface, instance.posed.usable
        opaque = ~np.isin(surface.material_indices[usable], surface.see_through)
        own = np.full(len(surface.triangles), -1, np.int32)
        if labels and instance.name in labels:
            own[surface.usable] = labels[instance.name]
        corners.append(instance.world_corners()[opaque].astype(np.float32))
        numbers.append(own[usable][opaque])
    return bvh_of(np.concatenate(corners), np.concatenate(numbers))
