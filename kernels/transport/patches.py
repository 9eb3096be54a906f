"""Patches: bits of surface that share one value of bounced light.

Space is cut into cubes. A cube has a few patches for each of six ways that a surface can face.
A point belongs to the first whose eye, just above the surface, can see it. So no light crosses a
wall, however thin.
"""

import math
from typing import NamedTuple

from ..hashing import claim_slot, find_slot, mix, next_slot
from ..jit import Array, inlined, int64, kernel, uint64
from ..rays.bvh import MISSED, Bvh, hits_any, nearest_hit
from ..rays.surface import tangents
from ..threads import BLOCK, next_for_thread, parallel_kernel
from ..vector import Vector, corner, dot, moved, row, scaled, store, subtract
from .surfaces import BOUNCES, OWNER, UNLIT, Surfaces, facing, landing, normal_at

NONE = -1
# A patch's vectors. Its normal is NaN unless no wall crosses its plane within its cube, which saves
# the points in that plane their ray to the eye.
FOOT, CLEAR_NORMAL, EYE = range(3)
_SHIFT = 0.3719  # of a cube, so that no wall at a round distance lies on the border of two
_MOST_IN_A_CUBE = 5
_FLATNESS = 0.01  # of a cube: how far a point may be off a clear patch's plane


class Patches(NamedTuple):
    table: Array  # of `hashing`, by `cube_key`
    vectors: Array  # (P, 3, 3) float32
    size: float


class Receivers(NamedTuple):
    positions: Array  # (N, 3) float64
    normals: Array  # (N, 3) float32
    unlit: Array  # (N,) int64: the bits of light linking that leave each out


@inlined
def cube_key(point: Vector, normal: Vector, size: float, unlit: int) -> int:
    # Uneven, so that rounding does not decide the way of a wall at 45°.
    x, y, z = abs(normal[0]), 1.07 * abs(normal[1]), 1.15 * abs(normal[2])
    axis, along = (2, normal[2]) if z > x and z > y else (1, normal[1]) if y > x else (0, normal[0])
    key, scale = 2 * axis + int64(along > 0), 1 / size
    for each in point:  # a million cubes along, keys repeat
        key = key << 20 | math.floor(each * scale + _SHIFT) & 0xFFFFF
    return key ^ mix(0, unlit) if unlit else key


@inlined
def _search(
    patches: Patches, bvh: Bvh, stack: Array, point: Vector, normal: Vector, unlit: int
) -> tuple[int, int, int, int]:
    """A point's patch or NONE; the slot and tag for a new one; and how many others it tried."""
    table, vectors, size = patches
    (slot, tag), tried = find_slot(table, cube_key(point, normal, size, unlit), 0), 0
    while table[uint64(slot)] >= 0:
        entry = table[uint64(slot)]
        patch, slot = entry & 0xFFFFFFFF, next_slot(table, slot)
        if entry >> 32 != tag:
            continue
        step, tried = subtract(point, corner(vectors, patch, FOOT)), tried + 1
        if dot(step, step) > 3 * size * size:  # another cube may have the same tag
            continue
        if abs(dot(step, corner(vectors, patch, CLEAR_NORMAL))) < _FLATNESS * size or not hits_any(
            bvh, stack, point, subtract(corner(vectors, patch, EYE), point), 1.0, BOUNCES
        ):
            return patch, slot, tag, tried
    return int64(NONE), slot, tag, tried


@inlined
def find_patch(
    patches: Patches, bvh: Bvh, stack: Array, point: Vector, normal: Vector, unlit: int
) -> int:
    return _search(patches, bvh, stack, point, normal, unlit)[0]


@inlined
def _is_clear(bvh: Bvh, stack: Array, foot: Vector, normal: Vector, size: float) -> bool:
    """A wall through the cube would part its foot from one of the corners."""
    x, y, z = (
        (foot[0] / size + _SHIFT) % 1,
        (foot[1] / size + _SHIFT) % 1,
        (foot[2] / size + _SHIFT) % 1,
    )
    to_centre, (tangent, bitangent) = (0.5 - x, 0.5 - y, 0.5 - z), tangents(normal)
    to_centre, start = (
        moved(to_centre, normal, -dot(to_centre, normal)),
        moved(foot, normal, _FLATNESS * size),
    )
    width = abs(tangent[0]) + abs(tangent[1]) + abs(tangent[2])
    depth = abs(bitangent[0]) + abs(bitangent[1]) + abs(bitangent[2])
    for index in range(4):
        step = moved(to_centre, tangent, ((index & 1) - 0.5) * width)
        step = moved(step, bitangent, ((index >> 1) - 0.5) * depth)
        if hits_any(bvh, stack, start, step, 1.01 * size, BOUNCES):
            return False
    return True


@kernel
def make_patches(patches: Patches, bvh: Bvh, stack: Array, points: Receivers, found: Array) -> int:
    """Fill `found` with each point's patch, or NONE. Returns how many patches that took."""
    count, size = 0, patches.size
    for index in range(len(found)):
        point, normal, unlit = (
            row(points.positions, index),
            row(points.normals, index),
            points.unlit[index],
        )
        found[index], slot, tag, tried = _search(patches, bvh, stack, point, normal, unlit)
        if found[index] != NONE or count == len(patches.vectors) or tried >= _MOST_IN_A_CUBE:
            continue
        claim_slot(patches.table, slot, tag, count)
        headroom = nearest_hit(bvh, stack, point, normal, size, BOUNCES)[0]
        is_clear = headroom > 3 * _FLATNESS * size and _is_clear(bvh, stack, point, normal, size)
        store(patches.vectors[count], FOOT, point)
        store(patches.vectors[count], CLEAR_NORMAL, scaled(normal, 1.0 if is_clear else math.nan))
        store(patches.vectors[count], EYE, moved(point, normal, 0.5 * headroom))
        found[index], count = count, count + 1
    return count


@parallel_kernel
def land(thread: int, threads: int, surfaces: Surfaces, stacks: Array, rays: Receivers) -> None:
    """Replace each ray, a position and a direction, by where it lands; or by a zero normal."""
    index = thread * BLOCK
    while index < len(rays.unlit):
        origin, direction = row(rays.positions, index), row(rays.normals, index)
        distance, hit, _, _, copy = nearest_hit(
            surfaces.bvh, stacks[thread], origin, direction, math.inf, BOUNCES
        )
        normal = (0.0, 0.0, 0.0)
        if hit != MISSED:
            normal = facing(normal_at(surfaces, hit, copy), direction)
            store(
                rays.positions, index, landing(origin, direction, distance, normal, surfaces.lift)
            )
            rays.unlit[index] = surfaces.owners[surfaces.triangles[hit, OWNER], UNLIT]
        store(rays.normals, index, normal)
        index = next_for_thread(index, threads)


@kernel
def cube_keys(points: Receivers, size: float, keys: Array) -> None:
    for index in range(len(keys)):
        keys[index] = cube_key(row(points.positions, index), row(points.normals, index), size, 0)
