"""Proof that a DAG from a file is safe to walk."""

from ..bits import popcount, word
from ..jit import Array, kernel
from .nodes import LEAF_LEVEL, header_size, leaf_mask, value_count


@kernel
def check_level(dag: Array, nodes: Array, level: int, children: Array) -> int:
    """Check some nodes of one level, and list their children. Returns their number, or -1."""
    count = 0
    for node in nodes:
        if node + 2 > len(dag):
            return -1
        if level == LEAF_LEVEL:
            if leaf_mask(dag, node) == 0:
                return -1
            continue
        first = node + header_size(level)
        last = first + popcount(word(dag, node) & 0xFF)
        if last == first or last > len(dag):
            return -1
        values = 1
        for slot in range(first, last):
            child = word(dag, slot)
            if child + 2 > len(dag):
                return -1
            values += value_count(dag, child, level - 1)
            children[count] = child
            count += 1
        if values != value_count(dag, node, level):
            return -1
    return count
