"""From bakes and the current scene to the viewport's `ViewportContents`."""

from dataclasses import replace
from functools import cache, partial
from typing import Any

import bpy
import numpy as np

from ...core.format.files import Bakes, Files
from ...core.format.gpu_buffer import GpuBuffer
from ...core.format.texture_set import TextureSet
from ...core.model.arrays import Array, as_square
from ...core.model.scene import Scene
from ...core.render.picture import voxel_scene
from ..api import current_scene
from ..scene.evaluation import Snapshot
from .contents import CloudItem, MeshItem, ViewportContents

# Blender's `gpu` module takes only floats, and a word survives that as two 16-bit channels.
_FETCH = (
    "uvec2 c = uvec2(texelFetch(dt_words, ivec2(x, y), 0).rg * 65535.0 + 0.5);"
    " return c.x | (c.y << 16u);"
)


def prepare_contents(files: Files, as_baked: bool = True) -> ViewportContents:
    """With `as_baked`, objects that were renamed since the bake are found by their old names."""
    bakes = Bakes.of(files)
    buffer, items, differs = GpuBuffer.of(bakes), [], False
    indices = bakes.textures.object_indices if bakes.textures else {}
    graph, bare = bpy.context.evaluated_depsgraph_get(), cache(partial(replace, materials=()))
    with current_scene(as_baked=as_baked) as (scene, snapshot):
        for placed in snapshot.meshes:
            instance, owner = scene.by_name.get(placed.name), placed.owner
            if instance is None:
                continue
            rest = snapshot.at_rest.get(placed.name)
            index, loops = indices.get(placed.name, -1), rest.loops if rest else None
            items.append(
                MeshItem(owner.name_full, index, _in_owner(placed), bare(instance.surface), loops)
            )
            if (index >= 0 or bakes.shadows) and owner.type == "MESH" and placed.random_id is None:
                shown = len(owner.evaluated_get(graph).data.vertices)
                differs |= shown != len(instance.surface.vertices)
        clouds = _clouds(bakes.textures, snapshot) if bakes.textures else []
        differs |= any(c.name in indices and c.owner.type != "MESH" for c in snapshot.clouds)
    return ViewportContents(
        words=buffer.rows,
        reader=buffer.shader("glsl", _FETCH, pixel_helpers=True),
        items=items,
        clouds=clouds,
        has_shadows=bool(bakes.shadows),
        volume_to_space=bakes.volume.to_space if bakes.volume else None,
        differs=differs,
    )


def _clouds(textures: TextureSet, snapshot: Snapshot) -> list[CloudItem]:
    placed, clouds = {each.name: each for each in snapshot.clouds}, []
    for index, from_grid in voxel_scene(textures, Scene(())).to_world.items():
        if own := placed.get(textures.objects[index]):
            in_owner = _in_owner(own) @ np.linalg.inv(as_square(textures.to_grid[index]))
            clouds.append(CloudItem(own.owner.name_full, index, in_owner))
        else:
            clouds.append(CloudItem(None, index, from_grid))
    return clouds


def _in_owner(placed: Any) -> Array:
    return np.linalg.pinv(np.array(placed.owner.matrix_world)) @ placed.matrix
