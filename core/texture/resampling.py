"""The light and occlusion of a bake of textures: lighting bakes, resampled into its voxels."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from ...kernels.texture.sites import WAYS, SiteMesh, VoxelSites, pick_fragments, place_sites
from ..baked.assemble import PendingPages
from ..baked.sharp_lamps import WorldPoints
from ..baked.texture_set import TextureSet
from ..jobs.context import JobContext
from ..material.images import PyramidCache
from ..material.own import SurfacePoints, shading_normals
from ..material.shader import Shader
from ..model.arrays import (
    Array,
    area_vectors,
    interpolate,
    lengths,
    rows_of,
    transform_normals,
    transform_points,
    unit,
)
from ..model.layers import Layer
from ..model.progress import listed, warn_about
from ..model.scene import Instance, Scene
from ..model.settings import BakeSettings
from ..model.srgb import LUMA
from ..rays.bvh import ray_stacks
from ..rays.obstacles import Obstacles
from ..store.layer_writer import LayerWriter
from ..voxel.leaves import Leaves
from ..voxel.macrocells import VoxelChunk
from ..voxel.meshes import GridTriangles, MeshInGrid, with_backs

_BURIED_WEIGHT = 1e-4  # of a buried site in mip levels; not zero, as a node may hold nothing else
# A voxel beside a wall shows on both its sides. Where one has under this share of the other's
# light, it takes the dark one's: more stops fainter leaks, and puts dark rims on more floors.
_LEAK = 0.1
_MOST_KEPT = 1 << 20  # voxels of a mesh, whose sites are kept from one instance to the next
_LEAST_LIT = 0.02  # of its voxels, or an object is named as black
_NO_LABEL = -2


class Lighting(NamedTuple):
    """What the layers of each instance are resampled from."""

    origin: Array  # rays count from it, so that they are exact in a scene that lies far away
    bakes: Mapping[Layer, TextureSet]
    expects_light: bool  # so an object that stays black is a surprise


class _Fragments(NamedTuple):
    """Where the sites of some leaves lie on their mesh: on each voxel's largest fragment."""

    leaves: Leaves
    triangles: Array  # (voxels,) int32
    barycentrics: Array  # (voxels, 2) float32
    areas: Array  # (voxels,) float32: of all the voxel's fragments


class _Points(NamedTuple):
    """Of one object, each (N, 3): in its own space at rest, and then in the world."""

    positions: Array
    normals: Array
    shading_normals: Array
    world_positions: Array
    world_normals: Array
    world_shading_normals: Array


def _light_at(lighting: TextureSet, name: str, points: _Points, spacing: float) -> Array:
    index = lighting.object_indices[name]
    queries = lighting.queries_at(index, points.positions, points.normals)
    bent = transform_normals(lighting.to_grid[index], points.shading_normals).astype(np.float32)
    (light,) = lighting.soft_light(queries, [bent], "cpu")
    if lighting.lamps:
        light += lighting.lamps.light(WorldPoints(*points[3:], spacing / 2))
    return light


def _without_leaks(
    light_at: Callable[[_Points], Array], own: _Points, sites: VoxelSites, to_object: Array
) -> tuple[Array, Array]:
    """The light of `sites`, and which are so deep in a solid that they have none."""
    light, (near, ways) = light_at(own), np.nonzero(sites.across.any(axis=2))
    steps, across = sites.across[near, ways], rows_of(own, near)
    across = across._replace(
        positions=across.positions + steps @ to_object.T,
        world_positions=across.world_positions + steps,
    )
    is_deep, found = sites.is_buried.copy(), light_at(across) if len(near) else light[:0]
    order = np.lexsort((found @ LUMA, near))
    near, darkest = np.unique(near[order], return_index=True)
    found, is_deep[near] = found[order[darkest]], False
    is_taken = sites.is_buried[near] | (found @ LUMA < _LEAK * (light[near] @ LUMA))
    light[near[is_taken]] = found[is_taken]
    return light, is_deep


