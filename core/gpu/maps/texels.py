"""Resampling a bake's maps into the texels of its tiles."""

from typing import NamedTuple

import numpy as np

from ....kernels.codecs.bc7_directions import IS_DIRECTION
from ....kernels.gpu import sheets
from ....kernels.texture.lookup import Queries
from ....kernels.threads import thread_count
from ...baked.texture_set import TextureSet
from ...model.arrays import Array, cells_in_boxes, offsets
from ...model.layers import Encoding, Layer
from ...model.rgb9e5 import to_rgb9e5
from .covering import MapTiles


class TreeTable(NamedTuple):
    """What a lookup must be asked, to read the voxels of each tree."""

    objects: Array
    parts: Array
    levels: Array
    axes: Array


class Canvas(NamedTuple):
    band: Array  # of an atlas
    in_bc7: bool  # then it holds the bytes of RGBA for that encoder, and otherwise RGB9E5

    def texels(self, layer: Layer, values: Array) -> Array:
        """For BC7, a colour is its square root, which keeps dark ones apart."""
        values = np.broadcast_to(values, (len(values), 3))
        if is_direction := layer.encoding == Encoding.DIRECTION:
            values = 0.5 * values + 0.5
        if not self.in_bc7:
            return to_rgb9e5(values)
        rgba = np.full((len(values), 4), IS_DIRECTION if is_direction else 255, np.uint8)
        rgba[:, :3] = 255 * (np.sqrt(values) if layer.is_color else values) + 0.5
        return rgba.view(np.uint32)[:, 0]


def _samples(cubes: sheets.Cubes, tiles: MapTiles) -> tuple[Array, Array, Array]:
    """Each sample's tile and its place among that tile's voxels, and each texel's sample."""
    counts, threads = tiles.sizes.prod(axis=1), thread_count()
    starts = offsets(counts)
    places, sources = np.empty((starts[-1], 3), np.uint8), np.empty(starts[-1], np.int64)
    scratch = sheets.thread_columns(threads), sheets.thread_queues(threads)
    sheets.place_texels(cubes, *scratch, tiles.cubes, tiles.records, starts, places, sources)
    is_sampled = sources == np.arange(len(sources))
    owners = np.arange(len(counts)).repeat(counts)[is_sampled]
    points = tiles.offsets[owners] + 0.5 * places[is_sampled]
    return owners, points, (np.cumsum(is_sampled) - 1)[sources]


def paint_tiles(
    textures: TextureSet,
    table: TreeTable,
    cubes: sheets.Cubes,
    tiles: MapTiles,
    at: Array,
    canvas: Canvas,
) -> Array:
    """Fill tiles that lie `at` (N, 2). Returns scales (N, maps).

    For BC7, an HDR map's texels are shares of its brightest value in their tile: its scale.
    """
    layers, sizes, (owners, points, samples) = textures.layers, tiles.sizes, _samples(cubes, tiles)
    objects, parts, levels, axes = (each[tiles.trees[owners]] for each in table)
    points, none = np.ldexp(points, levels[:, None]).astype(np.float32), np.zeros_like(axes)
    queries = Queries(objects, parts, points, axes, none, none, levels.astype(np.float32))
    found = textures.stored_values([each.name for each in layers], queries, "trilinear")
    scales, (own, inside) = np.ones((len(sizes), len(layers))), cells_in_boxes(sizes)
    x, y = (at[own] + inside).T
    for slot, (layer, values) in enumerate(zip(layers, found.values(), strict=True)):
        if layer.encoding == Encoding.HDR and canvas.in_bc7:
            firsts = np.searchsorted(owners, np.arange(len(sizes)))
            scales[:, slot] = np.maximum.reduceat(values, firsts).max(axis=1)
            values = values / scales[owners, slot, None].clip(1e-30)
        canvas.band[y + slot * sizes[own, 1], x] = canvas.texels(layer, values)[samples]
    return scales
