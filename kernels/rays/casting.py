"""Many rays at once."""

import math

from ..jit import Array
from ..threads import BLOCK, next_for_thread, parallel_kernel
from ..vector import row
from .bvh import Bvh, first_hit


@parallel_kernel
def first_hits(
    thread: int,
    threads: int,
    bvh: Bvh,
    stacks: Array,
    origins: Array,
    directions: Array,
    distances: Array,
    triangles: Array,
) -> None:
    ray = thread * BLOCK
    while ray < len(triangles):
        origin, direction = row(origins, ray), row(directions, ray)
        distances[ray], triangles[ray] = first_hit(bvh, stacks[thread], origin, direction, math.inf)
        ray = next_for_thread(ray, threads)
