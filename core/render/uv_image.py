"""Reading a bake back onto a mesh: into an image over its UVs, or onto its corners."""

from dataclasses import dataclass

import numpy as np

from ...kernels.render.raster import NO_TRIANGLE, interpolate_pixels, rasterize
from ...kernels.texture.lookup import Queries
from ...kernels.texture.records import ANY_PART
from ..baked.texture_set import TextureSet
from ..material.images import PyramidCache
from ..material.own import OWN_LAYERS, SurfacePoints, own_values
from ..material.shader import Shader
from ..model.arrays import (
    Array,
    area_vectors,
    interpolate,
    lengths,
    rows_of,
    stacked,
    transform_normals,
    transform_points,
    unit,
)
from ..model.errors import require_known
from ..model.layers import LAYERS, Encoding, Layer
from ..model.scene import Surface
from ..model.settings import require_number
from .gbuffer import BARYCENTRIC_CORNERS, blank_queries
from .shading import show

_SAME_SIDE = 0.2  # a cosine


@dataclass(frozen=True)
class UvTarget:
    """A mesh to write onto. It may be another than the one that was baked."""

    surface: Surface
    to_source: Array  # (4, 4), from its space to that of the baked object
    uvs: Array  # (T, 3, 2)
    size: tuple[int, int]  # of the image
    margin: int  # how many pixels the image is grown past the UV islands
    shading_normals: Array | None = None  # (height, width, 3), in place of the surface's

    def __post_init__(self) -> None:
        for side in self.size:
            require_number("each side of the image", side, 1, 16384, whole=True)
        require_number("margin", self.margin, 0, 256, whole=True)


def covered_texels(
    uvs: Array, size: tuple[int, int], positions: Array, normals: Array
) -> tuple[Array, Array, Queries]:
    """The pixels that the UVs cover, their triangles, and corners (T, 3, 3) interpolated there."""
    width, height = size
    clip = np.zeros((len(uvs), 3, 4))
    clip[..., :2], clip[..., 3] = uvs * size - 0.5, 1
    found = np.full((height, width), NO_TRIANGLE, np.int32)
    rasterize(clip, np.full(found.shape, -1.0), np.ones(found.shape), found)
    pixels = np.flatnonzero(found != NO_TRIANGLE)
    queries = blank_queries(np.zeros(len(pixels)), np.full(len(pixels), ANY_PART))
    triangles, one_sided = found.ravel()[pixels].astype(np.int64), np.zeros(len(clip))
    interpolate_pixels(clip, positions, normals, one_sided, pixels, width, triangles, queries)
    return pixels, triangles, queries


def _with_specks(
    uvs: Array, size: tuple[int, int], positions: Array, normals: Array
) -> tuple[Array, Array, Queries]:
    """As `covered_texels`. A chart that is too small to cover one gets that under its centre."""
    pixels, triangles, queries = covered_texels(uvs, size, positions, normals)
    is_covered, centres = np.zeros(size[0] * size[1], bool), uvs.mean(axis=1)
    is_covered[pixels] = True
    own = np.flatnonzero(
        ((centres > 0) & (centres < 1)).all(axis=1) & np.isfinite(positions).all((1, 2))
    )
    under, firsts = np.unique((centres[own] * size).astype(np.int64) @ (1, size[0]), True)
    under, own = under[~is_covered[under]], own[firsts[~is_covered[under]]]
    specks = blank_queries(np.zeros(len(own)), np.full(len(own), ANY_PART))
    specks.positions[:], specks.normals[:] = (
        positions[own].mean(axis=1),
        unit(normals[own].mean(axis=1)),
    )
    specks.dx[:] = specks.dy[:] = 0
    return np.append(pixels, under), np.append(triangles, own), stacked((queries, specks))


def _image(target: UvTarget, pixels: Array, colors: Array) -> Array:
    image = np.zeros((target.size[0] * target.size[1], 4), np.float32)
    image[pixels] = colors
    return dilated(image.reshape(*target.size[::-1], 4), target.margin)


