"""An open-addressing hash table of 32-bit items, for finding equal nodes.

A table is int64 and a power of two long. A slot is -1, or a tag << 32 | its item.
"""

from .bits import wrapping_product
from .jit import Array, inlined, kernel


@inlined
def mix(hashed: int, value: int) -> int:
    hashed = wrapping_product(hashed ^ value, 0x2545F4914F6CDD1D) ^ 1
    return hashed ^ hashed >> 29


@inlined
def _home(table: Array, tag: int) -> int:
    return mix(0, tag) >> 8 & (len(table) - 1)


@inlined
def find_slot(table: Array, mixed: int, family: int) -> tuple[int, int]:
    """Where a search starts, and a tag that only items of this `family` (0 to 31) can have."""
    tag = (mix(mixed, 0) >> 20 & 0x3FFFFFF) | family << 26
    return _home(table, tag), tag


@inlined
def next_slot(table: Array, slot: int) -> int:
    return (slot + 1) & (len(table) - 1)


@inlined
def claim_slot(table: Array, slot: int, tag: int, item: int) -> None:
    table[slot] = tag << 32 | item


@kernel
def rehash(old: Array, new: Array) -> None:
    for entry in old:
        if entry >= 0:
            slot = _home(new, entry >> 32)
            while new[slot] >= 0:
                slot = next_slot(new, slot)
            new[slot] = entry
