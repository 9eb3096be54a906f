"""Cutting a glTF's triangles into what a lightmap needs, and unwrapping them with xatlas.

A lightmap has one side and one density for each triangle. So each side that can be seen becomes a
triangle of its own, and a huge ground is cut where the level ends.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce
from itertools import product
from operator import add
from typing import NamedTuple

import numpy as np

from ..lighting.faces import visible_sides
from ..lighting.open_space import AROUND, OpenSpace
from ..model.arrays import (
    Array,
    area_vectors,
    bounds,
    lengths,
    transform_normals,
    transform_points,
    unit,
)
from ..rays.bvh import cast_rays
from ..render.charts import in_blocks, packed_charts

LIGHTMAP_UVS = "TEXCOORD_1"
_RINGS = (0.1, 1.0)  # how far from the level a ground is cut, in its diagonals
_PADDING = 1  # texels, besides the one for bilinear filtering
_LONGEST_CHART = 1.05  # in sides of a square with all of the area; less makes more seams
_MOST_CUTS = 256  # along one axis of a mesh


@dataclass(frozen=True)
class Triangles:
    """Those of one primitive of one node."""

    corners: dict[str, Array]  # by the name of a glTF attribute, (T, 3, width)
    to_world: Array  # (4, 4), to Blender's

    def __getitem__(self, picked: Array) -> "Triangles":
        return replace(
            self, corners={name: values[picked] for name, values in self.corners.items()}
        )

    def __add__(self, other: "Triangles") -> "Triangles":
        return replace(
            self,
            corners={n: np.concatenate((v, other.corners[n])) for n, v in self.corners.items()},
        )

    @property
    def in_world(self) -> Array:
        return transform_points(self.to_world, self.corners["POSITION"])

    def flipped(self) -> "Triangles":
        signs = {"NORMAL": -1, "TANGENT": -1}
        return replace(
            self, corners={n: v[:, (0, 2, 1)] * signs.get(n, 1) for n, v in self.corners.items()}
        )

    def mixed(self, weights: Array) -> "Triangles":
        """The triangles whose corners have barycentric `weights` (T, 3, 3) in these."""
        return replace(self, corners={name: weights @ v for name, v in self.corners.items()})


class _Patch(NamedTuple):
    triangles: Triangles
    density: float


def _cut(triangles: Triangles, heights: Array, least: float) -> Triangles:
    """Along the plane from which their corners have `heights` (T, 3)."""
    is_cut = (heights.min(axis=1) < -least) & (heights.max(axis=1) > least)
    heights, crossing, result = heights[is_cut], triangles[is_cut], triangles[~is_cut]
    is_above = heights > 0
    order = (
        (is_above != (is_above.sum(axis=1, keepdims=True) > 1)).argmax(axis=1)[:, None]
        + np.arange(3)
    ) % 3
    lone, second, third = np.eye(3)[order.T]
    own = np.take_along_axis(heights, order, axis=1)
    shares = own[:, :1] / (own[:, :1] - own[:, 1:])
    left, right = lone + shares[:, :1] * (second - lone), lone + shares[:, 1:] * (third - lone)
    for piece in ((lone, left, right), (left, second, third), (left, third, right)):
        result += crossing.mixed(np.stack(piece, axis=1))
    return result


def visible_pieces(triangles: Triangles, space: OpenSpace, label: int, lamps: Array) -> Triangles:
    """`label` is their object's in the space's hierarchy. `lamps` (N, 3) are where light starts."""
    extent = space.extent
    for ring, axis, side in product(_RINGS, range(3), (-1, 1)):
        plane = (extent.high if side > 0 else extent.low)[axis] + side * ring * extent.diagonal
        triangles = _cut(triangles, triangles.in_world[..., axis] - plane, extent.finest)
    triangles = triangles[lengths(area_vectors(triangles.in_world)) > 0]
    count, both = len(triangles.in_world), triangles + triangles.flipped()
    normals = transform_normals(both.to_world, both.corners["NORMAL"]).astype(np.float32)
    corners = np.ascontiguousarray(both.in_world)
    return (
        both[visible_sides(corners, normals, np.full(count, label), space.bvh, extent, lamps)[0]]
        if count
        else both
    )


def _densities(triangles: Triangles, space: OpenSpace) -> Array:
    """Texels along a unit, relative to a room's: fewer outdoors, and far fewer far away."""
    corners, extent = triangles.in_world, space.extent
    normals = unit(area_vectors(corners)) * np.sign(np.linalg.det(triangles.to_world))
    centres = corners.mean(axis=1) + extent.finest / 10 * normals
    directions = normals[:, None] + 0.99 * AROUND[1::4]
    distances, _ = cast_rays(
        space.bvh, centres.repeat(directions.shape[1], axis=0), directions.reshape(-1, 3)
    )
    is_outdoors = np.isinf(distances).reshape(len(centres), -1).mean(axis=1) > 0.7
    away = extent.distance_to(corners.reshape(-1, 3)).reshape(-1, 3).max(axis=1) / extent.diagonal
    thinning = np.where(away > 1.8 * _RINGS[0], 8 * np.maximum(away, 1), 1 + 2 * is_outdoors)
    return 4.0 ** -np.rint(np.log2(thinning) / 2)


