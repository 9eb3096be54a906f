"""The usual case of the nearest filter: one root, and a voxel that exists.

Neighbouring pixels mostly share their root and their leaf, so both are remembered.
"""

import math

from ..bits import bit_length, word
from ..dag.cursor import ABSENT, index_in_leaf, leaf_at, seek
from ..dag.nodes import LEAF_LEVEL
from ..jit import Array, inlined, int64, uint64
from ..vector import Vector, dot, greater, lesser, subtract
from ..voxel.sides import BLEND_BAND
from . import layout as at
from .taps import Taps, best_roots, enter

# A root, the query that chose it, and the squared distance within which another normal would too.
Choice = tuple[int, int, int, Vector, float]
NO_CHOICE: Choice = (-1, -1, -1, (0.0, 0.0, 0.0), -1.0)
_LEAVES = 512
_KEY, _ROOT, _OWN, _MASK, _FIRST, _STATE, _LEAF_SIZE = range(7)
LEAF_CACHE_SIZE = _LEAVES * _LEAF_SIZE


@inlined
def chosen_root(words: Array, last: Choice, record: int, part: int, normal: Vector) -> Choice:
    """Its reach is negative if several roots blend."""
    turn = subtract(normal, last[3])
    if record == last[1] and part == last[2] and dot(turn, turn) < last[4]:
        return last
    root, best, second = best_roots(words, record, part, normal)
    reach = 0.49 * (best - greater(second, -9.0) - BLEND_BAND)  # two scores move, on unit axes
    return root, record, part, normal, reach * abs(reach)


@inlined
def nearest_index(
    words: Array, taps: Taps, leaves: Array, choice: Choice, p: Vector, footprint: float
) -> int:
    """`footprint` is the squared width of the pixel. Returns ABSENT where there is no cell."""
    root, height = choice[0], word(words, choice[1] + at.OBJECT_HEIGHT)
    level = min(bit_length(int64(lesser(footprint, 1e15))) >> 1, height * word(words, at.MIPS))
    x, y, z = math.floor(p[0]), math.floor(p[1]), math.floor(p[2])
    if choice[4] < 0 or (x | y | z) >> height:
        return ABSENT
    goal = max(level, LEAF_LEVEL)
    i, j, k = x >> goal, y >> goal, z >> goal
    key = ((goal << 16 | i) << 16 | j) << 16 | k
    leaf = leaves[uint64((i + 19 * j + 109 * k & _LEAVES - 1) * _LEAF_SIZE) :]
    if leaf[_KEY] != key or leaf[_ROOT] != root:
        enter(words, taps, root, height)
        own = seek(words, taps.cursor, i, j, k, goal)
        if own == ABSENT or goal > LEAF_LEVEL:
            return own
        leaf[_KEY], leaf[_ROOT], leaf[_OWN] = key, root, own
        leaf[_MASK], leaf[_FIRST], leaf[_STATE] = leaf_at(words, taps.cursor)
    if level == LEAF_LEVEL:
        return leaf[_OWN]
    index = index_in_leaf(words, leaf[_MASK], leaf[_STATE], x, y, z, level)
    return leaf[_FIRST] + index if index != ABSENT else ABSENT