def uv_image(textures: TextureSet, source: str, map_name: str, target: UvTarget) -> Array:
    """One layer of the baked object `source` as RGBA (height, width, 4), bottom row first."""
    require_known("object", source, textures.object_indices)
    surface, index = target.surface, textures.object_indices[source]
    to_grid = textures.to_grid[index] @ target.to_source
    positions = transform_points(to_grid, surface.vertices)[surface.triangles]
    normals = transform_normals(to_grid, surface.normals).astype(np.float64)
    pixels, _, queries = _with_specks(target.uvs, target.size, positions, normals)
    queries.objects[:] = index
    if target.shading_normals is not None:
        queries.normals[:] = transform_normals(
            to_grid, target.shading_normals.reshape(-1, 3)[pixels]
        )
    values = _one_sided_values(textures, map_name, queries)
    return _image(target, pixels, as_colors(values, textures.layer(map_name), target.to_source))


def _one_sided_values(textures: TextureSet, map_name: str, queries: Queries) -> Array:
    """For a target with one value for both sides. Of a lighting bake, that is the lit side."""
    front = textures.look_up([map_name], queries, "anisotropic", "auto")[map_name]
    if not textures.records.has_cells:
        return front
    # The other side of a wall is seldom meant, so the back counts only where the front is unlit,
    # or was not baked and has found cells that face another way.
    found = textures.stored_values(["light_normal"], queries, "quadlinear", "auto")["light_normal"]
    is_lit = front.any(axis=1) & (np.einsum("ni,ni->n", found, queries.normals) > _SAME_SIDE)
    back = rows_of(queries._replace(normals=-queries.normals), ~is_lit)
    front[~is_lit] = textures.look_up([map_name], back, "anisotropic", "auto")[map_name]
    return front


def own_material_images(target: UvTarget) -> dict[str, Array]:
    """The target's own material, each layer like a `uv_image`."""
    corners = np.tile(BARYCENTRIC_CORNERS, (len(target.uvs), 1, 1))
    pixels, triangles, found = _with_specks(target.uvs, target.size, corners, corners)
    areas = lengths(area_vectors(np.pad(target.uvs * target.size, ((0, 0), (0, 0), (0, 1))))) + 1e-9
    points = SurfacePoints(triangles.astype(np.int32), found.positions[:, :2].copy())
    values = own_values(Shader(areas, PyramidCache()), target.surface, points)
    return {
        name: _image(target, pixels, as_colors(values[name], LAYERS[name], np.eye(4)))
        for name in (*OWN_LAYERS, "normal")
    }


def in_tangent_space(shown: Array, target: UvTarget, tangents: Array) -> Array:
    """A `uv_image` of normals (height, width, 3) as a normal map, for `tangents` (T, 3, 4)."""
    corners = np.tile(BARYCENTRIC_CORNERS, (len(target.uvs), 1, 1))
    pixels, triangles, found = _with_specks(target.uvs, target.size, corners, corners)
    up, along = (
        interpolate(e, triangles, found.positions[:, :2])
        for e in (target.surface.normals, tangents)
    )
    # As Cycles has it, the frame is interpolated and not made square again. So it must be inverted.
    along, across = along[:, :3], np.sign(along[:, 3:]) * np.cross(up, along[:, :3])
    inverse = np.stack((np.cross(across, up), np.cross(up, along), np.cross(along, across)), axis=1)
    handedness = np.sign(np.einsum("ni,ni->n", inverse[:, 0], along))[:, None]
    bent = unit(handedness * np.einsum("nij,nj->ni", inverse, 2 * shown.reshape(-1, 3)[pixels] - 1))
    bent[~bent.any(axis=1), 2] = 1
    return _image(target, pixels, np.insert(bent / 2 + 0.5, 3, 1, axis=1))[..., :3]


def as_colors(values: Array, layer: Layer, to_source: Array) -> Array:
    """A layer's values as opaque RGBA (N, 4). Directions are turned into the target's space."""
    if layer.encoding == Encoding.DIRECTION:
        values = transform_normals(np.linalg.inv(to_source), values)
    colors = np.ones((len(values), 4), np.float32)
    colors[:, :3] = show(values, layer)
    return colors


def dilated(image: Array, margin: int) -> Array:
    """Each round gives the empty pixels at the edge the mean of their filled neighbours."""
    padded = np.pad(image, ((1, 1), (1, 1), (0, 0)))
    for _ in range(margin):
        filled = padded[..., 3] > 0
        rows = filled[:-2] | filled[1:-1] | filled[2:]
        y, x = np.nonzero((rows[:, :-2] | rows[:, 1:-1] | rows[:, 2:]) & ~filled[1:-1, 1:-1])
        total = np.sum([padded[y + j, x + i] for j, i in np.ndindex(3, 3)], axis=0)
        padded[y + 1, x + 1] = total / total[:, 3:]
    return padded[1:-1, 1:-1]
