"""Under a lighting bake, the materials that a target cannot evaluate are baked into a DAG."""

from collections.abc import Collection
from dataclasses import replace

from ...core.bake.textures import bake_textures
from ...core.baked.texture_set import TextureSet
from ...core.jobs.runner import Runner
from ...core.material.own import OWN_LAYERS
from ...core.model.scene import Scene
from ...core.model.settings import BakeSettings, JobSettings, ObjectOptions
from ..scene.evaluation import Placed, Snapshot
from .direct import ImageLibrary, NeedsCycles, Principled
from .gltf import survives_export
from .nodes import bends_normals, node_tree, visible_maps
from .recipes import RECIPES

_VOXELS = 3_000_000


def is_plain(placed: Placed) -> bool:
    """Whether all its materials are what glTF has: images times constants and vertex colours."""
    for material in placed.materials:
        tree = node_tree(material)
        try:
            for name in (*OWN_LAYERS, *["normal"] * bends_normals(material)) if tree else ():
                RECIPES[name].read(Principled(tree, placed.mesh, ImageLibrary()))
        except NeedsCycles:
            return False
        if tree and not survives_export(tree):
            return False
    return True


def fallback_bake(scene: Scene, snapshot: Snapshot, names: Collection[str]) -> TextureSet | None:
    """The materials of the instances with these `names`, or None if there are none."""
    chosen = tuple(i for i in scene.instances if i.name in names and len(i.surface.usable))
    if not chosen:
        return None
    materials = {m for placed in snapshot.meshes if placed.name in names for m in placed.materials}
    maps = [*visible_maps(materials), "orm", *["normal"] * any(map(bends_normals, materials))]
    # Groups would put their members into other grids than their own, and sides come from the light.
    own = tuple(replace(i, options=ObjectOptions(i.options.density)) for i in chosen)
    settings = BakeSettings(tuple(maps), voxels=min(_VOXELS, 1_000_000 * len(own)))
    with Runner(JobSettings()) as runner:
        return bake_textures(Scene(own), settings, runner=runner)
