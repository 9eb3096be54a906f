"""A lighting bake's cells and walls, unpacked for resampling."""

from typing import NamedTuple

import numpy as np

from ....kernels.codecs.pages import PAGE_VALUES
from ....kernels.dag.nodes import MAX_HEIGHT
from ....kernels.dag.walk import LEVEL
from ....kernels.gpu.field import LIGHT, TREE_SIZE, TREE_TOP, Field
from ....kernels.texture import records as at
from ...baked.texture_set import TextureSet
from ...codecs.pages import decode
from ...model.arrays import Array, lengths, offsets, ranges, unit
from ...model.encoding import decoding_tables
from ...model.layers import GRADIENT_RANGE
from ...store.cells import cells_of, value_indices, walls_of
from .walls import Walls, walls_that_show

_DARKEST = 0.25  # of the median light


class Pieces(NamedTuple):
    """Cells, or the parts of them that lie in one region."""

    regions: Array  # (N,), ascending
    boxes: Array  # (N, 2, 3) float64: the low and the high corner
    levels: Array  # (N,)
    normals: Array  # (N, 3)


def unpacked(textures: TextureSet) -> tuple[Field, Pieces, Walls]:
    """Each root is a tree and a region."""
    records, sizes = textures.records, textures.records.page_sizes(0)
    # An object's last page is seldom full, so the field's values lie closer than the file's.
    first_values, pages = offsets(sizes)[records.first_pages(0)], np.arange(len(sizes))
    trees, parts = np.zeros((len(records.roots), TREE_SIZE), np.int64), []
    for index in records.first_of_each_mesh:
        own, roots = records.objects[index], records.roots_of(index)
        first = own[at.OBJECT_FIRST_ROOT]
        nodes, firsts = roots[:, at.ROOT_NODE], first_values[index] + roots[:, at.ROOT_FIRST_VALUE]
        columns = np.broadcast_arrays(nodes, own[at.OBJECT_HEIGHT], firsts, 0, 0)
        trees[first : first + len(roots)] = np.column_stack(columns)
        for number, cells in cells_of(records, index, 0, MAX_HEIGHT):
            indices = first_values[index] + value_indices(records, index, number, cells)
            parts.append((np.full(len(cells), first + number), cells, indices))
    roots, cells, indices = map(np.concatenate, zip(*parts, strict=True))
    stored = ranges(PAGE_VALUES * pages, sizes)[indices]
    light, gradients, normals = (
        decoding_tables()[layer.encoding][decode(records.map_words(n), records.storage(n), stored)]
        for n, layer in enumerate(textures.layers)
    )
    normals, widths = unit(normals), 2.0 ** cells[:, LEVEL, None]
    values, lows = np.zeros((indices.max() + 1, 4, 3), np.float32), cells[:, :LEVEL] * widths
    gradients = GRADIENT_RANGE * (gradients - 0.5)
    values[indices] = np.stack((light, gradients, normals, lows + widths / 2), axis=1)
    brightness = lengths(values[indices, LIGHT])
    darkest = _DARKEST * max(np.median(brightness), 0.1 * brightness.mean(), 1e-6)
    field = Field(records.words, values, trees, records.axes(), float(darkest))
    is_inner, walls = walls_of(records.words, cells)
    leaves = np.flatnonzero(~is_inner)
    np.maximum.at(trees[:, TREE_TOP], roots[leaves], cells[leaves, LEVEL])
    boxes = np.stack((lows, lows + widths), axis=1)[leaves]
    pieces = Pieces(roots[leaves], boxes, cells[leaves, LEVEL], normals[leaves])
    return field, pieces, walls_that_show(field, pieces.regions, boxes, walls[leaves])
