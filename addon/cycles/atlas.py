"""Any material, baked by Cycles into a per-triangle atlas on a stand-in for the object."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import bpy
import numpy as np

from ...core.material.operations import channels, covered
from ...core.model.arrays import Array, unit
from ...core.model.errors import DagTexError
from ...core.model.layers import Encoding, Layer
from ...core.model.material import Constant, Function, Image, ImageTexture, Source
from ...core.model.progress import warn_about
from ...core.texture.atlas import Atlas, pack_triangles
from ..materials.nodes import has_transparency
from ..materials.recipes import COVERAGE, RECIPES, Recipe
from ..materials.rewire import object_random, rewired
from ..scene.describe import Describer
from ..scene.evaluation import Placed
from ..scene.rebuild import triangle_mesh
from ..scratch import NAME, Scratch, write
from .operator import bake_image, use_cycles

_LARGEST_SIDE = 8192
_SAMPLES = 4


@dataclass(frozen=True)
class _AtlasBake:
    """One call of Cycles."""

    placed: Placed
    slots: Sequence[int]
    recipe: Recipe
    is_normal: bool
    atlas: Atlas  # triangles of other slots lie outside it
    scene: Any


def atlas_source(
    placed: Placed, slots: Sequence[int], layer: Layer, voxel_size: Array, scene: Any
) -> Source:
    """One layer of the material `slots`. Cycles runs when the source is first read."""
    geometry = placed.mesh.geometry
    indices = geometry.material_indices.clip(0, len(placed.materials) - 1)
    wanted = geometry.usable[np.isin(indices[geometry.usable], slots)]
    if not len(wanted):
        return Constant((0.0,))
    corners = geometry.vertices[geometry.triangles[wanted]] / voxel_size
    atlas, scale = pack_triangles(corners, _LARGEST_SIDE)
    if scale < 1:
        warn_about(
            [placed.name],
            f"{placed.name!r} is large, so Cycles bakes its {layer.name} at {scale:.0%} detail",
        )
    uvs = np.full((len(indices), 3, 2), -1, np.float32)
    uvs[wanted] = atlas.uvs

    is_normal = layer.encoding == Encoding.DIRECTION

    def baked(name: str, recipe: Recipe) -> Source:
        def describe() -> object:
            options = slots, name, atlas.size, scene.frame_current, scene.cycles.shading_system
            return placed.describe(Describer()), options, bpy.app.version_string

        job = _AtlasBake(placed, slots, recipe, is_normal, replace(atlas, uvs=uvs), scene)
        image = Image(partial(_bake, job), describe)
        return covered(ImageTexture(image, uvs, "extend", mipmapped=False))

    source = baked(layer.name, RECIPES[layer.name])
    if is_normal:
        return Function(lambda color: unit(2 * color - 1), (source,))
    if layer.name != "alpha" and any(has_transparency(placed.materials[slot]) for slot in slots):
        source = Function(
            lambda a, b: a / np.maximum(b, 1e-3), (source, baked("coverage", COVERAGE))
        )
    return channels(source, 0) if layer.channels == 1 else source


def _bake(job: _AtlasBake) -> tuple[Array, bool]:
    placed, scene, uvs = job.placed, job.scene, job.atlas.uvs
    with Scratch() as scratch:
        stage = scratch.keep(bpy.data.scenes.new(NAME))
        stage.frame_current = scene.frame_current
        use_cycles(stage, _SAMPLES)
        stage.cycles.device = scene.cycles.device
        stage.cycles.shading_system = scene.cycles.shading_system
        stage.cycles.sample_clamp_direct = 0

        mesh = triangle_mesh(placed.mesh, scratch)
        if not mesh.uv_layers:  # image nodes must go on reading zeros, not the atlas
            write(mesh.uv_layers.new().uv, "vector", np.zeros_like(uvs))
        layer = mesh.uv_layers.new(name=NAME, do_init=False)
        if layer is None:
            raise DagTexError(f"{placed.name!r} has no free UV layer to bake with; remove one")
        write(layer.uv, "vector", uvs)
        random = object_random(placed.source.name, placed.random_id)
        for slot, material in enumerate(placed.materials):
            wanted = slot in job.slots
            mesh.materials.append(
                rewired(material, job.recipe, random, scratch) if wanted else scratch.material()
            )

        stand_in = scratch.object(mesh, stage)
        if mesh.texco_mesh:  # Blender reads it only for a mesh that a modifier has touched
            stand_in.modifiers.new(NAME, "DISPLACE").strength = 1e-30
        stand_in.matrix_world = placed.matrix.T.tolist()
        stand_in.color, stand_in.pass_index = placed.source.color, placed.source.pass_index
        for key, value in (*placed.source.items(), *placed.owner.items()):
            stand_in[key] = value
        if job.is_normal:
            swizzle = {"normal_r": "POS_X", "normal_g": "POS_Y", "normal_b": "POS_Z"}
            options = {"type": "NORMAL", "normal_space": "OBJECT", **swizzle}
        else:
            options = {"type": "EMIT"}
        return bake_image(stage, stand_in, job.atlas.size, uv_layer=NAME, **options), False
