"""Proof that a DAG from a file is safe to walk."""

from ..bits import popcount, word
from ..jit import Array, kernel
from .nodes import (
    CELL_WALLS,
    LEAF_LEVEL,
    adjacent_leaves,
    child_node,
    header_size,
    leaf_mask,
    value_count,
)


@kernel
def check_level(dag: Array, nodes: Array, level: int, mips: int, children: Array) -> int:
    """Check some nodes of one level, and list their children. Returns their number, or -1."""
    count = 0
    for node in nodes:
        if node + (2 if level == LEAF_LEVEL else header_size(level)) > len(dag):
            return -1
        if level == LEAF_LEVEL:
            if leaf_mask(dag, node) == 0:
                return -1
            continue
        slots, adjacent = popcount(word(dag, node) & 0xFF), adjacent_leaves(word(dag, node), level)
        end = node + header_size(level) + slots - popcount(adjacent)
        end += 0 if slots else CELL_WALLS
        if not (slots or mips) or adjacent >> slots or end > len(dag):
            return -1
        values = mips
        for slot in range(slots):
            child = child_node(dag, 0, node, level, slot)
            if child < 0 or child + 2 > len(dag):
                return -1
            values += value_count(dag, child, level - 1, mips)
            children[count] = child
            count += 1
        if values != value_count(dag, node, level, mips):
            return -1
    return count


@kernel
def count_values(dag: Array, nodes: Array, levels: Array, mips: int, counts: Array) -> None:
    for index in range(len(nodes)):
        counts[index] = value_count(dag, nodes[index], levels[index], mips)
