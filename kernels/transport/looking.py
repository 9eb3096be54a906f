"""What a mirror sees: the first surface along each ray that does not let it pass."""

import math

from ..jit import Array
from ..rays.bvh import MISSED, nearest_hit
from ..threads import BLOCK, next_for_thread, parallel_kernel
from ..vector import corner, row, scaled, store
from .color import BLACK, WHITE, added, strength, tinted
from .emitters import DARK
from .patches import Receivers
from .surfaces import (
    BOUNCES,
    EMITTED,
    MATERIAL,
    MOST_SHEETS,
    OWNER,
    PASSED,
    PLAIN_PASS,
    REFLECTED,
    REFRACTED,
    UNLIT,
    Surfaces,
    behind,
    facing,
    landing,
    normal_at,
    texel_at,
)

GLOW, COLOR = range(2)  # a ray sees the first, and the second times the light where it ends


@parallel_kernel
def look(
    thread: int,
    threads: int,
    surfaces: Surfaces,
    glow_links: Array,
    stacks: Array,
    rays: Receivers,
    out: Array,
) -> None:
    """Fill `out` (N, 2, 3), and replace each ray, a position and a direction, by where it ends.

    One that reaches the sky gets a zero normal.
    """
    index = thread * BLOCK
    while index < len(out):
        point, direction = row(rays.positions, index), row(rays.normals, index)
        glow, color, normal = BLACK, WHITE, BLACK
        for _ in range(MOST_SHEETS):
            distance, hit, u, v, copy = nearest_hit(
                surfaces.bvh, stacks[thread], point, direction, math.inf, BOUNCES
            )
            if hit == MISSED:
                break
            texel, own = texel_at(surfaces, hit, u, v), surfaces.triangles[hit]
            up, emitted = (
                facing(normal_at(surfaces, hit, copy), direction),
                corner(surfaces.texels, texel, EMITTED),
            )
            glow = added(
                glow, scaled(tinted(color, emitted), 1.0 * (glow_links[own[OWNER]] != DARK))
            )
            passed = tinted(
                corner(surfaces.texels, texel, PASSED),
                corner(surfaces.materials, own[MATERIAL], PLAIN_PASS),
            )
            passed = added(passed, corner(surfaces.materials, own[MATERIAL], REFRACTED))
            if strength(passed) < 0.5:
                color, normal = tinted(color, corner(surfaces.texels, texel, REFLECTED)), up
                point = landing(point, direction, distance, up, surfaces.lift)
                rays.unlit[index] = surfaces.owners[own[OWNER], UNLIT]
                break
            color, point = tinted(color, passed), behind(point, direction, distance, up)
        store(rays.positions, index, point)
        store(rays.normals, index, normal)
        store(out[index], GLOW, glow)
        store(out[index], COLOR, color)
        index = next_for_thread(index, threads)
