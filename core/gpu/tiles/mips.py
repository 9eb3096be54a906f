"""The cells that the coarser mip levels of some tiles need."""

import numpy as np

from ....kernels.gpu.field import TREE_HEIGHT, Field
from ...model.arrays import Array, bit_fields, cells_in_boxes, rows_of, stacked
from .field import Pieces
from .splits import cells_around


def mip_pieces(field: Field, pieces: Pieces) -> tuple[Array, Array, Pieces]:
    """A tree for each root and level above a tile: their roots, their levels, and their cells."""
    heights, parts, above = field.trees[:, TREE_HEIGHT], [], rows_of(pieces, slice(0))
    for level in range(pieces.levels.min() + 1, heights.max() + 1):
        own = stacked((above, rows_of(pieces, pieces.levels == level - 1)))
        own = rows_of(own, heights[own.regions] >= level)
        firsts, sizes = cells_around(own.boxes, np.full(len(own.levels), level))
        items, places = cells_in_boxes(sizes)
        cells = firsts[items] + places
        keys = own.regions[items].astype(np.int64) << 42 | cells.clip(0) @ bit_fields(14)
        kept = np.unique(keys, return_index=True)[1]
        boxes = (cells[kept, None] + [[0], [1]]) * 2.0**level
        own = rows_of(own, items[kept])
        parts.append(above := own._replace(boxes=boxes, levels=0 * own.levels + level))
    mips = stacked([rows_of(pieces, slice(0)), *parts])
    keys, trees = np.unique(mips.regions << 5 | mips.levels, return_inverse=True)
    mips = rows_of(mips._replace(regions=trees), np.argsort(trees, kind="stable"))
    return keys >> 5, keys & 31, mips
