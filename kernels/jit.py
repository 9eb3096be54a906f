"""The decorators that turn functions into cached machine code."""

import gc
import hashlib
import inspect
import logging
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable

from . import cache_folder

Array = np.ndarray[Any, Any]
Function = TypeVar("Function", bound=Callable[..., Any])

# Casts, typed as what they are inside a kernel.
int64: Callable[[Any], int] = np.int64  # type: ignore[assignment]
uint64: Callable[[Any], int] = np.uint64  # type: ignore[assignment]
int32: Callable[[Any], int] = np.int32  # type: ignore[assignment]
float32: Callable[[Any], float] = np.float32  # type: ignore[assignment]
float64: Callable[[Any], float] = np.float64  # type: ignore[assignment]

_RELATIVE_IMPORT = re.compile(r"^from (\.+)([\w.]*) import \(?\s*(\w+)", re.MULTILINE)
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


@cache
def source_digest(path: Path) -> str:
    """Hash of a module and all it imports: numba's own cache misses edits in other files."""
    source = path.read_text(encoding="utf-8")
    digest = hashlib.sha256(source.encode())
    for dots, module, first_name in _RELATIVE_IMPORT.findall(source):
        base = path.parents[len(dots) - 1].joinpath(*module.split("."))
        imported = (base / first_name if base.is_dir() else base).with_suffix(".py")
        digest.update(source_digest(imported).encode())
    return digest.hexdigest()[:16]


class _Compiling(event.Listener):
    """Says once what the wait is for, and pauses the garbage collector, which lengthens it."""

    is_announced = False
    _outermost: Any = None

    def on_start(self, started: Any) -> None:
        function = getattr(started.data["dispatcher"], "py_func", None)
        if not getattr(function, "__module__", "").startswith(f"{__package__}."):
            return
        if not self.is_announced:
            self.is_announced = True
            logging.getLogger("dagtex").info("compiling for this machine; later runs skip this")
        if gc.isenabled():
            self._outermost = started.data
            gc.disable()

    def on_end(self, ended: Any) -> None:
        if ended.data is self._outermost:
            self._outermost = None
            gc.enable()


event.register("numba:compile", _Compiling())


def compiled(function: Function, **options: Any) -> Function:
    folder = cache_folder.writable() / "kernels" / source_digest(Path(inspect.getfile(function)))
    # numba reads the folder once, here, so other users of numba never see the change.
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **_OPTIONS, **options)(function))
    finally:
        numba.config.CACHE_DIR = previous


def helper(function: Function) -> Function:
    """A function for kernels alone. It cannot allocate, so it counts no references."""
    return cast(Function, register_jitable(_nrt=False, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A helper that is small or hot enough to be copied into each caller."""
    return cast(Function, register_jitable(_nrt=False, forceinline=True, **_OPTIONS)(function))


def kernel(function: Function) -> Function:
    """An entry point that fills arrays which its caller allocates."""
    return compiled(function, _nrt=False)
