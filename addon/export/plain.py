"""Stand-ins for any engine: the maps as ordinary textures, over an automatic atlas."""

from typing import Any

import bpy
import numpy as np

from ...core.baked.texture_set import TextureSet
from ...core.model.arrays import Array, transform_points
from ...core.model.layers import LAYERS
from ...core.model.scene import Instance
from ...core.model.srgb import linear_to_srgb
from ...core.render.shading import SHADED_LAYERS, SurfaceValues, diffuse_light, engine_material
from ...core.render.uv_image import UvTarget, own_material_images, uv_image
from ...core.texture.atlas import pack_triangles
from ...kernels.dag.nodes import LEAST_HEIGHT
from ..materials.nodes import socket
from ..scratch import NAME, write
from .glb import ExportStage, principled_material

_LARGEST_SIDE = 4096


def plain_copy(stage: ExportStage, instance: Instance, textures: TextureSet) -> None:
    """Plain glTF has no lightmaps, so baked light is multiplied in and shown as emission."""
    lit = "light" in textures.maps
    key = instance.surface, instance.posed, lit and instance.name
    if key not in stage.shared:
        stage.shared[key] = _textured_mesh(stage, instance, textures)
    stage.add(instance, stage.shared[key], None)


def _textured_mesh(stage: ExportStage, instance: Instance, textures: TextureSet) -> Any:
    surface, usable, scratch = instance.surface, instance.surface.usable, stage.scratch
    to_grid = textures.to_grid[textures.object_indices[instance.name]]
    corners = transform_points(to_grid, surface.vertices)[surface.triangles[usable]]
    # A grid is far finer than its cells, and few of those are of the finest size.
    texel, side = (
        (2**LEAST_HEIGHT, _LARGEST_SIDE // 2) if textures.records.has_cells else (1, _LARGEST_SIDE)
    )
    atlas, _ = pack_triangles(corners / texel, side)
    uvs = np.full((len(surface.triangles), 3, 2), -1.0)
    uvs[usable] = atlas.uvs
    target = UvTarget(surface, np.eye(4), uvs, atlas.size, margin=2)
    maps = SurfaceValues(
        (layer.name, uv_image(textures, instance.name, layer.name, target)[..., : layer.channels])
        for layer in textures.layers
        if layer.name in (*SHADED_LAYERS, "orm")
    )
    if textures.settings.lighting:
        maps.update(
            (n, i[..., : LAYERS[n].channels]) for n, i in own_material_images(target).items()
        )
    mesh = scratch.mesh(np.nan_to_num(instance.posed.vertices), surface.triangles[usable])
    mesh.update(calc_edges=True)
    mesh.normals_split_custom_set(instance.posed.normals[usable].reshape(-1, 3))
    write(mesh.uv_layers.new().uv, "vector", atlas.uvs)
    material, bsdf = principled_material(scratch)
    mesh.materials.append(material)
    tree = material.node_tree

    def texture(colors: Array, srgb: bool, alpha: Array | float = 1.0) -> Any:
        image = scratch.keep(bpy.data.images.new(NAME, *atlas.size, alpha=True, is_data=not srgb))
        pixels = np.empty((*atlas.size[::-1], 4), np.float32)
        pixels[..., :3], pixels[..., 3:] = linear_to_srgb(colors) if srgb else colors, alpha
        image.pixels.foreach_set(pixels.reshape(-1))
        image.pack()
        node = tree.nodes.new("ShaderNodeTexImage")
        node.image = image
        return node

    inputs = engine_material(maps)
    glow, alpha = inputs.emission, inputs.alpha
    # With a lightmap the engine's own lights must add nothing. Without, occlusion is mixed in.
    base = texture(inputs.albedo * (0 if "light" in maps else diffuse_light(maps)), True, alpha)
    tree.links.new(base.outputs[0], socket(bsdf, "Base Color"))
    if alpha[alpha > 0].min(initial=1) < 0.97:
        tree.links.new(base.outputs[1], socket(bsdf, "Alpha"))
    if glow.any():
        strength = max(float(np.quantile(glow, 0.999)), 1.0)
        tree.links.new(texture(glow / strength, True).outputs[0], socket(bsdf, "Emission Color"))
        socket(bsdf, "Emission Strength").default_value = strength
    if "light" in maps:
        socket(bsdf, "Specular IOR Level").default_value = 0
    elif "orm" in maps:
        channels = tree.nodes.new("ShaderNodeSeparateColor")
        tree.links.new(texture(maps["orm"], False).outputs[0], channels.inputs[0])
        tree.links.new(channels.outputs[1], socket(bsdf, "Roughness"))
        tree.links.new(channels.outputs[2], socket(bsdf, "Metallic"))
    return mesh
