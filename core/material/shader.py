"""Evaluating a material's tree of sources at points on triangles."""

from dataclasses import dataclass, field

import numpy as np

from ...kernels.texture.images import sample_image
from ..model.arrays import Array, interpolate
from ..model.material import Attribute, Constant, Function, ImageTexture, Source
from .images import WRAPS, PyramidCache


@dataclass
class Shader:
    """Evaluates sources on one surface."""

    voxel_areas: Array  # (T,): each triangle's area in voxel faces
    pyramids: PyramidCache
    _levels: dict[ImageTexture, Array] = field(default_factory=dict)

    def shade(self, source: Source, triangles: Array, barycentrics: Array) -> Array:
        """Float32 (F, channels) at `triangles` (F,) and `barycentrics` (F, 2); one row for a
        constant.
        """
        with np.errstate(all="ignore"):
            return self._evaluate(source, triangles, barycentrics, {})

    def _evaluate(
        self, source: Source, triangles: Array, barycentrics: Array, known: dict[Source, Array]
    ) -> Array:
        if source not in known:
            match source:
                case Constant():
                    known[source] = np.array([source.value], np.float32)
                case Attribute():
                    known[source] = interpolate(source.per_corner, triangles, barycentrics)
                case ImageTexture():
                    known[source] = self._sample(source, triangles, barycentrics)
                case Function():
                    inputs = [
                        self._evaluate(below, triangles, barycentrics, known)
                        for below in source.inputs
                    ]
                    known[source] = source.apply(*inputs).astype(np.float32, copy=False)
        return known[source]

    def _sample(self, texture: ImageTexture, triangles: Array, barycentrics: Array) -> Array:
        pyramid = self.pyramids[texture.image]
        if texture not in self._levels:
            self._levels[texture] = self._mip_levels(texture, pyramid.levels)
        rgba = np.empty((len(triangles), 4), np.float32)
        sample_image(
            pyramid.texels,
            pyramid.levels,
            WRAPS[texture.wrap],
            texture.closest,
            texture.uvs,
            self._levels[texture],
            triangles,
            barycentrics,
            rgba,
        )
        return rgba

    def _mip_levels(self, texture: ImageTexture, levels: Array) -> Array:
        """For each triangle, the level whose bilinear tent is about as wide as one voxel."""
        if not texture.mipmapped:
            return np.zeros(len(texture.uvs), np.uint8)
        a, b = texture.uvs[:, 1] - texture.uvs[:, 0], texture.uvs[:, 2] - texture.uvs[:, 0]
        texels = 0.5 * np.abs(a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]) * levels[0, 1] * levels[0, 2]
        level = 0.5 * np.log2(texels / self.voxel_areas)
        return np.fmin(np.fmax(level, 0), len(levels) - 1).astype(np.uint8)
