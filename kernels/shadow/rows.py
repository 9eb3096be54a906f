"""Nodes in the making, each distinct one once.

A row is A, B, and four children as data << 3 | kind. A child node is CHILD_FAR and its row's
number, which is below its parent's. A fork has FORKED for A and its digit for B.
"""

from ..hashing import claim_slot, find_slot, mix, next_slot
from ..jit import Array, kernel

ROW_SIZE = 6
UNSET, FORKED = -1, -2


@kernel
def add_rows(known: Array, count: int, table: Array, rows: Array, numbers: Array) -> int:
    """Find each of `rows` among the first `count` of `known`, or append it. Returns the count."""
    for index in range(len(rows)):
        mixed = 0
        for field in range(ROW_SIZE):
            known[count, field], mixed = rows[index, field], mix(mixed, rows[index, field])
        slot, tag = find_slot(table, mixed, 0)
        same = 0
        while table[slot] >= 0 and same < ROW_SIZE:
            numbers[index], same = table[slot] & 0xFFFFFFFF, 0
            old, new = known[numbers[index]], known[count]
            while table[slot] >> 32 == tag and same < ROW_SIZE and old[same] == new[same]:
                same += 1
            slot = next_slot(table, slot)
        if same < ROW_SIZE:
            claim_slot(table, slot, tag, count)
            numbers[index], count = count, count + 1
    return count
