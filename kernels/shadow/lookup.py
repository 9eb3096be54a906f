"""Visibility from a compressed shadow map, with automatic bias and percentage-closer filtering."""

import math

from ..bits import bit_length, real, word
from ..jit import Array, float64, helper, inlined
from ..lanes import parallel_kernel
from ..vector import (
    Vector,
    clamp,
    cross,
    dot,
    greater,
    length,
    lesser,
    moved,
    normalized,
    row,
    scaled,
)
from . import layout as at

# In texels.
NORMAL_OFFSET = 0.7
DEPTH_BIAS = 1.0
BLIND_BIAS = 2.5  # for each texel of the filter's reach, when no normal tells the slope
STEEPEST = 12.0

SHADE = 0.2  # previews show shadow this bright
PREVIEW_PCF = 3

Walk = tuple[int, int, int, int]  # node or -1 once A is the answer; level; A; B
_BLOCK = 4096


@inlined
def _vector(words: Array, first: int) -> Vector:
    return real(words, first) + 0.0, real(words, first + 1) + 0.0, real(words, first + 2) + 0.0


@inlined
def _row_times(words: Array, first: int, p: Vector) -> float:
    return dot(_vector(words, first), p) + real(words, first + 3)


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


@helper
def _descend(words: Array, nodes: int, walk: Walk, x: int, y: int, goal: int) -> Walk:
    node, level, a, b = walk
    while node >= 0 and level > goal:
        header, index = _half(words, nodes, node), node + 1
        size_a, size_b = header >> 12 & 3, header >> 14
        a = _value(words, nodes, index, size_a) if size_a else a
        b = _value(words, nodes, index + size_a, size_b) if size_b else b
        index, level = index + size_a + size_b, level - 1
        for _ in range((x >> level & 1) | (y >> level & 1) << 1):
            index, header = index + (at.CHILD_HALVES >> 2 * (header & 7) & 3), header >> 3
        kind = header & 7
        size = at.CHILD_HALVES >> 2 * kind & 3
        if kind == at.CHILD_NEAR:
            node -= _half(words, nodes, index)
        elif kind == at.CHILD_EARLY or kind == at.CHILD_FAR:
            node = _field(words, nodes, index, size)
        elif kind == at.CHILD_BITS:
            bit = (x & 1) | (y & 1) << 1 | (x & 2) << 1 | (y & 2) << 2
            node, a = -1, b if _half(words, nodes, index) >> bit & 1 else a
        else:
            node, a = -1, _value(words, nodes, index, size) if size else b if kind else a
    return node, level, a, b


@inlined
def _enter(words: Array, light: int, view: int, x: int, y: int) -> Walk:
    top_levels = word(words, light + at.LIGHT_TOP_LEVELS)
    level = word(words, light + at.LIGHT_HEIGHT) - top_levels
    cell = (y >> level << top_levels) + (x >> level)
    entry = word(words, light + word(words, view + at.VIEW_TOP) + cell)
    return (entry >> 1, level, 0, 0) if entry & 1 else (-1, level, entry >> 1, 0)


@inlined
def _plane(words: Array, light: int, value: int) -> Vector:
    if value & 1:
        return _vector(words, light + word(words, light + at.LIGHT_PLANES) + 3 * (value >> 1))
    return 0.0, 0.0, (value >> 1) * (1.0 / (1 << at.DEPTH_BITS))


@inlined
def _filter(
    words: Array, light: int, view: int, x: float, y: float, receiver: Vector, pcf: int, step: float
) -> float:
    """The lit share of pcf² taps on the plane `receiver`. They share the path to their ancestor."""
    last = word(words, light + at.LIGHT_RESOLUTION) - 1.0
    nodes, reach = light + word(words, light + at.LIGHT_NODES), 0.5 * (pcf - 1) * step
    if pcf == 1:
        column, line = int(lesser(x, last)), int(lesser(y, last))
        walk = _enter(words, light, view, column, line)
        value = _descend(words, nodes, walk, column, line, 0)[2] if walk[0] >= 0 else walk[2]
        return (
            1.0
            if dot(moved(receiver, _plane(words, light, value), -1.0), (x, y, 1.0)) >= 0
            else 0.0
        )
    left, right = int(clamp(x - reach, 0.0, last)), int(clamp(x + reach, 0.0, last))
    low, high = int(clamp(y - reach, 0.0, last)), int(clamp(y + reach, 0.0, last))
    shared = bit_length((left ^ right) | (low ^ high))
    walk = _enter(words, light, view, left, low)
    joined = shared <= walk[1]
    if joined:
        walk = _descend(words, nodes, walk, left, low, max(shared, 3))
        if walk[0] < 0:
            lead = moved(receiver, _plane(words, light, walk[2]), -1.0)
            margin = dot(lead, (x, y, 1.0))
            if abs(margin) >= reach * (abs(lead[0]) + abs(lead[1])):
                return 1.0 if margin >= 0 else 0.0
    lit = 0
    for j in range(pcf):
        for i in range(pcf):
            tap = x - reach + i * step, y - reach + j * step, 1.0
            column, line = int(clamp(tap[0], 0.0, last)), int(clamp(tap[1], 0.0, last))
            start = walk if joined else _enter(words, light, view, column, line)
            value = _descend(words, nodes, start, column, line, 0)[2]
            lit += dot(receiver, tap) >= dot(_plane(words, light, value), tap)
    return lit / pcf**2


