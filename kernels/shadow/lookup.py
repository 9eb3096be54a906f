"""Visibility from a compressed shadow map, with automatic bias and percentage-closer filtering."""

import math
from typing import NamedTuple

from ..bits import bit_length, bits_to_float, real, word
from ..jit import Array, helper, inlined, int32, uint64
from ..threads import BLOCK, parallel_kernel
from ..vector import Vector, clamp, cross, dot, greater, length, lesser, moved, normalized, scaled
from . import records as at
from .walk import descend, enter, plane_of, vector_at

# In texels.
NORMAL_OFFSET = 0.7
DEPTH_BIAS = 1.0
BLIND_BIAS = 2.5  # for each texel of the filter's reach, when no normal tells the slope
STEEPEST = 12.0

SHADE = 0.2  # previews show shadow this bright
PREVIEW_PCF = 3
WIDEST_PENUMBRA, WIDEST_PIXEL = 32.0, 6.0  # half widths
UMBRA_SHARE = 0.3  # a penumbra narrower than this share of a search that found no gap is far away
SEARCH_TAPS, FILTER_TAPS = 10, 18
GOLDEN_ANGLE = 2.3999632

# The rows of a thread's scratch space, each BLOCK long.
_X, _Y, _NEARNESS, _LIT, SCRATCH_ROWS = range(5)
_OUTSIDE, _UNLIT = -1.0, -2.0  # in place of x

Row = tuple[Vector, float]


class Receivers(NamedTuple):
    """World points that ask for their visibility."""

    points: Array  # (N, 3); the kernels take it flat, which lets them vectorize
    normals: Array  # (N, 3) likewise, and zero where unknown
    lods: Array  # (N,) float32


@inlined
def _row(words: Array, first: int) -> Row:
    return vector_at(words, first), real(words, first + 3) + 0.0


@inlined
def _item(flat: Array, index: int) -> Vector:
    first = uint64(3 * index)
    return flat[first] + 0.0, flat[first + uint64(1)] + 0.0, flat[first + uint64(2)] + 0.0


@inlined
def _spacing(lod: float) -> float:
    """2^lod at whole levels, and linear between them."""
    return bits_to_float(int32((clamp(lod, 0.0, 20.0) + 127) * (1 << 23))) + 0.0


@helper
def _project(
    words: Array, light: int, view: int, pcf: int, has_lods: bool, queries: Receivers, out: Array
) -> None:
    """Where biased points fall in one view. It has no branches, so that it vectorizes."""
    points, normals, lods = queries
    eye, perspective = _row(words, view + at.VIEW_EYE)
    axis, least_cosine = _row(words, light + at.LIGHT_CONE)
    across, up = _row(words, view), _row(words, view + 4)
    depth, ahead = _row(words, view + 8), _row(words, view + 12)
    texel, resolution = real(words, view + at.VIEW_TEXEL), word(words, light + at.LIGHT_RESOLUTION)
    depth_scale, xs, ys, nearnesses = length(depth[0]), out[_X], out[_Y], out[_NEARNESS]
    for i in range(len(lods)):
        point, normal = _item(points, i), normalized(_item(normals, i))
        toward = moved(eye, point, -perspective)
        distance, reach = length(toward), 0.75 + 0.25 * pcf * _spacing(lods[i] * has_lods)
        unlit = (dot(normal, toward) < 0) | (-dot(toward, axis) < least_cosine * distance)
        p = moved(point, normal, NORMAL_OFFSET * reach * texel * distance)
        over_w = 1.0 / (dot(ahead[0], p) + ahead[1])
        x, y = (dot(across[0], p) + across[1]) * over_w, (dot(up[0], p) + up[1]) * over_w
        inside = (over_w > 0) & (x >= 0) & (y >= 0) & (x <= resolution) & (y <= resolution)
        nearness = greater((dot(depth[0], p) + depth[1]) * over_w, 0.0)
        bias = BLIND_BIAS * reach if dot(normal, normal) == 0 else DEPTH_BIAS
        nearnesses[i] = nearness + bias * texel * (depth_scale + nearness * perspective)
        xs[i], ys[i] = _UNLIT if unlit else x if inside else _OUTSIDE, y


