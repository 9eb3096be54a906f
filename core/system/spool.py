"""Keeping a large job's finished words on disk, so that its memory does not grow with them."""

import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO

import numpy as np

from ...kernels import cache_folder
from ..model.arrays import Array
from ..model.errors import DagTexError

MOST_IN_MEMORY = 1 << 27  # bytes; a larger buffer is mapped from a file
_WORDS_AT_ONCE = 1 << 22


@dataclass(frozen=True)
class Spooled:
    """Some words in a temporary file: `count` of them, from the byte `start`."""

    file: IO[bytes]
    start: int
    count: int

    def __len__(self) -> int:
        return self.count

    def read(self) -> Array:
        self.file.seek(self.start)
        return np.frombuffer(self.file.read(4 * self.count), np.uint32)


Words = Array | Spooled


@contextmanager
def _on_disk() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise DagTexError(
            f"cannot write to {cache_folder.writable()}: {error.strerror}; free some space there, "
            "or name another folder in DAGTEX_CACHE"
        ) from error


def _nameless_file() -> IO[bytes]:
    # The system's temporary folder is often memory.
    return tempfile.TemporaryFile(dir=cache_folder.writable())


class Spool:
    """Holds words in memory up to `MOST_IN_MEMORY` bytes in all, and any more in a
    temporary file.
    """

    def __init__(self) -> None:
        self._bytes = 0
        self._file: IO[bytes] | None = None

    def keep(self, words: Array) -> Words:
        self._bytes += words.nbytes
        if self._bytes <= MOST_IN_MEMORY:
            return words
        with _on_disk():
            self._file = self._file or _nameless_file()
            start = self._file.seek(0, 2)
            self._file.write(words.data)
            self._file.flush()
        return Spooled(self._file, start, len(words))


def joined(parts: Sequence[Words]) -> Array:
    """The parts as one uint32 array, which is mapped from a temporary file if it is large."""
    arrays = (part.read() if isinstance(part, Spooled) else part for part in parts)
    if 4 * sum(map(len, parts)) <= MOST_IN_MEMORY:
        return np.concatenate([np.empty(0, np.uint32), *arrays])
    with _on_disk(), _nameless_file() as file:
        for array in arrays:
            file.write(np.ascontiguousarray(array).data)
        file.flush()
        return _map(file, 0, file.tell() // 4)


def mapped(file: IO[bytes], start: int, count: int) -> Array:
    """Map `count` words from the byte `start` of a file, which may still be replaced or deleted.

    Windows allows neither while a file is mapped, so there a temporary copy is.
    """
    if os.name != "nt":
        return _map(file, start, count)
    firsts = range(0, count, _WORDS_AT_ONCE)
    return joined([Spooled(file, start + 4 * n, min(count - n, _WORDS_AT_ONCE)) for n in firsts])


def _map(file: IO[bytes], start: int, count: int) -> Array:
    # Copy-on-write, since numba would compile every kernel again for a read-only array.
    return np.asarray(np.memmap(file, np.uint32, "c", start, (count,)))
