"""Cutting a stream of codes into pages, laying pages out, and decoding them again."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...kernels.codecs.pages import CODEC_LINES, PAGE_VALUES, Storage
from ...kernels.codecs.read import gather_codes
from ...kernels.codecs.vws_decode import BLOCK_CACHE_SIZE
from ..model.arrays import Array, offsets
from ..system.spool import Spool, Words
from .codec import Codec, Pages


class PageWriter:
    """Compresses a stream of codes as it arrives, so that no layer is ever held uncompressed."""

    def __init__(self, codec: Codec, channels: int, spool: Spool, head: int = 0) -> None:
        """The first `head` codes belong to a page that another writer began, and stay
        as they are.
        """
        self._codec, self._spool, self._head_size = codec, spool, head
        self._head = self._waiting = np.empty((0, channels), np.uint16)
        self._done: list[Pages] = []

    def write(self, codes: Array) -> None:
        if missing := self._head_size - len(self._head):
            self._head, codes = np.concatenate((self._head, codes[:missing])), codes[missing:]
        codes = np.concatenate((self._waiting, codes))
        whole = len(codes) - len(codes) % PAGE_VALUES
        self._waiting = codes[whole:].copy()
        if whole:
            self.append(self._codec.encode(codes[:whole]))

    def parts(self) -> tuple[Array, list[Pages], Array]:
        """The head's codes, the whole pages so far, and the codes that do not yet fill a page."""
        return self._head, self._done, self._waiting

    def append(self, pages: Pages) -> None:
        """Add pages that were encoded elsewhere. The codes so far must end on a page's border."""
        if len(pages.sizes):
            self._done.append(replace(pages, words=self._spool.keep(np.asarray(pages.words))))

    def close(self) -> list[Pages]:
        if len(self._waiting):
            self.append(self._codec.encode(self._waiting))
            self._waiting = self._waiting[:0].copy()
        return self._done


def fixed_pages(headers: Array, payload: Array, full_size: int, count: int) -> Pages:
    """Cut `payload` into the pages of a codec with a fixed rate, for `count` values in all.

    Each page gets its number of values, its row of `headers` (P, n), and up to `full_size` words.
    """
    pages = np.zeros((len(headers), 1 + headers.shape[1] + full_size), np.uint32)
    pages[:, 0] = np.minimum(count - PAGE_VALUES * np.arange(len(pages)), PAGE_VALUES) << 16
    pages[:, 1:-full_size] = headers
    missing = -len(payload) % full_size
    pages[:, -full_size:] = np.pad(payload, (0, missing)).reshape(-1, full_size)
    sizes = np.full(len(pages), pages.shape[1])
    sizes[-1] -= missing
    return Pages(pages.ravel()[: sizes.sum()], sizes)


def layer_words(batches: Sequence[Pages], codec: Codec) -> list[Words]:
    """A layer as a lookup reads it: the page table, the pages, and the codec's constants."""
    sizes = np.concatenate([np.empty(0, np.int64), *(batch.sizes for batch in batches)])
    table = (offsets(sizes)[:-1] + len(sizes)).astype(np.uint32)
    return [table, *(batch.words for batch in batches), codec.constants]


def decode(words: Array, storage: Storage, indices: Array) -> Array:
    """The codes, uint16 (n, channels), of a layer's values at `indices`."""
    codes = np.empty((len(indices), storage.channels), np.uint16)
    fixed = storage.codec != CODEC_LINES or None
    gather_codes(words, storage, indices, np.zeros(BLOCK_CACHE_SIZE, np.int64), fixed, codes)
    return codes
