"""The tables of the ASTC standard, laid out as `kernels.codecs.astc` reads them."""

from functools import cache

import numpy as np

from ..model.arrays import Array, offsets

_RANGES = (2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 24, 32, 40, 48, 64, 80, 96, 128, 160, 192, 256)
_WEIGHT_LEVELS = 12

# For each range with a digit: what the digit is worth, and where the low bits (b, c, …) go.
_COLOR_RULES = {
    6: (204, "0"),
    10: (113, "0"),
    12: (93, "b000b0bb0"),
    20: (54, "b0000bb00"),
    24: (44, "cb000cbcb"),
    40: (26, "cb0000cbc"),
    48: (22, "dcb000dcb"),
    80: (13, "dcb0000dc"),
    96: (11, "edcb000ed"),
    160: (6, "edcb0000e"),
    192: (5, "fedcb000f"),
}
_WEIGHT_RULES = {
    6: (50, "0"),
    10: (28, "0"),
    12: (23, "b000b0b"),
    20: (13, "b0000b0"),
    24: (11, "cb000cb"),
}


def _bits_and_base(size: int) -> tuple[int, int]:
    base = 3 if size % 3 == 0 else 5 if size % 5 == 0 else 1
    return (size // base).bit_length() - 1, base


def _unquantized(size: int, width: int, rules: dict[int, tuple[int, str]]) -> Array:
    """The value, `width` bits wide, of each number in a range."""
    numbers, (bits, base) = np.arange(size), _bits_and_base(size)
    if base == 1:
        return numbers * sum(1 << bits * copy for copy in range(width)) >> (bits - 1) * width
    if not bits:
        return np.minimum(numbers * (1 << width) // (size - 1) - (numbers * 2 >= size), 255)
    worth, pattern = rules[size]
    total = (numbers >> bits) * worth
    for place, letter in enumerate(reversed(pattern)):
        total += (numbers >> "abcdef".index(letter) & 1) << place if letter != "0" else 0
    mirror = (numbers & 1) * ((2 << width) - 1)
    return mirror & 1 << width - 1 | (total ^ mirror) >> 2


def _trits(code: int) -> int:
    low = (code >> 5) << 2 | code & 3 if code >> 2 & 7 == 7 else code & 31
    if code >> 2 & 7 == 7:
        fourth, fifth = 2, 2
    else:
        fourth, fifth = (code >> 7, 2) if code >> 5 & 3 == 3 else (code >> 5 & 3, code >> 7)
    if low & 3 == 3:
        first, second, third = min(low >> 2 & 3, 2), low >> 4, 2
    elif low >> 2 & 3 == 3:
        first, second, third = low & 3, 2, 2
    else:
        first, second, third = low & 3, low >> 2 & 3, low >> 4
    return first + 3 * second + 9 * third + 27 * fourth + 81 * fifth


def _quints(code: int) -> int:
    if code & 0x66 == 6:
        return 24 + 25 * (4 if code & 1 else code >> 3 & 3)
    third, low = (4, code & 25 | (~code >> 5 & 3) << 1) if code & 6 == 6 else (code >> 5, code & 31)
    return 25 * third + ((low >> 3) + 20 if low & 7 == 5 else (low & 7) + 5 * (low >> 3))


def _partitions() -> Array:
    """For each of 1024 seeds, the texels of the second of two partitions."""
    seeds = np.arange(1024, 2048, dtype=np.uint32)[:, None]
    noise = seeds ^ seeds >> 15
    noise *= np.uint32(0xEEDE0891)
    noise ^= noise >> 5
    noise += noise << 16
    noise ^= noise >> 7
    noise ^= noise >> 3
    noise ^= noise << 6
    noise ^= noise >> 17
    across, up = (np.where(seeds & 3 == odd, 4, 5) for odd in (3, 2))
    y, x = 2 * np.indices((4, 4)).reshape(2, -1)
    ramps = [
        ((noise >> at & 15) ** 2 >> across) * x + ((noise >> at + 4 & 15) ** 2 >> up) * y + offset
        for at, offset in ((0, noise >> 14), (8, noise >> 10))
    ]
    return np.packbits(ramps[0] % 64 < ramps[1] % 64, bitorder="little")


@cache
def astc_tables() -> Array:
    bits, bases = np.array([_bits_and_base(size) for size in _RANGES]).T
    levels = bits | bases << 4 | offsets(np.array(_RANGES))[:-1] << 8
    colors = np.concatenate([_unquantized(size, 8, _COLOR_RULES) for size in _RANGES])
    weights = np.concatenate([_unquantized(n, 6, _WEIGHT_RULES) for n in _RANGES[:_WEIGHT_LEVELS]])
    tables = [
        np.array([*map(_trits, range(256)), *map(_quints, range(128))]),
        colors,
        weights + (weights > 32),
        _partitions(),
    ]
    padded = (np.pad(table.astype(np.uint8), (0, -len(table) % 4)) for table in tables)
    return np.concatenate([levels.astype(np.uint32), *(each.view(np.uint32) for each in padded)])
