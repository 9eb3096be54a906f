"""The range of nearness in each square of a shadow map."""

import math

from ..jit import Array, int64
from ..threads import parallel_kernel
from ..vector import greater, lesser
from .casters import extremes
from .walk import descend, enter, plane_of

MIXED = -1


@parallel_kernel
def bound_squares(
    thread: int, threads: int, words: Array, light: int, view: int, level: int, out: Array
) -> None:
    """`out` (rows, columns, 3): the least and the most, and the one value there or MIXED."""
    for row in range(thread, out.shape[0], threads):
        for column in range(out.shape[1]):
            least, most, only, texel = math.inf, -math.inf, int64(0), 0
            while texel < 1 << 2 * level:  # along Morton's curve, a leaf at a time
                x, y = column << level, row << level
                for bit in range(level):
                    x, y = x | (texel >> 2 * bit & 1) << bit, y | (texel >> 2 * bit + 1 & 1) << bit
                start = enter(words, light, view, x, y)
                _, leaf_level, value, _ = descend(words, light, view, start, x, y, 0)
                side = 1 << min(leaf_level, level)
                plane = plane_of(words, light, view, value)
                low, high = extremes(plane, x + 0.0, y + 0.0, x + side + 0.0, y + side + 0.0)
                least, most = lesser(least, low), greater(most, high)
                only = value if texel == 0 or value == only else MIXED
                texel += side * side
            out[row, column, 0], out[row, column, 1], out[row, column, 2] = least, most, only
