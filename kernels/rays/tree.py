"""Our own bounding volume hierarchy, which casts the rays where Embree is not to be had."""

import math
from typing import NamedTuple

from ..jit import Array, helper, inlined, int64, kernel, uint64
from ..vector import Vector, clamp, corner, cross, dot, greater, lesser, subtract

STACK_SIZE = 128
MISSED = -1
_LEAF_SIZE = 4
_BINS = 12
_COUNT, _COST = 6, 7  # after a bin's box
BINS_SHAPE = _BINS + 1, 8
_DEEPEST_SPATIAL_SPLIT = 64  # below it halves are equal, which bounds the depth


class Tree(NamedTuple):
    corners: Array  # (T, 3, 3) float32, in the order of the leaves
    masks: Array  # (T,) int32, likewise: a ray meets those that share a bit with its own mask
    boxes: Array  # (2T, 6) float32: low corner, high corner
    nodes: Array  # (2T, 3) int32: first triangle, triangles, first child or 0


@inlined
def _centre(corners: Array, triangle: int, axis: int) -> float:
    return corners[triangle, 0, axis] + corners[triangle, 1, axis] + corners[triangle, 2, axis]


@inlined
def _grow(box: Array, corners: Array, triangle: int) -> None:
    for axis in range(3):
        for index in range(3):
            box[axis] = lesser(box[axis], corners[triangle, index, axis])
            box[3 + axis] = greater(box[3 + axis], corners[triangle, index, axis])


@inlined
def _empty(box: Array) -> None:
    for axis in range(3):
        box[axis], box[3 + axis] = math.inf, -math.inf


@helper
def _sweep(bins: Array, first: int, step: int) -> None:
    """Add to each bin's cost that of the bins up to it, as one box: its area times its count."""
    total, count = bins[_BINS], 0.0
    _empty(total)
    for index in range(first, first + step * (_BINS - 1), step):
        for axis in range(3):
            total[axis] = lesser(total[axis], bins[index, axis])
            total[3 + axis] = greater(total[3 + axis], bins[index, 3 + axis])
        x, y, z, count = (
            total[3] - total[0],
            total[4] - total[1],
            total[5] - total[2],
            count + bins[index, _COUNT],
        )
        bins[index + min(step, 0), _COST] += (x * y + y * z + z * x) * count if count else math.inf


@helper
def _partition(corners: Array, labels: Array, first: int, end: int, bins: Array) -> int:
    """Split triangles where the surface area heuristic is least. Returns where that is."""
    least, split_axis, middle = math.inf, 0, 0.0
    for axis in range(3):
        low, high = math.inf, -math.inf
        for triangle in range(first, end):
            low = lesser(low, _centre(corners, triangle, axis))
            high = greater(high, _centre(corners, triangle, axis))
        for index in range(_BINS):
            _empty(bins[index])
            bins[index, _COUNT] = bins[index, _COST] = 0.0
        width = (high - low) / _BINS
        for triangle in range(first, end if width > 0 else first):
            index = int(clamp((_centre(corners, triangle, axis) - low) / width, 0.0, _BINS - 1.0))
            _grow(bins[index], corners, triangle)
            bins[index, _COUNT] += 1
        _sweep(bins, int64(0), int64(1))
        _sweep(bins, int64(_BINS - 1), int64(-1))
        for index in range(_BINS - 1):
            if bins[index, _COST] < least:
                least, split_axis, middle = bins[index, _COST], axis, low + (index + 1) * width
    split = first
    for triangle in range(first, end):
        if _centre(corners, triangle, split_axis) < middle:
            for i in range(3):
                for j in range(3):
                    kept = corners[split, i, j]
                    corners[split, i, j], corners[triangle, i, j] = corners[triangle, i, j], kept
            labels[split], labels[triangle] = labels[triangle], labels[split]
            split += 1
    return split


@kernel
def build_tree(tree: Tree, labels: Array, bins: Array) -> None:
    """Reorders the corners, and `labels` with them. `bins` is scratch space of BINS_SHAPE."""
    corners, _, boxes, nodes = tree
    nodes[0, 0], nodes[0, 1] = 0, len(corners)
    node, count, depth, depth_end = 0, 1, 0, 1
    while node < count:
        if node == depth_end:
            depth, depth_end = depth + 1, count
        first = int64(nodes[node, 0])
        end = first + nodes[node, 1]
        _empty(boxes[node])
        for triangle in range(first, end):
            _grow(boxes[node], corners, triangle)
        nodes[node, 2] = count if end - first > _LEAF_SIZE else 0
        if nodes[node, 2]:
            split = _partition(corners, labels, first, end, bins)
            if not first < split < end or depth > _DEEPEST_SPATIAL_SPLIT:
                split = (first + end) // 2
            nodes[count, 0], nodes[count, 1] = first, split - first
            nodes[count + 1, 0], nodes[count + 1, 1] = split, end - split
            count += 2
        node += 1


@inlined
def _entry(boxes: Array, node: int, origin: Vector, inverse: Vector, reach: float) -> float:
    """How far along a ray a box starts, or infinity if the ray misses it."""
    near, far, at = 0.0, reach, uint64(node)
    for axis in range(3):
        a = (boxes[at, axis] - origin[axis]) * inverse[axis]
        b = (boxes[at, 3 + axis] - origin[axis]) * inverse[axis]
        near, far = greater(near, lesser(a, b)), lesser(far, greater(a, b))
    return near if near <= far * 1.000001 else math.inf


@helper
def walk(
    tree: Tree, stack: Array, origin: Vector, direction: Vector, reach: float, mask: int
) -> tuple[float, float, float, int]:
    """The distance, barycentrics and place in `tree` of the first triangle; or MISSED."""
    inverse = (
        1.0 / (direction[0] + 1e-30),
        1.0 / (direction[1] + 1e-30),
        1.0 / (direction[2] + 1e-30),
    )
    stack[0], size, hit, hit_u, hit_v = 0, 1, int64(MISSED), 0.0, 0.0
    while size:
        size -= 1
        node = stack[uint64(size)]
        child = int64(tree.nodes[uint64(node), 2])
        if child:
            first = _entry(tree.boxes, child, origin, inverse, reach)
            second = _entry(tree.boxes, child + 1, origin, inverse, reach)
            swap = int64(second < first)  # the nearer child goes on top, since it may end the ray
            stack[uint64(size)] = child + 1 - swap
            size += greater(first, second) < math.inf
            stack[uint64(size)] = child + swap
            size += lesser(first, second) < math.inf
            continue
        for triangle in range(tree.nodes[node, 0], tree.nodes[node, 0] + tree.nodes[node, 1]):
            a = corner(tree.corners, triangle, 0)
            ab = subtract(corner(tree.corners, triangle, 1), a)
            ac = subtract(corner(tree.corners, triangle, 2), a)
            p, offset = cross(direction, ac), subtract(origin, a)
            q, scale = cross(offset, ab), 1.0 / dot(ab, p)
            u, v, t = dot(offset, p) * scale, dot(direction, q) * scale, dot(ac, q) * scale
            is_inside = u >= -1e-9 and v >= -1e-9 and u + v <= 1 + 1e-9
            if is_inside and 0 < t < reach and tree.masks[triangle] & mask:
                reach, hit, hit_u, hit_v = t, int64(triangle), u, v
    return reach, hit_u, hit_v, hit
