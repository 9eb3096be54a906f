"""Walking the DAG as a plain octree, down to single voxels.

A leaf's 2³ group is named `leaf << 3 | octant`.
"""

from ..bits import filled_bytes, word, wrapping_product
from ..jit import Array, inlined, kernel
from .cursor import curve_step, enter_root, seek
from .nodes import LEAF_LEVEL, MAX_HEIGHT, child_node, child_slot, leaf_mask

# A row of a listing, and of the stack of its open ancestors.
X, Y, Z, LEVEL, NODE, _LEFT, _STATE = range(7)
CELL_SIZE = 5
STACK_SHAPE = MAX_HEIGHT + 2, 7


@inlined
def child_mask(words: Array, node: int, level: int) -> int:
    if level > LEAF_LEVEL:
        return word(words, node) & 0xFF
    if level < LEAF_LEVEL:
        return leaf_mask(words, node >> 3) >> 8 * (node & 7) & 0xFF
    return wrapping_product(filled_bytes(leaf_mask(words, node)), 0x0102040810204080) >> 56 & 0xFF


@inlined
def child_at(words: Array, dag: int, node: int, level: int, octant: int) -> int:
    if level > LEAF_LEVEL:
        return child_node(words, dag, node, level, child_slot(word(words, node), octant))
    return node << 3 | octant


@kernel
def list_cells(
    words: Array,
    dag: int,
    root: int,
    height: int,
    curve: Array,
    levels: tuple[int, int],
    stack: Array,
    cells: Array,
) -> int:
    """List the next cells from the lowest to the highest of `levels`, in post-order along `curve`.

    `stack` is zero at first, and keeps the place between calls. Returns how many were listed.
    """
    place = stack[-1]
    if not place[_STATE]:
        place[_STATE], place[LEVEL] = 1, height
        stack[height, NODE], stack[height, _STATE] = dag + root, curve[0]
        stack[height, _LEFT] = child_mask(words, dag + root, height)
    count, level = 0, place[LEVEL]
    while level <= height and count < len(cells):
        own = stack[level]
        if level <= levels[0] or not own[_LEFT]:
            own[LEVEL] = level
            for column in range(CELL_SIZE):
                cells[count, column] = own[column]
            count, level = count + (level <= levels[1]), level + 1
            continue
        octant = 0
        while not own[_LEFT] >> octant & 1 or curve_step(curve, own[_STATE], octant) & own[_LEFT]:
            octant += 1
        own[_LEFT] ^= 1 << octant
        child = stack[level - 1]
        for axis in range(3):
            child[axis] = 2 * own[axis] + (octant >> axis & 1)
        child[NODE] = child_at(words, dag, own[NODE], level, octant)
        child[_STATE], level = curve_step(curve, own[_STATE], octant) >> 8, level - 1
        child[_LEFT] = child_mask(words, child[NODE], level) if level else 0
    place[LEVEL] = level
    return count


@kernel
def find_values(
    words: Array, root: int, height: int, first: int, cursor: Array, cells: Array, indices: Array
) -> None:
    """The value index of each of some listed cells, in a root whose values start at `first`."""
    enter_root(words, cursor, root, height, first)
    for at in range(len(cells)):
        indices[at] = seek(
            words, cursor, cells[at, X], cells[at, Y], cells[at, Z], cells[at, LEVEL]
        )
