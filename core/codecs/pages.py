"""Compressed values: a table of page offsets, then the pages."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...kernels.codecs.vws_decode import BLOCK_CACHE_SIZE, PAGE_VALUES, decode_range
from ..arrays import Array, offsets


@dataclass(frozen=True)
class Pages:
    words: Array  # uint32, the pages end to end
    sizes: Array  # (P,) int64, in words


@dataclass(frozen=True)
class Codec:
    """A codec, set up for one map."""

    encode: Callable[[Array], Pages]  # takes (n, channels) uint16; only the last page is partial
    wide: bool  # endpoints are 16-bit codes, not RGB565


class PageWriter:
    """Compresses a stream of codes as it arrives, so that no map is ever held raw."""

    def __init__(self, codec: Codec, channels: int) -> None:
        self._codec = codec
        self._waiting = np.empty((0, channels), np.uint16)
        self._done: list[Pages] = []

    def write(self, codes: Array) -> None:
        codes = np.concatenate((self._waiting, codes))
        whole = len(codes) - len(codes) % PAGE_VALUES
        if whole:
            self._done.append(self._codec.encode(codes[:whole]))
        self._waiting = codes[whole:].copy()

    def close(self) -> list[Pages]:
        return self._done + ([self._codec.encode(self._waiting)] if len(self._waiting) else [])


def with_table(runs: Sequence[Pages]) -> list[Array]:
    """The pieces of a map as a lookup reads it: the page table first."""
    sizes = np.concatenate([np.empty(0, np.int64), *(run.sizes for run in runs)])
    table = (offsets(sizes)[:-1] + len(sizes)).astype(np.uint32)
    return [table, *(run.words for run in runs)]


def decode(words: Array, first_page: int, count: int, channels: int, wide: bool) -> Array:
    """`count` codes, uint16, from a map with its table."""
    codes = np.empty((count, channels), np.uint16)
    decode_range(words, first_page * PAGE_VALUES, wide, np.zeros(BLOCK_CACHE_SIZE, np.int64), codes)
    return codes
