"""Work on all cores, in numba's own pool. Every lane has ended by the time that a call returns.

A `prange` loop has numba compile its body four times over. So there is just one, which calls
back, and each lane then runs an ordinary kernel without the interpreter's lock.
"""

import ctypes
from collections.abc import Callable, Sequence
from functools import partial, wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

import numba

from .jit import compiled, inlined, kernel

Arguments = ParamSpec("Arguments")
Item = TypeVar("Item")
Result = TypeVar("Result")

BLOCK = 1024  # small items go to the lanes in runs of this many
_current: list[Callable[[int], None]] = []
# There is just one, as a callback keeps all that it refers to until the garbage collector runs.
_callback = ctypes.CFUNCTYPE(None, ctypes.c_int64)(lambda lane: _current[0](lane))
_pool = [True]  # taken while it is in use, as some of numba's pools cannot nest


def lane_count() -> int:
    return int(numba.get_num_threads())


@inlined
def next_in_lane(index: int, lanes: int) -> int:
    """The item after `index`, for a lane that starts at `lane * BLOCK`."""
    return index + 1 if (index + 1) & (BLOCK - 1) else index + 1 + (lanes - 1) * BLOCK


@partial(compiled, parallel=True)
def _fan_out(callback: Any, lanes: int) -> None:
    for lane in numba.prange(lanes):
        callback(lane)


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
        lanes = min(lane_count(), len(items))
        _current[:] = [work]
        _fan_out(_callback, lanes) if lanes > 1 else work(0)
        if failures:
            raise failures[0]
        return results
    finally:
        _current.clear()
        _pool.append(token)


def parallel_kernel(
    function: Callable[Concatenate[int, int, Arguments], None],
) -> Callable[Arguments, None]:
    """A kernel whose first two parameters, its lane and their number, are given for it."""
    one_lane: Any = kernel(function)

    @wraps(function)
    def all_lanes(*arguments: Arguments.args, **_: Arguments.kwargs) -> None:
        lanes = lane_count()
        if not one_lane.overloads:  # the pool's stacks may be too small for the compiler
            one_lane.compile(tuple(map(numba.typeof, (0, lanes, *arguments))))
        in_parallel(lambda lane: one_lane(lane, lanes, *arguments), range(lanes))

    return all_lanes
