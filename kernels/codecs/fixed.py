"""Reading the codecs that spend the same bits on every value.

    raw         | values << 16 | codes of 8 bits, or of 16 if wide… |
    hardware    | values << 16 | most code << 16 + least code | blocks of 4×4 texels… |

A block holds 16 consecutive values as bytes that span the page's range. The first two constants
say which texel holds each, in four bits apiece.
"""

from ..bits import read_bits, word
from ..jit import Array, helper, inlined
from .astc import astc_texel
from .bc import bc1_texel, bc7_texel
from .pages import CODEC_BC1, CODEC_BC7, CODEC_RAW, PAGE_VALUES, Codes, Storage, page_of

BLOCK_TEXELS = 16


@inlined
def fixed_page_size(storage: Storage, values: int) -> int:
    if storage.codec == CODEC_RAW:
        return 1 + (values * storage.channels * (1 + storage.wide) + 3) // 4
    return 2 + (values + BLOCK_TEXELS - 1) // BLOCK_TEXELS * (
        2 if storage.codec == CODEC_BC1 else 4
    )


@helper
def read_fixed(words: Array, storage: Storage, index: int) -> Codes:
    page, local = page_of(words, storage, index), index & (PAGE_VALUES - 1)
    if storage.codec == CODEC_RAW:
        width, last = 8 << storage.wide, storage.channels - 1
        first = local * storage.channels
        return (
            read_bits(words, page + 1, first * width, width),
            read_bits(words, page + 1, (first + min(1, last)) * width, width),
            read_bits(words, page + 1, (first + last) * width, width),
        )
    texel = read_bits(words, storage.constants, 4 * (local % BLOCK_TEXELS), 4)
    block = page + fixed_page_size(storage, local - local % BLOCK_TEXELS)
    if storage.codec == CODEC_BC1:
        red, green, blue = bc1_texel(words, block, texel)
    elif storage.codec == CODEC_BC7:
        red, green, blue = bc7_texel(words, storage.constants + 2, block, texel)
    else:
        red, green, blue = astc_texel(words, storage.constants + 2, block, texel)
    least = word(words, page + 1) & 0xFFFF
    span = (word(words, page + 1) >> 16) - least
    return (
        least + (red * span + 127) // 255,
        least + (green * span + 127) // 255,
        least + (blue * span + 127) // 255,
    )
