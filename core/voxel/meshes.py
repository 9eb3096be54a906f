"""Sorting a scene's instances into the meshes that share a voxel grid, and moving them into it."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..model.arrays import Array, area_vectors, bounds, lengths, transform_normals, transform_points
from ..model.scene import Instance
from ..model.settings import BakeSettings, ObjectOptions
from ..model.topology import loose_parts
from ..voxel.grid import Grid, expected_voxels


@dataclass(frozen=True, eq=False)
class InstancedMesh:
    """One mesh with all its instances. They share voxels, and every layer but light.

    The objects of a group count as one mesh with a single instance.
    """

    # For each instance, the objects that make it up. That is one, except in a group.
    instances: tuple[tuple[Instance, ...], ...]
    to_space: tuple[Array, ...]  # for each member, the (4, 4) scale that makes its unit a metre
    options: ObjectOptions

    @property
    def members(self) -> tuple[Instance, ...]:
        """The objects whose triangles are voxelized: those of the first instance."""
        return self.instances[0]

    @property
    def name(self) -> str:
        return repr(self.options.group or self.members[0].name)

    def corners(self) -> Array:
        """The usable triangles (T, 3, 3) of all members, at rest."""
        return np.concatenate(
            [
                transform_points(matrix, surface.vertices)[surface.triangles[surface.usable]]
                for matrix, surface in zip(
                    self.to_space, (member.surface for member in self.members), strict=True
                )
            ]
        )

    @cached_property
    def extent(self) -> tuple[Array, float]:
        """Its bounds (2, 3), and about how many voxels of one metre its triangles touch."""
        corners = self.corners()
        return np.array(bounds(corners)), expected_voxels(corners)

    def voxels_at_one_metre(self) -> float:
        """About how many voxels it has if the bake's are one metre wide."""
        sides = 2 if self.options.sides == "double" else 1
        return self.extent[1] * self.options.density**2 * sides


@dataclass(frozen=True)
class GridTriangles:
    """A mesh's triangles in its grid, where a voxel is 1 wide.

    A double-sided mesh has each triangle twice: first all fronts, and then all backs.
    """

    corners: Array  # (T, 3, 3) float64
    normals: Array  # (T, 3, 3) float32
    parts: Array  # (T,) int32
    members: Array  # (T,) int32: which member each came from
    sources: Array  # (T,) int32: its index in that member's surface
    front_count: int  # the triangles from here on are backs, whose last two corners are swapped

    @property
    def is_double_sided(self) -> bool:
        return self.front_count < len(self.corners)

    def on_source(self, triangles: Array, barycentrics: Array) -> tuple[Array, Array]:
        """The same points, as triangles and barycentrics (F, 2) of the members' own surfaces."""
        if self.is_double_sided:
            back = triangles[:, None] >= self.front_count
            barycentrics = np.where(back, barycentrics[:, ::-1], barycentrics)
        return triangles if self._keeps_numbers else self.sources.take(triangles), barycentrics

    @cached_property
    def _keeps_numbers(self) -> bool:
        return np.array_equal(self.sources, np.arange(len(self.sources)))


def gather_meshes(instances: tuple[Instance, ...], settings: BakeSettings) -> list[InstancedMesh]:
    """Instances share a mesh if they have the same surface and options, or the same group."""
    alike: dict[object, list[Instance]] = defaultdict(list)
    for instance in instances:
        alike[instance.options.group or (instance.surface, instance.options)].append(instance)
    meshes = []
    for members in alike.values():
        options = members[0].options
        options = replace(
            options,
            sides=settings.sides if options.sides == "auto" else options.sides,
            split=settings.split if options.split == "none" else options.split,
        )
        if options.group:
            meshes.append(
                InstancedMesh((tuple(members),), tuple(m.matrix for m in members), options)
            )
        else:  # the largest instance sets the detail of the grid that all share
            scales = np.linalg.norm([m.matrix[:3, :3] for m in members], axis=1).max(axis=0)
            meshes.append(
                InstancedMesh(tuple((m,) for m in members), (np.diag([*scales, 1]),), options)
            )
    return meshes


def parts_of(instance: Instance, split: str) -> Array:
    """The part (T,) of each triangle of an instance's surface."""
    surface = instance.surface
    if split == "material":
        return surface.material_indices
    return loose_parts(surface) if split == "loose" else np.zeros_like(surface.material_indices)


def with_backs(corners: Array, normals: Array, double_sided: bool) -> tuple[Array, Array]:
    """Triangles and normals (T, 3, 3), followed if `double_sided` by their flipped copies."""
    if double_sided:
        corners = np.concatenate((corners, corners[:, (0, 2, 1)]))
        normals = np.concatenate((normals, -normals[:, (0, 2, 1)]))
    return np.ascontiguousarray(corners), np.ascontiguousarray(normals)


class MeshInGrid:
    """A mesh and its grid. Its `triangles` are made on first use, so a cached mesh needs none."""

    def __init__(self, mesh: InstancedMesh, voxel_size: float) -> None:
        size = np.full(3, voxel_size / mesh.options.density)
        self.mesh, self._grid = mesh, Grid.around(mesh.extent[0], size, mesh.name)
        self.height = self._grid.height
        self.to_grid = tuple(self._grid.matrix @ matrix for matrix in mesh.to_space)

    def describe(self) -> object:
        """All that its voxels depend on, to be hashed for the cache."""
        surfaces = [member.surface for member in self.mesh.members]
        arrays = [(s.vertices, s.triangles, s.normals, s.material_indices) for s in surfaces]
        return arrays, self.mesh.to_space, self._grid, self.mesh.options

    @cached_property
    def triangles(self) -> GridTriangles:
        mesh, grid = self.mesh, self._grid
        corners = (mesh.corners() - grid.origin) / grid.voxel_size
        usable = [member.surface.usable for member in mesh.members]
        normals = np.concatenate(
            [
                transform_normals(matrix, member.surface.normals.take(kept, axis=0))
                for matrix, member, kept in zip(self.to_grid, mesh.members, usable, strict=True)
            ]
        )
        parts = np.concatenate(
            [parts_of(m, mesh.options.split)[m.surface.usable] for m in mesh.members]
        )
        members = np.repeat(np.arange(len(usable), dtype=np.int32), [len(kept) for kept in usable])
        sources = np.concatenate(usable).astype(np.int32)
        front_count = len(corners)
        corners, normals = with_backs(corners, normals, mesh.options.sides == "double")
        parts, members, sources = (np.resize(a, len(corners)) for a in (parts, members, sources))
        return GridTriangles(corners, normals, parts, members, sources, front_count)

    def areas_of(self, member: int) -> Array:
        """The area of each triangle of one member's surface, in voxel faces."""
        own = self.triangles.members == member
        areas = np.ones(len(self.mesh.members[member].surface.triangles))
        areas[self.triangles.sources[own]] = lengths(area_vectors(self.triangles.corners[own]))
        return areas
