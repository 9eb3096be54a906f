"""A shadow map as squares of 8×8 blocks, for a tree that is shallower than its hierarchy."""

from ..bits import word
from ..jit import Array, helper, int64
from ..threads import parallel_kernel
from . import records as at
from .bounds import MIXED
from .walk import descend, enter

_TAKEN = -2


@helper
def _commonest(values: Array) -> int:
    best, most = int64(0), 0
    for first in range(64):
        if values[first] >= 0 and 64 - first > most:
            count = 0
            for other in range(first, 64):
                count += values[other] == values[first]
            if count > most:
                best, most = values[first], count
    return best


@parallel_kernel
def split_squares(
    thread: int,
    threads: int,
    words: Array,
    light: int,
    view: int,
    level: int,
    squares: Array,
    scratch: Array,
    out: Array,
) -> None:
    """Blocks are of `level`. `squares` (N, 3) has x and y in texels, and a mask of blocks to skip.

    `out` (N, 3) gets a mask of the blocks that have the commonest value throughout, that value, and
    the one value of all the others or MIXED. `scratch` is (threads, 64).
    """
    values, last = scratch[thread], word(words, light + at.LIGHT_RESOLUTION) - 1
    for index in range(thread, len(squares), threads):
        left, low, taken = squares[index]
        for block in range(64):
            x, y = min(left + (block % 8 << level), last), min(low + (block // 8 << level), last)
            walk = descend(words, light, view, enter(words, light, view, x, y), x, y, level)
            is_even = walk[0] < 0 and walk[1] >= level
            values[block] = _TAKEN if taken >> block & 1 else walk[2] if is_even else MIXED
        commonest, mask, others = _commonest(values), 0, _TAKEN
        for block in range(64):
            if values[block] == commonest:
                mask |= 1 << block
            elif values[block] != _TAKEN:
                others = values[block] if others in (_TAKEN, values[block]) else MIXED
        out[index, 0], out[index, 1] = mask, commonest
        out[index, 2] = commonest if others == _TAKEN else others
