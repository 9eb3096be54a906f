"""Moving values from page to page without encoding them again, which would add to their error.

A value's line is a row of four words: its block's endpoints, and then weight width << 8 + weight.
"""

from ..bits import read_bits, word, write_bits
from ..jit import Array, inlined, int64, kernel
from .pages import PAGE_VALUES

LINE_SIZE, _WEIGHT = 4, 3


@kernel
def unpack_lines(words: Array, starts: Array, stride: int, lines: Array) -> None:
    """Fill `lines` from the pages at `starts`, whose endpoints take `stride` words a block."""
    at = 0
    for number in range(len(starts)):
        page = starts[number]
        values, blocks = word(words, page) >> 16, word(words, page) & 0xFFFF
        weights = page + 1 + blocks * (1 + stride)
        for block in range(blocks):
            entry, endpoints = word(words, page + 1 + block), page + 1 + blocks + block * stride
            end = word(words, page + 2 + block) >> 20 if block + 1 < blocks else values
            width, bit = entry >> 16 & 15, entry & 0xFFFF
            for _ in range(entry >> 20, end):
                for column in range(_WEIGHT):
                    lines[at, column] = word(words, endpoints + column) if column < stride else 0
                weight = read_bits(words, weights, bit, width) if width else 0
                lines[at, _WEIGHT] = width << 8 | weight
                at, bit = at + 1, bit + width


@inlined
def _starts_block(lines: Array, index: int) -> bool:
    if index % PAGE_VALUES == 0:
        return True
    differs = lines[index, _WEIGHT] >> 8 != lines[index - 1, _WEIGHT] >> 8
    for column in range(_WEIGHT):
        differs |= lines[index, column] != lines[index - 1, column]
    return bool(differs)


@kernel
def pack_lines(lines: Array, stride: int, words: Array, sizes: Array) -> None:
    """Write pages end to end into the zeroed `words`, and give their `sizes`."""
    page = 0
    for number in range(len(sizes)):
        first = number * PAGE_VALUES
        end, blocks = min(first + PAGE_VALUES, len(lines)), 0
        for index in range(first, end):
            blocks += _starts_block(lines, index)
        words[page] = (end - first) << 16 | blocks
        weights, block, bit = page + 1 + blocks * (1 + stride), 0, 0
        for index in range(first, end):
            width = int64(lines[index, _WEIGHT]) >> 8
            if _starts_block(lines, index):
                words[page + 1 + block] = (index - first) << 20 | width << 16 | bit
                for column in range(stride):
                    words[page + 1 + blocks + block * stride + column] = lines[index, column]
                block += 1
            write_bits(words, weights, bit, int64(lines[index, _WEIGHT]) & 0xFF)
            bit += width
        sizes[number] = weights + (bit + 31) // 32 - page
        page += sizes[number]
