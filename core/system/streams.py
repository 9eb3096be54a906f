"""Redirecting what C code prints, which Python's own streams never see."""

import ctypes
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

_NAMES = {1: "stdout", 2: "stderr"}


def _flush() -> None:
    for stream in filter(None, (sys.stdout, sys.stderr)):
        stream.flush()
    ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)


def redirect(descriptor: int, target: int) -> None:
    """Send standard output (1) or error (2) to the open file `target`, from C and from Python.

    Python's stream is replaced too: that of a Windows console cannot write to anything else.
    """
    _flush()
    os.dup2(target, descriptor)
    stream = os.fdopen(descriptor, "w", 1, "utf-8", "backslashreplace", closefd=False)
    setattr(sys, _NAMES[descriptor], stream)


@contextmanager
def redirected(descriptors: Sequence[int], target: int) -> Iterator[None]:
    kept = [(each, os.dup(each), getattr(sys, _NAMES[each])) for each in descriptors]
    try:
        for descriptor in descriptors:
            redirect(descriptor, target)
        yield
    finally:
        _flush()
        for descriptor, original, stream in kept:
            os.dup2(original, descriptor)
            os.close(original)
            setattr(sys, _NAMES[descriptor], stream)
