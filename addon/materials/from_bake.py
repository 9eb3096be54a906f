"""Ordinary materials that show a bake: its maps as images over UVs, in a Principled BSDF.

Neither Cycles nor glTF has lightmaps, so baked light is multiplied in and shown as emission.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import bpy
import numpy as np

from ...core.baked.texture_set import TextureSet
from ...core.model.arrays import Array, area_vectors, lengths, transform_points
from ...core.model.layers import LAYERS
from ...core.model.scene import Instance
from ...core.model.srgb import linear_to_srgb
from ...core.render.charts import own_atlas, unwrapped
from ...core.render.dimming import bump_dimming
from ...core.render.shading import SHADED_LAYERS, SurfaceValues, diffuse_light, engine_material
from ...core.render.uv_image import UvTarget, in_tangent_space, own_material_images, uv_image
from ...core.texture.atlas import Atlas
from ...kernels.dag.nodes import LEAST_HEIGHT
from ..scratch import Scratch
from .nodes import feeding, node_tree, socket

_LARGEST_SIDE, _MOST_TEXELS = 4096, 48e6  # of one image, and of one map of all objects
_TEXELS_A_VOXEL = 1.25  # along it: filtering twice blurs, and more takes memory
_MARGIN = 4  # texels
_GLTF_SETTINGS = "glTF Material Output"  # the node group in which the exporter looks for occlusion


@dataclass(frozen=True)
class Painter:
    textures: TextureSet
    scratch: Scratch
    density: float  # texels along one unit of a grid

    @classmethod
    def of(cls, textures: TextureSet, instances: Sequence[Instance], scratch: Scratch) -> "Painter":
        """For the `instances` that will each get images."""
        # A lighting bake's grid is far finer than its cells, and few of those are the finest.
        density = 2.0**-LEAST_HEIGHT if textures.records.has_cells else _TEXELS_A_VOXEL
        painter = cls(textures, scratch, density)
        areas = (lengths(area_vectors(painter._in_texels(each))).sum() for each in instances)
        texels = sum(min(each, _LARGEST_SIDE**2) for each in areas)
        return cls(textures, scratch, density * min(math.sqrt(_MOST_TEXELS / max(texels, 1)), 1))

    def _in_texels(self, instance: Instance) -> Array:
        surface, to_grid = (
            instance.surface,
            self.textures.to_grid[self.textures.object_indices[instance.name]],
        )
        corners = transform_points(to_grid, surface.vertices)[surface.triangles[surface.usable]]
        return corners * self.density

    @property
    def _largest_side(self) -> int:
        return _LARGEST_SIDE // (1 + self.textures.settings.lighting)

    def own_atlas(self, instance: Instance, uvs: Array) -> Atlas | None:
        """Over `uvs` (T, 3, 2), if they can hold the bake."""
        atlas = own_atlas(
            uvs[instance.surface.usable], self._in_texels(instance), self._largest_side
        )
        return atlas and Atlas(uvs, atlas.size)

    def new_atlas(self, instance: Instance) -> Atlas:
        surface, uvs = (
            instance.surface,
            np.zeros((len(instance.surface.triangles), 3, 2), np.float32),
        )
        atlas = unwrapped(
            self._in_texels(instance), surface.normals[surface.usable], self._largest_side
        )
        uvs[surface.usable] = atlas.uvs
        return Atlas(uvs, atlas.size)

    def materials(
        self,
        instance: Instance,
        originals: Sequence[Any],
        atlas: Atlas,
        layer: str,
        tangents: Array | None,
    ) -> list[Any]:
        """One for each of the `originals`, over a UV `layer` that has those `tangents` at rest."""
        images = self._images(instance, atlas, tangents)
        materials = [
            _material(self.scratch, each, images, layer, self.textures.maps) for each in originals
        ]
        if {"color", "normal"} <= images.keys():
            for slot, factor in bump_dimming(self.textures, instance).items():
                _dim(materials[slot].node_tree, factor)
        return materials

    def _maps(self, instance: Instance, target: UvTarget) -> SurfaceValues:
        textures, wanted = self.textures, (*SHADED_LAYERS, "orm", "normal")
        images = own_material_images(target) if textures.settings.lighting else {}
        if instance.surface.bumpy and images:  # the light follows the bump, and then holds it
            target = replace(target, shading_normals=2 * images["normal"][..., :3] - 1)
        for name in (each for each in textures.maps if each in wanted):
            images[name] = uv_image(textures, instance.name, name, target)
        return SurfaceValues(
            {name: each[..., : LAYERS[name].channels] for name, each in images.items()}
        )

    def _images(self, instance: Instance, atlas: Atlas, tangents: Array | None) -> dict[str, Any]:
        """By what each is for. The emission's has its `strength`."""
        target = UvTarget(instance.surface, np.eye(4), atlas.uvs, atlas.size, _MARGIN)
        maps, images = self._maps(instance, target), {}

        def add(name: str, values: Array, is_color: bool, alpha: Array | float = 1.0) -> None:
            image = bpy.data.images.new(
                f"{instance.name} {name}", *atlas.size, alpha=True, is_data=not is_color
            )
            images[name], pixels = (
                self.scratch.keep(image),
                np.empty((*atlas.size[::-1], 4), np.float32),
            )
            pixels[..., :3], pixels[..., 3:] = linear_to_srgb(values) if is_color else values, alpha
            image.pixels.foreach_set(pixels.reshape(-1))
            image.pack()

        inputs, is_lit = engine_material(maps), "light" in maps
        if "base_color" in maps or {"light", "ao", "alpha"} & maps.keys():
            # With baked light, lamps must add nothing. Without, its occlusion is mixed in.
            add("color", inputs.albedo * (0 if is_lit else diffuse_light(maps)), True, inputs.alpha)
            images["color"]["has_alpha"] = bool(
                inputs.alpha[inputs.alpha > 0].min(initial=1) < 0.97
            )
        if inputs.emission.any():
            strength = max(float(np.quantile(inputs.emission, 0.999)), 1.0)
            add("emission", inputs.emission / strength, True)
            images["emission"]["strength"] = strength
        if "orm" in maps and not is_lit:
            add("orm", maps["orm"], False)
        if "normal" in maps and not is_lit and tangents is not None:
            add("normal", in_tangent_space(maps["normal"], target, tangents), False)
        return images


