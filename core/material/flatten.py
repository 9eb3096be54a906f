"""Simple materials as plain textures, for a shader that cannot run a tree of sources."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from ..model.arrays import Array
from ..model.material import Attribute, Constant, Function, ImageTexture, Source, substituted
from .images import PyramidCache
from .operations import tangent_space_normal
from .shader import Shader

_LARGEST_SIDE = 2048
_UNIT_TRIANGLE = np.array([[(0, 0), (1, 0), (0, 1)]], np.float32)


class NotFlat(Exception):
    """A source reads its images through different coordinates."""


@dataclass(frozen=True, eq=False)
class FlatLayer:
    """A repeating texture times values at the corners of triangles."""

    levels: Array  # float16 (height, 2 × width, 3): its mip levels, side by side from the finest
    uvs: Array | None  # (T, 3, 2); None for a texture of one texel
    corners: Array | None  # (T, 3, channels)


def _leaves(source: Source) -> Iterator[Source]:
    if isinstance(source, Function):
        for below in source.inputs:
            yield from _leaves(below)
    else:
        yield source


def _on_unit_square(leaf: Source) -> Source:
    if isinstance(leaf, ImageTexture):
        return replace(leaf, uvs=_UNIT_TRIANGLE)
    return Constant((1.0,)) if isinstance(leaf, Attribute) else leaf


def _mip_levels(texels: Array) -> Array:
    height, width, _ = texels.shape
    levels, left = np.zeros((height, 2 * width, 3), np.float16), 0
    while True:
        rows, columns, _ = texels.shape
        levels[:rows, left : left + columns], left = texels, left + columns
        if min(rows, columns) == 1:
            return levels
        texels = texels.reshape(rows // 2, 2, columns // 2, 2, -1).mean(axis=(1, 3))


def flatten(source: Source, pyramids: PyramidCache) -> FlatLayer:
    """The source must be a function of its images, times at most one attribute."""
    textures = [leaf for leaf in _leaves(source) if isinstance(leaf, ImageTexture)]
    attributes = [leaf for leaf in _leaves(source) if isinstance(leaf, Attribute)]
    if len(attributes) > 1 or any(not np.array_equal(t.uvs, textures[0].uvs) for t in textures):
        raise NotFlat
    sides = np.max([np.ones(2), *(pyramids[each.image].levels[0, 1:] for each in textures)], axis=0)
    width, height = np.minimum(2 ** np.ceil(np.log2(sides)), _LARGEST_SIDE).astype(int)
    centres = (np.indices((height, width), np.float32)[::-1].reshape(2, -1).T + 0.5) / np.array(
        (width, height), np.float32
    )
    shader = Shader(np.array([width * height / 2]), pyramids)
    values = shader.shade(
        substituted(source, _on_unit_square), np.zeros(len(centres), np.int32), centres
    )
    texels = np.broadcast_to(values[:, :3], (len(centres), 3)).reshape(height, width, 3)
    uvs, corners = (
        textures[0].uvs if textures else None,
        attributes[0].per_corner if attributes else None,
    )
    return FlatLayer(_mip_levels(texels.clip(-6e4, 6e4)), uvs, corners)


def flatten_normal_map(source: Source, pyramids: PyramidCache) -> FlatLayer:
    """Its texels are normals in tangent space, and its corners the tangents with their signs."""
    if not (isinstance(source, Function) and source.apply is tangent_space_normal):
        raise NotFlat
    *inputs, _, tangents = source.inputs
    frame = Constant((0.0, 0.0, 1.0)), Constant((1.0, 0.0, 0.0, 1.0))
    flat = flatten(replace(source, inputs=(*inputs, *frame)), pyramids)
    return replace(flat, corners=cast(Attribute, tangents).per_corner)
