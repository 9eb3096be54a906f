"""The layout of DAG nodes, after Dolonius et al., "Compressing Color Data for Voxelized Surfaces".

A node of level L spans 2^L voxels. Pointers count words from the start of the DAG.

    level 2, a leaf   | voxels 0-31 | voxels 32-63 |
    level 3           | adjacent << 24 + values << 8 + child mask |  child pointers…
    levels 4 to 7     | values << 8 + child mask |  child pointers…
    levels 8 and up   | child mask | values |  child pointers…

Most leaves have one parent. They lie just before it, in order, and need no pointer: bit i of
`adjacent` says so of the i-th child.

Every voxel has a value. With `mips`, which is 1 or 0, so has every 2³ group in a leaf and every
node. They are stored in post-order, so a baker can write a parent once its last child is done.

A lighting bake has no leaves. Each of its branches ends in a cell: a node of level 3 or more with
an empty child mask and one value, followed by CELL_WALLS words. Each word is a plane that bounds
where the cell counts, as four signed bytes. 0 is no plane.
"""

from ..bits import filled_bytes, popcount, word
from ..jit import Array, inlined

LEAF_LEVEL = 2
LEAST_HEIGHT = 3
MAX_HEIGHT = 18
WIDE_LEVEL = 8  # from here up, a count can outgrow 24 bits
CELL_WALLS = 3
WALL_STEPS = 64.0  # of a wall's offset, in the width of its cell


@inlined
def leaf_mask(words: Array, leaf: int) -> int:
    return word(words, leaf) | word(words, leaf + 1) << 32


@inlined
def values_in_groups(mask: int, mips: int) -> int:
    """How many values the 2³ groups of `mask` have: one a voxel and one a group."""
    return popcount(mask) + mips * popcount(filled_bytes(mask))


@inlined
def value_count(words: Array, node: int, level: int, mips: int) -> int:
    """How many values a subtree has, its own included."""
    if level == LEAF_LEVEL:
        return values_in_groups(leaf_mask(words, node), mips) + mips
    if level == LEAF_LEVEL + 1:
        return word(words, node) >> 8 & 0xFFFF
    return word(words, node + 1) if level >= WIDE_LEVEL else word(words, node) >> 8


@inlined
def header_size(level: int) -> int:
    return 2 if level >= WIDE_LEVEL else 1


@inlined
def child_slot(mask: int, octant: int) -> int:
    """Index of `octant` among the children that exist; absent children store no pointer."""
    return popcount(mask & ((1 << octant) - 1))


@inlined
def adjacent_leaves(header: int, level: int) -> int:
    return header >> 24 if level == LEAF_LEVEL + 1 else 0


@inlined
def child_node(words: Array, dag: int, node: int, level: int, slot: int) -> int:
    """Where a node's child is in `words`, whose DAG starts at `dag`."""
    adjacent = adjacent_leaves(word(words, node), level)
    pointer = node + header_size(level) + slot - child_slot(adjacent, slot)
    if adjacent >> slot & 1:
        return node - 2 * popcount(adjacent >> slot)
    return dag + word(words, pointer)
