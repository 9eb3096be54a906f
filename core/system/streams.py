"""Redirecting what C code prints, which Python's own streams never see."""

import ctypes
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress


def _flush() -> None:
    for stream in filter(None, (sys.stdout, sys.stderr)):
        stream.flush()
    with suppress(OSError, TypeError):  # Windows has no C library by this name
        ctypes.CDLL(None).fflush(None)


@contextmanager
def redirected(descriptors: Sequence[int], target: int) -> Iterator[None]:
    _flush()
    kept = {descriptor: os.dup(descriptor) for descriptor in descriptors}
    try:
        for descriptor in descriptors:
            os.dup2(target, descriptor)
        yield
    finally:
        _flush()
        for descriptor, original in kept.items():
            os.dup2(original, descriptor)
            os.close(original)
