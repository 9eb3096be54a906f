"""Widening the roughness where a voxel or a mip level hides bumps.

The mean of unit normals is shorter the more they differ (Toksvig, 2005). Without that spread in
the roughness, what is left of fine bumps glints in bright, winding lines.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..material.operations import tangent_space_normal
from ..model.arrays import Array, lengths, unit
from ..model.material import Attribute, Function, ImageTexture, Source, substituted

_ROUGHNESS = 1  # its channel in `orm`
_BYTE_ERROR = 0.004  # in the length of a normal that a picture holds
_SUM_ERROR = 2e-5  # in a variance, from rounding; it would give a flat mirror a roughness of 0.07


def _finest_texel(leaf: Source) -> Source:
    return replace(leaf, closest=True, mipmapped=False) if isinstance(leaf, ImageTexture) else leaf


def _shortened(normal: Array, color: Array, finest: Array, strength: Array) -> Array:
    """Many normal maps are not of unit length, so a filtered one is measured by its own texels."""
    kept = lengths(2 * color - 1) / lengths(2 * finest - 1).clip(1e-6)
    lost = (1 - _BYTE_ERROR - kept).clip(0)[:, None] * np.square(strength)
    return normal / (1 + lost)


def mean_normal(source: Source) -> Source:
    """A source of normals whose length tells their spread. One that Cycles bakes is so already."""
    if isinstance(source, Attribute):
        return Function(unit, (source,))
    if isinstance(source, Function) and source.apply is tangent_space_normal:
        color, strength = source.inputs[:2]
        return Function(_shortened, (source, color, substituted(color, _finest_texel), strength))
    return source


def widen_roughness(means: Mapping[str, Array]) -> None:
    """In the values (N, 3) of some layers at the same cells, by name, if they have both."""
    if "normal" in means and "orm" in means:
        length, roughness = lengths(means["normal"]).clip(1e-3, 1), means["orm"][:, _ROUGHNESS]
        # GGX's width is the squared roughness, and its square is the variance of the slopes.
        variance = (2 * (1 - length) / length - _SUM_ERROR).clip(0)
        roughness[:] = np.minimum(roughness**4 + variance, 1) ** 0.25