@inlined
def _receiver(words: Array, view: int, place: Vector, normal: Vector) -> Vector:
    """The plane of nearness through `place`, which is flat if the normal is zero."""
    x, y, nearness = place
    if dot(normal, normal) == 0:
        return 0.0, 0.0, nearness
    ahead, depth = vector_at(words, view + 12), vector_at(words, view + 8)
    along_x = moved(vector_at(words, view), ahead, -x)
    along_y = moved(vector_at(words, view + 4), ahead, -y)
    along_depth = moved(depth, ahead, -nearness)
    facing = scaled(normal, 1.0 / dot(cross(along_x, along_y), normal))
    unit = length(depth) + nearness * real(words, view + at.VIEW_EYE + 3)
    limit = STEEPEST * unit * real(words, view + at.VIEW_TEXEL)
    slope_x = clamp(dot(cross(along_depth, along_y), facing), -limit, limit)
    slope_y = clamp(dot(cross(along_x, along_depth), facing), -limit, limit)
    return slope_x, slope_y, nearness - slope_x * x - slope_y * y


@helper
def _filter(
    words: Array, light: int, view: int, x: float, y: float, receiver: Vector, pcf: int, level: int
) -> float:
    """The lit share of pcf² taps in the cells of a level. They share the path to their ancestor."""
    last, step = word(words, light + at.LIGHT_RESOLUTION) - 1.0, float(1 << level)
    if level:
        x, y = ((int(x) >> level) + 0.5) * step, ((int(y) >> level) + 0.5) * step
    reach = 0.5 * (pcf - 1) * step
    left, right = int(clamp(x - reach, 0.0, last)), int(clamp(x + reach, 0.0, last))
    low, high = int(clamp(y - reach, 0.0, last)), int(clamp(y + reach, 0.0, last))
    shared = bit_length((left ^ right) | (low ^ high))
    walk = enter(words, light, view, left, low)
    joined = shared <= walk[1]
    if joined:
        walk = descend(words, light, view, walk, left, low, max(shared, 3))
        if walk[0] < 0:
            lead = moved(receiver, plane_of(words, light, view, walk[2]), -1.0)
            margin = dot(lead, (x, y, 1.0))
            if abs(margin) >= reach * (abs(lead[0]) + abs(lead[1])):
                return 1.0 if margin >= 0 else 0.0
    lit, known, lead = 0, -1, receiver
    for j in range(pcf):
        for i in range(pcf):
            tap = x - reach + i * step, y - reach + j * step, 1.0
            column, line = int(clamp(tap[0], 0.0, last)), int(clamp(tap[1], 0.0, last))
            start = walk if joined else enter(words, light, view, column, line)
            value = descend(words, light, view, start, column, line, 0)[2]
            if value != known:
                known, lead = value, moved(receiver, plane_of(words, light, view, value), -1.0)
            lit += dot(lead, tap) >= 0
    return lit / pcf**2


@helper
def _penumbra(
    words: Array,
    light: int,
    view: int,
    x: float,
    y: float,
    receiver: Vector,
    radius: float,
    footprint: float,
) -> float:
    """The lit share of a lamp of `radius`, by percentage-closer soft shadows (Fernando, 2005).

    A first round of taps finds how far the blockers are, and a second filters as wide as that.
    """
    last, depth = word(words, light + at.LIGHT_RESOLUTION) - 1.0, _row(words, view + 8)
    unit = length(depth[0]) + depth[1] * real(words, view + at.VIEW_EYE + 3)
    spread = radius / (unit * real(words, view + at.VIEW_TEXEL))  # texels for a step of nearness
    nearness, texel = dot(receiver, (x, y, 1.0)), real(words, view + at.VIEW_TEXEL) + 0.0
    texel *= depth[1] / nearness if real(words, view + at.VIEW_EYE + 3) else 1.0
    narrowest = clamp(footprint / texel, 1.0, WIDEST_PIXEL)
    width = clamp(spread * (1 - nearness), narrowest + 1, WIDEST_PENUMBRA)
    total = blockers = covered = shadowed = 0.0
    for tap in range(SEARCH_TAPS + FILTER_TAPS):
        if tap == SEARCH_TAPS:
            found = clamp(total / greater(blockers, 1.0), narrowest, WIDEST_PENUMBRA)
            if covered == SEARCH_TAPS and found < UMBRA_SHARE * width:
                return 0.0
            if blockers == 0:
                return 1.0
            width = found
        share = (
            (tap / SEARCH_TAPS) ** 2
            if tap < SEARCH_TAPS
            else math.sqrt((tap - SEARCH_TAPS + 0.5) / FILTER_TAPS)
        )
        across, up = (
            share * width * math.cos(GOLDEN_ANGLE * tap),
            share * width * math.sin(GOLDEN_ANGLE * tap),
        )
        column, line = int(clamp(x + across, 0.0, last)), int(clamp(y + up, 0.0, last))
        value = descend(
            words, light, view, enter(words, light, view, column, line), column, line, 0
        )[2]
        gap = dot(
            moved(plane_of(words, light, view, value), receiver, -1.0), (x + across, y + up, 1.0)
        )
        # What is too close to the surface for its distance from the point cannot hide the lamp.
        hides = gap > 0 and 2 * (spread * gap + narrowest) > share * width
        if tap < SEARCH_TAPS:
            total, blockers = total + hides * spread * gap, blockers + hides
            covered += gap > 0
        else:
            shadowed += hides or (gap > 0 and covered == SEARCH_TAPS)
    return 1 - shadowed / FILTER_TAPS


