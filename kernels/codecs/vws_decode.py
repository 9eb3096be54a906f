"""Reading variable-weight blocks (VWS): runs of values that lie on a line between two endpoints.

Values come in pages of up to 2048, each complete in itself:

    | values << 16 | blocks |  block words…  |  endpoints…  |  weights…  |

    block word        first value << 20 | weight width << 16 | first weight bit
    narrow endpoints  one word a block: two RGB565 colours, red highest
    wide endpoints    one word a block and channel: two 16-bit codes

The first endpoint is in the low half. A block of weight width 0 is its first endpoint.
"""

import numpy as np

from ..bits import read_bits, word
from ..jit import Array, helper, inlined, int64, kernel

PAGE_BITS = 11
PAGE_VALUES = 1 << PAGE_BITS
MAX_WIDTH = 8

Codes = tuple[int, int, int]

# A block cache is an int64 array, which describes the block that was read last.
_FIRST, _END, _WEIGHTS, _BIT, _WIDTH, _LOW, _SPAN = 0, 1, 2, 3, 4, 5, 8
BLOCK_CACHE_SIZE = 11

# Fixed-point 1 / (2^width - 1). That divisor is odd, so no quotient is near enough to a half
# for the rounding to differ from the exact one.
_SHIFT = 40
_RECIPROCALS = np.array([0] + [(1 << _SHIFT) // ((1 << w) - 1) for w in range(1, MAX_WIDTH + 1)])


@inlined
def expand_565(color: int) -> Codes:
    red, green, blue = color >> 11 & 31, color >> 5 & 63, color & 31
    return red << 3 | red >> 2, green << 2 | green >> 4, blue << 3 | blue >> 2


@inlined
def endpoint_words(channels: int, wide: bool) -> int:
    return channels if wide else 1


@helper
def _open_block(
    words: Array, table: int, index: int, channels: int, wide: bool, cache: Array
) -> None:
    page = table + word(words, table + (index >> PAGE_BITS))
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
def read_codes(
    words: Array, table: int, index: int, channels: int, wide: bool, cache: Array
) -> Codes:
    """The codes of value `index`, in a map whose page table starts at word `table`."""
    if index < cache[_FIRST] or index >= cache[_END]:
        _open_block(words, table, index, channels, wide, cache)
    width, weight, half = cache[_WIDTH], 0, 1 << (_SHIFT - 1)
    if width:
        bit = cache[_BIT] + (index - cache[_FIRST]) * width
        weight = read_bits(words, cache[_WEIGHTS], bit, width)
    return (
        cache[_LOW] + ((cache[_SPAN] * weight + half) >> _SHIFT),
        cache[_LOW + 1] + ((cache[_SPAN + 1] * weight + half) >> _SHIFT),
        cache[_LOW + 2] + ((cache[_SPAN + 2] * weight + half) >> _SHIFT),
    )


@kernel
def decode_range(words: Array, first: int, wide: bool, cache: Array, codes: Array) -> None:
    """Fill `codes` (n, channels) with the values from index `first` on."""
    channels = codes.shape[1]
    for index in range(len(codes)):
        value = read_codes(words, int64(0), first + index, channels, wide, cache)
        for channel in range(channels):
            codes[index, channel] = value[channel]


@kernel
def check_pages(words: Array, channels: int, wide: bool, largest_code: int, sizes: Array) -> bool:
    """Whether all pages of a map are safe to read. `sizes` receives their numbers of values."""
    stride = endpoint_words(channels, wide)
    previous = len(sizes) - 1
    for index in range(len(sizes)):
        page = word(words, index)
        if not previous < page < len(words):
            return False
        values, blocks = word(words, page) >> 16, word(words, page) & 0xFFFF
        weights = page + 1 + blocks * (1 + stride)
        if not 0 < blocks <= values <= PAGE_VALUES or weights > len(words):
            return False
        first = bit = 0
        for block in range(blocks):
            entry = word(words, page + 1 + block)
            end = word(words, page + 2 + block) >> 20 if block + 1 < blocks else values
            width = entry >> 16 & 15
            if entry >> 20 != first or end <= first or width > MAX_WIDTH or entry & 0xFFFF != bit:
                return False
            first, bit = end, bit + (end - first) * width
        for at in range(page + 1 + blocks, weights):
            if wide and max(word(words, at) >> 16, word(words, at) & 0xFFFF) > largest_code:
                return False
        previous = weights + (bit + 31) // 32 - 1
        if previous >= len(words):
            return False
        sizes[index] = values
    return True
