"""Finding a node's value index. A cursor keeps its path, so a near node costs few steps."""

from ..bits import bit_length, popcount, word, wrapping_product
from ..jit import Array, helper, inlined
from ..texture.records import CURVE, DAG, MIPS
from .nodes import (
    LEAF_LEVEL,
    MAX_HEIGHT,
    child_node,
    child_slot,
    leaf_mask,
    value_count,
    values_in_groups,
)

# A cursor is an int64 array: where it last went, then each level's node, first value and state.
_X, _Y, _Z, _REACHED, _HEIGHT, _NODES = range(6)
_FIRSTS = _NODES + MAX_HEIGHT + 1
_STATES = _FIRSTS + MAX_HEIGHT + 1
CURSOR_SIZE = _STATES + MAX_HEIGHT + 1
ABSENT = -1


@inlined
def curve_step(words: Array, state: int, octant: int) -> int:
    """The curve's state inside `octant` << 8 | the octants that it visits earlier."""
    return word(words, state + octant) if state else (1 << octant) - 1


@inlined
def enter_root(words: Array, cursor: Array, root: int, height: int, first_value: int) -> None:
    """Point the cursor at a root, keeping its path if it is there already."""
    node = word(words, DAG) + root
    if (
        cursor[_HEIGHT] != height
        or cursor[_NODES + height] != node
        or cursor[_FIRSTS + height] != first_value
    ):
        cursor[_HEIGHT] = cursor[_REACHED] = height
        cursor[_NODES + height], cursor[_FIRSTS + height] = node, first_value
        cursor[_STATES + height] = word(words, CURVE)
        cursor[_X] = cursor[_Y] = cursor[_Z] = 0


@helper
def _descend(words: Array, cursor: Array, x: int, y: int, z: int, level: int, goal: int) -> bool:
    node, first, state = cursor[_NODES + level], cursor[_FIRSTS + level], cursor[_STATES + level]
    dag, mips = word(words, DAG), word(words, MIPS)
    while level > goal:
        below = level - 1
        octant = (x >> below & 1) | (y >> below & 1) << 1 | (z >> below & 1) << 2
        mask = word(words, node)
        if not mask >> octant & 1:
            break
        step = curve_step(words, state, octant)
        earlier = step & mask & 0xFF
        while earlier:
            sibling = child_node(words, dag, node, level, popcount(mask & ~earlier & earlier - 1))
            first += value_count(words, sibling, below, mips)
            earlier &= earlier - 1
        node, state = child_node(words, dag, node, level, child_slot(mask, octant)), step >> 8
        level = below
        cursor[_NODES + level], cursor[_FIRSTS + level] = node, first
        cursor[_STATES + level] = state
    cursor[_X], cursor[_Y], cursor[_Z], cursor[_REACHED] = x, y, z, level
    return level == goal


@inlined
def _bytes_for_bits(bits: int) -> int:
    lowest = (bits & 0x7F) * 0x0002040810204081 & 0x0101010101010101 | (bits & 0x80) << 49
    return wrapping_product(lowest, 0xFF)


@inlined
def index_in_leaf(words: Array, mask: int, state: int, x: int, y: int, z: int, level: int) -> int:
    octant, mips = (x >> 1 & 1) | (y & 2) | (z & 2) << 1, word(words, MIPS)
    group, step = mask >> 8 * octant & 0xFF, curve_step(words, state, octant)
    before = values_in_groups(mask & _bytes_for_bits(step), mips)
    if level == 1:
        return before + popcount(group) + mips - 1 if group else ABSENT
    octant = (x & 1) | (y & 1) << 1 | (z & 1) << 2
    earlier = curve_step(words, step >> 8, octant)
    return before + popcount(group & earlier) if group >> octant & 1 else ABSENT


@inlined
def seek(words: Array, cursor: Array, x: int, y: int, z: int, level: int) -> int:
    """The value index of cell (x, y, z) of `level`, or ABSENT; without mips, its last voxel's."""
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
        return first + value_count(words, node, level, word(words, MIPS)) - 1
    index = index_in_leaf(words, leaf_mask(words, node), cursor[_STATES + goal], x, y, z, level)
    return first + index if index != ABSENT else ABSENT


@inlined
def node_at(cursor: Array, level: int) -> int:
    """The node that the last `seek` of this level, which must be 2 or more, has found."""
    return cursor[_NODES + level]


@inlined
def leaf_at(words: Array, cursor: Array) -> tuple[int, int, int]:
    """The mask, first value and curve's state of the leaf that the last `seek` has found."""
    node = cursor[_NODES + LEAF_LEVEL]
    return leaf_mask(words, node), cursor[_FIRSTS + LEAF_LEVEL], cursor[_STATES + LEAF_LEVEL]
