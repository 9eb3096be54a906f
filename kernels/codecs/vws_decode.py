"""Reading values from pages of variable-weight blocks, which `vws_page.py` draws."""

import numpy as np

from ..bits import read_bits, word
from ..jit import Array, helper, inlined
from .pages import FINE_PAGE, PAGE_VALUES, Codes, Storage, page_of
from .vws_page import MAX_WIDTH, block_count, read_endpoints, words_before_weights

# A block cache is an int64 array, which describes the block that was read last.
_FIRST, _END, _WEIGHTS, _BIT, _WIDTH, _LOW, _SPAN = 0, 1, 2, 3, 4, 5, 8
BLOCK_CACHE_SIZE = 11

# Fixed-point 1 / (2^width - 1). That divisor is odd, so no quotient is near enough to a half
# for the rounding to differ from the exact one.
_SHIFT = 40
_RECIPROCALS = np.array([0] + [(1 << _SHIFT) // ((1 << w) - 1) for w in range(1, MAX_WIDTH + 1)])


@helper
def _open_block(words: Array, storage: Storage, index: int, cache: Array) -> None:
    page, channels, wide = page_of(words, storage, index), storage.channels, storage.wide
    blocks = block_count(word(words, page))
    local = index & (PAGE_VALUES - 1)
    block, remaining = page + 1, blocks
    while remaining > 1:
        half = remaining >> 1
        block = block + half if word(words, block + half) >> 20 <= local else block
        remaining -= half
    entry = word(words, block)
    width = entry >> 16 & 15
    end = word(words, block + 1) >> 20 if block < page + blocks else PAGE_VALUES
    cache[_FIRST], cache[_END] = index - local + (entry >> 20), index - local + end
    cache[_WEIGHTS] = page + words_before_weights(word(words, page), channels, wide)
    cache[_BIT], cache[_WIDTH] = entry & 0xFFFF, width
    low, high = read_endpoints(words, page, block - page - 1, channels, wide)
    for channel in range(3):
        cache[_LOW + channel] = low[channel]
        cache[_SPAN + channel] = (high[channel] - low[channel]) * _RECIPROCALS[width]


@inlined
def read_lines(words: Array, storage: Storage, index: int, cache: Array) -> Codes:
    if index < cache[_FIRST] or index >= cache[_END]:
        _open_block(words, storage, index, cache)
    width, weight, half = cache[_WIDTH], 0, 1 << (_SHIFT - 1)
    if width:
        bit = cache[_BIT] + (index - cache[_FIRST]) * width
        weight = read_bits(words, cache[_WEIGHTS], bit, width)
    return (
        cache[_LOW] + ((cache[_SPAN] * weight + half) >> _SHIFT),
        cache[_LOW + 1] + ((cache[_SPAN + 1] * weight + half) >> _SHIFT),
        cache[_LOW + 2] + ((cache[_SPAN + 2] * weight + half) >> _SHIFT),
    )


@helper
def lines_page_size(words: Array, storage: Storage, page: int, largest_code: int) -> int:
    """How many words a page from a file has, or 0 if it is malformed."""
    header, wide = word(words, page), storage.wide
    values, blocks = header >> 16, block_count(header)
    weights = page + words_before_weights(header, storage.channels, wide)
    if not 0 < blocks <= values or weights > storage.constants or (wide and header & FINE_PAGE):
        return 0
    first = bit = 0
    for block in range(blocks):
        entry = word(words, page + 1 + block)
        end = word(words, page + 2 + block) >> 20 if block + 1 < blocks else values
        width = entry >> 16 & 15
        if entry >> 20 != first or end <= first or width > MAX_WIDTH or entry & 0xFFFF != bit:
            return 0
        first, bit = end, bit + (end - first) * width
    for at in range(page + 1 + blocks, weights):
        if wide and max(word(words, at) >> 16, word(words, at) & 0xFFFF) > largest_code:
            return 0
    return weights + (bit + 31) // 32 - page
