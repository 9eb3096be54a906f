"""Covering the voxels of a texture bake with tiles, one cube of space at a time.

A flat tile has a texel for each column of voxels along one axis, so it can stand for one sheet of
surface. Where no axis shows a single sheet, the cube is halved, and at last gets a thick tile.
"""

from typing import NamedTuple

import numpy as np

from ..bits import bit_length, popcount
from ..jit import Array, helper, inlined, int64
from ..texture.records import TILE_SPAN
from ..threads import parallel_kernel

CUBE_LEVEL = 2  # how often a cube can be halved
CUBE_SPAN = TILE_SPAN << CUBE_LEVEL
MARGIN = 2  # voxels around a cube, in which a column may go on
CUBE_SIDE = CUBE_SPAN + 1 + 2 * MARGIN
PLACE_BITS = 6
# BC7 compresses squares of texels, each of which can have two palettes. Tiles fill whole rows of
# them, and are so wide that no square holds more than two.
BLOCK_SIDE, NARROWEST = 4, 3

# A part of a cube: the whole, then its eight halves, then theirs. Places count from the margin.
PARTS = 1 + 8 + 64
KIND, LEVEL, DEPTH_AXIS, COST, CORNER, LOW, SIZE, PART_SIZE = 0, 1, 2, 3, 4, 7, 10, 13
UNUSED, FLAT, THICK, HALVED = range(4)

_LONGEST_RUN = 3  # the voxels in a column, for a plane that faces its axis more than any other
_STEEP_SHARE = 0.2  # of a flat tile's columns, that may be longer: more blurs steep bumps
_NODE_COST, _HALVING_COST = 4, 48  # in texels, for the tree's nodes; more saves reads


class Cubes(NamedTuple):
    starts: Array  # (N + 1,): cube i has `places[starts[i]:starts[i + 1]]`
    places: Array  # int32: x, y and z of a voxel, from its cube's margin, in PLACE_BITS each


@helper
def _load(cubes: Cubes, cube: int, columns: Array) -> None:
    """`columns[axis, up, across]` gets a bit for each voxel along that axis."""
    columns[:] = 0
    for place in cubes.places[cubes.starts[cube] : cubes.starts[cube + 1]]:
        x, y, z = place & 63, place >> PLACE_BITS & 63, place >> 2 * PLACE_BITS
        columns[0, z, y] |= int64(1) << x
        columns[1, x, z] |= int64(1) << y
        columns[2, y, x] |= int64(1) << z


@inlined
def _lowest(bits: int) -> int:
    return bit_length(bits & -bits) - 1


@inlined
def _is_one_run(bits: int) -> bool:
    return bits & (bits + (bits & -bits)) == 0


@inlined
def _is_step(bits: int, beside: int) -> bool:
    return beside != 0 and (bits | bits << 1 | bits >> 1) & beside == 0


