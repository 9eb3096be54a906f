"""Direct transfer: a Principled BSDF fed by images, colour attributes and constants."""

from functools import partial
from typing import Any

import numpy as np
from mathutils import Euler, Matrix

from ...core.material import operations
from ...core.material.operations import (
    MATH,
    channels,
    is_one,
    luminance,
    mixed,
    product,
    saturated,
    stacked,
)
from ...core.model.arrays import Array
from ...core.model.material import Attribute, Constant, Function, Image, ImageTexture, Source
from ...core.model.progress import log
from ..scene.describe import describe_image
from ..scene.mesh import MeshData
from ..scratch import read_pixels
from .nodes import feeding, occlusion_socket, socket

_LINEAR_SPACES = ("Linear Rec.709", "Non-Color")
_MISSING = np.array([[(1, 0, 1, 1)]], np.float32)  # as Cycles shows it


class NeedsCycles(Exception):
    """A node tree does something that direct transfer does not."""


def _require(condition: object) -> None:
    if not condition:
        raise NeedsCycles


class ImageLibrary(dict[Any, Image]):
    """One `Image` for each of Blender's, so that meshes share its mip levels."""

    def __missing__(self, image: Any) -> Image:
        self[image] = Image(lambda _: _read_image(image), partial(describe_image, image))
        return self[image]


def _read_image(image: Any) -> tuple[Array, bool]:
    was_loaded = image.has_data
    if not all(image.size):
        log.warning(
            f"image {image.name!r} is missing from {image.filepath!r}, so it bakes pink; "
            "File > External Data > Find Missing Files can find it"
        )
        return _MISSING, False
    pixels = read_pixels(image)
    srgb_bytes = not image.is_float and image.colorspace_settings.name == "sRGB"
    if image.alpha_mode == "NONE":
        pixels[..., 3] = 1
    if not was_loaded:
        image.buffers_free()
    return pixels, srgb_bytes


