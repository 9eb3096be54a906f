"""The faces of a lighting bake: those sides of triangles that can be seen or lit.

Winding says nothing, since Cycles shades a flipped face like any other. Rays decide instead. A side
is left out if it looks into the inside of its own solid.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from ...kernels.lighting import sight as rays
from ...kernels.rays.bvh import Bvh
from ...kernels.voxel.sides import classify_triangles
from ..model.arrays import (
    Array,
    area_vectors,
    bounds,
    lengths,
    row_keys,
    transform_normals,
    transform_points,
)
from ..model.extent import Extent
from ..model.scene import Instance, Scene
from ..model.topology import loose_parts
from ..rays.bvh import ray_stacks
from ..voxel.meshes import with_backs
from .grids import SIDE_COUNT, Grid

_RECESS_RAYS = 48


class GridTable(NamedTuple):
    """What cells need to know of each `Grid`."""

    to_world: Array  # (G, 4, 4)
    levels: Array
    cell_sizes: Array
    is_posed: Array
    receivers: Array  # its row of `Faces.unlit_by`


@dataclass(frozen=True)
class Faces:
    """A face is listed once for each root that its normals can choose."""

    grids: GridTable
    unlit_by: list[tuple[str, ...]]  # each that an instance has
    owner_names: list[str]
    areas: Array  # (F,), in the world
    roots: Array  # (F,) int64: grid × SIDE_COUNT + side
    in_grid: Array  # (F, 3, 3) float64, at rest
    in_world: Array  # (F, 3, 3) float64, posed
    normals: Array  # (F, 3, 3) float32, in the world
    densities: Array  # (F,) float32: its object's
    is_seen: Array  # (F,): by the camera
    is_inner: Array  # (F,): it may be on the inside of a solid
    is_back: Array  # (F,)
    owners: Array  # (F,) int32: among the `owner_names`


def part_labels(instances: Iterable[Instance]) -> dict[str, Array]:
    """For each instance, a number for the loose part of each usable triangle. None is repeated."""
    labels, first, parts_of = {}, 0, cache(loose_parts)
    for instance in instances:
        parts = parts_of(instance.surface)
        labels[instance.name], first = (
            first + parts[instance.surface.usable],
            first + parts.max() + 1,
        )
    return labels


def _both_sides(instance: Instance, matrix: Array, posed: bool) -> tuple[Array, Array]:
    surface, usable = instance.posed if posed else instance.surface, instance.surface.usable
    corners = np.nan_to_num(transform_points(matrix, surface.vertices)[surface.triangles[usable]])
    return with_backs(corners, transform_normals(matrix, surface.normals[usable]), True)


def visible_sides(
    corners: Array, normals: Array, parts: Array, bvh: Bvh, extent: Extent, sources: Array
) -> tuple[Array, Array]:
    """Which of the fronts and then the backs of one instance's triangles to bake, as (2T,) bool.

    The second array has the backs that see only backs, as on the inside of a solid.
    `sources` (N, 3) are where light starts: an inside that has one of them is lit.
    """
    areas, room, both = lengths(area_vectors(corners)), extent.room, np.tile(parts, 2)

    def look(faces: Array | slice, counts: Array | int, enough: int) -> Array:
        own, lift = (corners[faces], normals[faces], both[faces]), extent.finest / 20
        seen = np.zeros((len(own[0]), rays.SIGHTINGS))
        seen[:, rays.RAYS] = counts
        rays.look_from_faces(bvh, ray_stacks(), *own, lift, room, enough, seen)
        return seen

    seen = look(slice(None), np.clip(np.ceil(areas / (room / 16) ** 2), 5, 256), 1)
    # A whole side of a part that sees nothing but that part, with no light in it, is sealed.
    side = 2 * (both - parts.min()) + (np.arange(len(both)) >= len(parts))
    is_sealed = np.bincount(side, seen[:, rays.ESCAPES] + seen[:, rays.FOREIGN])[side] == 0
    low, high = bounds(corners)
    is_sealed &= (
        not ((sources > low - extent.finest) & (sources < high + extent.finest)).all(axis=1).any()
    )
    is_open = (seen[:, rays.ESCAPES] > 0) | (seen[:, rays.FAR_FOREIGN] > 1)
    is_open |= (seen[:, rays.FAR] > seen[:, rays.RAYS] / 4) & ~is_sealed
    # A few rays miss the way out of a recess, such as a shelf, so its larger faces look again.
    is_unsure = ~is_open & ~is_sealed & (seen[:, rays.RAYS] < _RECESS_RAYS)
    unsure = np.flatnonzero(is_unsure & (areas > 2 * extent.finest**2))
    again = look(unsure, _RECESS_RAYS, 2)
    is_open[unsure] = again[:, rays.ESCAPES] + again[:, rays.FAR_FOREIGN] > 2
    # A triangle in a crevice has no open side, and keeps the one with more room.
    front, back = np.split(seen[:, rays.DISTANCE] * ~is_sealed, 2)
    neither = ~np.logical_or(*np.split(is_open, 2))
    is_open |= np.concatenate((neither & (2 * front >= back), neither & (2 * front < back)))
    return is_open, (np.arange(len(both)) >= len(parts)) & (seen[:, rays.FRONTS] == 0)


def light_sources(scene: Scene, extent: Extent) -> Array:
    """Points (N, 3) on the lamps and glowing surfaces of every light group."""
    points = [np.reshape([lamp.matrix[:3, 3] for lamp in scene.lamps], (-1, 3))]
    for each in (each for each in scene.instances if each.surface.glowing):
        glows = np.isin(each.surface.material_indices[each.posed.usable], each.surface.glowing)
        centres = each.world_corners()[glows].mean(axis=1)
        cubes = row_keys(np.floor(centres / (extent.room / 4)).astype(np.int64))
        points.append(centres[np.unique(cubes, return_index=True)[1]])
    return np.concatenate(points)


def _lit_sides(grid: Grid, member: int, visible: Array) -> tuple[Array, Array, Array]:
    """A member's faces by side: their sides, their numbers, and their corners in the grid."""
    in_grid, normals = _both_sides(grid.members[member], grid.to_grid[member], posed=False)
    chooses, everywhere = np.empty((2, len(in_grid), SIDE_COUNT), bool)
    classify_triangles(normals, grid.axes, chooses, everywhere)
    sides, faces = np.nonzero(chooses.T & visible)
    return sides, faces, in_grid[faces]


