"""Resampling the light of a lighting bake into tiles, which a GPU can filter.

A tile stands for a region: some boxes, less what lies behind some planes. A flat tile follows one
sheet of surface through them, and a thick one has a slice for each cell of their depth.
"""

from typing import NamedTuple

from ..jit import Array, helper, inlined, int64
from ..texture.taps import Taps
from ..threads import parallel_kernel
from ..vector import Vector, clamp, dot, length, moved, row, scaled, store, subtract
from .field import GRADIENT, LIGHT, NORMAL, Field, Sample, contrast, sample_at

STEEPEST_GRADIENT = 6.0  # that a texel can hold
_NO_AXIS = -1
_PROBES = (0.15, 0.15, 0.15), (0.85, 0.85, 0.15), (0.85, 0.15, 0.85), (0.15, 0.85, 0.85)  # in a box
_SAME, _SAME_GRADIENT = 0.015, 0.15  # a tile's outer texels go if they are this near to the next


class Tiles(NamedTuple):
    trees: Array  # (N,)
    levels: Array  # (N,): texels lie at the centres of this level's cells
    axes: Array  # (N, 3): across, up and depth
    origins: Array  # (N, 3): the first texel's cell
    sides: Array  # (N, 3): columns, rows and slices, which are 1 if it is flat
    planes: Array  # (N, K, 4): the region is where none is negative
    boxes: Array  # (N, 2): the first of its boxes, and the end
    texels: Array  # (N,): its first


@inlined
def _for_tilt(light: Vector, gradient: Vector, tilt: Vector) -> Vector:
    return scaled(light, max(1 + dot(gradient, tilt), 0.0))


@inlined
def _with(p: Vector, axis: int, value: float) -> Vector:
    return value if axis == 0 else p[0], value if axis == 1 else p[1], value if axis == 2 else p[2]


@helper
def _in_front(planes: Array, p: Vector) -> Vector:
    for _ in range(3):  # leaving one plane may cross another
        way = 0.0
        for index in range(len(planes)):
            behind = max(-dot(row(planes, index), p) - planes[index, 3], 0.0)
            p, way = moved(p, row(planes, index), behind), way + behind
        if not way:
            break
    return p


@helper
def _nearest_in_boxes(boxes: Array, p: Vector, depth: int) -> Vector:
    """As seen along the axis `depth`, if any. There it takes the middle of the boxes in a line."""
    least, nearest, total, count = 1e30, p, 0.0, 0
    for box in boxes:
        low, high = row(box, 0), row(box, 1)
        x, y = clamp(p[0], low[0], high[0]), clamp(p[1], low[1], high[1])
        inside = _with((x, y, clamp(p[2], low[2], high[2])), depth, p[depth])
        step = subtract(inside, p)
        if dot(step, step) < least:
            least, nearest, total, count = dot(step, step), inside, 0.0, 0
        if inside == nearest:
            total, count = total + 0.5 * (low[depth] + high[depth]), count + 1
    return _with(nearest, depth, total / count)


@helper
def _on_sheet(
    field: Field, taps: Taps, tree: int, planes: Array, p: Vector, depth: int, width: float
) -> Sample:
    """The sample near a point, and in place of its centre where it was found.

    The file does not say where in a cell the surface is. Moving to the middle of the cells around
    finds the same depth from each of two tiles that meet, so that they agree.
    """
    p = _in_front(planes, p)
    light, gradient, tilt, centre = sample_at(field, taps, tree, p)
    for _ in range(0 if depth == _NO_AXIS else 2):
        shifted = _in_front(planes, _with(p, depth, centre[depth]))
        if abs(shifted[depth] - p[depth]) < 0.05 * width:
            break
        found = sample_at(field, taps, tree, shifted)
        if found[LIGHT][0] >= 0:
            (light, gradient, tilt, centre), p = found, shifted
    return light, gradient, tilt, p


