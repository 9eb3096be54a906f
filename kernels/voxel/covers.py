"""Moving fragments that lie under a rug or a poster up onto it."""

from ..jit import Array, int64, kernel
from ..rays.bvh import MISSED, Bvh, first_hit
from ..vector import blend, corner, cross, dot, length, moved, normalized, subtract

LEAST_GAP = 1e-3  # in voxels, like the reach of 1


@kernel
def lift_to_covers(
    covers: Bvh, stack: Array, corners: Array, is_low: Array, triangles: Array, barycentrics: Array
) -> None:
    """Change each point on a triangle that `is_low` to the topmost of the `covers` that face its
    way within a voxel. Their labels are their numbers in `corners`.
    """
    for index in range(len(triangles)):
        own = int64(triangles[index])
        if not is_low[own]:
            continue
        a = corner(corners, own, 0)
        up = normalized(
            cross(subtract(corner(corners, own, 1), a), subtract(corner(corners, own, 2), a))
        )
        point = blend(corners, own, barycentrics[index, 0] + 0.0, barycentrics[index, 1] + 0.0)
        reach = 1.0
        while reach > 0:
            point = moved(point, up, LEAST_GAP)
            distance, hit = first_hit(covers, stack, point, up, reach)
            if hit == MISSED:
                break
            point, reach = moved(point, up, distance), reach - distance - LEAST_GAP
            top = int64(covers.labels[hit])
            a = corner(corners, top, 0)
            b, c = subtract(corner(corners, top, 1), a), subtract(corner(corners, top, 2), a)
            area, to_point = dot(cross(b, c), up), subtract(point, a)
            if area > 0.9 * length(cross(b, c)):
                triangles[index] = top
                barycentrics[index, 0] = dot(cross(to_point, c), up) / area
                barycentrics[index, 1] = dot(cross(b, to_point), up) / area
