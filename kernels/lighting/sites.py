"""Points in cells: one anchor that stands for each cell, and the sites where light is measured."""

import math
from typing import NamedTuple

from ..jit import Array, helper, inlined, int64
from ..rays.bvh import ALL, Bvh, first_hit, hits_any, is_blocked
from ..rays.sampling import GOLDEN, PLASTIC, hemisphere_ray, random_share
from ..rays.surface import tangents
from ..threads import BLOCK, next_for_thread, parallel_kernel
from ..vector import (
    Vector,
    blend,
    dot,
    greater,
    length,
    lesser,
    moved,
    row,
    scaled,
    store,
    subtract,
)
from .clip import centre_of, clip, point_in
from .sight import lifted_point

_ANCHOR_TRIES, _SITE_TRIES = 6, 5
_COVER_RAYS, _FAR_ENOUGH = 6, 3
_OUTDOORS = 0.3  # of a point's view, that is sky
_FAR_SCORE = 2 * _COVER_RAYS + 1


class Geometry(NamedTuple):
    """The faces that are lit, and the fragments of some cells. A face is one side of a triangle."""

    in_grid: Array  # (F, 3, 3) float64
    in_world: Array  # (F, 3, 3) float64
    normals: Array  # (F, 3, 3) float32, in the world
    lows: Array  # (N, 3) float64: each cell's low corner in its grid
    widths: Array  # (N,) float64: its width there
    sizes: Array  # (N,) float64: its width in the world
    starts: Array  # (N + 1,): cell i has the fragments `starts[i]:starts[i + 1]`
    faces: Array  # for each fragment
    running_areas: Array  # (fragments + 1,) float64: the area of all fragments before each
    lift: float  # how far above a surface light is measured
    room: float  # about the least distance from which a player sees a surface
    openness_rays: int


class Anchors(NamedTuple):
    points: Array  # (N, 3) float64, just above the surface
    normals: Array  # (N, 3) float32
    covered: Array  # (N,) bool: all of the cell lies close under something, or inside it
    enclosed: Array  # (N,) bool: little of its view is far, as in a hollow wall
    torn: Array  # (N,) bool: some open part of the cell is out of its anchor's sight
    outdoors: Array  # (N,) bool: its anchor sees much sky, whatever the rest of the cell does
    openness: Array  # (N,) float32, from 0 to 1: a cheap likeness of its soft light
    clearance: Array  # (N,) float32: the harmonic mean of the distances around it
    sky: Array  # (N,) float32: the share of its view that has no geometry


class Sites(NamedTuple):
    cells: Array  # (P,) int64
    in_grid: Array  # (P, 3) float64
    points: Array  # (P, 3) float64, just above the surface
    normals: Array  # (P, 3) float32
    flats: Array  # (P, 3) float32: their faces' normals


@helper
def _pick(
    geometry: Geometry, cell: int, share: float, across: float, polygon: Array
) -> tuple[int, float, float]:
    """A face and barycentrics in a cell, evenly by area. A negative `across` takes a centre."""
    areas, low, high = geometry.running_areas, geometry.starts[cell], geometry.starts[cell + 1]
    wanted = areas[low] + share * (areas[high] - areas[low])
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if areas[middle] <= wanted else (low, middle)
    face, own = int64(geometry.faces[low]), greater(areas[low + 1] - areas[low], 1e-300)
    count = clip(geometry.in_grid, face, row(geometry.lows, cell), geometry.widths[cell], polygon)
    if across < 0:
        u, v = centre_of(polygon, count)
    else:
        u, v = point_in(polygon, count, lesser((wanted - areas[low]) / own, 1.0), across)
    return face, u, v


@helper
def _free_rays(
    bvh: Bvh, stack: Array, point: Vector, normal: Vector, reach: float, enough: int
) -> int:
    """How many of a few rays get as far as `reach`. A point from which none does is covered."""
    free = 0
    for ray in range(_COVER_RAYS):
        direction = hemisphere_ray(normal, ray, _COVER_RAYS + 1, 0.1)
        free += not hits_any(bvh, stack, point, direction, reach, ALL)
        if free == enough:
            break
    return free


