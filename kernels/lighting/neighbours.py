"""Finding each cell's neighbours on the surface, whatever their size or object, and the walls."""

import math
from typing import NamedTuple

from ..jit import Array, helper, inlined, int64
from ..rays.bvh import MISSED, Bvh, first_hit, normal_of
from ..rays.surface import tangents
from ..search import lower_bound
from ..threads import BLOCK, next_for_thread, parallel_kernel
from ..vector import Vector, dot, greater, length, lesser, moved, row, scaled, subtract
from .sites import Anchors, is_parted

SECTORS = 6
BELOW, ABOVE, OUTSIDE = range(SECTORS, SECTORS + 3)
_OUTSIDE_LINKS = 3
LINKS = OUTSIDE + _OUTSIDE_LINKS
NOBODY = -1
_AXIS_BITS, _AXIS_MASK = 19, (1 << 19) - 1


class Buckets(NamedTuple):
    """Cells sorted into one grid over the world for each octave of their size."""

    keys: Array  # (N,) int64, ascending, from `bucket_key`
    cells: Array  # (N,) int64: the cell of each key
    octaves: Array  # (N,) int64, by cell
    sizes: Array  # (N,) float64, by cell
    roots: Array  # (N,) int64, by cell
    finest: float  # the width of a bucket of octave 0


@inlined
def _key(octave: int, x: int, y: int, z: int) -> int:
    return (
        (octave << _AXIS_BITS | z & _AXIS_MASK) << _AXIS_BITS | y & _AXIS_MASK
    ) << _AXIS_BITS | x & _AXIS_MASK


@inlined
def _bucket(point: Vector, octave: int, finest: float) -> tuple[int, int, int]:
    """Coordinates wrap around far from the origin, which only adds candidates that then fail."""
    scale, middle = 1.0 / (finest * 2.0**octave), 1 << _AXIS_BITS - 1
    return (
        math.floor(point[0] * scale) + middle,
        math.floor(point[1] * scale) + middle,
        math.floor(point[2] * scale) + middle,
    )


@parallel_kernel
def bucket_keys(
    thread: int, threads: int, points: Array, octaves: Array, finest: float, keys: Array
) -> None:
    for cell in range(thread, len(keys), threads):
        x, y, z = _bucket(row(points, cell), octaves[cell], finest)
        keys[cell] = _key(octaves[cell], x, y, z)