class Principled:
    """A material's Principled BSDF as sources. Every method may raise `NeedsCycles`."""

    def __init__(self, tree: Any, mesh: MeshData, images: ImageLibrary) -> None:
        self._tree, self._mesh, self._images = tree, mesh, images
        self._textures: dict[Any, Source] = {}
        self._material_output = tree.get_output_node("CYCLES")
        shader = self._material_output and feeding(socket(self._material_output, "Surface"))
        _require(shader and shader.node.type == "BSDF_PRINCIPLED" and not shader.node.mute)
        self._bsdf = shader.node

    def input(self, identifier: str) -> Source:
        return self._input(self._bsdf, identifier)

    def occlusion(self) -> Source:
        """The occlusion texture that glTF import keeps beside the BSDF."""
        target = occlusion_socket(self._tree)
        return self._value(target) if target else Constant((1.0,))

    def normal(self) -> Source:
        """The shading normal, in the object's space."""
        _require(not feeding(socket(self._material_output, "Displacement")))
        output = feeding(socket(self._bsdf, "Normal"))
        smooth = Attribute(self._mesh.geometry.normals)
        if output is None:
            return smooth
        node = output.node
        _require(node.type == "NORMAL_MAP" and node.space == "TANGENT" and not node.mute)
        _require(getattr(node, "convention", "OPENGL") == "OPENGL")
        tangents = self._mesh.tangents(node.uv_map or self._mesh.default_uvs)
        if tangents is None:
            raise NeedsCycles
        inputs = self._input(node, "Color"), self._input(node, "Strength")
        return Function(operations.tangent_space_normal, (*inputs, smooth, Attribute(tangents)))

    def _input(self, node: Any, identifier: str) -> Source:
        return self._value(socket(node, identifier))

    def _value(self, target: Any) -> Source:
        output = feeding(target)
        if output is None:
            return _constant(target)
        _require(not output.node.mute and output.type in ("RGBA", "VALUE"))
        source = self._output(output.node, output)
        return luminance(source) if (output.type, target.type) == ("RGBA", "VALUE") else source

    def _output(self, node: Any, output: Any) -> Source:
        match node.type:
            case "RGB" | "VALUE":
                return _constant(output)
            case "TEX_IMAGE" | "VERTEX_COLOR":
                rgba = self._texture(node) if node.type == "TEX_IMAGE" else self._colors(node)
                if output.identifier == "Alpha":
                    return channels(rgba, 3)
                if node.type == "TEX_IMAGE" and _is_premultiplied(node):
                    return Function(operations.straight_color, (rgba,))
                return channels(rgba, 0, 3)
            case "SEPARATE_COLOR" if node.mode == "RGB":
                return channels(self._value(node.inputs[0]), list(node.outputs).index(output))
            case "COMBINE_COLOR" if node.mode == "RGB":
                return stacked(*map(self._value, node.inputs))
            case "MATH" if node.operation in MATH:
                result = Function(MATH[node.operation], tuple(map(self._value, node.inputs[:2])))
                return saturated(result) if node.use_clamp else result
            case "MIX" if node.data_type == "RGBA" and node.blend_type in ("MIX", "MULTIPLY"):
                return self._mix(node)
        raise NeedsCycles

    def _mix(self, node: Any) -> Source:
        factor, first = self._input(node, "Factor_Float"), self._input(node, "A_Color")
        result = self._input(node, "B_Color")
        if node.blend_type == "MULTIPLY":
            result = product(first, result)
        if not is_one(factor):
            result = mixed(saturated(factor) if node.clamp_factor else factor, first, result)
        return saturated(result) if node.clamp_result else result

    def _colors(self, node: Any) -> Source:
        colors = self._mesh.layer(node.layer_name or self._mesh.default_colors)
        if colors is None or colors.shape[2] != 4:
            raise NeedsCycles
        return Attribute(colors)

    def _texture(self, node: Any) -> Source:
        if node not in self._textures:
            image, mapping = node.image, node.texture_mapping
            _require(image and image.source in ("FILE", "GENERATED") and node.projection == "FLAT")
            _require(image.colorspace_settings.name in ("sRGB", *_LINEAR_SPACES))
            _require(not any((*mapping.translation, *mapping.rotation)) and {*mapping.scale} == {1})
            uvs = np.ascontiguousarray(self._coordinates(feeding(node.inputs[0])), np.float32)
            self._textures[node] = ImageTexture(
                self._images[image], uvs, node.extension.lower(), node.interpolation == "Closest"
            )
        return self._textures[node]

    def _coordinates(self, output: Any) -> Array:
        node = output and output.node
        _require(not (node and node.mute))
        if node and node.type == "MAPPING":
            _require(node.vector_type == "POINT" and not any(map(feeding, node.inputs[1:])))
            location, rotation, scale = (each.default_value for each in node.inputs[1:4])
            matrix = np.array(Matrix.LocRotScale(location, Euler(rotation), scale))
            inner = feeding(node.inputs[0])
            _require(inner and not matrix[2, [0, 1, 3]].any())
            return self._coordinates(inner) @ matrix[:2, :2].T + matrix[:2, 3]
        _require(not node or (node.type in ("UVMAP", "TEX_COORD") and output.identifier == "UV"))
        uvs = self._mesh.layer(getattr(node, "uv_map", "") or self._mesh.default_uvs)
        return np.zeros((len(self._mesh.loops), 3, 2)) if uvs is None else uvs[..., :2]


def _is_premultiplied(node: Any) -> bool:
    """Float pixels are, and Cycles undoes it for a node whose alpha is used."""
    image = node.image
    has_alpha = image.alpha_mode in ("STRAIGHT", "PREMUL") and not image.colorspace_settings.is_data
    return has_alpha and node.outputs["Alpha"].is_linked and image.is_float


def _constant(holder: Any) -> Constant:
    value = holder.default_value
    return Constant((value,) if isinstance(value, float) else tuple(value[:3]))
