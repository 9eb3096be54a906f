"""Lamps that shine through glass. Only Cycles bends their light; our shadow rays go straight."""

import numpy as np

from ...kernels.transport.surfaces import BOUNCES, MATERIAL, REFRACTED
from ..model.arrays import unit
from ..model.scene import Scene
from ..rays.bvh import cast_rays
from .ray_scene import RayScene

_RAYS = 256
_LARGEST_SHARE = 0.1  # of a lamp's rays: a glass on a table takes less than this
_LARGEST_PANE = 0.25  # square rooms of glass in all, under a sun


def has_glass(scene: Scene) -> bool:
    surfaces = {each.surface for each in scene.instances}
    return any(any(each.refracted) for surface in surfaces for each in surface.optics)


def lamps_behind_glass(scene: Scene, rays: RayScene) -> list[str]:
    """`scene` has the origin of `rays`."""
    is_glass = rays.materials[rays.triangles[:, MATERIAL], REFRACTED].any(axis=1)
    is_glass &= rays.masks & BOUNCES > 0
    running = np.append(0, np.cumsum(rays.areas * is_glass, dtype=float))
    area = np.diff(running[rays.copies])[:, 0] @ rays.area_scales
    around, names = unit(np.random.default_rng(0).normal(size=(_RAYS, 3))), []
    for lamp in (each for each in scene.lamps if each.lights_diffuse and any(each.plain_intensity)):
        *axis, cosine = lamp.cone
        if lamp.kind == "sun":
            names += [lamp.name] * bool(area > _LARGEST_PANE * rays.extent.room**2)
            continue
        directions = np.vstack((around[around @ axis >= cosine], lamp.axis))
        _, hits = cast_rays(rays.surfaces.bvh, lamp.matrix[None, :3, 3], directions)
        names += [lamp.name] * bool(np.append(is_glass, False)[hits].mean() > _LARGEST_SHARE)
    return names
