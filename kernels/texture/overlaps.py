"""For each cell of a lighting bake, which other levels reach into its tent.

The fast layout keeps this beside the cell's light, so that a lookup knows when to stop searching.
"""

from ..bits import word
from ..dag.cursor import ABSENT, enter_root, node_at, seek
from ..dag.walk import LEVEL, X, Y, Z
from ..jit import Array, helper, kernel

STEEPEST_GRADIENT = 6.0  # that an entry of the fast layout can hold


@helper
def _has_node(words: Array, cursor: Array, cell: Array, up: int, is_inner: bool) -> bool:
    """Whether the tent of a node that is `up` levels above a cell overlaps the cell's."""
    level, half = cell[LEVEL] + up, 1 << up
    # In halves of the cell, its tent is from 2c - 1 to 2c + 3.
    for x in range((2 * cell[X] - 1 - half) >> up + 1, ((2 * cell[X] + 2 + half) >> up + 1) + 1):
        for y in range(
            (2 * cell[Y] - 1 - half) >> up + 1, ((2 * cell[Y] + 2 + half) >> up + 1) + 1
        ):
            for z in range(
                (2 * cell[Z] - 1 - half) >> up + 1, ((2 * cell[Z] + 2 + half) >> up + 1) + 1
            ):
                is_found = seek(words, cursor, x, y, z, level) != ABSENT
                if is_found and (word(words, node_at(cursor, level)) & 0xFF != 0) == is_inner:
                    return True
    return False


@kernel
def find_overlaps(
    words: Array, root: int, height: int, coarsest: int, cursor: Array, cells: Array, out: Array
) -> None:
    """`out` (N, 2): whether finer cells may reach each listed node, and how many levels above it
    the coarsest one is that does.
    """
    enter_root(words, cursor, root, height, 0 * root)
    for index in range(len(cells)):
        up = max(coarsest - cells[index, LEVEL], 0)
        while up and not _has_node(words, cursor, cells[index], up, up < 0):
            up -= 1
        out[index, 0], out[index, 1] = _has_node(words, cursor, cells[index], 0 * up, up >= 0), up
