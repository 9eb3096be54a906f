"""Streams of codes into pages, and pages back into codes."""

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
    """Compresses a stream of codes as it arrives, so that no map is ever held raw."""

    def __init__(self, codec: Codec, channels: int, spool: Spool, head: int = 0) -> None:
        """The first `head` codes end a page that began elsewhere, so they are only held."""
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
        """The head, the whole pages, and the codes after them."""
        return self._head, self._done, self._waiting

    def append(self, pages: Pages) -> None:
        """Add pages that were encoded elsewhere, where a page has just been filled."""
        if len(pages.sizes):
            self._done.append(replace(pages, words=self._spool.keep(np.asarray(pages.words))))

    def close(self) -> list[Pages]:
        if len(self._waiting):
            self.append(self._codec.encode(self._waiting))
            self._waiting = self._waiting[:0].copy()
        return self._done


def fixed_pages(headers: Array, body: Array, full_size: int, count: int) -> Pages:
    """Pages of `count` values with `headers` (P, n). A full one's body has `full_size` words."""
    pages = np.zeros((len(headers), 1 + headers.shape[1] + full_size), np.uint32)
    pages[:, 0] = np.minimum(count - PAGE_VALUES * np.arange(len(pages)), PAGE_VALUES) << 16
    pages[:, 1:-full_size] = headers
    missing = -len(body) % full_size
    pages[:, -full_size:] = np.pad(body, (0, missing)).reshape(-1, full_size)
    sizes = np.full(len(pages), pages.shape[1])
    sizes[-1] -= missing
    return Pages(pages.ravel()[: sizes.sum()], sizes)


def layer_words(runs: Sequence[Pages], codec: Codec) -> list[Words]:
    """A map as a lookup reads it: the page table, the pages, and the codec's constants."""
    sizes = np.concatenate([np.empty(0, np.int64), *(run.sizes for run in runs)])
    table = (offsets(sizes)[:-1] + len(sizes)).astype(np.uint32)
    return [table, *(run.words for run in runs), codec.constants]


def decode(words: Array, storage: Storage, indices: Array) -> Array:
    """The codes, uint16 (n, channels), of a map's values at `indices`."""
    codes = np.empty((len(indices), storage.channels), np.uint16)
    fixed = storage.codec != CODEC_LINES or None
    gather_codes(words, storage, indices, np.zeros(BLOCK_CACHE_SIZE, np.int64), fixed, codes)
    return codes
