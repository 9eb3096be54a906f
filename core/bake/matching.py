"""Whether a scene is still the one that was baked."""

import numpy as np

from ..baked.texture_set import TextureSet
from ..model.errors import DagTexError
from ..model.scene import Instance, Scene


def stale_objects(textures: TextureSet, scene: Scene) -> dict[str, str]:
    """The baked objects that no longer match the scene, and why."""
    stale = {}
    for baked in (each for each in textures.baked_objects if not each.is_cloud):
        instance = scene.by_name.get(baked.name)
        if instance is None:
            stale[baked.name] = "is gone, hidden or renamed"
        elif not _same_mesh(instance, baked.signature):
            stale[baked.name] = "was edited"
    return stale


def _same_mesh(instance: Instance, signature: list[float]) -> bool:
    now = instance.surface.signature
    return now[0] == signature[0] and np.allclose(now, signature, 1e-5, 1e-5 * signature[1])


def baked_instances(textures: TextureSet, scene: Scene) -> list[Instance]:
    """The meshes of a bake, in its order, or an error that names those that changed."""
    if stale := stale_objects(textures, scene):
        causes = [f"{name!r} {cause}" for name, cause in stale.items()]
        listed = ", ".join(causes[:5]) + (f" and {len(causes) - 5} more" if causes[5:] else "")
        raise DagTexError(f"the scene no longer matches the bake: {listed}; bake it again")
    return [scene.by_name[each.name] for each in textures.baked_objects if not each.is_cloud]
