"""Building the DAG in one pass over leaves in Morton order, merging equal subtrees by hash."""

from typing import NamedTuple

from ..bits import bit_length, popcount
from ..hashing import claim_slot, find_slot, mix, next_slot
from ..jit import Array, inlined, int64, kernel
from ..voxel.macrocells import LEAF_CODE_BITS
from .nodes import (
    CELL_WALLS,
    LEAF_LEVEL,
    WIDE_LEVEL,
    child_node,
    header_size,
    leaf_mask,
    values_in_groups,
)

USED_WORDS, USED_SLOTS = 0, 1
_MASK, _VALUES, _CHILDREN = 0, 1, 2
OPEN_NODE_SIZE = 10


class Store(NamedTuple):
    words: Array  # uint32
    table: Array  # int64: a hash table of pointers
    used: Array  # int64: words, table slots
    open_nodes: Array  # (levels, 10) int64: the unfinished ancestors of the last leaf


@kernel
def finished_levels(keys: Array, next_key: int, height: int, levels: Array) -> None:
    """For each leaf, the level of the highest node that it is the last leaf of."""
    for leaf in range(len(keys)):
        change = keys[leaf] ^ (keys[leaf + 1] if leaf + 1 < len(keys) else next_key)
        levels[leaf] = min(LEAF_LEVEL + (bit_length(change) - 1) // 3, height)


@inlined
def _claim(store: Store, slot: int, tag: int, size: int) -> int:
    new = store.used[USED_WORDS]
    claim_slot(store.table, slot, tag, new)
    store.used[USED_WORDS] += size
    store.used[USED_SLOTS] += 1
    return new


@inlined
def _intern_leaf(store: Store, mask: int) -> int:
    words, table = store.words, store.table
    slot, tag = find_slot(table, mix(1, mask), LEAF_LEVEL)
    while table[slot] >= 0:
        if table[slot] >> 32 == tag and leaf_mask(words, table[slot] & 0xFFFFFFFF) == mask:
            return table[slot] & 0xFFFFFFFF
        slot = next_slot(table, slot)
    new = _claim(store, slot, tag, 2)
    words[new], words[new + 1] = mask & 0xFFFFFFFF, mask >> 32
    return new


@inlined
def _intern_node(store: Store, level: int, mask: int, values: int, children: Array) -> int:
    words, table = store.words, store.table
    mixed = mask
    for child in children:
        mixed = mix(mixed, child)
    slot, tag = find_slot(table, mixed, level)
    while table[slot] >= 0:
        old, same = table[slot] & 0xFFFFFFFF, 0
        if table[slot] >> 32 == tag and words[old] & 0xFF == mask:
            while same < len(children) and child_node(words, 0, old, level, same) == children[same]:
                same += 1
            if same == len(children):
                return old
        slot = next_slot(table, slot)

    new, adjacent = store.used[USED_WORDS], 0
    for index in range(len(children) - 1 if level == LEAF_LEVEL + 1 else -1, -1, -1):
        adjacent |= (children[index] == new - 2 * popcount(adjacent) - 2) << index
    words[new] = mask if level >= WIDE_LEVEL else mask | values << 8 | adjacent << 24
    words[new + 1] = values
    end = new + header_size(level)
    for index in range(len(children)):
        words[end] = children[index]
        end += 1 - (adjacent >> index & 1)
    return _claim(store, slot, tag, end - new)


@inlined
def _intern_cell(store: Store, level: int, walls: Array) -> int:
    words, table, mixed, first = store.words, store.table, int64(0), header_size(level)
    for wall in walls:
        mixed = mix(mixed, wall)
    slot, tag = find_slot(table, mixed, level)
    while table[slot] >= 0:
        old, same = table[slot] & 0xFFFFFFFF, 0
        if table[slot] >> 32 == tag and words[old] & 0xFF == 0:
            while same < CELL_WALLS and words[old + first + same] == walls[same]:
                same += 1
            if same == CELL_WALLS:
                return old
        slot = next_slot(table, slot)
    new = _claim(store, slot, tag, first + CELL_WALLS)
    words[new], words[new + 1] = 0 if level >= WIDE_LEVEL else 1 << 8, 1
    for index in range(CELL_WALLS):
        words[new + first + index] = walls[index]
    return new


@inlined
def _attach(
    store: Store,
    key: int,
    levels: tuple[int, int, int],
    pointer: int,
    values: int,
    mips: int,
    roots: Array,
) -> None:
    """Hang a node from its parent, and write the ancestors that it finishes.

    `levels` is its own, that of the highest node which it finishes, and the root's.
    """
    own, finished, height = levels
    for level in range(own + 1, min(finished + 1, height) + 1):
        parent = store.open_nodes[level]
        parent[_CHILDREN + popcount(parent[_MASK])] = pointer
        parent[_MASK] |= 1 << (key >> 3 * (level - LEAF_LEVEL - 1) & 7)
        parent[_VALUES] += values
        if level <= finished:
            mask, values = parent[_MASK], parent[_VALUES] + mips
            children = parent[_CHILDREN : _CHILDREN + popcount(mask)]
            pointer = _intern_node(store, level, mask, values, children)
            parent[_MASK] = parent[_VALUES] = 0
    if finished == height:
        root = key >> LEAF_CODE_BITS
        roots[root, 0], roots[root, 1] = pointer, values


@kernel
def add_leaves(
    store: Store, keys: Array, masks: Array, finished: Array, height: int, mips: int, roots: Array
) -> None:
    """Add leaves and the nodes they finish. `roots[r]` receives root r's pointer and values."""
    for leaf in range(len(keys)):
        pointer, levels = (
            _intern_leaf(store, masks[leaf]),
            (int64(LEAF_LEVEL), int64(finished[leaf]), height),
        )
        _attach(
            store,
            keys[leaf],
            levels,
            pointer,
            values_in_groups(masks[leaf], mips) + mips,
            mips,
            roots,
        )


@kernel
def add_cells(
    store: Store,
    keys: Array,
    levels: Array,
    walls: Array,
    finished: Array,
    height: int,
    roots: Array,
) -> None:
    """Like `add_leaves`, for cells of any level. A cell's key is that of its first leaf."""
    for cell in range(len(keys)):
        level, one = int64(levels[cell]), int64(1)
        pointer = _intern_cell(store, level, walls[cell])
        _attach(store, keys[cell], (level, int64(finished[cell]), height), pointer, one, one, roots)
