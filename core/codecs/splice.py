"""New pages from some values of old ones and some new codes."""

import numpy as np

from ...kernels.codecs.pages import CODEC_LINES, PAGE_VALUES
from ...kernels.codecs.vws_encode import MOST_PAGE_WORDS
from ...kernels.codecs.vws_splice import LINE_SIZE, pack_lines, unpack_lines
from ..model.arrays import Array, offsets
from .codec import Codec, Pages


def _lines(pages: Pages, channels: int, wide: bool) -> Array:
    words, starts = np.array(pages.words, np.uint32), offsets(pages.sizes)[:-1]
    lines = np.empty((int((words[starts] >> 16).sum(dtype=np.int64)), LINE_SIZE), np.uint16)
    unpack_lines(words, starts, channels, wide, lines)
    return lines


def spliced(codec: Codec, old: Pages, sources: Array, codes: Array) -> Pages:
    """Pages for `codes` (n, channels). Where `sources` (n,) is not -1, the code is that of the
    value with this index in `old`, which the same codec made.

    With VWS and FWS those values keep their blocks, so they stay exact through any number of edits.
    """
    if codec.number != CODEC_LINES:
        return codec.encode(codes)
    form, is_new = (codes.shape[1], codec.wide), sources < 0
    lines = _lines(old, *form)[sources]
    lines[is_new] = _lines(codec.encode(codes[is_new]), *form) if is_new.any() else 0
    sizes = np.empty(-(-len(lines) // PAGE_VALUES), np.int64)
    words = np.zeros(len(sizes) * (MOST_PAGE_WORDS + PAGE_VALUES), np.uint32)
    pack_lines(lines, *form, words, sizes)
    return Pages(words[: sizes.sum()].copy(), sizes)
