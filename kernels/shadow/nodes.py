"""Writing nodes as 16-bit halves, each distinct one once, and checking those of a file."""

from typing import NamedTuple

from ..hashing import claim_slot, find_slot, mix, next_slot
from ..jit import Array, inlined, kernel
from .layout import (
    CHILD_BITS,
    CHILD_EARLY,
    CHILD_FAR,
    CHILD_HALVES,
    CHILD_LONG,
    CHILD_NEAR,
    CHILD_SHORT,
    SHORT_SHIFT,
)
from .tiles import ROW_SIZE, UNSET, constant_between

MOST_HALVES = 13
USED_HALVES, USED_ROWS, USED_PLANES = range(3)


class NodeStore(NamedTuple):
    halves: Array  # uint16
    rows: Array  # (nodes, ROW_SIZE + 1) int64: each distinct row, and where its node starts
    table: Array  # int64
    used: Array  # int64


@inlined
def _numbered(value: int, plane_numbers: Array, used: Array) -> int:
    """A value whose plane, if it has one, counts among the planes in use and not the triangles."""
    if value == UNSET or not value & 1:
        return value
    if plane_numbers[value >> 1] < 0:
        plane_numbers[value >> 1] = used[USED_PLANES]
        used[USED_PLANES] += 1
    return plane_numbers[value >> 1] << 1 | 1


@inlined
def _shortened(value: int) -> tuple[int, int]:
    """A value's stored form, and its size in halves."""
    if value & 1:
        return value, 1 if value < 1 << 16 else 2
    return (value, 2) if value & ((2 << SHORT_SHIFT) - 1) else (value >> SHORT_SHIFT, 1)


@inlined
def _write_node(halves: Array, node: int, row: Array) -> int:
    header, end = 0, node + 1
    for field in range(ROW_SIZE):
        if field < 2:
            data, size = _shortened(row[field]) if row[field] != UNSET else (0, 0)
            header |= size << 12 + 2 * field
        else:
            data, kind = row[field] >> 3, row[field] & 7
            if kind == CHILD_LONG:
                data, size = _shortened(data)
                kind = CHILD_SHORT if size == 1 else CHILD_LONG
            elif kind == CHILD_FAR and data < 1 << 16:
                kind = CHILD_EARLY
            elif kind == CHILD_FAR and node - data < 1 << 16:
                data, kind = node - data, CHILD_NEAR
            size = CHILD_HALVES >> 2 * kind & 3
            header |= kind << 3 * (field - 2)
        halves[end], halves[end + 1] = data & 0xFFFF, data >> 16
        end += size
    halves[node] = header
    return end


@kernel
def add_nodes(store: NodeStore, rows: Array, plane_numbers: Array, nodes: Array) -> None:
    """Find or write the node of each of `rows`, whose child nodes are already stored."""
    for index in range(len(rows)):
        new, mixed = store.rows[store.used[USED_ROWS]], 0
        for field in range(ROW_SIZE):
            entry = rows[index, field]
            if field < 2:
                entry = _numbered(entry, plane_numbers, store.used)
            elif entry & 7 == CHILD_LONG:
                entry = _numbered(entry >> 3, plane_numbers, store.used) << 3 | CHILD_LONG
            new[field], mixed = entry, mix(mixed, entry)
        slot, tag = find_slot(store.table, mixed, 0)
        same = 0
        while store.table[slot] >= 0 and same < ROW_SIZE:
            old, same = store.rows[store.table[slot] & 0xFFFFFFFF], 0
            while store.table[slot] >> 32 == tag and same < ROW_SIZE and old[same] == new[same]:
                same += 1
            nodes[index], slot = old[ROW_SIZE], next_slot(store.table, slot)
        if same < ROW_SIZE:
            nodes[index] = new[ROW_SIZE] = store.used[USED_HALVES]
            claim_slot(store.table, slot, tag, store.used[USED_ROWS])
            store.used[USED_HALVES] = _write_node(store.halves, new[ROW_SIZE], new)
            store.used[USED_ROWS] += 1


@kernel
def leaf_values(leaves: Array, values: Array) -> None:
    """The cheapest value for each leaf (plane, least constant, most constant), or UNSET."""
    for index in range(len(leaves)):
        value, plane = constant_between(leaves[index, 1], leaves[index, 2]), int(leaves[index, 0])
        use_plane = plane >= 0 and (value == UNSET or _shortened(value)[1] > 1)
        values[index] = plane << 1 | 1 if use_plane else value


@kernel
def number_planes(values: Array, plane_numbers: Array, used: Array) -> None:
    for index in range(len(values)):
        values[index] = _numbered(values[index], plane_numbers, used)


@kernel
def check_nodes(halves: Array, plane_count: int, starts: Array) -> bool:
    """Whether each node refers only to earlier nodes and real planes. Marks where nodes start."""
    node = 0
    while node < len(halves):
        header, at = halves[node] + 0, node + 1
        for field in range(ROW_SIZE):
            kind = header >> 3 * (field - 2) & 7 if field >= 2 else CHILD_LONG
            size = CHILD_HALVES >> 2 * kind & 3 if field >= 2 else header >> 12 + 2 * field & 3
            if size == 3 or at + size > len(halves):
                return False
            if size and kind != CHILD_BITS:
                data = halves[at] + (halves[at + 1] * 0x10000 if size == 2 else 0)
                if kind == CHILD_SHORT or kind == CHILD_LONG:  # noqa: SIM109
                    if data & 1 and data >> 1 >= plane_count:
                        return False
                else:
                    child = node - data if kind == CHILD_NEAR else data
                    if not 0 <= child < node or not starts[child]:
                        return False
            at += size
        starts[node], node = True, at
    return True
