"""Following one ray until it reaches light that is already known."""

import math
from typing import NamedTuple

from ..jit import Array, inlined, int64, uint64
from ..rays.bvh import MISSED, nearest_hit
from ..rays.sampling import cosine_direction, random_share
from ..vector import Vector, corner, dot, lesser, scaled, subtract
from .color import BLACK, WHITE, added, strength, tinted
from .emitters import (
    DARK,
    LIGHT_LINK,
    SHADOW_LINK,
    EmitterTable,
    first_above,
    sample_emitter,
    sky_light,
    view_share,
)
from .patches import NONE, Patches, find_patch
from .surfaces import (
    BEHIND,
    BOUNCES,
    EMITTED,
    MATERIAL,
    MOST_SHEETS,
    NO_LINK,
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
    passed_along,
    texel_at,
)
from .zones import Zones, find_zone, weigh_emitters

# What is known of a patch: nothing; all but its direct light; all; that no light reaches it.
UNKNOWN, BOUNCED, WHOLE, UNREACHED = range(4)
_NUMBERS = 8  # random ones, for each step of a path
_SURE_WEIGHT = 0.4  # a path with less may end by chance


class Known(NamedTuple):
    """The light on each patch."""

    states: Array  # (P,) uint8
    # (P, bounces + 1, 3) float32. Column k is what rays find with at most k bounces. The last is
    # the direct light, which samples of the emitters find.
    light: Array


class Lit(NamedTuple):
    """A scene that is ready for rays."""

    surfaces: Surfaces
    emitters: EmitterTable
    patches: Patches
    zones: Zones
    known: Known
    bounces: int
    clamp: float  # the most light that one sample may bring after a bounce
    near: float  # a ray that is shorter goes on, since a patch is too coarse for a crevice


class Found(NamedTuple):
    seen: Vector  # the light of the sky and of glowing surfaces, before any bounce or glass
    bounced: Vector
    # Where the path ended, if that was on a patch; after how many bounces; what it had left.
    patch: int
    depth: int
    weight: Vector
    emitter: int  # the one that was sampled there, or NONE
    direct: Vector  # and the light that this found


@inlined
def is_linked(unlit: int, link: int) -> bool:
    return link == NO_LINK or (link != DARK and not unlit >> link & 1)


@inlined
def shadowed_sample(
    lit: Lit, stack: Array, emitter: int, point: Vector, normal: Vector, first: float, second: float
) -> tuple[Vector, Vector]:
    """The light that one sample of an emitter gives a point, and its direction."""
    light, direction, reach = sample_emitter(
        lit.emitters, lit.surfaces, emitter, point, normal, first, second
    )
    cosine, link = dot(direction, normal), lit.emitters.integers[emitter, SHADOW_LINK]
    if cosine <= 0 or strength(light) == 0:
        return BLACK, direction
    passed = passed_along(lit.surfaces, stack, point, direction, reach * (1 - 1e-5), link)
    return scaled(tinted(light, passed), cosine), direction


@inlined
def _direct_sample(
    lit: Lit, stack: Array, spare: Array, point: Vector, normal: Vector, unlit: int, seed: int
) -> tuple[int, Vector]:
    """One emitter, and all the direct light as one sample of it tells."""
    if not len(spare):
        return int64(NONE), BLACK
    zone = find_zone(lit.zones, point, normal)
    if zone == NONE:
        weigh_emitters(lit.emitters, point, normal, spare)
    running = spare if zone == NONE else lit.zones.running[zone]
    total = running[len(running) - 1]
    emitter = first_above(running, int64(0), len(running), random_share(seed, 4) * total)
    if total <= 0 or not is_linked(unlit, lit.emitters.integers[emitter, LIGHT_LINK]):
        return emitter, BLACK
    light, _ = shadowed_sample(
        lit, stack, emitter, point, normal, random_share(seed, 5), random_share(seed, 6)
    )
    own = running[emitter] - (running[emitter - 1] if emitter else 0)
    return emitter, scaled(light, total / (own + 1e-37))


@inlined
def _within(clamp: float, weight: Vector, light: Vector) -> Vector:
    return scaled(light, lesser(clamp / (strength(tinted(weight, light)) + 1e-30), 1.0))


