"""Listing the cells of a bake. A cell is a voxel, or a node of the octree above voxels."""

from collections.abc import Iterator

import numpy as np

from ...kernels.codecs.pages import PAGE_VALUES
from ...kernels.dag import walk
from ...kernels.dag.cursor import CURSOR_SIZE
from ...kernels.dag.nodes import CELL_WALLS, MAX_HEIGHT, WIDE_LEVEL
from ...kernels.texture import records as at
from ..codecs.curves import octree_curve
from ..codecs.pages import decode
from ..model.arrays import Array
from .records import Records

_FIRST_CELLS, _CELLS_AT_ONCE = 1 << 6, 1 << 18  # most roots of a level are small


def cells_of(
    records: Records, index: int, lowest: int, highest: int, order: str = "morton"
) -> Iterator[tuple[int, Array]]:
    """An object's cells from the level `lowest` to `highest`, in post-order along a curve.

    Yields a root's number and up to 2¹⁸ of its cells at a time, as rows of x, y, z, level and node.
    """
    height, table = int(records.objects[index, at.OBJECT_HEIGHT]), octree_curve(order, 1)
    curve = np.insert(table, 0, bool(len(table)))
    for number, node in enumerate(records.roots_of(index)[:, at.ROOT_NODE].tolist()):
        stack, count, room = np.zeros(walk.STACK_SHAPE, np.int64), 0, 0
        while count == room:
            room = min(max(8 * room, _FIRST_CELLS), _CELLS_AT_ONCE)
            cells = np.empty((room, walk.CELL_SIZE), np.int64)
            start = int(records.words[at.DAG]), node, height
            count = walk.list_cells(records.words, *start, curve, (lowest, highest), stack, cells)
            if count:
                yield number, cells[:count]


def value_indices(records: Records, index: int, root: int, cells: Array) -> Array:
    """Among an object's values, those of some rows from `cells_of` in its root number `root`."""
    node, first = records.roots_of(index)[root, [at.ROOT_NODE, at.ROOT_FIRST_VALUE]].tolist()
    height, indices = int(records.objects[index, at.OBJECT_HEIGHT]), np.empty(len(cells), np.int64)
    cursor = np.zeros(CURSOR_SIZE, np.int64)
    walk.find_values(records.words, node, height, first, cursor, cells, indices)
    return indices


def codes_of(records: Records, index: int, slot: int, order: str, mips: bool) -> Iterator[Array]:
    """The codes (n, channels) of one layer of one object, some at a time.

    They come in the order in which a bake with this `order` and `mips` would store them.
    """
    first = records.first_pages(slot)[index] * PAGE_VALUES
    for number, cells in cells_of(records, index, 0, MAX_HEIGHT * mips, order):
        indices = first + value_indices(records, index, number, cells)
        yield decode(records.map_words(slot), records.storage(slot), indices)


def walls_of(words: Array, cells: Array) -> tuple[Array, Array]:
    """For rows from `cells_of` in a lighting bake: which have children, and the others' walls."""
    nodes, levels = cells[:, walk.NODE], cells[:, walk.LEVEL]
    is_inner, first = words[nodes] & 0xFF != 0, nodes + 1 + (levels >= WIDE_LEVEL)
    walls = words.take(first[:, None] + np.arange(CELL_WALLS), mode="clip")
    return is_inner, walls * ~is_inner[:, None]


def finest_cells(
    records: Records, index: int, level: int = 0
) -> Iterator[tuple[int, Array, Array]]:
    """The cells of `level`, and in a lighting bake the larger ones that have no children.

    Yields a root's number, and some of its cells' centres (n, 3) and widths (n,) in the grid.
    """
    for number, cells in cells_of(
        records, index, level, MAX_HEIGHT if records.has_cells else level
    ):
        if records.has_cells:
            cells = cells[
                (cells[:, walk.LEVEL] == level) | (records.words[cells[:, walk.NODE]] & 0xFF == 0)
            ]
        widths = 2.0 ** cells[:, walk.LEVEL]
        yield number, (cells[:, : walk.LEVEL] + 0.5) * widths[:, None], widths
