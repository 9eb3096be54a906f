"""Making room in the arrays that kernels append to."""

import numpy as np

from ...kernels.hashing import rehash
from ..model.arrays import Array


def with_room(array: Array, length: int) -> Array:
    """`array` if it has `length` rows, or else a longer copy that is padded with zeros."""
    if length <= len(array):
        return array
    larger = np.zeros((length + len(array) // 2, *array.shape[1:]), array.dtype)
    larger[: len(array)] = array
    return larger


def table_with_room(table: Array, items: int) -> Array:
    """`table`, or a larger hash table with the same entries, that `items` fill to 3/4 at most."""
    slots = int(items) * 4 // 3 + 1
    if slots <= len(table):
        return table
    larger = np.full(1 << slots.bit_length(), -1, np.int64)
    rehash(table, larger)
    return larger
