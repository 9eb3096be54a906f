"""The decorators that turn functions into cached machine code."""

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
from numba.extending import register_jitable

from . import cache_folder

Array = np.ndarray[Any, Any]
Function = TypeVar("Function", bound=Callable[..., Any])

prange: Callable[[int], range] = numba.prange
# Casts, typed as what they are inside a kernel.
int64: Callable[[Any], int] = np.int64  # type: ignore[assignment]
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


@cache
def _announce_compilation() -> None:
    logging.getLogger("dagtex").info("compiling kernels for this machine; later runs skip this")


def _compile(function: Function, **options: Any) -> Function:
    folder = cache_folder.writable() / "kernels" / source_digest(Path(inspect.getfile(function)))
    if not folder.exists():
        _announce_compilation()
    # numba reads the folder once, here, so other users of numba never see the change.
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS, **options)(function))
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
    return _compile(function, _nrt=False)


def parallel_kernel(function: Function) -> Function:
    """An entry point whose `prange` loop runs on all cores."""
    only_prange = dict.fromkeys(
        ("comprehension", "reduction", "inplace_binop", "setitem", "numpy", "stencil", "fusion"),
        False,
    )
    return _compile(function, parallel={**only_prange, "prange": True})


def lane_count() -> int:
    """How many strided lanes a parallel kernel should split uneven work into."""
    return int(numba.get_num_threads())
