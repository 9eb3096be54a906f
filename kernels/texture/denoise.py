"""Filters that walk the links between sites."""

import math

from ..jit import Array, kernel
from ..threads import BLOCK, next_for_thread, parallel_kernel
from ..vector import dot, moved, row, store, subtract
from .links import NO_LINK


@parallel_kernel
def blur_along(
    thread: int,
    threads: int,
    links: Array,
    normals: Array,
    tolerance: float,
    source: Array,
    target: Array,
) -> None:
    """One pass along `links` (N, 2), over rows of colour and variance (N, 4).

    Neighbours trade light in equal amounts, so energy is kept, and only as far as noise can
    explain their difference, so the edges of shadows stay.
    """
    index = thread * BLOCK
    while index < len(source):
        own = blurred = row(source, index)
        kept, variance = 1.0, 0.0
        for side in range(2):
            other = links[index, side]
            if other == NO_LINK:
                continue
            change = subtract(row(source, other), own)
            noise = tolerance * (source[index, 3] + source[other, 3]) + 1e-30
            turn = 1.0 - dot(row(normals, index), row(normals, other))
            weight = 0.25 * math.exp(-dot(change, change) / noise - 12.0 * turn)
            blurred = moved(blurred, change, weight)
            kept, variance = kept - weight, variance + weight**2 * source[other, 3]
        store(target, index, blurred)
        target[index, 3] = variance + kept**2 * source[index, 3]
        index = next_for_thread(index, threads)


@kernel
def double_links(links: Array, doubled: Array) -> None:
    for index in range(len(links)):
        for side in range(2):
            other = links[index, side]
            doubled[index, side] = links[other, side] if other != NO_LINK else NO_LINK


@kernel
def fill_buried(buried: Array, links: Array, depth: int, depths: Array, values: Array) -> None:
    """Give `buried` sites the light of their darkest neighbour that is less than `depth` deep.

    The darkest, because a site inside a thin wall has a neighbour on each side of it.
    """
    for index in buried:
        least, shallower = math.inf, 0
        for other in links[index]:
            shallower += other != NO_LINK and depths[other] < depth
        if shallower < depth:  # past the first, only those in a corner are within a filter's reach
            continue
        for other in links[index]:
            if depths[index] >= depth and other != NO_LINK and depths[other] < depth:
                light = row(values, other)
                if light[0] + light[1] + light[2] < least:
                    least, depths[index] = light[0] + light[1] + light[2], depth
                    store(values, index, light)
