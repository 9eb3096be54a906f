"""Writing rows as nodes of 16-bit halves, and checking the nodes of a file."""

from ..jit import Array, inlined, kernel
from .buckets import constant_between
from .records import (
    CHILD_BITS,
    CHILD_EARLY,
    CHILD_FAR,
    CHILD_HALVES,
    CHILD_LONG,
    CHILD_NEAR,
    CHILD_SHORT,
    FORK,
    SHORT_SHIFT,
)
from .rows import FORKED, ROW_SIZE, UNSET

MOST_HALVES = 13


@inlined
def _shortened(value: int) -> tuple[int, int]:
    """A value's stored form, and its size in halves."""
    if value & 1:
        return value, 1 if value < 1 << 16 else 2
    return (value, 2) if value & ((2 << SHORT_SHIFT) - 1) else (value >> SHORT_SHIFT, 1)


@inlined
def _renumbered(value: int, plane_numbers: Array) -> int:
    return plane_numbers[value >> 1] << 1 | 1 if value & 1 else value


@inlined
def _write_node(halves: Array, node: int, row: Array, places: Array, plane_numbers: Array) -> int:
    is_fork = row[0] == FORKED
    header, end = (FORK | row[1] << 2) << 12 if is_fork else 0, node + 1
    for field in range(2 * is_fork, ROW_SIZE):
        data, kind = row[field] >> 3, row[field] & 7
        if field < 2:
            if row[field] == UNSET:
                continue
            data, size = _shortened(_renumbered(row[field], plane_numbers))
            header |= size << 12 + 2 * field
        else:
            if kind == CHILD_LONG:
                data, size = _shortened(_renumbered(data, plane_numbers))
                kind = CHILD_SHORT if size == 1 else CHILD_LONG
            elif kind == CHILD_FAR:
                data = places[data]
                if data < 1 << 16:
                    kind = CHILD_EARLY
                elif node - data < 1 << 16:
                    data, kind = node - data, CHILD_NEAR
            size = CHILD_HALVES >> 2 * kind & 3
            header |= kind << 3 * (field - 2)
        halves[end], halves[end + 1] = data & 0xFFFF, data >> 16
        end += size
    halves[node] = header
    return end


@kernel
def count_uses(rows: Array, row_uses: Array, plane_uses: Array) -> None:
    """Add the uses by every row that is in use itself."""
    for index in range(len(rows) - 1, -1, -1):
        for field in range(2 * (rows[index, 0] == FORKED), ROW_SIZE if row_uses[index] else 0):
            entry = rows[index, field]
            if field >= 2 and entry & 7 == CHILD_FAR:
                row_uses[entry >> 3] += 1
            elif field < 2 or entry & 7 == CHILD_LONG:
                value = entry if field < 2 else entry >> 3
                if value != UNSET and value & 1:
                    plane_uses[value >> 1] += 1


@kernel
def write_nodes(
    rows: Array, roots: Array, plane_numbers: Array, path: Array, places: Array, halves: Array
) -> int:
    """Write all below `roots` depth first, and note each row's place. Returns the halves used."""
    end = 0
    for root in roots:
        depth, path[0] = 0 if places[root] < 0 else -1, root
        while depth >= 0:
            row, field = rows[path[depth]], 2
            while field < ROW_SIZE and (
                row[field] & 7 != CHILD_FAR or places[row[field] >> 3] >= 0
            ):
                field += 1
            if field < ROW_SIZE:
                depth += 1
                path[depth] = row[field] >> 3
            else:
                places[path[depth]] = end
                end, depth = _write_node(halves, end, row, places, plane_numbers), depth - 1
    return end


@kernel
def leaf_values(leaves: Array, values: Array) -> None:
    """The cheapest value for each leaf (plane, least constant, most constant), or UNSET."""
    for index in range(len(leaves)):
        value, plane = constant_between(leaves[index, 1], leaves[index, 2]), int(leaves[index, 0])
        use_plane = plane >= 0 and (value == UNSET or _shortened(value)[1] > 1)
        values[index] = plane << 1 | 1 if use_plane else value


@kernel
def check_nodes(halves: Array, plane_count: int, starts: Array) -> bool:
    """Whether each node refers only to earlier nodes and real planes. Marks where nodes start."""
    node = 0
    while node < len(halves):
        header, at = halves[node] + 0, node + 1
        for field in range(2 * (header >> 12 & 3 == FORK), ROW_SIZE):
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
