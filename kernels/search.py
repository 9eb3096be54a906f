"""Searching sorted arrays."""

from .jit import Array, inlined


@inlined
def lower_bound(keys: Array, key: int) -> int:
    low, high = 0, len(keys)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if keys[middle] < key else (low, middle)
    return low
