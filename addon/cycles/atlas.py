"""Any material, baked by Cycles into a per-triangle atlas on a stand-in for the object."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import bpy
import numpy as np

from ...core.material.operations import channels, covered
from ...core.model.arrays import Array, unit
from ...core.model.errors import DagTexError
from ...core.model.layers import Encoding, Layer
from ...core.model.material import Constant, Function, Image, ImageTexture, Source
from ...core.model.progress import warn_about
from ...core.texture.atlas import Atlas, pack_triangles
from ..materials.nodes import has_transparency, sees_neighbours
from ..materials.recipes import COVERAGE, RECIPES, Recipe
from ..materials.rewire import rewired
from ..scene.describe import Describer
from ..scene.evaluation import Placed
from ..scene.rebuild import triangle_mesh
from ..scratch import NAME, Scratch, write
from .answers import Originals
from .operator import bake_image
from .stand_in import empty_stage, stand_in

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
    originals: Originals


def atlas_source(
    placed: Placed, slots: Sequence[int], layer: Layer, voxel_size: Array, originals: Originals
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
            scene, around = originals.scene, _neighbours(placed, originals)
            options = slots, name, atlas.size, scene.frame_current, scene.cycles.shading_system
            shapes = [(each.mesh, each.matrix) for each in around]
            return placed.describe(Describer()), shapes, options, bpy.app.version_string

        job = _AtlasBake(placed, slots, recipe, is_normal, replace(atlas, uvs=uvs), originals)
        image = Image(partial(_bake, job), describe)
        return covered(ImageTexture(image, uvs, "extend", mipmapped=False))

    source = baked(layer.name, RECIPES[layer.name])
    if is_normal:
        return Function(lambda color: unit(2 * color - 1), (source,))
    is_share = layer.name in ("alpha", "transmittance")
    if not is_share and any(has_transparency(placed.materials[slot]) for slot in slots):
        source = Function(
            lambda a, b: a / np.maximum(b, 1e-3), (source, baked("coverage", COVERAGE))
        )
    return channels(source, 0) if layer.channels == 1 else source


def _neighbours(placed: Placed, originals: Originals) -> list[Placed]:
    """The other meshes that its materials can see."""
    meshes = originals.snapshot.meshes if any(map(sees_neighbours, placed.materials)) else []
    return [each for each in meshes if each.name != placed.name and each.casts_shadow]


def _bake(job: _AtlasBake) -> tuple[Array, bool]:
    placed, uvs = job.placed, job.atlas.uvs
    with Scratch() as scratch:
        stage = empty_stage(job.originals.scene, _SAMPLES, scratch)
        for each in _neighbours(placed, job.originals):
            scratch.object(each.mesh.mesh, stage).matrix_world = each.matrix.T.tolist()
        mesh = triangle_mesh(placed.mesh, scratch)
        if not mesh.uv_layers:  # image nodes must go on reading zeros, not the atlas
            write(mesh.uv_layers.new().uv, "vector", np.zeros_like(uvs))
        layer = mesh.uv_layers.new(name=NAME, do_init=False)
        if layer is None:
            raise DagTexError(f"{placed.name!r} has no free UV layer to bake with; remove one")
        write(layer.uv, "vector", uvs)
        answer = partial(job.originals.answer, placed, mesh)
        for slot, material in enumerate(placed.materials):
            wanted = slot in job.slots
            mesh.materials.append(
                rewired(material, job.recipe, answer, scratch) if wanted else scratch.material()
            )

        holder = stand_in(placed, mesh, stage, scratch)
        if job.is_normal:
            swizzle = {"normal_r": "POS_X", "normal_g": "POS_Y", "normal_b": "POS_Z"}
            options = {"type": "NORMAL", "normal_space": "OBJECT", **swizzle}
        else:
            options = {"type": "EMIT"}
        return bake_image(stage, holder, job.atlas.size, uv_layer=NAME, **options), False