@inlined
def _padded(texels: int) -> int:
    return -(-texels // BLOCK_SIDE) * BLOCK_SIDE


@helper
def _sheet_columns(columns: Array, part: Array, axis: int) -> int:
    """How many columns of a part have voxels, or 0 if those are not one sheet."""
    across, up = (axis + 1) % 3, (axis + 2) % 3
    window = ((1 << part[SIZE + axis]) - 1) << part[LOW + axis]
    left, bottom, filled, steep = part[LOW + across], part[LOW + up], 0, 0
    for v in range(bottom, bottom + part[SIZE + up]):
        for u in range(left, left + part[SIZE + across]):
            bits = columns[axis, v, u] & window
            if not bits:
                continue
            before = columns[axis, v, u - 1] & window if u > left else 0
            below = columns[axis, v - 1, u] & window if v > bottom else 0
            # A flat tile blends across a step. In the smallest parts that is not worth a thick one.
            has_step = part[LEVEL] > 0 and (_is_step(bits, before) or _is_step(bits, below))
            if has_step or not _is_one_run(bits):
                return 0
            filled, steep = filled + 1, steep + max(popcount(bits) - _LONGEST_RUN, 0)
    return filled if steep <= _STEEP_SHARE * filled else 0


@helper
def _bound(columns: Array, part: Array) -> bool:
    """Set a part's LOW and SIZE around its voxels, if it has any."""
    side, xs, ys, zs = (TILE_SPAN << part[LEVEL]) + 1, int64(0), int64(0), int64(0)
    window = ((1 << side) - 1) << part[CORNER + 2]
    for y in range(part[CORNER + 1], part[CORNER + 1] + side):
        for x in range(part[CORNER], part[CORNER] + side):
            bits = columns[2, y, x] & window
            xs, ys, zs = xs | (bits != 0) << x, ys | (bits != 0) << y, zs | bits
    for axis, bits in enumerate((xs, ys, zs)):
        part[LOW + axis], part[SIZE + axis] = _lowest(bits), bit_length(bits) - _lowest(bits)
    return zs != 0


@helper
def _choose_tile(columns: Array, part: Array) -> None:
    """Of the flat ones, that with the most detail. Only the smallest parts may be thick."""
    part[KIND], part[COST], most = HALVED, 1 << 20, 0
    for axis in range(3):
        area = part[SIZE + (axis + 1) % 3] * _padded(part[SIZE + (axis + 2) % 3])
        filled = _sheet_columns(columns, part, axis)
        if filled > most:
            part[KIND], part[DEPTH_AXIS], part[COST], most = FLAT, axis, area, filled
        elif not most and not part[LEVEL] and area * part[SIZE + axis] < part[COST]:
            part[KIND], part[DEPTH_AXIS], part[COST] = THICK, axis, area * part[SIZE + axis]


@parallel_kernel
def plan_tiles(thread: int, threads: int, cubes: Cubes, scratch: Array, parts: Array) -> None:
    """Fill zeroed `parts` (N, PARTS, PART_SIZE). Those that are FLAT or THICK are the tiles."""
    columns = scratch[thread]
    for cube in range(thread, len(parts), threads):
        _load(cubes, cube, columns)
        own = parts[cube]
        for index in range(PARTS):
            part, parent, octant = own[index], own[(index - 1) // 8], (index - 1) % 8
            if index and parent[KIND] == UNUSED:
                continue
            part[LEVEL] = parent[LEVEL] - 1 if index else CUBE_LEVEL
            for axis in range(3):
                step = (octant >> axis & 1) * TILE_SPAN << part[LEVEL]
                part[CORNER + axis] = parent[CORNER + axis] + step if index else MARGIN
            if _bound(columns, part):
                _choose_tile(columns, part)
        for index in range(8, -1, -1):  # a sheet that fills little of its tile is halved too
            cost = _HALVING_COST
            for child in range(8 * index + 1, 8 * index + 9):
                cost += own[child, COST] + _NODE_COST
            if own[index, KIND] != UNUSED and cost < own[index, COST]:
                own[index, KIND], own[index, COST] = HALVED, cost
        for index in range(1, PARTS):
            if own[(index - 1) // 8, KIND] != HALVED:
                own[index, KIND] = UNUSED


@inlined
def _middle_of_run(column: int, low: int, size: int) -> int:
    """In half voxels, or 0 if there is none. A short run counts whole where a tile's box cuts it,
    so that the tiles on both sides agree.
    """
    inside = column & ((1 << size) - 1) << low
    run = inside or column & (1 << low + size | 1 << low - 1)
    for _ in range(MARGIN):
        run |= column & (run << 1 | run >> 1)
    if popcount(run) > _LONGEST_RUN or not _is_one_run(run):
        run = inside
    return _lowest(run) + bit_length(run) if run else 0


@helper
def _spread(sources: Array, queue: Array, count: int, width: int, rows: int, slices: int) -> None:
    """Give each empty texel the source of the nearest of the `count` full ones in the `queue`."""
    done, stride = 0, len(sources) // rows
    while done < count:
        x, y, z = queue[done] & 63, queue[done] >> 6 & 63, queue[done] >> 12
        source, done = sources[y * stride + z * width + x], done + 1
        for way in range(6):
            step = 2 * (way & 1) - 1
            u, v, w = x + step * (way < 2), y + step * (way >> 1 == 1), z + step * (way > 3)
            end = width if w < slices - 1 else stride - w * width  # the last slice has any padding
            if 0 <= u < end and 0 <= v < rows and 0 <= w < slices:
                texel = v * stride + w * width + u
                if sources[texel] < 0:
                    sources[texel], queue[count], count = source, u | v << 6 | w << 12, count + 1


@parallel_kernel
def place_texels(
    thread: int,
    threads: int,
    cubes: Cubes,
    scratch: Array,
    queues: Array,
    owners: Array,
    tiles: Array,
    starts: Array,
    places: Array,
    sources: Array,
) -> None:
    """Where to sample the texels of `tiles` (N, PART_SIZE), whose cubes are `owners`.

    Tile i has the texels from `starts[i]` on, row by row, with its slices side by side. Each
    has a place (3,) in half voxels if it is its own source, and else copies that other texel.
    """
    columns, queue, loaded = scratch[thread], queues[thread], -1
    for index in range(len(tiles) * thread // threads, len(tiles) * (thread + 1) // threads):
        if owners[index] != loaded:
            loaded = owners[index]
            _load(cubes, loaded, columns)
        tile, first, count = tiles[index], starts[index], int64(0)
        axis, across, up = tile[DEPTH_AXIS], (tile[DEPTH_AXIS] + 1) % 3, (tile[DEPTH_AXIS] + 2) % 3
        low, depth = int64(tile[LOW + axis]), int64(tile[SIZE + axis])
        width, slices = tile[SIZE + across], depth if tile[KIND] == THICK else 1
        rows, own = _padded(tile[SIZE + up]), sources[first : starts[index + 1]]
        own[:] = -1
        for y in range(tile[SIZE + up]):
            for x in range(tile[SIZE + across]):
                u, v = tile[LOW + across] + x, tile[LOW + up] + y
                for z in range(slices):
                    if tile[KIND] == THICK:
                        middle = (columns[axis, v, u] >> low + z & 1) * (2 * (low + z) + 1)
                    else:
                        middle = _middle_of_run(columns[axis, v, u], low, depth)
                    if middle:
                        texel = first + y * (len(own) // rows) + z * width + x
                        places[texel, across], places[texel, up] = 2 * u + 1, 2 * v + 1
                        places[texel, axis], sources[texel] = middle, texel
                        queue[count], count = x | y << 6 | z << 12, count + 1
        _spread(own, queue, count, width, rows, slices)


def thread_columns(threads: int) -> Array:
    return np.empty((threads, 3, CUBE_SIDE, CUBE_SIDE), np.int64)


def thread_queues(threads: int) -> Array:
    return np.empty((threads, CUBE_SIDE**2), np.int64)
