"""Fitting one block: the longest run that two endpoints and a weight width can hold."""

import math
from typing import NamedTuple

import numpy as np

from ..jit import Array, helper, inlined
from ..vector import Vector, clamp, dot, greater, length, lesser, moved, normalized, row, subtract
from .cielab import to_cielab

MOMENTS = 9
_LEAST_ERROR = 1.0  # of a long block: the codes themselves have such steps


class Target(NamedTuple):
    """What a map asks of the encoder."""

    error: float  # largest distance, in codes or in CIELAB
    cielab: bool
    channels: int
    wide: bool
    largest_code: int
    least_width: int
    most_width: int
    thorough: bool
    short_block: float  # blocks of more values than this have less error; infinite if none do


@helper
def sum_moments(values: Array, moments: Array) -> None:
    """Prefix sums (n + 1, 9) of the values (n, 3) and their products, so a line fit is O(1)."""
    for index in range(len(values)):
        r, g, b = row(values, index)
        terms = (r, g, b, r * r, g * g, b * b, r * g, r * b, g * b)
        for term in range(MOMENTS):
            moments[index + 1, term] = moments[index, term] + terms[term]


@inlined
def _principal_line(moments: Array, first: int, end: int) -> tuple[Vector, Vector]:
    scale = 1.0 / (end - first)
    r = (moments[end, 0] - moments[first, 0]) * scale
    g = (moments[end, 1] - moments[first, 1]) * scale
    b = (moments[end, 2] - moments[first, 2]) * scale
    rr = (moments[end, 3] - moments[first, 3]) * scale - r * r
    gg = (moments[end, 4] - moments[first, 4]) * scale - g * g
    bb = (moments[end, 5] - moments[first, 5]) * scale - b * b
    rg = (moments[end, 6] - moments[first, 6]) * scale - r * g
    rb = (moments[end, 7] - moments[first, 7]) * scale - r * b
    gb = (moments[end, 8] - moments[first, 8]) * scale - g * b
    red, green, blue = (rr, rg, rb), (rg, gg, gb), (rb, gb, bb)
    axis = red if rr >= max(gg, bb) else green if gg >= bb else blue
    for _ in range(2):
        axis = dot(red, axis), dot(green, axis), dot(blue, axis)
    return (r, g, b), normalized(axis)


@inlined
def _storable(color: Vector, target: Target) -> Vector:
    top = target.largest_code + 0.0
    return (
        math.floor(clamp(color[0], 0.0, top) + 0.5) + 0.0,
        math.floor(clamp(color[1], 0.0, top) + 0.5) + 0.0,
        math.floor(clamp(color[2], 0.0, top) + 0.5) + 0.0,
    )


@inlined
def weight_axes(low: Vector, high: Vector, width: int) -> tuple[Vector, Vector, float]:
    """The change of one weight step, the vector that projects onto steps, and the last step."""
    steps = (1 << width) - 1.0
    span = subtract(high, low)
    zero = (0.0, 0.0, 0.0)
    step = moved(zero, span, 1.0 / max(steps, 1.0))
    return step, moved(zero, span, steps / max(dot(span, span), 0.5)), steps


@inlined
def nearest_weight(offset: Vector, projection: Vector, steps: float) -> float:
    return np.rint(clamp(dot(offset, projection), 0.0, steps))


@inlined
def _allowed_error(target: Target, count: int) -> float:
    """In a block of `count` values. It falls with the width of the patch that they cover."""
    if count <= target.short_block or target.error <= _LEAST_ERROR:
        return target.error
    return greater(target.error * math.sqrt(target.short_block / count), _LEAST_ERROR)


@helper
def _reach(values: Array, first: int, low: Vector, high: Vector, width: int, target: Target) -> int:
    """The first value that these endpoints miss, decoded exactly as a reader will."""
    step, projection, steps = weight_axes(low, high, width)
    # Rounding moves a value by at most √3 / 2.
    surely_near = 0.0 if target.cielab else max(target.error - 0.87, 0.0) ** 2
    worst = 0.0
    for index in range(first, len(values)):
        value, count = row(values, index), index + 1 - first
        offset = subtract(value, low)
        miss = moved(offset, step, -nearest_weight(offset, projection, steps))
        worst = greater(worst, dot(miss, miss))
        if count > target.short_block and worst > _allowed_error(target, count) ** 2:
            return index
        if dot(miss, miss) > surely_near:
            miss = np.rint(miss[0]), np.rint(miss[1]), np.rint(miss[2])
            if target.cielab:
                miss = subtract(to_cielab(value), to_cielab(subtract(value, miss)))
            if dot(miss, miss) > target.error * target.error:
                return index
    return len(values)


