"""The demo's materials. Their images are computed, so the add-on ships none."""

from typing import Any

import bpy
import numpy as np

from ...core.model.arrays import Array, unit
from ...core.model.srgb import linear_to_srgb
from ..materials.nodes import socket

Color = tuple[float, float, float]
_SIDE = 512


def principled(name: str, color: Color, roughness: float, **inputs: Any) -> Any:
    """The names of `inputs` have an underscore for each space."""
    material = bpy.data.materials.new(name)
    if material.node_tree is None:
        material.use_nodes = True
    for key, value in {"Base_Color": (*color, 1), "Roughness": roughness, **inputs}.items():
        socket(_bsdf(material), key.replace("_", " ")).default_value = value
    return material


def _bsdf(material: Any) -> Any:
    return next(node for node in material.node_tree.nodes if node.type == "BSDF_PRINCIPLED")


def _image_node(material: Any, pixels: Array, is_data: bool) -> Any:
    node = material.node_tree.nodes.new("ShaderNodeTexImage")
    node.image = bpy.data.images.new(material.name, _SIDE, _SIDE, is_data=is_data)
    node.image.pixels.foreach_set(np.insert(pixels, 3, 1, axis=2).astype(np.float32).ravel())
    node.image.pack()
    return node


def _textured(material: Any, colors: Array, heights: Array) -> Any:
    """`heights` are in texels, and become a normal map."""
    slopes = ((np.roll(heights, 1, axis) - np.roll(heights, -1, axis)) / 2 for axis in (1, 0))
    normals = unit(np.stack((*slopes, np.ones_like(heights)), axis=2))
    tree, bsdf = material.node_tree, _bsdf(material)
    bend = tree.nodes.new("ShaderNodeNormalMap")
    for source, target in (
        (_image_node(material, linear_to_srgb(colors), False), socket(bsdf, "Base Color")),
        (_image_node(material, normals / 2 + 0.5, True), socket(bend, "Color")),
        (bend, socket(bsdf, "Normal")),
    ):
        tree.links.new(source.outputs[0], target)
    return material


def _noise(width: float, height: float) -> Array:
    """It tiles, has a deviation of 1, and features of about this many texels."""
    x, y = np.meshgrid(*(np.fft.fftfreq(_SIDE) * size for size in (width, height)))
    white = np.random.default_rng(0).normal(size=(_SIDE, _SIDE))
    noise = np.fft.ifft2(np.fft.fft2(white) / (1 + x**2 + y**2)).real
    return noise / noise.std()


def _bond(columns: int, rows: int, shift: float) -> tuple[Array, Array]:
    """For blocks in shifted rows: each texel's distance from a joint, and its block's own shade."""
    u, v = np.meshgrid(*(np.arange(_SIDE) / _SIDE * count for count in (columns, rows)))
    u = (u + shift * v.astype(int)) % columns
    inset = np.minimum(
        *((0.5 - abs(t % 1 - 0.5)) * _SIDE / n for t, n in ((u, columns), (v, rows)))
    )
    shades = np.random.default_rng(1).uniform(0.7, 1.15, (rows, columns))
    return inset, shades[v.astype(int), u.astype(int)]


def planks() -> Any:
    inset, shades = _bond(1, 10, 0.37)
    tones = shades * (1 + 0.12 * _noise(150, 4)) * (inset / 1.2).clip(0.4, 1)
    colors = tones[..., None] * (0.42, 0.24, 0.11)
    return _textured(principled("Planks", (1, 1, 1), 0.28), colors, 0.3 * inset.clip(max=1.5))


def bricks() -> Any:
    inset, shades = _bond(7, 22, 0.5)
    grit, is_brick = _noise(9, 9), (inset[..., None] - 1).clip(0, 1)
    clay = (shades * (1 + 0.1 * grit))[..., None] * (0.48, 0.19, 0.11)
    colors = clay * is_brick + 0.5 * (1 - is_brick)
    return _textured(principled("Bricks", (1, 1, 1), 0.9), colors, inset.clip(1, 3) + 0.15 * grit)
