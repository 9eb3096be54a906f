"""One site in each voxel: where light is measured, and whether that point is buried."""

import math
from typing import NamedTuple

from ..jit import Array, helper, inlined, int64, kernel
from ..rays.bvh import MISSED, Bvh, first_hit, normal_of
from ..rays.surface import float_noise, surface_point, tangents
from ..threads import BLOCK, next_for_thread, parallel_kernel
from ..vector import (
    Vector,
    dot,
    length,
    moved,
    normalized,
    row,
    scaled,
    store,
    subtract,
)

OPEN, CROWDED, BURIED = range(3)

# In voxels.
_LIFT = 0.02
_MOST_BULGE = 4.0
_LOOK_AROUND = 2.0
_PARALLEL = 0.98  # a cosine


class VoxelSites(NamedTuple):
    positions: Array  # (N, 3) float32, in the world
    normals: Array  # (N, 3) float32
    lifts: Array  # (N, 3) float32: from the flat triangle up to where light is measured
    spacings: Array  # (N,) float32: the size of the site's voxel in the world


@kernel
def pick_fragments(voxels: Array, areas: Array, picked: Array, totals: Array) -> None:
    """For each voxel, its largest fragment and the area of all. `totals` starts at zero."""
    for fragment in range(len(voxels)):
        voxel = voxels[fragment]
        if totals[voxel] == 0 or areas[fragment] > areas[picked[voxel]]:
            picked[voxel] = fragment
        totals[voxel] += areas[fragment]


@kernel
def place_sites(
    corners: Array, normals: Array, triangles: Array, barycentrics: Array, out: VoxelSites
) -> None:
    """Put sites on world triangles, lifted onto the curved surface that their normals describe."""
    for index in range(len(triangles)):
        u, v = barycentrics[index, 0] + 0.0, barycentrics[index, 1] + 0.0
        point, normal, flat, bulge = surface_point(corners, normals, int64(triangles[index]), u, v)
        spacing = out.spacings[index]
        height = min(bulge, _MOST_BULGE * spacing) + _LIFT * spacing + float_noise(point)
        store(out.positions, index, point)
        store(out.normals, index, normal)
        store(out.lifts, index, scaled(flat, height))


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
def _on_top(bvh: Bvh, stack: Array, point: Vector, up: Vector, spacing: float) -> Vector:
    """A voxel that holds a rug and the floor under it has the light of the rug."""
    above, down = moved(point, up, spacing), scaled(up, -1.0)
    depth, hit = first_hit(bvh, stack, above, down, spacing)
    if hit == MISSED or dot(normal_of(bvh, hit), up) < _PARALLEL:
        return point
    return moved(above, down, depth - 0.5 * _LIFT * spacing - float_noise(point))


@helper
def _inspect(bvh: Bvh, stack: Array, sites: VoxelSites, index: int, squares: Array) -> int:
    surface, normal = row(sites.positions, index), row(sites.normals, index)
    lift, spacing = row(sites.lifts, index), sites.spacings[index] + 0.0
    point = moved(surface, lift, 0.5 * _LIFT * spacing / length(lift))
    point = moved(point, normalized(lift), float_noise(point))
    point = _on_top(bvh, stack, point, normalized(lift), spacing)
    headroom, _ = first_hit(bvh, stack, point, lift, 2.0)
    point = moved(point, lift, 0.5 * headroom)
    store(sites.lifts, index, subtract(point, surface))

    tangent, bitangent = tangents(normal)
    clearance, buried = _LOOK_AROUND * spacing, False
    for ray in range(4):
        direction = scaled(tangent if ray & 1 else bitangent, 1.0 if ray & 2 else -1.0)
        distance, hit = first_hit(bvh, stack, point, direction, _LOOK_AROUND * spacing)
        clearance, buried = min(clearance, distance), buried or _is_back(bvh, hit, direction)

    # Samples spread over a square around the point, which smooths the edges of shadows.
    store(squares, index, point)
    squares[index, 3] = min(spacing, clearance)
    if buried or _enclosed(bvh, stack, point, normal):
        return BURIED
    return CROWDED if clearance < _LOOK_AROUND * spacing else OPEN


@parallel_kernel
def inspect_sites(
    thread: int,
    threads: int,
    bvh: Bvh,
    stacks: Array,
    sites: VoxelSites,
    squares: Array,
    states: Array,
) -> None:
    """Give each site a state, and a square (N, 4: centre, width) clear of other geometry."""
    index = thread * BLOCK
    while index < len(states):
        states[index] = _inspect(bvh, stacks[thread], sites, index, squares)
        index = next_for_thread(index, threads)