def find_faces(
    scene: Scene, grids: Sequence[Grid], labels: Mapping[str, Array], bvh: Bvh, extent: Extent
) -> Faces:
    """They are the same for each light group. `labels` are those of `bvh`."""
    names = list[str]()
    columns, sources = [], light_sources(scene, extent)
    shone_through = frozenset[str]().union(*{lamp.unblocked_by for lamp in scene.lamps})
    for number, grid in enumerate(grids):
        for member, instance in enumerate(grid.members):
            in_world, normals = _both_sides(instance, instance.matrix, posed=True)
            within = in_world[:1, 0] if instance.name in shone_through else sources
            visible, is_inner = visible_sides(
                in_world, normals, labels[instance.name], bvh, extent, within
            )
            visible |= instance.options.sides == "double"
            sides, faces, in_grid = _lit_sides(grid, member, visible)
            own = number * SIDE_COUNT + sides, in_grid, in_world[faces], normals[faces]
            densities = np.full(len(faces), instance.options.density, np.float32)
            is_seen, is_back = np.full(len(faces), instance.is_seen), faces >= len(visible) // 2
            owners = np.full(len(faces), len(names), np.int32)
            columns.append((*own, densities, is_seen, is_inner[faces], is_back, owners))
            names.append(instance.name)
    roots, in_grid, in_world, *others = map(np.concatenate, zip(*columns, strict=True))
    firsts = [grid.members[0] for grid in grids]
    unlit_by = sorted({each.unlit_by for each in firsts})
    table = GridTable(
        np.array([grid.to_world for grid in grids]),
        np.array([grid.levels for grid in grids], np.int64),
        np.array([grid.cell_size for grid in grids]),
        np.array([each.posed is not each.surface for each in firsts]),
        np.array([unlit_by.index(each.unlit_by) for each in firsts]),
    )
    areas = lengths(area_vectors(in_world))
    return Faces(table, unlit_by, names, areas, roots, in_grid, in_world, *others)
