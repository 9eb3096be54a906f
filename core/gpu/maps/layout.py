"""The words of a texture bake's trees, and their tiles in the atlas. See `reader/map_tiles.h`."""

from itertools import starmap

import numpy as np

from ....kernels.texture import records as at
from ...baked.texture_set import TextureSet
from ...codecs.bc7 import PARTITIONS
from ...model.arrays import Array, batches, float_words, offsets, rows_of
from ...model.layers import Encoding
from ..atlas import Atlas
from ..fast_head import fast_head, in_texels
from ..tiles.nodes import Nodes, packed_vectors
from .covering import MapTiles
from .texels import Canvas, TreeTable, paint_tiles
from .trees import ObjectTrees, sorted_voxels

_TEXELS_AT_ONCE = 1 << 20
_TALLEST, _MOST_MAPS = 15, 16  # that a node's coordinates and an object's texel can hold


def fits_tiles(textures: TextureSet) -> bool:
    heights = textures.records.objects[:, at.OBJECT_HEIGHT]
    return bool(heights.max() <= _TALLEST and len(textures.layers) <= _MOST_MAPS)


def _tree_table(objects: list[ObjectTrees]) -> TreeTable:
    columns = []
    for own in objects:
        parts, levels, sides = np.indices(own.shape, np.int32).reshape(3, -1)
        columns.append((np.full_like(parts, own.object_index), parts - 1, levels, own.axes[sides]))
    return TreeTable(*map(np.concatenate, zip(*columns, strict=True)))


def map_words(textures: TextureSet, atlas: Atlas, in_bc7: bool, keeps_dag: bool) -> Array:
    """Rays need the DAG, and lookups do not."""
    (objects, owners), layers = ObjectTrees.all_of(textures), textures.layers
    head = fast_head(textures.records, len(owners), keeps_dag)
    head[at.TILE_PARTITIONS] = len(head)
    parts, levels, sides = np.array([each.shape for each in objects], np.int64).T
    first_axes = len(head) + len(PARTITIONS) + offsets(sides)[:-1]
    axes = packed_vectors(np.concatenate([each.axes for each in objects]), 10)
    head = in_texels(np.concatenate((head, PARTITIONS, axes)))
    nodes, table = Nodes(len(head) // 4), _tree_table(objects)
    roots, firsts = nodes.reserve(np.ones(len(table.axes), int)), offsets(parts * levels * sides)
    encodings = sum(int(each.encoding) << 2 * slot for slot, each in enumerate(layers))
    shapes = (parts - 1) << 9 | levels << 4 | sides
    texels = np.column_stack(np.broadcast_arrays(roots[firsts[:-1]], shapes, first_axes, encodings))
    head[at.TILE_OBJECTS :][: 4 * len(owners)] = texels[owners].ravel()

    voxels = sorted_voxels(textures, objects, firsts[:-1])
    tiles = MapTiles.over(voxels)
    slots, sizes = tiles.slots_under(nodes, roots), tiles.sizes
    places, band, top = atlas.reserve(sizes * (1, len(layers)))
    canvas = Canvas(band, in_bc7)
    scales = np.empty((len(slots), len(layers)))
    for own in starmap(slice, batches(offsets(sizes.prod(axis=1)), _TEXELS_AT_ONCE)):
        some = rows_of(tiles, own)
        scales[own] = paint_tiles(textures, table, voxels.cubes, some, places[own], canvas)
    has_scales = in_bc7 and any(each.encoding == Encoding.HDR for each in layers)
    scales = scales[:, : len(layers) * has_scales]
    links = 4 * nodes.count + scales.shape[1] * np.arange(len(slots))
    nodes.write(
        slots, tiles.voxels, top + places[:, 1] << 13 | places[:, 0], links << 3 | tiles.kinds
    )
    words = np.append(nodes.texels(), float_words(scales))
    words[: len(head)] = head
    return words