@helper
def _compare(
    words: Array,
    light: int,
    view: int,
    pcf: int,
    radius: float | None,
    queries: Receivers,
    rows: Array,
) -> None:
    """Settle the points that this view is the first to hold."""
    _, normals, lods = queries
    xs, ys, nearnesses, lit = rows[_X], rows[_Y], rows[_NEARNESS], rows[_LIT]
    last = word(words, light + at.LIGHT_RESOLUTION) - 1.0
    left, low, level, known, plane = -1, -1, 0, -1, (0.0, 0.0, 0.0)  # the last leaf that was met
    for i in range(len(lods)):
        x, y = xs[i], ys[i]
        if lit[i] >= 0 or x < 0:
            lit[i] = 0.0 if x == _UNLIT else lit[i]
        elif radius is None and pcf == 1 and not lods[i] > 0:
            column, line = int(lesser(x, last)), int(lesser(y, last))
            if uint64((column ^ left) | (line ^ low)) >> uint64(level):
                start = enter(words, light, view, column, line)
                _, level, value, _ = descend(words, light, view, start, column, line, 0)
                left, low = column, line
                if value != known:
                    known, plane = value, plane_of(words, light, view, value)
            lit[i] = nearnesses[i] >= dot(plane, (x, y, 1.0))
        else:
            receiver = _receiver(words, view, (x, y, nearnesses[i]), _item(normals, i))
            if radius is not None:
                lit[i] = _penumbra(words, light, view, x, y, receiver, radius, lods[i])
                continue
            lod = clamp(lods[i], 0.0, 20.0)
            lit[i] = _filter(words, light, view, x, y, receiver, pcf, int(lod))
            if lod > int(lod):
                coarser = _filter(words, light, view, x, y, receiver, pcf, int(lod) + 1)
                lit[i] += (coarser - lit[i]) * (lod - int(lod))


@parallel_kernel
def look_up(
    thread: int,
    threads: int,
    words: Array,
    light_index: int,
    frame: int,
    pcf: int,
    radius: float | None,
    queries: Receivers,
    scratch: Array,
    out: Array,
) -> None:
    """Visibility (N,) of world points. `scratch` is (threads, SCRATCH_ROWS, BLOCK).

    With a lamp's `radius`, its penumbra takes the place of the filter, and in place of its lod
    each point has half the width of its pixel in the world.
    """
    light, rows, lit = word(words, 1 + light_index), scratch[thread], scratch[thread, _LIT]
    samples, faces = word(words, light + at.LIGHT_SAMPLES), word(words, light + at.LIGHT_FACES)
    points, normals, lods = queries
    for first in range(thread * BLOCK, len(out), threads * BLOCK):
        total, end = out[first : first + BLOCK], first + BLOCK
        own = Receivers(points[3 * first : 3 * end], normals[3 * first : 3 * end], lods[first:end])
        for sample in range(samples):
            for i in range(BLOCK):
                lit[i] = -1.0
            for face in range(faces):
                view = (
                    light
                    + at.LIGHT_VIEWS
                    + ((frame * samples + sample) * faces + face) * at.VIEW_SIZE
                )
                _project(words, light, view, pcf, radius is None, own, rows)
                _compare(words, light, view, pcf, radius, own, rows)
            for i in range(len(total)):
                total[i] = (total[i] if sample else 0.0) + (1.0 if lit[i] < 0 else lit[i])
        for i in range(len(total)):
            total[i] /= samples