@inlined
def _is_cramped(bvh: Bvh, stack: Array, point: Vector, normal: Vector, room: float) -> bool:
    """As in a hollow wall. Where a cell has several sheets, such a one is the least seen."""
    return hits_any(bvh, stack, point, normal, room / 3, ALL)


@inlined
def _room_around(
    bvh: Bvh, stack: Array, point: Vector, normal: Vector, reach: float, room: float
) -> int:
    """A score for an anchor. Rays that get far count most; it is 0 if none gets even to `reach`."""
    far = _free_rays(bvh, stack, point, normal, room / 2, int64(_FAR_ENOUGH))
    if far:
        return far * _FAR_SCORE
    free = _free_rays(bvh, stack, point, normal, reach, int64(_COVER_RAYS))
    return free + _COVER_RAYS * (free > 0 and not _is_cramped(bvh, stack, point, normal, room))


@inlined
def _is_outdoors(bvh: Bvh, stack: Array, point: Vector, normal: Vector) -> bool:
    return _free_rays(bvh, stack, point, normal, math.inf, int64(2)) == 2


@inlined
def _is_in_a_room(bvh: Bvh, stack: Array, point: Vector, normal: Vector, room: float) -> bool:
    far = _free_rays(bvh, stack, point, normal, room / 2, int64(_FAR_ENOUGH))
    return far == _FAR_ENOUGH and not _is_outdoors(bvh, stack, point, normal)


@helper
def is_parted(bvh: Bvh, stack: Array, start: Vector, end: Vector, up: Vector) -> bool:
    """The straight way runs through a curved surface, so a way that arches over counts too.

    `up` is the sum of the two points' normals.
    """
    if not is_blocked(bvh, stack, start, end):
        return False
    step = subtract(end, start)
    top = moved(moved(start, step, 0.5), up, 0.15 * length(step))
    return is_blocked(bvh, stack, start, top) or is_blocked(bvh, stack, end, top)


@helper
def _middle(geometry: Geometry, cell: int, polygon: Array) -> tuple[int, float, float]:
    """Of some points on a cell's surface, the one that is nearest to their mean."""
    mean, best, least = (0.0, 0.0, 0.0), (int64(0), 0.0, 0.0), math.inf
    fragments = geometry.starts[cell + 1] - geometry.starts[cell]
    count = min(2 * fragments, 8)
    for step in range(2 * count):
        share, across = (step % count + 0.5) / count, 0.05 + 0.9 * ((step % count + 1) * GOLDEN % 1)
        face, u, v = _pick(geometry, cell, share, across, polygon)
        point = blend(geometry.in_grid, face, u, v)
        if step < count:
            mean = moved(mean, point, 1 / count)
        elif length(subtract(point, mean)) < least:
            least, best = length(subtract(point, mean)), (face, u, v)
    return best


@helper
def _place_anchor(
    bvh: Bvh,
    stack: Array,
    geometry: Geometry,
    out: Anchors,
    cell: int,
    at: tuple[Vector, Vector, Vector],
) -> None:
    """`at` is a point, its normal, and its face's."""
    (point, normal, flat), room, rays = at, geometry.room, geometry.openness_rays
    openness = nearness = sky = 0.0
    for ray in range(rays):
        direction = hemisphere_ray(flat, ray, rays, 0.0)
        distance = first_hit(bvh, stack, point, direction, math.inf)[0]
        openness += 1 - 1 / (1 + distance / (0.15 * room))
        sky += distance > 1e20
        nearness += 1 / greater(distance, room / 4)
    store(out.points, cell, point)
    store(out.normals, cell, normal)
    out.openness[cell] = openness / rays
    out.sky[cell], out.outdoors[cell] = sky / rays, sky / rays > _OUTDOORS
    out.clearance[cell] = rays / greater(nearness, 1e-20)


