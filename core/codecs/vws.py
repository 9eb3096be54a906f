"""Variable-weight blocks (VWS): runs of values that lie near a line in colour space."""

import math
from functools import partial

import numpy as np

from ...kernels.codecs.pages import CODEC_LINES, PAGE_VALUES
from ...kernels.codecs.vws_encode import MOST_PAGE_WORDS, PLAN_SIZE, encode_pages
from ...kernels.codecs.vws_fit import MOMENTS, Target
from ...kernels.codecs.vws_page import MAX_WIDTH
from ...kernels.threads import thread_count
from ..model.arrays import Array
from .codec import Codec, Pages, Request

# A layer is wide if RGB565 could not keep its bound. Released files have such endpoints, and an
# update joins their pages to new ones, so it must make the same choice.
_RGB565_REACH, _RGB565_CIELAB_REACH = 6.0, 5.4
_PAGES_AT_ONCE = 256
_SHORT_BLOCK = 3.0  # values that may have the whole error: more saves bytes, and shows facets


def codec(request: Request) -> Codec:
    return line_codec(request, 0, MAX_WIDTH)


def line_codec(request: Request, least_width: int, most_width: int) -> Codec:
    """A codec whose weights have `least_width` to `most_width` bits. The error is a hard bound."""
    channels, largest_code, error = request.channels, request.largest_code, float(request.error)
    reach = _RGB565_CIELAB_REACH if request.cielab else _RGB565_REACH
    wide = channels < 3 or largest_code > 255 or error < reach
    widths, thorough = (least_width, most_width), request.effort == "best"
    short_block = _SHORT_BLOCK if request.shows_blocks else math.inf
    target = Target(
        error, request.cielab, channels, wide, largest_code, *widths, thorough, short_block
    )
    return Codec(partial(_encode, target), CODEC_LINES, wide)


def _encode(target: Target, codes: Array) -> Pages:
    threads = thread_count()
    buffers = np.zeros((threads, PAGE_VALUES, 3))
    moments = np.zeros((threads, PAGE_VALUES + 1, MOMENTS))
    plans = np.zeros((threads, PAGE_VALUES + 1, PLAN_SIZE))
    sizes = np.empty(-(-len(codes) // PAGE_VALUES), np.int64)
    words = [np.empty(0, np.uint32)]
    for first in range(0, len(sizes), _PAGES_AT_ONCE):
        used = sizes[first : first + _PAGES_AT_ONCE]
        pages = np.empty((len(used), MOST_PAGE_WORDS), np.uint32)
        encode_pages(codes[first * PAGE_VALUES :], target, buffers, moments, plans, pages, used)
        longest = used.max()
        words.append(pages[:, :longest][np.arange(longest) < used[:, None]])
    return Pages(np.concatenate(words), sizes)