def _by_density(triangles: Triangles, space: OpenSpace) -> list[_Patch]:
    densities = _densities(triangles, space)
    return [_Patch(triangles[densities == each], each) for each in np.unique(densities)]


def _shortened(patch: _Patch, longest: float) -> Iterator[_Patch]:
    """Cut into boxes of at most `longest` a side, as one long chart would widen the whole atlas."""
    triangles, (low, high) = patch.triangles, bounds(patch.triangles.in_world)
    counts = np.ceil((high - low) * patch.density / longest).clip(1, _MOST_CUTS).astype(int)
    steps = np.maximum(high - low, 1e-30) / counts
    for axis in range(3):
        for plane in low[axis] + steps[axis] * np.arange(1, counts[axis]):
            triangles = _cut(triangles, triangles.in_world[..., axis] - plane, steps[axis] / 1000)
    boxes = ((triangles.in_world.mean(axis=1) - low) / steps).astype(int).clip(0, counts - 1)
    keys = np.ravel_multi_index(tuple(boxes.T), counts)
    return (_Patch(triangles[keys == key], patch.density) for key in np.unique(keys))


def _in_blocks(patch: _Patch) -> list[_Patch]:
    blocks = in_blocks(patch.triangles.in_world.mean(axis=1))
    return [_Patch(patch.triangles[each], patch.density) for each in blocks]


def unwrapped(
    pieces: list[Triangles], space: OpenSpace, side: int
) -> tuple[list[Triangles], tuple[int, int]]:
    """Each piece with its UVs as `LIGHTMAP_UVS`, and the atlas's width and height in texels."""
    patches = [_by_density(piece, space) for piece in pieces]
    area = sum(
        density**2 * lengths(area_vectors(triangles.in_world)).sum()
        for own in patches
        for triangles, density in own
    )
    longest = _LONGEST_CHART * math.sqrt(area)
    blocks = [
        [block for patch in own for box in _shortened(patch, longest) for block in _in_blocks(box)]
        for own in patches
    ]
    in_order, extent = [block for own in blocks for block in own], space.extent
    scaled = [
        ((own.in_world - extent.low) * (density / extent.finest), own.corners["NORMAL"])
        for own, density in in_order
    ]
    charted, size = packed_charts(scaled, side, _PADDING)
    for block, uvs in zip(in_order, charted, strict=True):
        block.triangles.corners[LIGHTMAP_UVS] = uvs
    joined = [reduce(add, (block.triangles for block in own)) for own in blocks]
    return joined, size