def _copy_constants(original: Any, bsdf: Any) -> None:
    """Those inputs of a plain material that are no textures, such as its coat."""
    output = (tree := node_tree(original)) and tree.get_output_node("CYCLES")
    shader = output and feeding(socket(output, "Surface"))
    if shader and shader.node.type == bsdf.type:
        for source, target in zip(shader.node.inputs, bsdf.inputs, strict=True):
            if not source.is_linked:
                target.default_value = source.default_value


def _occlusion_input(scratch: Scratch, tree: Any) -> Any:
    group = bpy.data.node_groups.get(_GLTF_SETTINGS)
    if group is None:
        group = scratch.keep(bpy.data.node_groups.new(_GLTF_SETTINGS, "ShaderNodeTree"))
        group.interface.new_socket("Occlusion", socket_type="NodeSocketFloat")
    node = tree.nodes.new("ShaderNodeGroup")
    node.node_tree, node.location = group, (0, -400)
    return node.inputs.get("Occlusion")


def _material(
    scratch: Scratch, original: Any, images: dict[str, Any], layer: str, maps: Collection[str]
) -> Any:
    material, bsdf = scratch.principled()
    material.name = f"{original.name if original else 'Default'} baked"
    material.use_backface_culling = bool(original and original.use_backface_culling)
    tree, link = material.node_tree, material.node_tree.links.new
    if "light" in maps:
        socket(bsdf, "Specular IOR Level").default_value = 0
    else:
        _copy_constants(original, bsdf)

    def node(kind: str, column: int, row: int, **settings: Any) -> Any:
        made = tree.nodes.new(f"ShaderNode{kind}")
        for name, value in {"location": (-320 * column, -300 * row), **settings}.items():
            setattr(made, name, value)
        return made

    uvs = node("UVMap", 3, 0, uv_map=layer).outputs[0]
    for row, (name, image) in enumerate(images.items()):
        texture = node("TexImage", 2, row, image=image, extension="EXTEND")
        link(uvs, texture.inputs[0])
        color, alpha = texture.outputs
        if name == "color":
            link(color, socket(bsdf, "Base Color"))
            if image["has_alpha"]:
                link(alpha, socket(bsdf, "Alpha"))
        elif name == "emission":
            link(color, socket(bsdf, "Emission Color"))
            socket(bsdf, "Emission Strength").default_value = image["strength"]
        elif name == "normal":
            link(color, (bending := node("NormalMap", 1, row, uv_map=layer)).inputs["Color"])
            link(bending.outputs[0], socket(bsdf, "Normal"))
        else:
            link(color, (channels := node("SeparateColor", 1, row)).inputs[0])
            targets = (
                _occlusion_input(scratch, tree),
                socket(bsdf, "Roughness"),
                socket(bsdf, "Metallic"),
            )
            for channel, target in zip(channels.outputs, targets, strict=True):
                if target:
                    link(channel, target)
    return material


def _dim(tree: Any, factor: float) -> None:
    """In a node, so that the image stays the bake. It becomes glTF's base colour factor."""
    color = socket(next(e for e in tree.nodes if e.type == "BSDF_PRINCIPLED"), "Base Color")
    mix = tree.nodes.new("ShaderNodeMix")
    mix.data_type, mix.blend_type = "RGBA", "MULTIPLY"
    mix.label, mix.location = "Fine bumps", (-320, 0)
    share, image, grey = (each for each in mix.inputs if each.enabled)
    share.default_value, grey.default_value = 1, (factor, factor, factor, 1)
    tree.links.new(feeding(color), image)
    tree.links.new(next(each for each in mix.outputs if each.enabled), color)
