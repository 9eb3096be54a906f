"""Reading a bake back onto a mesh: into an image over its UVs, or onto its corners."""

from dataclasses import dataclass

import numpy as np

from ...kernels.render.raster import NO_TRIANGLE, interpolate_pixels, rasterize
from ...kernels.texture.layout import ANY_PART
from ..format.texture_set import TextureSet
from ..model.arrays import Array, transform_normals, transform_points
from ..model.errors import require_known
from ..model.layers import Encoding, Layer
from ..model.scene import Surface
from ..model.settings import require_number
from .gbuffer import blank_queries
from .shading import show


@dataclass(frozen=True)
class UvTarget:
    """A mesh to write onto. It may be another than the one that was baked."""

    surface: Surface
    to_source: Array  # (4, 4), from its space to that of the baked object
    uvs: Array  # (T, 3, 2)
    size: tuple[int, int]  # of the image
    margin: int  # how many pixels the image is grown past the UV islands

    def __post_init__(self) -> None:
        for side in self.size:
            require_number("each side of the image", side, 1, 16384, whole=True)
        require_number("margin", self.margin, 0, 256, whole=True)


def uv_image(textures: TextureSet, source: str, map_name: str, target: UvTarget) -> Array:
    """One layer of the baked object `source` as RGBA (height, width, 4), bottom row first."""
    require_known("object", source, textures.object_indices)
    surface, (width, height) = target.surface, target.size
    clip = np.zeros((len(target.uvs), 3, 4))
    clip[..., :2], clip[..., 3] = target.uvs * target.size - 0.5, 1
    found = np.full((height, width), NO_TRIANGLE, np.int32)
    rasterize(clip, np.full(found.shape, -1.0), np.ones(found.shape), found)
    pixels = np.flatnonzero(found != NO_TRIANGLE)
    index = textures.object_indices[source]
    queries = blank_queries(np.full(len(pixels), index), np.full(len(pixels), ANY_PART))
    to_grid = textures.to_grid[index] @ target.to_source
    positions = transform_points(to_grid, surface.vertices)[surface.triangles]
    normals = transform_normals(to_grid, surface.normals).astype(np.float64)
    triangles, one_sided = found.ravel()[pixels].astype(np.int64), np.zeros(len(clip))
    interpolate_pixels(clip, positions, normals, one_sided, pixels, width, triangles, queries)
    values = textures.look_up([map_name], queries, "anisotropic", "auto")[map_name]
    image = np.zeros((height * width, 4), np.float32)
    image[pixels] = as_colors(values, textures.layer(map_name), target.to_source)
    return _dilated(image.reshape(height, width, 4), target.margin)


def as_colors(values: Array, layer: Layer, to_source: Array) -> Array:
    """A layer's values as opaque RGBA (N, 4). Directions are turned into the target's space."""
    if layer.encoding == Encoding.DIRECTION:
        values = transform_normals(np.linalg.inv(to_source), values)
    colors = np.ones((len(values), 4), np.float32)
    colors[:, :3] = show(values, layer)
    return colors


def _dilated(image: Array, margin: int) -> Array:
    """Each round gives the empty pixels at the edge the mean of their filled neighbours."""
    padded = np.pad(image, ((1, 1), (1, 1), (0, 0)))
    for _ in range(margin):
        filled = padded[..., 3] > 0
        rows = filled[:-2] | filled[1:-1] | filled[2:]
        y, x = np.nonzero((rows[:, :-2] | rows[:, 1:-1] | rows[:, 2:]) & ~filled[1:-1, 1:-1])
        total = np.sum([padded[y + j, x + i] for j, i in np.ndindex(3, 3)], axis=0)
        padded[y + 1, x + 1] = total / total[:, 3:]
    return padded[1:-1, 1:-1]
