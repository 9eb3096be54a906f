"""Building the DAG in one pass over leaves in Morton order, merging equal subtrees by hash."""

from typing import NamedTuple

from ..bits import bit_length, popcount
from ..jit import Array, helper, inlined, kernel
from ..voxel.bricks import LEAF_CODE_BITS
from .nodes import LEAF_LEVEL, WIDE_LEVEL, header_size, values_in_groups

USED_WORDS, USED_SLOTS = 0, 1
_MASK, _VALUES, _CHILDREN = 0, 1, 2
OPEN_NODE_SIZE = 10


class Store(NamedTuple):
    words: Array  # uint32
    table: Array  # int64, a power of two long: hash << 32 | pointer, or -1
    used: Array  # int64: words, table slots
    open_nodes: Array  # (levels, 10) int64: the unfinished ancestors of the last leaf


@kernel
def finished_levels(keys: Array, height: int, levels: Array) -> None:
    """For each leaf, the level of the highest node that it is the last leaf of."""
    for leaf in range(len(keys)):
        change = keys[leaf] ^ keys[leaf + 1] if leaf + 1 < len(keys) else 1 << LEAF_CODE_BITS
        levels[leaf] = min(LEAF_LEVEL + (bit_length(change) - 1) // 3, height)


@helper
def _intern(store: Store, size: int) -> int:
    """Keep the node just written past the used words, unless an equal one exists."""
    words, table, new = store.words, store.table, store.used[USED_WORDS]
    mixed = size
    for offset in range(size):
        mixed = (mixed ^ words[new + offset]) * 0x2545F4914F6CDD1D
        mixed ^= mixed >> 29
    hashed = mixed >> 20 & 0x7FFFFFFF
    slot = hashed & (len(table) - 1)
    while table[slot] >= 0:
        if table[slot] >> 32 == hashed:
            old, same = table[slot] & 0xFFFFFFFF, 0
            while same < size and words[old + same] == words[new + same]:
                same += 1
            if same == size and old + size <= new:
                return old
        slot = (slot + 1) & (len(table) - 1)
    table[slot] = hashed << 32 | new
    store.used[USED_WORDS] += size
    store.used[USED_SLOTS] += 1
    return new


@inlined
def _close(store: Store, level: int) -> tuple[int, int]:
    node, at = store.open_nodes[level], store.used[USED_WORDS]
    mask, values = node[_MASK], node[_VALUES] + 1
    store.words[at] = mask if level >= WIDE_LEVEL else mask | values << 8
    store.words[at + 1] = values
    for child in range(popcount(mask)):
        store.words[at + header_size(level) + child] = node[_CHILDREN + child]
    node[_MASK] = node[_VALUES] = 0
    return _intern(store, header_size(level) + popcount(mask)), values


@kernel
def add_leaves(
    store: Store, keys: Array, masks: Array, finished: Array, height: int, roots: Array
) -> None:
    """Add leaves and the nodes they finish. `roots[r]` receives root r's pointer and values."""
    for leaf in range(len(keys)):
        at = store.used[USED_WORDS]
        store.words[at], store.words[at + 1] = masks[leaf] & 0xFFFFFFFF, masks[leaf] >> 32
        pointer, values = _intern(store, 2), values_in_groups(masks[leaf]) + 1
        for level in range(LEAF_LEVEL + 1, min(finished[leaf] + 1, height) + 1):
            parent = store.open_nodes[level]
            parent[_CHILDREN + popcount(parent[_MASK])] = pointer
            parent[_MASK] |= 1 << (keys[leaf] >> 3 * (level - LEAF_LEVEL - 1) & 7)
            parent[_VALUES] += values
            if level <= finished[leaf]:
                pointer, values = _close(store, level)
        if finished[leaf] == height:
            root = keys[leaf] >> LEAF_CODE_BITS
            roots[root, 0], roots[root, 1] = pointer, values


@kernel
def rehash(old: Array, new: Array) -> None:
    for entry in old:
        if entry >= 0:
            slot = entry >> 32 & (len(new) - 1)
            while new[slot] >= 0:
                slot = (slot + 1) & (len(new) - 1)
            new[slot] = entry
