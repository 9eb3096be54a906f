"""From a texel of one map to the plane that it stores."""

from ..bits import real, word
from ..jit import Array, helper, inlined
from ..vector import Vector, dot
from . import records as at

Walk = tuple[int, int, int, int]  # node or -1 once A is the answer; level; A; B


@inlined
def vector_at(words: Array, first: int) -> Vector:
    return real(words, first) + 0.0, real(words, first + 1) + 0.0, real(words, first + 2) + 0.0


@inlined
def _half(words: Array, nodes: int, index: int) -> int:
    return word(words, nodes + (index >> 1)) >> ((index & 1) << 4) & 0xFFFF


@inlined
def _field(words: Array, nodes: int, index: int, size: int) -> int:
    return _half(words, nodes, index) | (_half(words, nodes, index + 1) << 16 if size == 2 else 0)


@inlined
def _value(words: Array, nodes: int, index: int, size: int) -> int:
    data = _field(words, nodes, index, size)
    return data << at.SHORT_SHIFT if size == 1 and not data & 1 else data


@inlined
def enter(words: Array, light: int, view: int, x: int, y: int) -> Walk:
    top_levels = word(words, light + at.LIGHT_TOP_LEVELS)
    level = word(words, light + at.LIGHT_HEIGHT) - top_levels
    cell = (y >> level << top_levels) + (x >> level)
    entry = word(words, light + word(words, view + at.VIEW_TOP) + cell)
    return (entry >> 1, level, 0, 0) if entry & 1 else (-1, level, entry >> 1, 0)


@helper
def descend(words: Array, light: int, view: int, walk: Walk, x: int, y: int, goal: int) -> Walk:
    """Down to the level `goal`. A walk that ends holds for the whole square of its level."""
    node, level, a, b = walk
    nodes = light + word(words, light + at.LIGHT_NODES)
    while node >= 0 and level > goal:
        header, index = _half(words, nodes, node), node + 1
        size_a, size_b = header >> 12 & 3, header >> 14
        if size_a == at.FORK:
            child = word(words, view + at.VIEW_LAYER) >> 2 * size_b & 3
        else:
            a = _value(words, nodes, index, size_a) if size_a else a
            b = _value(words, nodes, index + size_a, size_b) if size_b else b
            index, level = index + size_a + size_b, level - 1
            child = (x >> level & 1) | (y >> level & 1) << 1
        for earlier in range(3):  # without branches, as no predictor can guess a texel's path
            size = at.CHILD_HALVES >> 2 * (header >> 3 * earlier & 7) & 3
            index += size * (earlier < child)
        kind = header >> 3 * child & 7
        size = at.CHILD_HALVES >> 2 * kind & 3
        if kind == at.CHILD_NEAR:
            node -= _half(words, nodes, index)
        elif kind == at.CHILD_EARLY or kind == at.CHILD_FAR:
            node = _field(words, nodes, index, size)
        elif kind == at.CHILD_BITS:
            bit = (x & 1) | (y & 1) << 1 | (x & 2) << 1 | (y & 2) << 2
            node, level, a = -1, 0, b if _half(words, nodes, index) >> bit & 1 else a
        else:
            node, a = -1, _value(words, nodes, index, size) if size else b if kind else a
    return node, level, a, b


@inlined
def plane_of(words: Array, light: int, view: int, value: int) -> Vector:
    """Times (x, y, 1), it is the stored nearness."""
    if not value & 1:
        return 0.0, 0.0, (value >> 1) * (1.0 / (1 << at.DEPTH_BITS))
    stored = vector_at(words, light + word(words, light + at.LIGHT_PLANES) + 3 * (value >> 1))
    rows = view + at.VIEW_PLANES
    scale = 1.0 / _row_times(words, rows + 12, stored)
    return (
        _row_times(words, rows, stored) * scale,
        _row_times(words, rows + 4, stored) * scale,
        _row_times(words, rows + 8, stored) * scale,
    )


@inlined
def _row_times(words: Array, first: int, p: Vector) -> float:
    return dot(vector_at(words, first), p) + real(words, first + 3)
