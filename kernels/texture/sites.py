"""The site at which a voxel takes its light, and the surface just past any wall beside it."""

import math
from typing import NamedTuple

from ..jit import Array, helper, inlined, int64, kernel
from ..rays.bvh import MISSED, Bvh, first_hit, normal_of
from ..rays.surface import float_noise, surface_point, tangents
from ..threads import BLOCK, next_for_thread, parallel_kernel
from ..vector import Vector, dot, moved, scaled, store

WAYS = 4  # along the surface, in which a site looks for walls

# In voxels.
_LIFT = 0.01
_MOST_BULGE = 4.0
_REACH = 1.3  # of a voxel's share in the filter, from a site that need not be at its centre
_HEADROOM = 4.0  # a place with less is a crevice, whose darkness must not spread
_PARALLEL = 0.98  # a cosine


class SiteMesh(NamedTuple):
    """One object's triangles, in the world."""

    corners: Array  # (T, 3, 3)
    normals: Array  # (T, 3, 3)
    label: int  # of its triangles among the obstacles
    spacing: float  # the width of its voxels


class VoxelSites(NamedTuple):
    """Each is (N, 3) in the world, unless it says otherwise."""

    positions: Array  # on the curved surface that the normals describe
    normals: Array
    rises: Array  # from its triangle to a sheet that lies close above, as a rug does
    is_buried: Array  # (N,): in a solid, or tucked under an open shell
    across: Array  # (N, WAYS, 3): steps to open surface of its object behind a wall, or zero


@kernel
def pick_fragments(voxels: Array, areas: Array, picked: Array, totals: Array) -> None:
    """For each voxel, its largest fragment and the area of all. `totals` starts at zero."""
    for fragment in range(len(voxels)):
        voxel = voxels[fragment]
        if totals[voxel] == 0 or areas[fragment] > areas[picked[voxel]]:
            picked[voxel] = fragment
        totals[voxel] += areas[fragment]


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
def _depth_of_sheet(bvh: Bvh, stack: Array, above: Vector, up: Vector, reach: float) -> float:
    """How far below a point there is a surface that faces `up`, or else `reach`."""
    depth, hit = first_hit(bvh, stack, above, scaled(up, -1.0), reach)
    return reach if hit == MISSED or dot(normal_of(bvh, hit), up) < _PARALLEL else depth


@inlined
def _has_headroom(bvh: Bvh, stack: Array, point: Vector, up: Vector, spacing: float) -> bool:
    return first_hit(bvh, stack, point, up, _HEADROOM * spacing)[1] == MISSED


@helper
def _look_across(
    bvh: Bvh, stack: Array, mesh: SiteMesh, point: Vector, up: Vector, across: Array
) -> bool:
    """Returns whether any wall shows the site its back."""
    tangent, bitangent = tangents(up)
    height, reach, sees_back = 0.1 * mesh.spacing, _REACH * mesh.spacing, False
    for way in range(WAYS):
        step = scaled(tangent if way & 1 else bitangent, reach if way & 2 else -reach)
        wall = first_hit(bvh, stack, point, step, 1.0)[1]
        if wall != MISSED:
            sees_back = sees_back or _is_back(bvh, wall, step)
            beyond = moved(moved(point, step, 1.0), up, height)
            _, hit = first_hit(bvh, stack, beyond, scaled(up, -1.0), 3 * height)
            is_own = hit != MISSED and bvh.labels[hit] == mesh.label
            is_open = is_own and _has_headroom(bvh, stack, beyond, up, mesh.spacing)
            if is_open and not _enclosed(bvh, stack, beyond, up):
                store(across, way, step)
    return sees_back


@parallel_kernel
def place_sites(
    thread: int,
    threads: int,
    bvh: Bvh,
    stacks: Array,
    mesh: SiteMesh,
    triangles: Array,
    barycentrics: Array,
    out: VoxelSites,
) -> None:
    """`out.across` starts at zero."""
    index, stack, spacing = thread * BLOCK, stacks[thread], mesh.spacing
    while index < len(triangles):
        u, v = barycentrics[index, 0] + 0.0, barycentrics[index, 1] + 0.0
        triangle = int64(triangles[index])
        point, normal, up, bulge = surface_point(mesh.corners, mesh.normals, triangle, u, v)
        lift = _LIFT * spacing + float_noise(point)
        rise = spacing - _depth_of_sheet(bvh, stack, moved(point, up, lift + spacing), up, spacing)
        point = moved(point, up, rise + lift * (2 if rise else 1))
        headroom, _ = first_hit(bvh, stack, point, up, 2 * min(bulge, _MOST_BULGE * spacing) + lift)
        store(out.positions, index, moved(point, up, 0.5 * headroom))
        store(out.normals, index, normal)
        store(out.rises, index, scaled(up, rise))
        sees_back = _look_across(bvh, stack, mesh, point, up, out.across[index])
        is_tucked = sees_back and not _has_headroom(bvh, stack, point, up, spacing)
        out.is_buried[index] = is_tucked or _enclosed(bvh, stack, point, up)
        index = next_for_thread(index, threads)
