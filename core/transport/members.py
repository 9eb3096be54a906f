"""Cutting a scene's surfaces into patches. A patch's members are the points that stand for it.

They are where random rays land, so what is hidden under a box does not darken the floor beside it.
"""

from typing import NamedTuple

import numpy as np

from ...kernels.hashing import rehash
from ...kernels.transport.patches import FOOT, NONE, Patches, Receivers, land, make_patches
from ..model.arrays import Array, area_vectors, interpolate, offsets, rows_of, unit
from ..model.reach import Reach
from ..rays.bvh import ray_stacks
from .ray_scene import RayScene
from .tuning import TUNING

_ROOM_FOR_CLUTTER = 8  # small things have far more patches than their area tells


class Members(NamedTuple):
    points: Receivers  # patch by patch
    counts: Array  # (P,)


def _random_rays(rays: RayScene, weights: tuple[Array, Array], count: int) -> Receivers:
    """From either side of all surfaces, evenly by area and as dense as the cosine."""
    rng, (running, by_copy) = np.random.default_rng(0), weights
    steps, starts = (
        (np.arange(count) + 0.5) / count * by_copy.sum(),
        np.append(0, np.cumsum(by_copy)),
    )
    copies = np.searchsorted(starts, steps, "right") - 1
    low, high = running[rays.copies[copies]].T
    wanted = low + (steps - starts[copies]) / by_copy[copies] * (high - low)
    triangles = (np.searchsorted(running, wanted, "right") - 1).clip(max=len(rays.corners) - 1)
    places = rng.random((count, 2))
    places = np.where(places.sum(axis=1, keepdims=True) > 1, 1 - places, places)
    corners, moved = rays.corners[triangles].astype(float), np.flatnonzero(copies)
    matrices = rays.matrices[copies[moved], :3]
    corners[moved] = corners[moved] @ matrices[..., :3].transpose(0, 2, 1) + matrices[:, None, :, 3]
    normals = unit(area_vectors(corners)) * rng.choice((-1, 1), (count, 1))
    points = interpolate(corners, np.arange(count), places)
    points += normals * (rays.surfaces.lift + 2e-6 * np.abs(points).max(axis=1, keepdims=True))
    directions = unit(normals + 0.999 * unit(rng.normal(size=(count, 3))))
    return Receivers(points, directions.astype(np.float32), np.zeros(count, np.int64))


def _weights(rays: RayScene, reach: Reach | None = None) -> tuple[Array, Array]:
    """The running area of the triangles, and the area of each copy, as far as they are in reach."""
    # A ground may be far larger than the rest, and light seldom bounces twice out there.
    areas, is_near = rays.areas.clip(max=rays.extent.diagonal**2 / 4), np.ones(len(rays.copies))
    if reach:
        placed = rays.corners[: rays.copies[0, 1]]
        areas[: len(placed)] *= reach.touches(np.stack((placed.min(1), placed.max(1)), axis=1))
        is_near[1:] = reach.touches(rays.boxes_of_copies)
    running = np.append(0, np.cumsum(areas, dtype=float))
    return running, np.diff(running[rays.copies])[:, 0] * rays.area_scales * is_near


def cut_into_patches(
    rays: RayScene, most: int, reach: Reach | None = None
) -> tuple[Patches, Members]:
    """About `most` of them, unless that would make them needlessly small.

    With a `reach`, only those within it are made. Elsewhere paths go on, with more noise.
    """
    running, by_copy = _weights(rays)
    size = max(rays.extent.room / TUNING.patches_a_room, float(np.sqrt(2 * by_copy.sum() / most)))
    if reach and (near := _weights(rays, reach))[1].any():
        running, by_copy = near
    wanted = int(2 * by_copy.sum() / size**2) + 1
    points = _random_rays(rays, (running, by_copy), wanted * TUNING.members_a_patch)
    land(rays.surfaces, ray_stacks(), points)
    points = rows_of(points, np.flatnonzero(points.normals.any(axis=1)))
    room = min(_ROOM_FOR_CLUTTER * wanted, len(points.unlit))
    patches = Patches(
        _empty_table(room),
        np.empty((room, 3, 3), np.float32),
        size,
    )
    found = np.empty(len(points.unlit), np.int64)
    count = make_patches(patches, rays.surfaces.bvh, ray_stacks()[0], points, found)
    counts = np.bincount(found[found != NONE], minlength=count)
    # A path that goes on is cheaper than a patch that is seldom hit.
    used = np.flatnonzero(counts >= TUNING.least_members)
    # Rays wait for memory more than for anything else, so the rest are packed, and sorted by place.
    used = used[np.lexsort(np.floor(patches.vectors[used, FOOT] / (4 * size)).T)]
    numbers = np.full(count + 1, NONE)
    numbers[used], entries = np.arange(len(used)), patches.table[patches.table >= 0]
    table, renumbered = _empty_table(len(used)), numbers[entries & 0xFFFFFFFF]
    rehash((entries >> 32 << 32 | renumbered)[np.argsort(entries & 0xFFFFFFFF)], table)
    kept = np.flatnonzero(numbers[found] != NONE)
    members = rows_of(points, kept[np.argsort(numbers[found[kept]], kind="stable")])
    return Patches(table, patches.vectors[used], size), Members(members, counts[used])


def _empty_table(patches: int) -> Array:
    return np.full(1 << (2 * patches + 1).bit_length(), -1, np.int64)


def sum_by_patch(values: Array, counts: Array) -> Array:
    """Of `values` (members, …)."""
    starts = offsets(counts)[:-1]
    return np.add.reduceat(values, starts, dtype=float) if len(starts) else values.astype(float)
