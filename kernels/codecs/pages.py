"""What all codecs share: a map's values come in pages of up to 2048, each complete in itself.

| page table | pages… | the codec's constants |

The high half of a page's first word is its number of values.
"""

from typing import NamedTuple

from ..bits import word
from ..jit import Array, inlined

PAGE_BITS = 11
PAGE_VALUES = 1 << PAGE_BITS
FINE_PAGE = 1 << 15  # in the first word of a page of lines: its endpoints are RGB888

CODEC_LINES, CODEC_RAW, CODEC_BC1, CODEC_BC7, CODEC_ASTC = range(5)

Codes = tuple[int, int, int]


class Storage(NamedTuple):
    """Where and how one map is stored."""

    table: int
    constants: int
    codec: int
    channels: int
    wide: bool


@inlined
def page_of(words: Array, storage: Storage, index: int) -> int:
    return storage.table + word(words, storage.table + (index >> PAGE_BITS))


@inlined
def expand_565(color: int) -> Codes:
    red, green, blue = color >> 11 & 31, color >> 5 & 63, color & 31
    return red << 3 | red >> 2, green << 2 | green >> 4, blue << 3 | blue >> 2
