"""What rays from a face tell of the space above it."""

import math

from ..jit import Array, helper, int64
from ..rays.bvh import MISSED, Bvh, first_hit, label_mask, nearest_hit, normal_of
from ..rays.sampling import hemisphere_ray, random_share
from ..rays.surface import float_noise, surface_point
from ..threads import BLOCK, next_for_thread, parallel_kernel
from ..vector import Vector, dot, lesser, moved

# What `look_from_faces` counts for each face.
RAYS, ESCAPES, FOREIGN, FAR_FOREIGN, FAR, DISTANCE, FRONTS, SIGHTINGS = range(8)


@helper
def lifted_point(
    bvh: Bvh,
    stack: Array,
    corners: Array,
    normals: Array,
    face: int,
    place: tuple[float, float],
    lift: float,
) -> tuple[Vector, Vector, Vector]:
    """A point `lift` above a face's curved surface, unless something lies closer on top of it.

    Its shading normal and its face's own normal follow.
    """
    point, normal, flat, bulge = surface_point(corners, normals, face, place[0], place[1])
    point = moved(point, flat, 0.2 * lift + float_noise(point))
    headroom, _ = first_hit(bvh, stack, point, flat, 2 * (lift + lesser(bulge, 100 * lift)))
    return moved(point, flat, 0.5 * headroom), normal, flat


@parallel_kernel
def look_from_faces(
    thread: int,
    threads: int,
    bvh: Bvh,
    stacks: Array,
    corners: Array,
    normals: Array,
    parts: Array,
    lift: float,
    room: float,
    enough: int,
    seen: Array,
) -> None:
    """Cast `seen[:, RAYS]` rays from all over each face, and fill the other columns.

    A hit is foreign if its label is not the face's loose part, and far if it is past `room`. A face
    is done once more than `enough` rays have escaped, or have met something foreign some way off.
    FRONTS counts the rays that do not end on the back of a triangle.
    """
    face, stack = thread * BLOCK, stacks[thread]
    while face < len(seen):
        count = int(seen[face, RAYS])
        for ray in range(count):
            u, v = (
                0.02 + 0.96 * random_share(face, 2 * ray),
                0.02 + 0.96 * random_share(face, 2 * ray + 1),
            )
            u, v = (1 - u, 1 - v) if u + v > 1 else (u, v)
            point, _, flat, _ = surface_point(corners, normals, int64(face), u, v)
            point = moved(point, flat, 0.2 * lift + float_noise(point))
            direction = hemisphere_ray(flat, ray, count, random_share(face, -1))
            distance, hit = first_hit(bvh, stack, point, direction, math.inf)
            is_foreign = hit != MISSED and bvh.labels[hit] != parts[face]
            if is_foreign and seen[face, FAR_FOREIGN] < 2:  # it may only touch a solid from outside
                reach = distance + 0.2 * lift
                own = nearest_hit(bvh, stack, point, direction, reach, label_mask(parts[face]))[1]
                is_foreign = own == MISSED or bvh.labels[own] != parts[face]
            seen[face, ESCAPES] += hit == MISSED
            seen[face, FRONTS] += hit == MISSED or dot(normal_of(bvh, hit), direction) < 0
            seen[face, FOREIGN] += is_foreign
            seen[face, FAR_FOREIGN] += is_foreign and distance > room / 8
            seen[face, FAR] += distance > room
            seen[face, DISTANCE] += lesser(distance, room)
            if seen[face, ESCAPES] + seen[face, FAR_FOREIGN] > enough:
                break
        face = next_for_thread(face, threads)