@inlined
def _sample_visibility(
    words: Array, light: int, view: int, point: Vector, normal: Vector, pcf: int, step: float
) -> float:
    """For one position of the light, whose faces start at `view`."""
    eye = view + at.VIEW_EYE
    toward = moved(_vector(words, eye), point, -real(words, eye + 3))
    distance, blind = length(toward), dot(normal, normal) == 0
    cone = light + at.LIGHT_CONE
    if (
        dot(normal, toward) < 0
        or -dot(toward, _vector(words, cone)) < real(words, cone + 3) * distance
    ):
        return 0.0
    reach, resolution = 1 + 0.25 * (pcf - 1) * step, word(words, light + at.LIGHT_RESOLUTION)
    texel = real(words, view + at.VIEW_TEXEL)
    width = texel * distance if real(words, eye + 3) else texel + 0.0
    p = moved(point, normal, NORMAL_OFFSET * reach * width)
    for _ in range(word(words, light + at.LIGHT_FACES)):
        w = _row_times(words, view + 12, p)
        over_w = 1.0 / w
        x, y = _row_times(words, view, p) * over_w, _row_times(words, view + 4, p) * over_w
        if w > 0 and 0 <= x <= resolution and 0 <= y <= resolution:
            nearness = greater(_row_times(words, view + 8, p) * over_w, 0.0)
            unit = texel * (length(_vector(words, view + 8)) + nearness * real(words, eye + 3))
            slope_x = slope_y = 0.0
            if pcf > 1 and not blind:
                forward = _vector(words, view + 12)
                along_x = moved(_vector(words, view), forward, -x)
                along_y = moved(_vector(words, view + 4), forward, -y)
                along_depth = moved(_vector(words, view + 8), forward, -nearness)
                facing = scaled(normal, 1.0 / dot(cross(along_x, along_y), normal))
                limit = STEEPEST * unit
                slope_x = clamp(dot(cross(along_depth, along_y), facing), -limit, limit)
                slope_y = clamp(dot(cross(along_x, along_depth), facing), -limit, limit)
            nearness += unit * (BLIND_BIAS * reach if blind else DEPTH_BIAS)
            receiver = slope_x, slope_y, nearness - slope_x * x - slope_y * y
            return _filter(words, light, view, x, y, receiver, pcf, step)
        view += at.VIEW_SIZE
    return 1.0


@parallel_kernel
def look_up(
    lane: int,
    lanes: int,
    words: Array,
    light_index: int,
    frame: int,
    pcf: int,
    points: Array,
    normals: Array,
    lods: Array,
    out: Array,
) -> None:
    """Visibility (N,) of world points. Taps lie 2^lod texels apart; a normal may be zero."""
    for first in range(lane * _BLOCK, len(out), lanes * _BLOCK):
        light = word(words, 1 + light_index)
        samples = word(words, light + at.LIGHT_SAMPLES)
        stride = word(words, light + at.LIGHT_FACES) * at.VIEW_SIZE
        first_view = light + at.LIGHT_VIEWS + frame * samples * stride
        for i in range(first, min(first + _BLOCK, len(out))):
            step = math.pow(2.0, lesser(float64(lods[i]), 20.0)) if lods[i] > 0 else 1.0
            point, normal, lit = row(points, i), normalized(row(normals, i)), 0.0
            for sample in range(samples):
                view = first_view + sample * stride
                lit += _sample_visibility(words, light, view, point, normal, pcf, step)
            out[i] = lit / samples if samples > 1 else lit
