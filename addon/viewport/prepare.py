"""From bakes and the current scene to the viewport's `ViewportContents`."""

from dataclasses import replace
from functools import cache, partial
from typing import Any

import bpy
import numpy as np

from ...core.baked.files import Bakes, Files
from ...core.baked.texture_set import TextureSet
from ...core.gpu.buffer import GpuBuffer
from ...core.gpu.insets import InsetBuffer
from ...core.model.arrays import Array, as_square
from ...core.model.extent import Extent
from ...core.model.rgb9e5 import from_rgb9e5
from ...core.model.scene import Scene
from ...core.render.picture import voxel_scene
from ..api import current_scene
from ..materials.fallback import fallback_bake, is_plain
from ..scene.evaluation import Snapshot
from ..scene.units import units_in_a_metre
from ..scene.unsupported import warn_of_drawing
from .contents import CloudItem, MeshItem, ViewportContents
from .parts import PartMaker

# Blender's `gpu` module takes only floats, and a word survives that as two 16-bit channels.
_FETCH = """uvec4 a = uvec4(texelFetch(dt_words, ivec2(2 * x, y), 0) * 65535.0 + 0.5);
    uvec4 b = uvec4(texelFetch(dt_words, ivec2(2 * x + 1, y), 0) * 65535.0 + 0.5);
    return uvec4(a.xz, b.xz) | (uvec4(a.yw, b.yw) << 16u);"""
_FLAGS = "#define DT_MOVING {:d}\n#define DT_HAS_BAKED_MATERIAL {:d}\n"


def prepare_contents(files: Files, as_baked: bool = True) -> ViewportContents:
    """With `as_baked`, objects that were renamed since the bake are found by their old names."""
    bakes = Bakes.of(files)
    contents, materials = _without_buffer(bakes, as_baked)
    buffer = GpuBuffer.of(bakes, materials, takes_bc7=False)  # Blender's `gpu` module cannot
    return _with(contents, buffer, buffer.shader("glsl", _FETCH, pixel_helpers=True, is_texel=True))


def live_contents(files: Files) -> tuple[ViewportContents, InsetBuffer]:
    """With room for the insets that updates of its lighting bake bring."""
    bakes = Bakes.of(files)
    contents, materials = _without_buffer(bakes, as_baked=True)
    assert bakes.textures and bakes.textures.basis
    low, high = bakes.textures.basis.extent
    insets = InsetBuffer(bakes, materials, Extent(low, high, units_in_a_metre(bpy.context.scene)))
    return _with(contents, insets.buffer, insets.shader(_FETCH)), insets


def _with(contents: ViewportContents, buffer: GpuBuffer, reader: str) -> ViewportContents:
    return replace(contents, words=buffer.rows, atlas=from_rgb9e5(buffer.atlas), reader=reader)


def _without_buffer(bakes: Bakes, as_baked: bool) -> tuple[ViewportContents, TextureSet | None]:
    """Also gives the bake of the materials that the viewport cannot evaluate."""
    items, differs, maker = [], False, PartMaker()
    indices = bakes.textures.object_indices if bakes.textures else {}
    graph, bare = bpy.context.evaluated_depsgraph_get(), cache(partial(replace, materials=()))
    with current_scene(as_baked=as_baked) as (scene, snapshot):
        meshes = [(p, scene.by_name[p.name]) for p in snapshot.meshes if p.name in scene.by_name]
        meshes = [
            (placed, instance)
            for placed, instance in meshes
            if instance.is_seen and not instance.is_holdout
        ]
        lit = [(p, i) for p, i in meshes if bakes.is_lighting]
        if lit:
            warn_of_drawing(snapshot, "the viewport", is_full=False)
        needs_dag = {
            p.name for p, i in lit if not is_plain(p) or maker.of(i.surface, False) is None
        }
        materials = fallback_bake(scene, snapshot, needs_dag & {*indices})
        parts = {
            p.name: maker.of(i.surface, p.name in needs_dag & {*indices})
            or maker.of(i.surface, True)
            for p, i in lit
        }
        for placed, instance in meshes:
            owner, rest = placed.owner, snapshot.at_rest.get(placed.name)
            index, loops = indices.get(placed.name, -1), rest.loops if rest else None
            surface, own = bare(instance.surface), parts.get(placed.name) or []
            flags = _FLAGS.format(index < 0, index >= 0 and placed.name in needs_dag) * bool(own)
            group = bakes.textures.group_of(placed.name) if bakes.textures else 0
            items.append(
                MeshItem(
                    owner.name_full, index, _in_owner(placed), surface, loops, own, flags, group
                )
            )
            if (index >= 0 or bakes.shadows) and owner.type == "MESH" and placed.random_id is None:
                shown = len(owner.evaluated_get(graph).data.vertices)
                differs |= shown != len(instance.surface.vertices)
        clouds = _clouds(bakes.textures, snapshot) if bakes.textures else []
        differs |= any(c.name in indices and c.owner.type != "MESH" for c in snapshot.clouds)
    has_probes = bool(bakes.textures and bakes.textures.air)
    contents = ViewportContents(
        words=np.empty(0),
        atlas=np.empty(0),
        reader="",
        items=items,
        clouds=clouds,
        draws_unbaked=bool(bakes.shadows) or has_probes,
        has_alpha=bool(bakes.textures and "alpha" in bakes.textures.maps),
        has_sky=bool(bakes.textures and bakes.textures.reflections),
        is_lit=bool(bakes.textures) and not bakes.is_unlit,
        groups=bakes.light_groups,
        volume_to_space=bakes.volume.to_space if bakes.volume else None,
        differs=differs,
    )
    return contents, materials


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
