"""One texel of a BC1 or BC7 block. Of BC7 there are modes 1 and 6, which hold opaque colours."""

from ..bits import read_bits, word
from ..jit import Array, helper, inlined
from .pages import Codes, expand_565


@helper
def bc1_texel(words: Array, block: int, texel: int) -> Codes:
    first, second = word(words, block) & 0xFFFF, word(words, block) >> 16
    choice = word(words, block + 1) >> 2 * texel & 3
    a, b = expand_565(first), expand_565(second)
    if first <= second and choice == 3:
        return 0, 0, 0
    sixths = (0x4260 if first > second else 0x360) >> 4 * choice & 15
    return (
        (a[0] * (6 - sixths) + b[0] * sixths) // 6,
        (a[1] * (6 - sixths) + b[1] * sixths) // 6,
        (a[2] * (6 - sixths) + b[2] * sixths) // 6,
    )


@inlined
def bc7_mixed(first: int, second: int, width: int, weight: int) -> int:
    """Two endpoints of `width` bits, widened to bytes and mixed by 64ths."""
    low = first << 8 - width | first >> 2 * width - 8
    high = second << 8 - width | second >> 2 * width - 8
    return (low * (64 - weight) + high * weight + 32) >> 6


@inlined
def _channel(words: Array, block: int, at: int, width: int, low_bits: int, weight: int) -> int:
    """Its endpoints have `width` bits, and one more each from `low_bits`."""
    first = read_bits(words, block, at, width) << 1 | low_bits & 1
    second = read_bits(words, block, at + width, width) << 1 | low_bits >> 1
    return bc7_mixed(first, second, width + 1, weight)


@helper
def bc7_texel(words: Array, partitions: int, block: int, texel: int) -> Codes:
    """Each word of `partitions` is the second subset's anchor << 16 | its texels."""
    if word(words, block) & 2:
        partition = word(words, partitions + (word(words, block) >> 2 & 63))
        subset, anchor = partition >> texel & 1, partition >> 16
        start = 82 + 3 * texel - (texel > 0) - (texel > anchor)
        index = read_bits(words, block, start, 3 - (texel * (texel - anchor) == 0))
        at, stride, width, weight = 8 + 12 * subset, 24, 6, (64 * index + 3) // 7
        low_bits = 3 * read_bits(words, block, 80 + subset, 1)
    else:
        index = read_bits(words, block, 65 + 4 * texel - (texel > 0), 4 - (texel == 0))
        at, stride, width, weight = 7, 14, 7, (64 * index + 7) // 15
        low_bits = read_bits(words, block, 63, 2)
    return (
        _channel(words, block, at, width, low_bits, weight),
        _channel(words, block, at + stride, width, low_bits, weight),
        _channel(words, block, at + 2 * stride, width, low_bits, weight),
    )
