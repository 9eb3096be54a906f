"""The usual case of the nearest filter: a voxel that exists, and mostly just one root.

Neighbouring pixels share their root, much of their path and often their leaf, so all are kept.
"""

import math

from ..bits import bit_length, word
from ..dag.cursor import ABSENT, CURSOR_SIZE, index_in_leaf, leaf_at, seek
from ..dag.nodes import LEAF_LEVEL
from ..jit import Array, inlined, int64, uint64
from ..vector import Vector, dot, greater, lesser, subtract
from ..voxel.sides import BLEND_BAND
from . import records as at
from .taps import FAINT, MAX_TAPS, Taps, best_roots, enter, root_score, roots_of

# A root, the query that chose it, and the squared distance within which another normal would too.
Choice = tuple[int, int, int, Vector, float]
Voxel = tuple[int, int, int]
NO_CHOICE: Choice = (-1, -1, -1, (0.0, 0.0, 0.0), -1.0)
_LEAVES, _CURSORS = 2048, 32
_KEY, _ROOT, _OWN, _MASK, _FIRST, _STATE, _LEAF_SIZE = range(7)
LEAF_CACHE_SIZE = _LEAVES * _LEAF_SIZE + _CURSORS * CURSOR_SIZE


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
def _index(words: Array, cache: Array, root: int, height: int, voxel: Voxel, level: int) -> int:
    """Of the cell of `level` that holds a voxel, or ABSENT."""
    (x, y, z), goal = voxel, max(level, LEAF_LEVEL)
    i, j, k = x >> goal, y >> goal, z >> goal
    key = ((goal << 16 | i) << 16 | j) << 16 | k
    leaf = cache[
        uint64((i + 67 * j + 1237 * k + 5 * root + 601 * goal & _LEAVES - 1) * _LEAF_SIZE) :
    ]
    if leaf[_KEY] != key or leaf[_ROOT] != root:
        cursor = cache[uint64(_LEAVES * _LEAF_SIZE + (root >> 1 & _CURSORS - 1) * CURSOR_SIZE) :]
        enter(words, cursor, root, height)
        own = seek(words, cursor, i, j, k, goal)
        if own == ABSENT:
            return own
        leaf[_KEY], leaf[_ROOT], leaf[_OWN] = key, root, own
        if goal == LEAF_LEVEL:
            leaf[_MASK], leaf[_FIRST], leaf[_STATE] = leaf_at(words, cursor)
    if level >= LEAF_LEVEL:
        return leaf[_OWN]
    index = index_in_leaf(words, leaf[_MASK], leaf[_STATE], x, y, z, level)
    return leaf[_FIRST] + index if index != ABSENT else ABSENT


@inlined
def nearest_taps(
    words: Array, taps: Taps, cache: Array, choice: Choice, p: Vector, footprint: float
) -> tuple[int, float]:
    """Their number, 0 off the surface, and weight. `footprint` is the pixel's squared width."""
    root, record, part, normal, reach = choice
    height, count, total = word(words, record + at.OBJECT_HEIGHT), int64(0), 0.0
    level = min(bit_length(int64(lesser(footprint, 1e15))) >> 1, height * word(words, at.MIPS))
    voxel = x, y, z = math.floor(p[0]), math.floor(p[1]), math.floor(p[2])
    if (x | y | z) >> height:
        return count, total
    end, least = root + 1, 0.0
    if reach < 0:
        least = root_score(words, root, part, normal) - BLEND_BAND
        root, end = roots_of(words, record)
    while root < end:
        weight = root_score(words, root, part, normal) - least if reach < 0 else 1.0
        if weight > 0:
            index = _index(words, cache, root, height, voxel, level)
            if index != ABSENT and count < MAX_TAPS:
                taps.indices[uint64(count)], taps.weights[uint64(count)] = index, weight
                count, total = count + 1, total + weight
        root += at.ROOT_SIZE
    return count * (total > FAINT * BLEND_BAND), total