@helper
def _fit(
    values: Array, moments: Array, first: int, end: int, width: int, target: Target
) -> tuple[int, Vector, Vector]:
    """Endpoints for `values[first:end]`, and how far they really hold."""
    mean, axis = _principal_line(moments, first, end)
    least, most = math.inf, -math.inf
    for index in range(first, end):
        along = dot(row(values, index), axis)
        least, most = lesser(least, along), greater(most, along)
    # Endpoints inside the extremes make the steps finer.
    inset, error = (most - least) / (2 << width), _allowed_error(target, end - first)
    inset = min(inset, 0.55 * error) if width else inset
    centre = dot(mean, axis)
    ideal_low = moved(mean, axis, least - centre + inset)
    ideal_high = moved(mean, axis, most - centre - inset)
    low, high = _storable(ideal_low, target), _storable(ideal_high, target)
    reach = _reach(values, first, low, high, width, target)
    for _ in range(6 if target.thorough else 1):
        if reach >= end:
            break
        # Pull the line toward the value that it missed: the bound is on the worst, not the mean.
        step, projection, steps = weight_axes(low, high, width)
        offset = subtract(row(values, reach), low)
        weight = nearest_weight(offset, projection, steps)
        miss, share = moved(offset, step, -weight), weight / max(steps, 1.0)
        if not 0 < length(miss) <= 1.6 * error:
            break
        pull = (1.0 - 0.7 * error / length(miss)) / (share**2 + (1.0 - share) ** 2)
        ideal_low = moved(ideal_low, miss, pull * (1.0 - share))
        ideal_high = moved(ideal_high, miss, pull * share)
        new_low, new_high = _storable(ideal_low, target), _storable(ideal_high, target)
        new_reach = _reach(values, first, new_low, new_high, width, target)
        if new_reach < reach:
            break
        reach, low, high = new_reach, new_low, new_high
    return reach, low, high


@helper
def longest_block(
    values: Array, moments: Array, first: int, wanted: int, width: int, target: Target
) -> tuple[int, Vector, Vector]:
    """The end and endpoints of the longest block found, giving up if none reaches `wanted`."""
    best = _fit(values, moments, first, wanted, width, target)
    failed = len(values) + 1 if best[0] >= wanted else best[0]
    while failed - best[0] > 1 + (best[0] - first) // (32 if target.thorough else 8):
        end = min(best[0] + 1 + (best[0] - first) // 2, (best[0] + failed) // 2)
        found = _fit(values, moments, first, end, width, target)
        if found[0] < end:
            failed = end
        if found[0] > best[0]:
            best = found
            failed = failed if best[0] < failed else len(values) + 1
    return best


@helper
def refitted(
    values: Array, first: int, low: Vector, high: Vector, width: int, target: Target
) -> tuple[Vector, Vector]:
    """The endpoints of the block that ends `values`, nearer to least squares if the bound allows.

    The search spends all the error on length, which shifts even a plain colour.
    """
    _, projection, steps = weight_axes(low, high, width)
    shares = squares = 0.0
    total = weighted = (0.0, 0.0, 0.0)
    for index in range(first, len(values)):
        value = row(values, index)
        share = nearest_weight(subtract(value, low), projection, steps) / max(steps, 1.0)
        shares, squares = shares + share, squares + share * share
        total, weighted = moved(total, value, 1.0), moved(weighted, value, share)
    count, zero = len(values) - first, (0.0, 0.0, 0.0)
    spread = squares - shares * shares / count
    span = moved(zero, moved(weighted, total, -shares / count), 1.0 / max(spread, 1e-6))
    best_low = moved(zero, moved(total, span, -shares), 1.0 / count)
    to_low, to_high = subtract(best_low, low), subtract(moved(best_low, span, 1.0), high)
    for way in (1.0, 0.5):
        new_low = _storable(moved(low, to_low, way), target)
        new_high = _storable(moved(high, to_high, way), target)
        if _reach(values, first, new_low, new_high, width, target) == len(values):
            return new_low, new_high
    return low, high
