"""A bounding volume hierarchy, for the short rays that place and link light probes."""

import math
from typing import NamedTuple

from ..jit import Array, helper, inlined, int64, kernel
from ..vector import Vector, corner, cross, dot, subtract

STACK_SIZE = 128
_LEAF_SIZE = 4
_DEEPEST_SPATIAL_SPLIT = 64  # below it halves are equal, which bounds the depth


class Bvh(NamedTuple):
    corners: Array  # (T, 3, 3) float32, reordered by the build
    boxes: Array  # (2T, 6) float32: low corner, high corner
    nodes: Array  # (2T, 3) int32: first triangle, triangles, first child or 0


@inlined
def _centre(corners: Array, triangle: int, axis: int) -> float:
    return corners[triangle, 0, axis] + corners[triangle, 1, axis] + corners[triangle, 2, axis]


@helper
def _partition(corners: Array, first: int, end: int) -> int:
    """Split triangles at the middle of their centres' longest extent."""
    widest, split_axis, middle = -1.0, 0, 0.0
    for axis in range(3):
        low, high = math.inf, -math.inf
        for triangle in range(first, end):
            low = min(low, _centre(corners, triangle, axis))
            high = max(high, _centre(corners, triangle, axis))
        if high - low > widest:
            widest, split_axis, middle = high - low, axis, (low + high) / 2
    split = first
    for triangle in range(first, end):
        if _centre(corners, triangle, split_axis) < middle:
            for i in range(3):
                for j in range(3):
                    kept = corners[split, i, j]
                    corners[split, i, j], corners[triangle, i, j] = corners[triangle, i, j], kept
            split += 1
    return split


@kernel
def build_bvh(bvh: Bvh) -> None:
    corners, boxes, nodes = bvh
    nodes[0, 0], nodes[0, 1] = 0, len(corners)
    node, count, depth, depth_end = 0, 1, 0, 1
    while node < count:
        if node == depth_end:
            depth, depth_end = depth + 1, count
        first = int64(nodes[node, 0])
        end = first + nodes[node, 1]
        for axis in range(3):
            low, high = math.inf, -math.inf
            for triangle in range(first, end):
                for index in range(3):
                    low = min(low, corners[triangle, index, axis])
                    high = max(high, corners[triangle, index, axis])
            boxes[node, axis], boxes[node, 3 + axis] = low, high
        nodes[node, 2] = count if end - first > _LEAF_SIZE else 0
        if nodes[node, 2]:
            split = _partition(corners, first, end)
            if not first < split < end or depth > _DEEPEST_SPATIAL_SPLIT:
                split = (first + end) // 2
            nodes[count, 0], nodes[count, 1] = first, split - first
            nodes[count + 1, 0], nodes[count + 1, 1] = split, end - split
            count += 2
        node += 1


@inlined
def _enters(boxes: Array, node: int, origin: Vector, inverse: Vector, reach: float) -> bool:
    near, far = 0.0, reach
    for axis in range(3):
        a = (boxes[node, axis] - origin[axis]) * inverse[axis]
        b = (boxes[node, 3 + axis] - origin[axis]) * inverse[axis]
        near, far = max(near, min(a, b)), min(far, max(a, b))
    return near <= far * 1.000001


@helper
def first_hit(
    bvh: Bvh, stack: Array, origin: Vector, direction: Vector, reach: float
) -> tuple[float, bool]:
    """How many `direction`s away the first triangle is, or `reach`; and if its back was hit."""
    inverse = (
        1.0 / (direction[0] + 1e-30),
        1.0 / (direction[1] + 1e-30),
        1.0 / (direction[2] + 1e-30),
    )
    stack[0], size, from_behind = 0, 1, False
    while size:
        size -= 1
        node = stack[size]
        if not _enters(bvh.boxes, node, origin, inverse, reach):
            continue
        if bvh.nodes[node, 2]:
            stack[size], stack[size + 1] = bvh.nodes[node, 2], bvh.nodes[node, 2] + 1
            size += 2
            continue
        for triangle in range(bvh.nodes[node, 0], bvh.nodes[node, 0] + bvh.nodes[node, 1]):
            a = corner(bvh.corners, triangle, 0)
            ab = subtract(corner(bvh.corners, triangle, 1), a)
            ac = subtract(corner(bvh.corners, triangle, 2), a)
            p, offset = cross(direction, ac), subtract(origin, a)
            q, scale = cross(offset, ab), 1.0 / dot(ab, p)
            u, v, t = dot(offset, p) * scale, dot(direction, q) * scale, dot(ac, q) * scale
            if u >= -1e-9 and v >= -1e-9 and u + v <= 1 + 1e-9 and 0 < t < reach:
                reach, from_behind = t, scale < 0
    return reach, from_behind
