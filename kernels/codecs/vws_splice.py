"""Moving values from page to page without encoding them again, which would add to their error.

A value's line is a row of uint16: its block's two endpoints, and then weight width << 8 + weight.
"""

from ..bits import read_bits, word, write_bits
from ..jit import Array, inlined, int64, kernel
from .pages import PAGE_VALUES
from .vws_page import (
    block_count,
    page_header,
    read_endpoints,
    words_before_weights,
    write_endpoints,
)

LINE_SIZE, _WEIGHT = 7, 6


@kernel
def unpack_lines(words: Array, starts: Array, channels: int, wide: bool, lines: Array) -> None:
    """Fill `lines` from the pages at `starts`."""
    at = 0
    for number in range(len(starts)):
        page = starts[number]
        values, blocks = word(words, page) >> 16, block_count(word(words, page))
        weights = page + words_before_weights(word(words, page), channels, wide)
        for block in range(blocks):
            entry = word(words, page + 1 + block)
            low, high = read_endpoints(words, page, block, channels, wide)
            end = word(words, page + 2 + block) >> 20 if block + 1 < blocks else values
            width, bit = entry >> 16 & 15, entry & 0xFFFF
            for _ in range(entry >> 20, end):
                for channel in range(3):
                    lines[at, channel], lines[at, 3 + channel] = low[channel], high[channel]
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
def pack_lines(lines: Array, channels: int, wide: bool, words: Array, sizes: Array) -> None:
    """Write pages end to end into the zeroed `words`, and give their `sizes`."""
    page = 0
    for number in range(len(sizes)):
        first = number * PAGE_VALUES
        end, blocks = min(first + PAGE_VALUES, len(lines)), 0
        for index in range(first, end):
            blocks += _starts_block(lines, index)
        words[page] = header = page_header(end - first, blocks, wide)
        weights, block, bit = page + words_before_weights(header, channels, wide), 0, 0
        for index in range(first, end):
            width = int64(lines[index, _WEIGHT]) >> 8
            if _starts_block(lines, index):
                words[page + 1 + block] = (index - first) << 20 | width << 16 | bit
                write_endpoints(words, page, block, channels, lines[index])
                block += 1
            write_bits(words, weights, bit, int64(lines[index, _WEIGHT]) & 0xFF)
            bit += width
        sizes[number] = weights + (bit + 31) // 32 - page
        page += sizes[number]
