"""Any material, baked by Cycles into a per-triangle atlas on a stand-in for the object."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import bpy
import numpy as np

from ...core.material.normals import object_normals, with_spread
from ...core.material.operations import channels, covered
from ...core.model.arrays import Array
from ...core.model.errors import DagTexError
from ...core.model.layers import Encoding, Layer
from ...core.model.material import Constant, Function, Image, ImageTexture, Source
from ...core.model.progress import Listener, Progress, warn_about
from ...core.texture.atlas import Atlas, pack_triangles
from ..materials.nodes import all_nodes, has_transparency, node_tree, sees_neighbours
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
# In one call of Cycles, which cannot be stopped. Fewer answer sooner, and load the mesh more often.
_TEXELS_AT_ONCE, _TEXELS_A_TRIANGLE = 300_000, 10


@dataclass(frozen=True)
class _AtlasBake:
    """One picture from Cycles."""

    placed: Placed
    slots: Sequence[int]
    recipe: Recipe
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

    def baked(name: str, recipe: Recipe) -> Image:
        def describe() -> object:
            scene, around = originals.scene, _neighbours(placed, originals)
            options = slots, name, atlas.size, scene.frame_current, scene.cycles.shading_system
            shapes = [(each.mesh, each.matrix) for each in around]
            return placed.describe(Describer()), shapes, options, bpy.app.version_string

        job = _AtlasBake(placed, slots, recipe, replace(atlas, uvs=uvs), originals)
        return Image(partial(_bake, job), describe)

    def texture(image: Image) -> Source:
        return ImageTexture(image, uvs, "extend", mipmapped=False)

    image, own = baked(layer.name, RECIPES[layer.name]), [placed.materials[n] for n in slots]
    # Where the weights of its shaders do not add up to 1, they are divided out.
    is_clear, weights = any(map(has_transparency, own)), baked("coverage", COVERAGE)
    if layer.encoding == Encoding.DIRECTION:
        normals = with_spread(image, weights if is_clear or any(map(_adds, own)) else None)
        return object_normals(texture(normals), placed.matrix, geometry.normals)
    source = covered(texture(image))
    if is_clear and layer.name not in ("alpha", "transmittance"):
        inputs = source, covered(texture(weights))
        source = Function(lambda a, b: a / np.maximum(b, 1e-3), inputs)
    return channels(source, 0) if layer.channels == 1 else source


def _adds(material: Any) -> bool:
    return any(node.type == "ADD_SHADER" for node in all_nodes(node_tree(material)))


def _neighbours(placed: Placed, originals: Originals) -> list[Placed]:
    """The other meshes that its materials can see."""
    meshes = originals.snapshot.meshes if any(map(sees_neighbours, placed.materials)) else []
    return [each for each in meshes if each.name != placed.name and each.casts_shadow]


def _bake(job: _AtlasBake, listener: Listener | None) -> tuple[Array, bool]:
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
        width, height = job.atlas.size
        rows = max(max(_TEXELS_AT_ONCE, _TEXELS_A_TRIANGLE * len(uvs)) // width, 1)
        progress = Progress(
            "baking a material in Cycles", height, listener if rows < height else None
        )
        pixels = np.empty((height, width, 4), np.float32)
        for top in range(0, height, rows):
            band = pixels[top : top + rows]
            in_band = (uvs * (1.0, height) - (0, top)) / (1, len(band))
            write(mesh.uv_layers[NAME].uv, "vector", in_band.astype(np.float32))
            mesh.update()
            band[:] = bake_image(stage, holder, (width, len(band)), uv_layer=NAME, type="EMIT")
            progress.advance(len(band))
        return pixels, False
