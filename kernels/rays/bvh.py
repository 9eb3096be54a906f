"""Casting one ray, with Embree or else with our own hierarchy."""

from typing import NamedTuple

from ..jit import Array, inlined, int64, uint64
from ..vector import Vector, corner, cross, normalized, subtract
from . import embree
from .tree import MISSED as MISSED
from .tree import Tree, walk

ALL = 0x7FFFFFFF  # a mask


class Bvh(NamedTuple):
    corners: Array  # (T, 3, 3) float32
    labels: Array  # (T,) int32: the caller's number for each
    order: Array  # (T,) int32: the triangles, as the hierarchy has them
    handle: Array  # int64, as `embree` lays it out. Without a SCENE, the tree is used
    tree: Tree


@inlined
def label_mask(label: int) -> int:
    """Labels that follow each other have different bits."""
    return 1 << (label + 31) % 31


@inlined
def nearest_hit(
    bvh: Bvh, stack: Array, origin: Vector, direction: Vector, reach: float, mask: int
) -> tuple[float, int, float, float, int]:
    """As `first_hit`, among those that share a bit with `mask`.

    Barycentrics follow, and which copy of a shared mesh it is, from 1; or 0 if it is of none.
    """
    handle = bvh.handle
    if not handle[embree.SCENE]:
        distance, u, v, place = walk(bvh.tree, stack, origin, direction, reach + 0.0, int64(mask))
        return distance, int64(MISSED if place == MISSED else bvh.order[place]), u, v, int64(0)
    distance, u, v, primitive, geometry, instance = embree.intersect(
        handle[embree.INTERSECT], handle[embree.SCENE], origin, direction, reach, mask
    )
    if geometry == embree.NO_ID:
        return reach + 0.0, int64(MISSED), u, v, int64(0)
    triangle = bvh.order[uint64(handle[uint64(embree.FIRSTS + geometry)] + primitive)]
    copy = 0 if instance == embree.NO_ID else instance - handle[embree.FIRST_COPY] + 1
    return distance, int64(triangle), u, v, int64(copy)


@inlined
def first_hit(
    bvh: Bvh, stack: Array, origin: Vector, direction: Vector, reach: float
) -> tuple[float, int]:
    """How many `direction`s away the first triangle is and which; or `reach` and MISSED."""
    distance, triangle, _, _, _ = nearest_hit(
        bvh, stack, origin, direction, reach + 0.0, int64(ALL)
    )
    return distance, triangle


@inlined
def hits_any(
    bvh: Bvh, stack: Array, origin: Vector, direction: Vector, reach: float, mask: int
) -> bool:
    handle = bvh.handle
    if not handle[embree.SCENE]:
        return walk(bvh.tree, stack, origin, direction, reach + 0.0, int64(mask))[3] != MISSED
    return embree.occluded(
        handle[embree.OCCLUDED], handle[embree.SCENE], origin, direction, reach, mask
    )


@inlined
def is_blocked(bvh: Bvh, stack: Array, start: Vector, end: Vector) -> bool:
    return hits_any(bvh, stack, start, subtract(end, start), 1.0, ALL)


@inlined
def normal_of(bvh: Bvh, triangle: int) -> Vector:
    """The unit normal of a triangle that `first_hit` gave."""
    a = corner(bvh.corners, triangle, 0)
    ab = subtract(corner(bvh.corners, triangle, 1), a)
    return normalized(cross(ab, subtract(corner(bvh.corners, triangle, 2), a)))