class LightResampler:
    """Makes the layers that each instance has for itself, from a lighting bake for each."""

    def __init__(
        self,
        scene: Scene,
        lighting: Lighting,
        settings: BakeSettings,
        job: JobContext,
        pyramids: PyramidCache,
    ) -> None:
        self._origin, self._bakes, self._expects_light = lighting
        self._settings, self._job = settings, job
        self._labels = {each.name: number for number, each in enumerate(scene.chosen)}
        labels = {name: np.array(number) for name, number in self._labels.items()}
        # The lighting bake's own obstacles tell loose parts apart, and these whole objects.
        self._bvh = Obstacles.of(scene.about(self._origin), labels).bvh
        self._pyramids, self._black = pyramids, list[str]()

    def add(
        self,
        in_grid: MeshInGrid,
        chunks: Callable[[], Iterator[VoxelChunk]],
        voxels: int,
        work: float,
    ) -> PendingPages:
        """Light every instance of one mesh.

        `chunks` gives the mesh's voxels anew at each call. `work` is the progress of one instance.
        """
        mesh, finished = in_grid.triangles, []
        kept = list(_largest_fragments(mesh, chunks())) if voxels <= _MOST_KEPT else None
        grid_area = lengths(area_vectors(mesh.corners)).sum()
        for objects in in_grid.mesh.instances:
            corners, normals = _world_triangles(objects, mesh)
            spacing = max(math.sqrt(lengths(area_vectors(corners)).sum() / grid_area), 1e-20)
            world, lit = SiteMesh(corners - self._origin, normals, _NO_LABEL, spacing), 0
            writers = {e: LayerWriter(e, self._settings, self._job.spool) for e in self._bakes}
            for fragments in kept or _largest_fragments(mesh, chunks()):
                for layer, sums in self._sums(in_grid, objects, world, fragments).items():
                    lit += np.count_nonzero(sums[:, :3].any(axis=1)) * (layer.name == "light")
                    writers[layer].write(fragments.leaves, sums)
                self._job.progress.advance(work * len(fragments.areas) / voxels)
            if lit < _LEAST_LIT * voxels:
                self._black.append(objects[0].name)
            for writer in writers.values():
                writer.close()
            finished.append(writers)
        return {layer.name: [each[layer].close for each in finished] for layer in self._bakes}

    def warn_of_black(self) -> None:
        if self._black and self._expects_light:
            warn_about(self._black, f"no light reaches {listed(self._black)}")

    def _sums(
        self,
        in_grid: MeshInGrid,
        objects: tuple[Instance, ...],
        world: SiteMesh,
        fragments: _Fragments,
    ) -> dict[Layer, Array]:
        """As `LayerWriter.write` takes them."""
        sums = {layer: np.ones((len(fragments.areas), 4), np.float32) for layer in self._bakes}
        members = in_grid.triangles.members[fragments.triangles]
        for member in np.unique(members).tolist():
            instance, own = objects[member], np.flatnonzero(members == member)
            places = SurfacePoints(fragments.triangles[own], fragments.barycentrics[own])
            sites = self._sites(instance, world, places)
            points = self._points(in_grid, instance, member, places, sites)
            to_object = np.linalg.inv(instance.matrix)[:3, :3]
            points.positions[:] += sites.rises @ to_object.T
            for layer, lighting in self._bakes.items():
                light_at = partial(_light_at, lighting, instance.name, spacing=world.spacing)
                sums[layer][own, :3], is_deep = _without_leaks(light_at, points, sites, to_object)
                weights = np.where(sites.is_buried, _BURIED_WEIGHT ** (1 + is_deep), 1)
                sums[layer][own] *= (fragments.areas[own] * weights)[:, None]
        return sums

    def _sites(self, instance: Instance, world: SiteMesh, places: SurfacePoints) -> VoxelSites:
        count = len(places.triangles)
        across = np.zeros((count, WAYS, 3), np.float32)
        positions, normals, rises = np.empty((3, count, 3))
        sites = VoxelSites(positions, normals, rises, np.empty(count, bool), across)
        # A step along a posed surface is not known at rest, where its light is looked up.
        label = self._labels[instance.name] if instance.posed is instance.surface else _NO_LABEL
        place_sites(self._bvh, ray_stacks(), world._replace(label=label), *places, sites)
        return sites

    def _points(
        self,
        in_grid: MeshInGrid,
        instance: Instance,
        member: int,
        places: SurfacePoints,
        sites: VoxelSites,
    ) -> _Points:
        mesh, surface = in_grid.triangles, instance.surface
        from_grid = np.linalg.inv(in_grid.to_grid[member])
        positions = transform_points(from_grid, interpolate(mesh.corners, *places))
        normals = bent = transform_normals(from_grid, interpolate(mesh.normals, *places))
        world_bent = sites.normals
        if surface.bumpy:
            size = 1 / np.linalg.norm(in_grid.to_grid[member][:3, :3], axis=0)
            bent = shading_normals(
                Shader(in_grid.areas_of(member), self._pyramids),
                surface,
                SurfacePoints(*mesh.on_source(*places)),
                lambda slot: surface.materials[slot].source("normal", size),
            )
            bent[places.triangles >= mesh.front_count] *= -1
            tilts = np.subtract(*(transform_normals(instance.matrix, e) for e in (bent, normals)))
            world_bent = unit(sites.normals + tilts)
        return _Points(
            positions, normals, bent, sites.positions + self._origin, sites.normals, world_bent
        )


def _largest_fragments(mesh: GridTriangles, chunks: Iterator[VoxelChunk]) -> Iterator[_Fragments]:
    for chunk in chunks:
        for batch in chunk.fragment_batches(mesh.corners, mesh.normals):
            fragments, picked = batch.fragments, np.empty(batch.voxel_count, np.int64)
            areas = np.zeros(batch.voxel_count, np.float32)
            pick_fragments(fragments.voxels, fragments.areas, picked, areas)
            yield _Fragments(
                batch.leaves, fragments.triangles[picked], fragments.barycentrics[picked], areas
            )


def _world_triangles(objects: tuple[Instance, ...], mesh: GridTriangles) -> tuple[Array, Array]:
    """The corners and normals (T, 3, 3) of one instance's triangles, posed and in the world."""
    corners, normals = [], []
    for instance in objects:
        posed, usable = instance.posed, instance.surface.usable
        corners.append(transform_points(instance.matrix, posed.vertices)[posed.triangles[usable]])
        normals.append(transform_normals(instance.matrix, posed.normals[usable]))
    finite = np.nan_to_num(np.concatenate(corners))
    return with_backs(finite, np.concatenate(normals), mesh.is_double_sided)
