"""The words of a lighting bake's tile trees, and their tiles in the atlas."""

import numpy as np

from ....kernels.dag.nodes import LEAST_HEIGHT
from ....kernels.texture import layout as at
from ....kernels.texture.tiles import (
    GRADIENT,
    LIGHT,
    STEEPEST_GRADIENT,
    TREE_HEIGHT,
    TREE_LOD,
    TREE_TOP,
    Field,
)
from ...model.arrays import Array, cells_in_boxes, offsets, rows_of, run_starts, stacked
from ...model.rgb9e5 import to_rgb9e5
from ..atlas import Atlas
from ..fast_head import fast_head
from ..texture_set import TextureSet
from .field import Pieces, root_axes, unpacked
from .forest import grow
from .leaves import Forest
from .nodes import Grids, Nodes
from .splits import cells_around

_SIDES = 6
_EVEN_GRADIENT, _EVEN_MIP_GRADIENT = 0.25, 0.6  # a tile whose gradients span less keeps their mean


def _packed_frame(axes: Array) -> tuple[Array, Array]:
    """Up to three perpendicular axes in a word each, and which side each of `axes` is."""
    frame, present, sides = np.zeros((3, 3)), np.zeros(3, np.int64), []
    for axis in axes:
        cosines = np.abs(frame @ axis)
        line = cosines.argmax() if cosines.max() > 0.5 else frame.any(axis=1).sum() % 3
        frame[line] = frame[line] if frame[line].any() else axis
        sides.append(2 * int(line) + int(frame[line] @ axis < 0))
        present[line] |= 1 << sides[-1] % 2
    return _packed(frame, 10) << 2 | present, np.array(sides, np.int64)


def _packed(vectors: Array, bits: int) -> Array:
    """A word for each of (N, 3) from -1 to 1. None is 0."""
    half = 1 << bits - 1
    return (np.rint((half - 1) * vectors.clip(-1, 1)).astype(np.int64) + half) @ (
        1 << bits * np.arange(3)
    )


def _mip_pieces(field: Field, pieces: Pieces) -> tuple[Array, Array, Pieces]:
    """The cells of every level above each tile. Returns the mip trees' roots and levels too."""
    heights, parts, above = field.trees[:, TREE_HEIGHT], [], rows_of(pieces, slice(0))
    for level in range(pieces.levels.min() + 1, heights.max() + 1):
        own = stacked((above, rows_of(pieces, pieces.levels == level - 1)))
        own = rows_of(own, heights[own.regions] >= level)
        firsts, sizes = cells_around(own.boxes, np.full(len(own.levels), level))
        items, places = cells_in_boxes(sizes)
        cells = firsts[items] + places
        keys = own.regions[items] << 42 | cells.clip(0) @ (1 << 14 * np.arange(3))
        kept = np.unique(keys, return_index=True)[1]
        boxes = (cells[kept, None] + [[0], [1]]) * 2.0**level
        own = rows_of(own, items[kept])
        parts.append(above := own._replace(boxes=boxes, levels=0 * own.levels + level))
    mips = stacked([rows_of(pieces, slice(0)), *parts])
    keys, trees = np.unique(mips.regions << 5 | mips.levels, return_inverse=True)
    mips = rows_of(mips._replace(regions=trees), np.argsort(trees, kind="stable"))
    return keys >> 5, keys & 31, mips


def _place(nodes: Nodes, atlas: Atlas, forests: list[Forest]) -> None:
    """A tile's slices lie side by side, and over them its gradients, unless one does for all."""
    leaves = stacked([each.leaves for each in forests])
    texels, sides = np.concatenate([each.texels for each in forests]), leaves.sides
    owners, places = cells_in_boxes(sides)
    firsts, gradients = run_starts(owners)[:-1], texels[:, GRADIENT]
    spans = np.maximum.reduceat(gradients, firsts) - np.minimum.reduceat(gradients, firsts)
    is_mip = np.arange(len(sides)) >= len(forests[0].leaves.slots)
    is_even = spans.max(axis=1) < np.where(is_mip, _EVEN_MIP_GRADIENT, _EVEN_GRADIENT)
    means = np.add.reduceat(gradients, firsts) / sides.prod(axis=1)[:, None]
    columns, rows, slices = sides.T
    sizes = np.column_stack((columns * slices, rows * (2 - is_even)))
    starts, (x, y, z), varies = offsets(sizes.prod(axis=1)), places.T, ~is_even[owners]
    words = np.empty(starts[-1], np.uint32)
    at_light = starts[owners] + y * sizes[owners, 0] + z * columns[owners] + x
    words[at_light] = to_rgb9e5(texels[:, LIGHT])
    at_gradient = at_light[varies] + sides.prod(axis=1)[owners[varies]]
    words[at_gradient] = to_rgb9e5(
        0.5 + 0.499 * (gradients[varies] / STEEPEST_GRADIENT).clip(-1, 1)
    )
    x, y = atlas.add(sizes, words).T
    even = _packed(means / STEEPEST_GRADIENT, 9)
    kinds = leaves.axes[:, 2] + at.NODE_THICK * (slices > 1)
    grids = Grids(leaves.levels, leaves.origins, leaves.sizes)
    nodes.write(leaves.slots, grids, y << 13 | x, even * is_even << 3 | kinds)


def tile_words(textures: TextureSet, atlas: Atlas, keeps_dag: bool) -> Array:
    """Rays need the DAG, and lookups do not."""
    records, axes = textures.records, root_axes(textures)
    head = fast_head(records, len(records.objects), keeps_dag)
    nodes, slots = Nodes(len(head) // 4), np.empty(len(axes), np.int64)
    levels = records.objects[:, at.OBJECT_HEIGHT].astype(np.int64) + 1 - LEAST_HEIGHT
    for index, first in enumerate(nodes.reserve(_SIDES * levels)):
        root, count, height = records.objects[index, at.OBJECT_FIRST_ROOT :][:3]
        frame, sides = _packed_frame(axes[root : root + count])
        slots[root : root + count] = first + sides
        head[at.TILE_OBJECTS + 4 * index :][:4] = *frame, first << 5 | height
    field, pieces, walls = unpacked(textures)
    finest = grow(field, nodes, slots, pieces, walls)
    roots, lods, pieces = _mip_pieces(field, finest.pieces)
    trees, mip_slots = field.trees[roots], slots[roots] + _SIDES * (lods - LEAST_HEIGHT)
    trees[:, TREE_LOD], trees[:, TREE_TOP] = lods, np.maximum(trees[:, TREE_TOP], lods)
    coarser = grow(field._replace(trees=trees), nodes, mip_slots, pieces, rows_of(walls, slice(0)))
    _place(nodes, atlas, [finest, coarser])
    words = nodes.texels().ravel()
    words[: len(head)] = head
    return words