@helper
def _fill(field: Field, taps: Taps, tiles: Tiles, tile: int, boxes: Array, out: Array) -> None:
    axes, (columns, rows, slices) = tiles.axes[tile], tiles.sides[tile]
    width, tree, planes = 2.0 ** tiles.levels[tile], tiles.trees[tile], tiles.planes[tile]
    depth = axes[2] if slices == 1 else _NO_AXIS
    for texel in range(len(out)):
        p = row(tiles.origins, tile)
        place = texel % columns, texel // columns % rows, texel // (columns * rows)
        for axis in range(3):
            p = _with(p, axes[axis], (p[axes[axis]] + place[axis] + 0.5) * width)
        near = _nearest_in_boxes(boxes, p, depth)
        light, gradient, tilt, near = _on_sheet(field, taps, tree, planes, near, depth, width)
        step = _with(subtract(near, p), depth, 0.0)
        if 0.05 * width < max(abs(step[0]), abs(step[1]), abs(step[2])) < 0.6 * width:
            # A texel outside the region overshoots, so that the filter is right on the border.
            inner = _nearest_in_boxes(boxes, moved(near, step, 1.0), depth)
            other, turn, _, _ = _on_sheet(field, taps, tree, planes, inner, depth, width)
            share = clamp(3 - 5 * contrast(light, other, 1e-30), 0.0, 1.0) * (other[0] >= 0)
            light = moved(light, subtract(light, other), share)
            gradient = moved(gradient, subtract(gradient, turn), share)
        store(out[texel], LIGHT, light)
        store(out[texel], GRADIENT, gradient)
        store(out[texel], NORMAL, tilt)


@helper
def _filtered(tiles: Tiles, tile: int, texels: Array, p: Vector, kind: int) -> Vector:
    """The LIGHT or the GRADIENT that a GPU finds."""
    place = subtract(scaled(p, 0.5 ** tiles.levels[tile]), row(tiles.origins, tile))
    value = 0.0, 0.0, 0.0
    for corner in range(8 if tiles.sides[tile, 2] > 1 else 4):
        index, share = 0, 1.0
        for axis in range(2, -1, -1):
            side = tiles.sides[tile, axis]
            along = clamp(place[tiles.axes[tile, axis]] - 0.5, 0.0, side - 1.0)
            line = int(along) + (corner >> axis & 1)
            index, share = index * side + min(line, side - 1), share * (1 - abs(along - line))
        value = moved(value, row(texels[index], kind), share)
    return value


@helper
def _error(field: Field, taps: Taps, tiles: Tiles, tile: int, boxes: Array, texels: Array) -> float:
    """The squared contrast between the filtered tile and the bake, summed over the boxes."""
    total, probes = 0.0, len(_PROBES) if len(boxes) < 8 else 2
    for index in range(probes * len(boxes)):
        low, high = row(boxes[index // probes], 0), row(boxes[index // probes], 1)
        (x, y, z), size = _PROBES[index % len(_PROBES)], subtract(high, low)
        p = _in_front(tiles.planes[tile], moved(low, (x * size[0], y * size[1], z * size[2]), 1.0))
        light, gradient, tilt, _ = sample_at(field, taps, tiles.trees[tile], p)
        if light[0] >= 0:
            found = _filtered(tiles, tile, texels, p, int64(LIGHT))
            found = _for_tilt(found, _filtered(tiles, tile, texels, p, int64(GRADIENT)), tilt)
            total += contrast(found, _for_tilt(light, gradient, tilt), field.darkest) ** 2
    return total / probes


@helper
def _repeats(texels: Array, stride: int, side: int, layer: int, inner: int, darkest: float) -> bool:
    """Whether, along an axis of `side` texels, one layer is much the same as the `inner` one."""
    for index in range(len(texels) // side):
        first = index // stride * stride * side + index % stride
        own, other = texels[first + layer * stride], texels[first + inner * stride]
        turn = length(subtract(row(own, GRADIENT), row(other, GRADIENT)))
        if contrast(row(own, LIGHT), row(other, LIGHT), darkest) > _SAME or turn > _SAME_GRADIENT:
            return False
    return True


@parallel_kernel
def fill_tiles(
    thread: int,
    threads: int,
    field: Field,
    scratch: Taps,
    tiles: Tiles,
    boxes: Array,
    texels: Array,
    errors: Array,
    spare: Array,
) -> None:
    """From `boxes` (B, 2, 3), fill `texels` (M, 3, 3) with samples, and `errors` (N,).

    `spare` (N, 3, 2) says whether the first and the last column, row and slice could be left out.
    """
    taps = Taps(scratch.cursor[thread], scratch.indices[thread], scratch.weights[thread])
    for tile in range(thread, len(errors), threads):
        (columns, rows, slices), stride = tiles.sides[tile], int64(1)
        own = texels[tiles.texels[tile] :][: columns * rows * slices]
        region = boxes[tiles.boxes[tile, 0] : tiles.boxes[tile, 1]]
        _fill(field, taps, tiles, tile, region, own)
        errors[tile] = _error(field, taps, tiles, tile, region, own)
        for axis in range(3):
            side = tiles.sides[tile, axis]
            for end in range(2):
                layer, inner = (side - 1, side - 2) if end else (int64(0), int64(1))
                is_left = side > 1 + end * spare[tile, axis, 0]
                spare[tile, axis, end] = is_left and _repeats(
                    own, stride, side, layer, inner, field.darkest
                )
            stride *= side
