"""Finding a node's value index. A cursor keeps its path, so a near node costs few steps."""

from ..bits import bit_length, popcount, word
from ..jit import Array, helper, inlined
from .nodes import (
    LEAF_LEVEL,
    MAX_HEIGHT,
    child_node,
    child_slot,
    leaf_mask,
    value_count,
    values_in_groups,
)

# A cursor is an int64 array: where it last went, then each level's node and first value.
_X, _Y, _Z, _REACHED, _HEIGHT, _DAG, _NODES = 0, 1, 2, 3, 4, 5, 6
_FIRSTS = _NODES + MAX_HEIGHT + 1
CURSOR_SIZE = _FIRSTS + MAX_HEIGHT + 1
ABSENT = -1


@inlined
def enter_root(cursor: Array, dag: int, root: int, height: int, first_value: int) -> None:
    """Point the cursor at a root, keeping its path if it is there already."""
    if (
        cursor[_HEIGHT] != height
        or cursor[_NODES + height] != dag + root
        or cursor[_FIRSTS + height] != first_value
    ):
        cursor[_DAG], cursor[_HEIGHT], cursor[_REACHED] = dag, height, height
        cursor[_NODES + height], cursor[_FIRSTS + height] = dag + root, first_value
        cursor[_X] = cursor[_Y] = cursor[_Z] = 0


@helper
def _descend(words: Array, cursor: Array, x: int, y: int, z: int, level: int, goal: int) -> bool:
    node, first, dag = cursor[_NODES + level], cursor[_FIRSTS + level], cursor[_DAG]
    while level > goal:
        below = level - 1
        octant = (x >> below & 1) | (y >> below & 1) << 1 | (z >> below & 1) << 2
        mask = word(words, node)
        if not mask >> octant & 1:
            break
        slot = child_slot(mask, octant)
        for sibling in range(slot):
            first += value_count(words, child_node(words, dag, node, level, sibling), below)
        node, level = child_node(words, dag, node, level, slot), below
        cursor[_NODES + level], cursor[_FIRSTS + level] = node, first
    cursor[_X], cursor[_Y], cursor[_Z], cursor[_REACHED] = x, y, z, level
    return level == goal


@inlined
def _index_in_leaf(mask: int, x: int, y: int, z: int, level: int) -> int:
    shift = (x & 2) << 2 | (y & 2) << 3 | (z & 2) << 4
    group = mask >> shift & 0xFF
    before = values_in_groups(mask & ~(-1 << shift))
    if level == 1:
        return before + popcount(group) if group else ABSENT
    octant = (x & 1) | (y & 1) << 1 | (z & 1) << 2
    return before + child_slot(group, octant) if group >> octant & 1 else ABSENT


@inlined
def seek(words: Array, cursor: Array, x: int, y: int, z: int, level: int) -> int:
    """The value index of cell (x, y, z) of `level`, or ABSENT."""
    x, y, z = x << level, y << level, z << level
    if (x | y | z) >> cursor[_HEIGHT]:
        return ABSENT
    goal = max(level, LEAF_LEVEL)
    moved = (x ^ cursor[_X]) | (y ^ cursor[_Y]) | (z ^ cursor[_Z])
    shared = max(bit_length(moved), cursor[_REACHED])
    if shared > goal and not _descend(words, cursor, x, y, z, shared, goal):
        return ABSENT
    node, first = cursor[_NODES + goal], cursor[_FIRSTS + goal]
    if level >= LEAF_LEVEL:
        return first + value_count(words, node, level) - 1
    index = _index_in_leaf(leaf_mask(words, node), x, y, z, level)
    return first + index if index != ABSENT else ABSENT