@helper
def _near(buckets: Buckets, point: Vector, octave: int, found: Array, count: int) -> int:
    """Append the cells of one octave in the 27 buckets around a point."""
    x, y, z = _bucket(point, octave, buckets.finest)
    for line in range(9):
        start = _key(octave, x - 1, y + line % 3 - 1, z + line // 3 - 1)
        at = lower_bound(buckets.keys, start)
        while at < len(buckets.keys) and buckets.keys[at] <= start + 2 and count < len(found):
            found[count], count, at = buckets.cells[at], count + 1, at + 1
    return count


@parallel_kernel
def link_cells(
    thread: int,
    threads: int,
    bvh: Bvh,
    stacks: Array,
    scratch: Array,
    anchors: Anchors,
    buckets: Buckets,
    links: Array,
    blocked: Array,
) -> None:
    """Fill `links` (N, LINKS) with the nearest cell that is no smaller, in each direction.

    The last ones are in its own root: on other sheets, and outdoors if it is indoors or the other
    way round. `blocked` says where something is between.
    """
    cell, found = thread * BLOCK, scratch[thread]
    while cell < len(links):
        point, normal, count = row(anchors.points, cell), row(anchors.normals, cell), 0
        tangent, bitangent = tangents(normal)
        for octave in range(buckets.octaves[cell], buckets.octaves[cell] + 3):
            count = _near(buckets, point, octave, found[LINKS:], int64(count))
        for sector in range(LINKS):
            links[cell, sector], found[sector] = NOBODY, 1 << 60
        for other in found[LINKS : LINKS + count]:
            alike, step = (
                dot(normal, row(anchors.normals, other)),
                subtract(row(anchors.points, other), point),
            )
            spacing = 0.5 * (buckets.sizes[cell] + buckets.sizes[other])
            height = (
                greater(abs(dot(step, normal)), abs(dot(step, row(anchors.normals, other))))
                / spacing
            )
            if other == cell or length(step) > 2.2 * spacing:
                continue
            if buckets.roots[cell] == buckets.roots[other] and _is_one_outdoors(
                anchors, cell, other
            ):
                sector, cost = OUTSIDE + other % _OUTSIDE_LINKS, int(1e6 * length(step) / spacing)
                if cost < found[sector]:
                    links[cell, sector], found[sector] = other, cost
            if alike < 0.5:
                continue
            rise = dot(step, normal)
            if (
                alike > 0.9
                and abs(rise) > 0.5 * length(step)
                and buckets.roots[cell] == buckets.roots[other]
            ):
                sector, cost = ABOVE if rise > 0 else BELOW, int(1e6 * length(step) / spacing)
                if cost < found[sector]:
                    links[cell, sector], found[sector] = other, cost
            if height > 0.6 or length(step) > 1.6 * spacing:
                continue
            angle = math.atan2(dot(step, bitangent), dot(step, tangent)) / (2 * math.pi)
            sector = int((angle + 1.04) * SECTORS) % SECTORS
            cost = int(1e6 * (length(step) / spacing + 2 * height + 2 * (1 - alike)))
            if cost < found[sector]:
                links[cell, sector], found[sector] = other, cost
        for sector in range(LINKS):
            other = links[cell, sector]
            blocked[cell, sector] = other != NOBODY and (
                sector in (BELOW, ABOVE)
                or _is_parted(bvh, stacks[thread], anchors, cell, int64(other))
            )
            if sector >= OUTSIDE and not blocked[cell, sector]:
                links[cell, sector] = NOBODY
        cell = next_for_thread(cell, threads)


@helper
def _is_parted(bvh: Bvh, stack: Array, anchors: Anchors, cell: int, other: int) -> bool:
    up = moved(row(anchors.normals, cell), row(anchors.normals, other), 1.0)
    return is_parted(bvh, stack, row(anchors.points, cell), row(anchors.points, other), up)


@inlined
def _is_one_outdoors(anchors: Anchors, cell: int, other: int) -> bool:
    return bool(anchors.outdoors[cell] != anchors.outdoors[other])


@parallel_kernel
def find_walls(
    thread: int,
    threads: int,
    bvh: Bvh,
    stacks: Array,
    anchors: Anchors,
    starts: Array,
    others: Array,
    walls: Array,
    unparted: Array,
) -> None:
    """Find planes that part each cell from its `others[starts[cell]:starts[cell + 1]]`.

    `walls` is (N, planes, 4) and zero. A plane is a normal toward the cell's anchor and an offset,
    in the world. `unparted` (N,) marks the cells that would need more planes than there are.
    """
    cell = thread * BLOCK
    while cell < len(walls):
        point, count, up = row(anchors.points, cell), 0, row(anchors.normals, cell)
        for other in others[starts[cell] : starts[cell + 1]]:
            end, is_walled = row(anchors.points, other), False
            for wall in range(count):
                is_walled |= dot(row(walls[cell], wall), end) + walls[cell, wall, 3] < 0
            step = subtract(end, point)
            if is_walled:
                continue
            start, (distance, hit) = point, first_hit(bvh, stacks[thread], point, step, 1.0)
            if hit != MISSED and dot(normal_of(bvh, hit), up) ** 2 > 0.6:
                # A leg's own curve may be in the way of the floor that it pokes through.
                aside = moved(point, up, 0.3 * length(step))
                further, beside = first_hit(bvh, stacks[thread], aside, step, 1.0)
                if beside != MISSED and abs(dot(normal_of(bvh, beside), up)) < 0.7:
                    start, distance, hit = aside, further, beside
            normal = up if hit == MISSED else normal_of(bvh, hit)
            if abs(dot(normal, up)) > 0.97:  # one sheet over another: part them halfway
                is_parallel = dot(up, row(anchors.normals, other)) > 0.97
                is_parallel |= _is_one_outdoors(anchors, cell, other)
                if not is_parallel or abs(dot(step, up)) < 0.15 * length(step):
                    continue
                normal, start, distance = up, point, 0.5
            normal = scaled(normal, -1.0 if dot(normal, step) > 0 else 1.0)
            if count == walls.shape[1]:
                unparted[cell] = True
                break
            for axis in range(3):
                walls[cell, count, axis] = normal[axis]
            walls[cell, count, 3], count = (
                -dot(normal, moved(start, step, lesser(distance, 1.0))),
                count + 1,
            )
        cell = next_for_thread(cell, threads)
