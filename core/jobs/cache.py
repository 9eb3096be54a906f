"""Finished chunks on disk, named by the hash of their inputs. Losing one only costs time."""

import json
import math
import os
import secrets
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import count, islice
from pathlib import Path

import numpy as np

from ...kernels import cache_folder
from ..model.arrays import Array
from ..model.digest import code_digest, digest
from ..model.progress import log

Arrays = Sequence[Array]
_KEPT_SHARE = 0.8  # of the limit, after a trim


def chunk_folder() -> Path:
    return cache_folder.writable() / "chunks"


def _entries() -> list[tuple[float, int, Path]]:
    """Each file's last use, size and path, the oldest first."""
    entries = []
    for path in chunk_folder().glob("*.chunk"):
        with suppress(OSError):  # another job may be trimming too
            status = path.stat()
            entries.append((status.st_mtime, status.st_size, path))
    return sorted(entries)


def cache_bytes() -> int:
    return sum(size for _, size, _ in _entries())


def _trim(most: float) -> int:
    """Remove the oldest files down to `most` bytes. Returns the bytes that are left."""
    entries = _entries()
    total = sum(size for _, size, _ in entries)
    for _, size, path in entries:
        if total > most or not most:
            with suppress(OSError):
                path.unlink()
                total -= size
    return total


def clear_cache() -> None:
    """Forget every finished chunk. Compiled kernels stay."""
    _trim(0)


def _packed(arrays: Arrays) -> bytearray:
    """A JSON line of types and shapes, the arrays, and a CRC.

    NumPy's own format takes ten times as long to load.
    """
    data = bytearray(json.dumps([(a.dtype.str, a.shape) for a in arrays]).encode() + b"\n")
    for array in arrays:
        data += bytes(-len(data) % 8)
        data += array.tobytes()
    data += zlib.crc32(data).to_bytes(4)
    return data


def _unpacked(data: bytearray) -> Arrays:
    start, arrays = data.index(b"\n") + 1, []
    for kind, shape in json.loads(data[:start]):
        start += -start % 8
        arrays.append(np.frombuffer(data, kind, math.prod(shape), start).reshape(shape))
        start += arrays[-1].nbytes
    return arrays


class ChunkCache:
    """Keeps up to `gigabytes`, dropping the least recently used. A key of None is never kept."""

    def __init__(self, gigabytes: float) -> None:
        self._limit = gigabytes * 1e9
        self._size: int | None = None

    @property
    def is_on(self) -> bool:
        return self._limit > 0

    def _path(self, key: str) -> Path:
        return chunk_folder() / f"{digest(code_digest(), key)}.chunk"

    def get(self, key: str | None) -> Arrays | None:
        if key is None:
            return None
        try:
            data = (path := self._path(key)).read_bytes()
            os.utime(path)
        except OSError:
            return None
        if len(data) <= 4 or zlib.crc32(memoryview(data)[:-4]).to_bytes(4) != data[-4:]:
            return None
        return _unpacked(bytearray(data))

    def put(self, key: str | None, arrays: Arrays) -> None:
        if key is None or sum(array.nbytes for array in arrays) >= _KEPT_SHARE * self._limit:
            return
        data = _packed(arrays)
        self._size = (cache_bytes() if self._size is None else self._size) + len(data)
        if self._size > self._limit:
            self._size = _trim(max(_KEPT_SHARE * self._limit - len(data), 0)) + len(data)
        unfinished = chunk_folder() / f"{secrets.token_hex(8)}.chunk"
        try:
            unfinished.parent.mkdir(exist_ok=True)
            unfinished.write_bytes(data)
            unfinished.replace(self._path(key))
        except OSError as error:
            log.warning(f"cannot write to {chunk_folder()} ({error.strerror}), so nothing is kept")
            self._limit = 0
            with suppress(OSError):
                unfinished.unlink()

    def sequence(self, key: str | None, make: Callable[[], Iterable[Arrays]]) -> Iterator[Arrays]:
        """The items that `make()` yields, from the cache for as long as it has them.

        Each is stored with a flag that says whether it is the last.
        """
        if key is None:
            yield from make()
            return
        for index in count():
            found = self.get(f"{key}/{index}")
            if found is None:
                break
            yield found[1:]
            if found[0]:
                return
        items = islice(make(), index, None)
        item = next(items, None)
        while item is not None:
            following = next(items, None)
            self.put(f"{key}/{index}", (np.array(following is None), *item))
            yield item
            item, index = following, index + 1
