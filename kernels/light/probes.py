"""One probe in each voxel: where Cycles measures light, and whether that point is buried."""

import math
from typing import NamedTuple

from ..jit import Array, helper, inlined, int64, kernel
from ..threads import BLOCK, next_for_thread, parallel_kernel
from ..vector import (
    Vector,
    blend,
    corner,
    cross,
    dot,
    length,
    moved,
    normalized,
    row,
    scaled,
    store,
    subtract,
)
from .bvh import MISSED, Bvh, first_hit, normal_of

OPEN, CROWDED, BURIED = range(3)
TEXEL_SPAN = 1.9  # a probe triangle with legs this long covers its texel, and no other centre

# In voxels.
_LIFT = 0.02
_MOST_BULGE = 4.0
_LOOK_AROUND = 2.0

_FLOAT_NOISE = 1e-6  # of a coordinate: Cycles has only 32-bit positions


class Probes(NamedTuple):
    positions: Array  # (N, 3) float32, in the world
    normals: Array  # (N, 3) float32
    lifts: Array  # (N, 3) float32: from the flat triangle up to where light is measured
    spacings: Array  # (N,) float32: the size of the probe's voxel in the world


@kernel
def pick_fragments(voxels: Array, areas: Array, picked: Array, totals: Array) -> None:
    """For each voxel, its largest fragment and the area of all. `totals` starts at zero."""
    for fragment in range(len(voxels)):
        voxel = voxels[fragment]
        if totals[voxel] == 0 or areas[fragment] > areas[picked[voxel]]:
            picked[voxel] = fragment
        totals[voxel] += areas[fragment]


@inlined
def float_noise(point: Vector) -> float:
    return _FLOAT_NOISE * max(abs(point[0]), max(abs(point[1]), abs(point[2])))


@helper
def surface_point(
    corners: Array, normals: Array, triangle: int, u: float, v: float
) -> tuple[Vector, Vector, Vector, float]:
    """A point, its shading normal, its triangle's normal on that side, and the surface's bulge.

    That is how far above the triangle the curved surface lies which its normals describe. A flat
    facet would shadow a point whose smooth normal still sees the light (Hanika, 2021).
    """
    point, normal = blend(corners, triangle, u, v), normalized(blend(normals, triangle, u, v))
    a = corner(corners, triangle, 0)
    flat = cross(
        subtract(corner(corners, triangle, 1), a), subtract(corner(corners, triangle, 2), a)
    )
    flat = normalized(flat if dot(flat, normal) >= 0 else scaled(flat, -1.0))
    shares, bulge = (1.0 - u - v, u, v), 0.0
    for k in range(3):
        own, toward = corner(normals, triangle, k), subtract(corner(corners, triangle, k), point)
        if dot(own, flat) > 0.8:
            bulge += 0.6 * shares[k] * max(dot(toward, own), 0.0)
    return point, normal if length(normal) > 0.5 else flat, flat, bulge


@kernel
def place_probes(
    corners: Array, normals: Array, triangles: Array, barycentrics: Array, out: Probes
) -> None:
    """Put probes on world triangles, lifted onto the curved surface that their normals describe."""
    for index in range(len(triangles)):
        u, v = barycentrics[index, 0] + 0.0, barycentrics[index, 1] + 0.0
        point, normal, flat, bulge = surface_point(corners, normals, int64(triangles[index]), u, v)
        spacing = out.spacings[index]
        height = min(bulge, _MOST_BULGE * spacing) + _LIFT * spacing + float_noise(point)
        store(out.positions, index, point)
        store(out.normals, index, normal)
        store(out.lifts, index, scaled(flat, height))


@inlined
def tangents(normal: Vector) -> tuple[Vector, Vector]:
    other = (0.0, 0.0, 1.0) if abs(normal[2]) < 0.7 else (1.0, 0.0, 0.0)
    tangent = normalized(cross(other, normal))
    return tangent, cross(normal, tangent)


@inlined
def _is_back(bvh: Bvh, hit: int, direction: Vector) -> bool:
    return hit != MISSED and dot(normal_of(bvh, hit), direction) > 0


@helper
def _enclosed(bvh: Bvh, stack: Array, point: Vector, normal: Vector) -> bool:
    """Whether every direction ends on the back of a face, as it does inside a solid."""
    tangent, bitangent = tangents(normal)
    for ray in range(9):
        spread, angle = 0.4 * ray, 2.4 * ray
        direction = moved(normal, tangent, spread * math.cos(angle))
        direction = moved(direction, bitangent, spread * math.sin(angle))
        if not _is_back(bvh, first_hit(bvh, stack, point, direction, math.inf)[1], direction):
            return False
    return True


@helper
def _inspect(bvh: Bvh, stack: Array, probes: Probes, index: int, triangles: Array) -> int:
    surface, normal = row(probes.positions, index), row(probes.normals, index)
    lift, spacing = row(probes.lifts, index), probes.spacings[index] + 0.0
    point = moved(surface, lift, 0.5 * _LIFT * spacing / length(lift))
    point = moved(point, normalized(lift), float_noise(point))
    headroom, _ = first_hit(bvh, stack, point, lift, 2.0)
    point = moved(point, lift, 0.5 * headroom)
    store(probes.lifts, index, subtract(point, surface))

    tangent, bitangent = tangents(normal)
    clearance, buried = _LOOK_AROUND * spacing, False
    for ray in range(4):
        direction = scaled(tangent if ray & 1 else bitangent, 1.0 if ray & 2 else -1.0)
        distance, hit = first_hit(bvh, stack, point, direction, _LOOK_AROUND * spacing)
        clearance, buried = min(clearance, distance), buried or _is_back(bvh, hit, direction)

    # Cycles spreads its samples over the probe's texel, which smooths the edges of shadows.
    side = max(min(spacing, clearance), 30 * float_noise(point))
    start = moved(moved(point, tangent, -0.5 * side), bitangent, -0.5 * side)
    store(triangles[index], 0, start)
    store(triangles[index], 1, moved(start, tangent, TEXEL_SPAN * side))
    store(triangles[index], 2, moved(start, bitangent, TEXEL_SPAN * side))
    if buried or _enclosed(bvh, stack, point, normal):
        return BURIED
    return CROWDED if clearance < _LOOK_AROUND * spacing else OPEN


@parallel_kernel
def inspect_probes(
    thread: int,
    threads: int,
    bvh: Bvh,
    stacks: Array,
    probes: Probes,
    triangles: Array,
    states: Array,
) -> None:
    """Give each probe a triangle (N, 3, 3) that stays clear of other geometry, and a state."""
    index = thread * BLOCK
    while index < len(states):
        states[index] = _inspect(bvh, stacks[thread], probes, index, triangles)
        index = next_for_thread(index, threads)