@inlined
def _has_wall_beside(bvh: Bvh, stack: Array, point: Vector, normal: Vector, size: float) -> bool:
    tangent, bitangent = tangents(normal)
    for index in range(4):
        step = moved(scaled(tangent, (index & 1) - 0.5), bitangent, (index >> 1) - 0.5)
        if hits_any(bvh, stack, point, step, 2 * size, ALL):
            return True
    return False


@helper
def _mark_if_torn(
    bvh: Bvh,
    stack: Array,
    geometry: Geometry,
    out: Anchors,
    cell: int,
    flat: Vector,
    polygon: Array,
) -> None:
    """A cell may reach into a room of which its anchor knows nothing.

    That may lie behind a wall, under a cover, or on what pokes through a floor or a roof. A small
    cell's anchor then moves indoors, where a leak would show most, as does one in a hollow wall.
    """
    size, room, is_outdoors = geometry.sizes[cell], geometry.room, out.outdoors[cell]
    tries = _ANCHOR_TRIES * (4 if size > room / 6 else int(size > room / 20 or is_outdoors))
    if size > room / 40 and _has_wall_beside(bvh, stack, row(out.points, cell), flat, size):
        tries = max(tries, _ANCHOR_TRIES * (1 + (size > room / 20 or is_outdoors)))
    elif geometry.starts[cell + 1] - geometry.starts[cell] == 1:
        return
    for attempt in range(tries):
        face, u, v = _pick(geometry, cell, (attempt + 0.5) / tries, attempt * GOLDEN % 1, polygon)
        found = lifted_point(
            bvh, stack, geometry.in_world, geometry.normals, face, (u, v), geometry.lift
        )
        other, _, up = found
        is_alike = dot(up, flat) > 0.9 or out.covered[cell]
        if not (is_alike or is_outdoors):
            continue
        is_apart = out.covered[cell] or is_blocked(bvh, stack, row(out.points, cell), other)
        if not (is_apart and _free_rays(bvh, stack, other, up, lesser(size, room / 8), 1)):
            continue
        is_indoors = out.outdoors[cell] and not _free_rays(bvh, stack, other, up, math.inf, 1)
        if is_indoors and size < room / 6 and _free_rays(bvh, stack, other, up, room / 2, 1):
            _place_anchor(bvh, stack, geometry, out, cell, found)
        elif out.enclosed[cell] and _is_in_a_room(bvh, stack, other, up, room):
            _place_anchor(bvh, stack, geometry, out, cell, found)
            out.covered[cell] = out.enclosed[cell] = False
        if is_alike or is_indoors:
            out.sky[cell], out.torn[cell] = 0, True
            out.clearance[cell] = lesser(out.clearance[cell] + 0.0, room)
            if not (out.enclosed[cell] or (out.outdoors[cell] and size < room / 6)):
                break


@parallel_kernel
def find_anchors(
    thread: int,
    threads: int,
    bvh: Bvh,
    stacks: Array,
    polygons: Array,
    geometry: Geometry,
    out: Anchors,
) -> None:
    """Give each cell a point near the middle of its surface that is not covered, if it has one."""
    cell, stack, polygon, room = thread * BLOCK, stacks[thread], polygons[thread], geometry.room
    while cell < len(out.points):
        reach = lesser(geometry.sizes[cell], room / 8)
        is_one_face = geometry.starts[cell + 1] - geometry.starts[cell] == 1
        point = flat = normal = (0.0, 0.0, 0.0)
        best = -1
        for attempt in range(_ANCHOR_TRIES):
            if attempt or is_one_face:
                across = random_share(cell, attempt) if attempt else -1.0
                face, u, v = _pick(geometry, cell, attempt * GOLDEN % 1, across, polygon)
            else:
                face, u, v = _middle(geometry, cell, polygon)
            found = lifted_point(
                bvh, stack, geometry.in_world, geometry.normals, face, (u, v), geometry.lift
            )
            score = _room_around(bvh, stack, found[0], found[2], reach, room)
            if score > best:
                (point, normal, flat), best = found, score
            if best >= _FAR_ENOUGH * _FAR_SCORE or (attempt == 2 and best and reach < room / 20):
                break
        out.covered[cell], out.enclosed[cell], out.torn[cell] = (
            best == 0,
            best < _FAR_ENOUGH * _FAR_SCORE,
            False,
        )
        _place_anchor(bvh, stack, geometry, out, cell, (point, normal, flat))
        _mark_if_torn(bvh, stack, geometry, out, cell, flat, polygon)
        cell = next_for_thread(cell, threads)


