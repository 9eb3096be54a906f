"""Linking each site to its neighbours along the surface, whichever root or object they are in."""

import math

from ..jit import Array, helper, inlined
from ..rays.bvh import Bvh, first_hit
from ..search import lower_bound
from ..threads import BLOCK, parallel_kernel
from ..vector import Vector, dot, moved, row, scaled, subtract
from .sites import OPEN, VoxelSites

CELL_BITS = 21
NO_LINK = -1
_LEAST_COSINE = 0.85


@inlined
def _row_start(key: int, neighbour_row: int) -> int:
    dy, dz = neighbour_row % 3 - 1, neighbour_row // 3 - 1
    return key - 1 + (dy << CELL_BITS) + (dz << 2 * CELL_BITS)


@inlined
def _offer(step: Vector, normal: Vector, other: int, misses: Array, links: Array) -> None:
    """Keep `other` for each direction in which it is the nearest yet to one step."""
    for axis in range(3):
        ideal = 1.0 - normal[axis] ** 2  # squared length of the axis, laid on the surface
        along = step[axis] - normal[axis] * dot(step, normal)
        direction = 2 * axis + (along < 0)
        miss = dot(step, step) - 2 * abs(along) + ideal
        if ideal > 0.2 and abs(along) > 0.4 * ideal and miss < misses[direction]:
            misses[direction], links[direction] = miss, other


@inlined
def _lifted(sites: VoxelSites, index: int) -> Vector:
    return moved(row(sites.positions, index), row(sites.lifts, index), 1.0)


@helper
def _link_block(
    bvh: Bvh,
    stack: Array,
    misses: Array,
    sites: VoxelSites,
    states: Array,
    keys: Array,
    first: int,
    links: Array,
    walls: Array,
) -> None:
    cursors = stack[-9:]  # one for each row of cells; keys ascend, so they only move on
    for neighbour_row in range(9):
        cursors[neighbour_row] = lower_bound(keys, _row_start(keys[first], neighbour_row))
    for index in range(first, min(first + BLOCK, len(keys))):
        point, normal = row(sites.positions, index), row(sites.normals, index)
        scale = 1.0 / sites.spacings[index]
        for direction in range(6):
            misses[direction], links[index, direction] = math.inf, NO_LINK
        for neighbour_row in range(9):
            start, other = _row_start(keys[index], neighbour_row), cursors[neighbour_row]
            while other < len(keys) and keys[other] < start:
                other += 1
            cursors[neighbour_row] = other
            while other < len(keys) and keys[other] <= start + 2:
                step = scaled(subtract(row(sites.positions, other), point), scale)
                alike = dot(normal, row(sites.normals, other)) > _LEAST_COSINE
                if alike and abs(dot(step, normal)) < 0.4:
                    _offer(step, normal, other, misses, links[index])
                other += 1
        for direction in range(6):
            other = links[index, direction]
            if other != NO_LINK and (states[index] != OPEN or states[other] != OPEN):
                origin = _lifted(sites, index)
                gap = subtract(_lifted(sites, other), origin)
                walls[index, direction] = first_hit(bvh, stack, origin, gap, 1.0)[0] < 1.0


@parallel_kernel
def link_sites(
    thread: int,
    threads: int,
    bvh: Bvh,
    stacks: Array,
    misses: Array,
    sites: VoxelSites,
    states: Array,
    keys: Array,
    links: Array,
    walls: Array,
) -> None:
    """Fill `links` (N, 6) with the neighbour along ±x, ±y and ±z, and mark those behind `walls`.

    The sites are sorted by `keys`, their cells in a grid a little coarser than their spacing.
    """
    for first in range(thread * BLOCK, len(keys), threads * BLOCK):
        _link_block(bvh, stacks[thread], misses[thread], sites, states, keys, first, links, walls)
