"""Running a kernel on all cores, in numba's own pool. All threads have ended when a call returns.

A `prange` loop makes numba compile its body four times over. So there is just one such loop, which
calls back into Python, and each thread then runs an ordinary kernel without the interpreter's lock.
"""

import ctypes
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial, wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

import numba

from .jit import compiled, inlined, kernel

Arguments = ParamSpec("Arguments")
Item = TypeVar("Item")
Result = TypeVar("Result")

BLOCK = 1024  # small items go to the threads in runs of this many
APART = 16  # spare integers after each thread's state, so that no two share a cache line
_current: list[Callable[[int], None]] = []
# There is just one, as a callback keeps all that it refers to until the garbage collector runs.
_callback = ctypes.CFUNCTYPE(None, ctypes.c_int64)(lambda thread: _current[0](thread))
_pool = [True]  # taken while it is in use, as some of numba's pools cannot nest

if sys.platform == "win32":
    # numba would take Blender's TBB and shut it down at exit, where Blender still needs it.
    numba.config.THREADING_LAYER_PRIORITY = ["omp", "workqueue", "tbb"]


def thread_count() -> int:
    return int(numba.get_num_threads())


@inlined
def next_for_thread(index: int, threads: int) -> int:
    """The item after `index`, for a thread that starts at `thread * BLOCK`."""
    return index + 1 if (index + 1) & (BLOCK - 1) else index + 1 + (threads - 1) * BLOCK


@partial(compiled, parallel=True)
def _fan_out(callback: Any, threads: int) -> None:
    for thread in numba.prange(threads):
        callback(thread)


@contextmanager
def _interrupts_kept(failures: list[BaseException]) -> Iterator[None]:
    """Python raises Ctrl-C wherever it next runs. If that is a callback's first line, which no
    `try` can cover, ctypes hands the exception to this hook and carries on.
    """
    previous = sys.unraisablehook

    def keep(lost: Any) -> None:
        is_interrupt = isinstance(lost.exc_value, KeyboardInterrupt)
        failures.append(lost.exc_value) if is_interrupt else previous(lost)

    sys.unraisablehook = keep
    try:
        yield
    finally:
        sys.unraisablehook = previous


def in_parallel(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Like `map`. Inside another such call, the items run one after the other."""
    results: list[Any] = [None] * len(items)
    failures: list[BaseException] = []
    waiting = iter(range(len(items)))

    def work(_: int) -> None:
        try:
            for index in waiting:
                if not failures:
                    results[index] = function(items[index])
        except BaseException as error:  # ctypes would print it and carry on
            failures.append(error)

    try:
        token = _pool.pop()
    except IndexError:
        return list(map(function, items))
    try:
        threads = min(thread_count(), len(items))
        _current[:] = [work]
        if threads > 1:
            with _interrupts_kept(failures):
                _fan_out(_callback, threads)
        else:
            work(0)
        if failures:
            raise failures[0]
        return results
    finally:
        _current.clear()
        _pool.append(token)


def parallel_kernel(
    function: Callable[Concatenate[int, int, Arguments], None],
) -> Callable[Arguments, None]:
    """A kernel that runs once on each thread.

    Its first two parameters are its thread's index and the number of threads. Callers leave them
    out.
    """
    one_thread: Any = kernel(function)

    @wraps(function)
    def all_threads(*arguments: Arguments.args, **_: Arguments.kwargs) -> None:
        threads = thread_count()
        if not one_thread.overloads:  # the pool's stacks may be too small for the compiler
            one_thread.compile(tuple(map(numba.typeof, (0, threads, *arguments))))
        in_parallel(lambda thread: one_thread(thread, threads, *arguments), range(threads))

    return all_threads