@helper
def _belongs(
    bvh: Bvh,
    stack: Array,
    anchors: Anchors,
    cell: int,
    at: tuple[Vector, Vector],
    size: float,
    room: float,
) -> bool:
    """Whether a point, with its normal, counts toward its cell: not if covered or walled off."""
    (point, normal), reach = at, lesser(size, room / 8)
    anchor, up = row(anchors.points, cell), row(anchors.normals, cell)
    if not anchors.covered[cell] and not _free_rays(bvh, stack, point, normal, reach, 1):
        return False
    # The end of a leg that pokes through a floor would outshine all the rest.
    if (
        not anchors.outdoors[cell]
        and is_parted(bvh, stack, anchor, point, moved(up, normal, 1.0))
        and _is_outdoors(bvh, stack, point, normal)
    ):
        return False
    if dot(normal, up) <= 0.9 or not is_blocked(bvh, stack, anchor, point):
        return True
    step = subtract(point, anchor)
    is_same_sheet = abs(dot(step, up)) < 0.2 * length(step)
    return not (is_same_sheet or _is_cramped(bvh, stack, point, normal, room))


@parallel_kernel
def check_sites(
    thread: int,
    threads: int,
    bvh: Bvh,
    stacks: Array,
    anchors: Anchors,
    sizes: Array,
    room: float,
    sites: Sites,
    kept: Array,
) -> None:
    """Mark the sites that count toward the cells which they are in now. `sizes` is by cell."""
    index = thread * BLOCK
    while index < len(kept):
        cell, point, normal = (
            sites.cells[index],
            row(sites.points, index),
            row(sites.normals, index),
        )
        kept[index] = _belongs(
            bvh, stacks[thread], anchors, cell, (point, normal), sizes[cell], room
        )
        index = next_for_thread(index, threads)


@parallel_kernel
def place_sites(
    thread: int,
    threads: int,
    bvh: Bvh,
    stacks: Array,
    polygons: Array,
    geometry: Geometry,
    anchors: Anchors,
    numbers: Array,
    out: Sites,
    kept: Array,
) -> None:
    """Place a site in each of `out.cells`. Those with consecutive `numbers` spread evenly.

    A site is as likely as it is to be seen, so that a crevice does not darken the rest of its cell.
    """
    index, stack = thread * BLOCK, stacks[thread]
    while index < len(kept):
        cell = out.cells[index]
        kept[index] = False
        for attempt in range(_SITE_TRIES):
            share = (random_share(cell, 2 * attempt) + numbers[index] * PLASTIC) % 1
            across = (random_share(cell, 2 * attempt + 1) + numbers[index] * PLASTIC**2) % 1
            face, u, v = _pick(geometry, cell, share, across, polygons[thread])
            point, normal, flat = lifted_point(
                bvh, stack, geometry.in_world, geometry.normals, face, (u, v), geometry.lift
            )
            if not _belongs(
                bvh, stack, anchors, cell, (point, normal), geometry.sizes[cell], geometry.room
            ):
                continue
            store(out.in_grid, index, blend(geometry.in_grid, face, u, v))
            store(out.points, index, point)
            store(out.normals, index, normal)
            store(out.flats, index, flat)
            kept[index], seed = True, index * _SITE_TRIES + attempt
            sight = hemisphere_ray(
                normal, int(random_share(seed, 0) * 64), 64, random_share(seed, 1)
            )
            if not hits_any(bvh, stack, point, sight, geometry.room / 4, ALL):
                break
        index = next_for_thread(index, threads)