@inlined
def follow(
    lit: Lit, stack: Array, spare: Array, point: Vector, direction: Vector, unlit: int, seed: int
) -> Found:
    """`spare` has room for one weight of each emitter. Each step takes the next `seed`."""
    surfaces, emitters, known = lit.surfaces, lit.emitters, lit.known
    weight, seen, bounced, depth, way, is_sampled = WHITE, BLACK, BLACK, int64(0), 0.0, True
    for step in range(seed * _NUMBERS, (seed + MOST_SHEETS) * _NUMBERS, _NUMBERS):
        distance, hit, u, v, copy = nearest_hit(
            surfaces.bvh, stack, point, direction, math.inf, BOUNCES
        )
        normal, texel, owner, way = direction, int64(0), int64(0), way + distance
        if hit == MISSED:
            glow = sky_light(emitters.sky, direction)
        else:
            normal = facing(normal_at(surfaces, hit, copy), direction)
            texel, owner = (
                texel_at(surfaces, hit, u, v),
                int64(surfaces.triangles[uint64(hit), OWNER]),
            )
            glow = corner(surfaces.texels, texel, EMITTED)
            if strength(glow) > 0:
                share = 1.0 if is_linked(unlit, emitters.glow_links[owner]) else 0.0
                if is_sampled and emitters.spans[hit] > 0:  # samples of it have found the rest
                    size = view_share(emitters.spans[hit], -dot(normal, direction), way)
                    share *= 1 - 1 / (1 + size * size)
                glow = scaled(glow, share)
        if depth or not is_sampled:
            bounced = added(bounced, tinted(weight, _within(lit.clamp, weight, glow)))
        else:
            seen = added(seen, tinted(weight, glow))
        if hit == MISSED:
            break

        material = surfaces.triangles[uint64(hit), MATERIAL]
        reflected = corner(surfaces.texels, texel, REFLECTED) if depth < lit.bounces else BLACK
        refracted = corner(surfaces.materials, material, REFRACTED)
        passed = corner(surfaces.texels, texel, PASSED)
        passed = added(tinted(passed, corner(surfaces.materials, material, PLAIN_PASS)), refracted)
        if strength(passed) > 0:
            chance = strength(passed) / (strength(passed) + strength(reflected))
            if random_share(step, 0) < chance:
                weight, point = (
                    tinted(weight, scaled(passed, 1 / chance)),
                    behind(point, direction, distance, normal),
                )
                is_sampled &= strength(refracted) == 0  # glass stops shadow rays
                continue
            reflected = scaled(reflected, 1 / (1 - chance))
        if strength(reflected) == 0:
            break
        shares = corner(surfaces.materials, material, BEHIND)
        chance = strength(shares)
        if chance > 0 and random_share(step, 1) < chance:
            point, normal = behind(point, direction, distance, normal), scaled(normal, -1.0)
        else:
            point = landing(point, direction, distance, normal, surfaces.lift)
            shares, chance = subtract(WHITE, shares), 1 - chance
        weight = tinted(weight, tinted(reflected, scaled(shares, 1 / chance)))
        depth, unlit = depth + 1, surfaces.owners[uint64(owner), UNLIT]

        patch, state = int64(NONE), int64(UNKNOWN)
        if way * depth > lit.near or depth > 1:
            patch = find_patch(lit.patches, surfaces.bvh, stack, point, normal, unlit)
            state = state if patch == NONE else int64(known.states[uint64(patch)])
        is_last = state == UNREACHED or (state != UNKNOWN and way * depth > lit.near)
        if is_last and state != BOUNCED:
            emitter, direct = int64(NONE), corner(known.light, patch, lit.bounces)
        else:
            emitter, direct = _direct_sample(lit, stack, spare, point, normal, unlit, step)
            direct = _within(lit.clamp, weight, direct)
        bounced = added(bounced, tinted(weight, direct))
        if is_last:
            rest = tinted(weight, corner(known.light, patch, lit.bounces - depth))
            return Found(seen, added(bounced, rest), patch, depth, weight, emitter, direct)
        chance = lesser(strength(weight) / _SURE_WEIGHT, 1.0)
        if random_share(step, 7) >= chance:
            break
        direction = cosine_direction(normal, random_share(step, 2), random_share(step, 3))
        weight, way, is_sampled = scaled(weight, 1 / chance), 0.0, True
    return Found(seen, bounced, int64(NONE), depth, BLACK, int64(NONE), BLACK)
