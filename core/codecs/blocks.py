"""The codecs whose blocks lie on a line in colour space: `vws` and `fws`."""

from functools import partial

import numpy as np

from ...kernels.codecs.vws_decode import MAX_WIDTH, PAGE_VALUES
from ...kernels.codecs.vws_encode import MOST_PAGE_WORDS, PLAN_SIZE, encode_pages
from ...kernels.codecs.vws_fit import MOMENTS, Target
from ...kernels.jit import lane_count
from ..arrays import Array
from .pages import Codec, Pages

_RGB565_REACH = 6.0  # no 8-bit colour is further than this from an RGB565 one
_FIXED_WIDTH = 3
_PAGES_AT_ONCE = 256


def block_codec(name: str, channels: int, largest_code: int, error: float, effort: str) -> Codec:
    """A codec that keeps every value within the distance `error`, in codes, of its source."""
    wide = channels < 3 or largest_code > 255 or error < _RGB565_REACH
    least, most = (_FIXED_WIDTH, _FIXED_WIDTH) if name == "fws" else (0, MAX_WIDTH)
    target = Target(float(error), channels, wide, largest_code, least, most, effort == "best")
    return Codec(partial(_encode, target), wide)


def _encode(target: Target, codes: Array) -> Pages:
    lanes = lane_count()
    buffers = np.zeros((lanes, PAGE_VALUES, 3))
    moments = np.zeros((lanes, PAGE_VALUES + 1, MOMENTS))
    plans = np.zeros((lanes, PAGE_VALUES + 1, PLAN_SIZE))
    sizes = np.empty(-(-len(codes) // PAGE_VALUES), np.int64)
    words = [np.empty(0, np.uint32)]
    for first in range(0, len(sizes), _PAGES_AT_ONCE):
        used = sizes[first : first + _PAGES_AT_ONCE]
        pages = np.empty((len(used), MOST_PAGE_WORDS), np.uint32)
        encode_pages(codes[first * PAGE_VALUES :], target, buffers, moments, plans, pages, used)
        longest = used.max()
        words.append(pages[:, :longest][np.arange(longest) < used[:, None]])
    return Pages(np.concatenate(words), sizes)
