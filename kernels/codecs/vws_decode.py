"""Reading variable-weight blocks (VWS): runs of values that lie on a line between two endpoints.

    | values << 16 | blocks |  block words…  |  endpoints…  |  weights…  |

    block word        first value << 20 | weight width << 16 | first weight bit
    narrow endpoints  one word a block: two RGB565 colours, red highest
    wide endpoints    one word a block and channel: two 16-bit codes

The first endpoint is in the low half. A block of weight width 0 is its first endpoint.
"""

import numpy as np

from ..bits import read_bits, word
from ..jit import Array, helper, inlined
from .pages import PAGE_VALUES, Codes, Storage, expand_565, page_of

MAX_WIDTH = 8

# A block cache is an int64 array, which describes the block that was read last.
_FIRST, _END, _WEIGHTS, _BIT, _WIDTH, _LOW, _SPAN = 0, 1, 2, 3, 4, 5, 8
BLOCK_CACHE_SIZE = 11

# Fixed-point 1 / (2^width - 1). That divisor is odd, so no quotient is near enough to a half
# for the rounding to differ from the exact one.
_SHIFT = 40
_RECIPROCALS = np.array([0] + [(1 << _SHIFT) // ((1 << w) - 1) for w in range(1, MAX_WIDTH + 1)])


@inlined
def endpoint_words(channels: int, wide: bool) -> int:
    return channels if wide else 1


@helper
def _open_block(words: Array, storage: Storage, index: int, cache: Array) -> None:
    page, channels, wide = page_of(words, storage, index), storage.channels, storage.wide
    blocks = word(words, page) & 0xFFFF
    local = index & (PAGE_VALUES - 1)
    block, remaining = page + 1, blocks
    while remaining > 1:
        half = remaining >> 1
        block = block + half if word(words, block + half) >> 20 <= local else block
        remaining -= half
    entry = word(words, block)
    width = entry >> 16 & 15
    end = word(words, block + 1) >> 20 if block < page + blocks else PAGE_VALUES
    stride = endpoint_words(channels, wide)
    endpoints = page + 1 + blocks + (block - page - 1) * stride
    cache[_FIRST], cache[_END] = index - local + (entry >> 20), index - local + end
    cache[_WEIGHTS], cache[_BIT] = page + 1 + blocks * (1 + stride), entry & 0xFFFF
    cache[_WIDTH] = width
    if wide:
        for channel in range(3):
            pair = word(words, endpoints + channel) if channel < channels else 0
            cache[_LOW + channel] = pair & 0xFFFF
            cache[_SPAN + channel] = ((pair >> 16) - (pair & 0xFFFF)) * _RECIPROCALS[width]
    else:
        low, high = expand_565(word(words, endpoints)), expand_565(word(words, endpoints) >> 16)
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
    values, blocks = word(words, page) >> 16, word(words, page) & 0xFFFF
    weights = page + 1 + blocks * (1 + endpoint_words(storage.channels, storage.wide))
    if not 0 < blocks <= values or weights > storage.constants:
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
        if storage.wide and max(word(words, at) >> 16, word(words, at) & 0xFFFF) > largest_code:
            return 0
    return weights + (bit + 31) // 32 - page
