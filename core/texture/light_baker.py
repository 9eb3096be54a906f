"""Baking light and occlusion for every instance of every mesh, with one site in each voxel.

VoxelSites are measured and denoised in batches. Small instances share one, and a large one fills
many.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...kernels.texture.sites import VoxelSites, pick_fragments, place_sites
from ..baked.assemble import PendingPages
from ..jobs.context import JobContext
from ..material.images import PyramidCache
from ..material.own import SurfacePoints, shading_normals
from ..material.shader import Shader
from ..model.arrays import (
    Array,
    area_vectors,
    interpolate,
    lengths,
    offsets,
    transform_normals,
    transform_points,
    unit,
)
from ..model.progress import listed, log, warn_about
from ..model.scene import Instance, Scene
from ..model.settings import BakeSettings
from ..model.topology import has_flipped_faces
from ..rays.obstacles import Obstacles
from ..store.layer_writer import LayerWriter
from ..transport.interface import Request, Transport
from ..voxel.leaves import Leaves
from ..voxel.macrocells import VoxelChunk
from ..voxel.meshes import GridTriangles, MeshInGrid, with_backs
from .light_sampling import light_of
from .site_graph import SiteGraph

BYTES_A_SITE = 260.0  # of working memory, measured on the benchmark's scenes
_BURIED_WEIGHT = 1e-4  # of a buried site in mip levels; not zero, as a node may hold nothing else


def sites_at_once(settings: BakeSettings) -> int:
    """How many sites of light are denoised together."""
    return int(np.clip((settings.memory or 4) * 0.4e9 / BYTES_A_SITE, 1 << 17, 1 << 24))


class _Fragments(NamedTuple):
    """Where the sites of some leaves lie on their mesh: on each voxel's largest fragment."""

    leaves: Leaves
    triangles: Array  # (voxels,) int32
    barycentrics: Array  # (voxels, 2) float32
    areas: Array  # (voxels,) float32: of all the voxel's fragments


@dataclass
class _LitInstance:
    name: str
    unlit_by: tuple[str, ...]
    voxels: int
    writers: dict[str, LayerWriter]
    lit_voxels: int = 0  # those that any light has reached so far


@dataclass(frozen=True)
class _QueuedSites:
    """The sites of some consecutive leaves of one instance."""

    instance: _LitInstance
    fragments: _Fragments
    sites: VoxelSites
    tilts: Array | None  # (N, 3): from each normal to its shading normal, if any differs
    work: float  # in the units of the bake's progress
    is_last: bool  # of its instance


class LightBaker:
    """Bakes the layers that each instance has for itself."""

    def __init__(
        self, scene: Scene, settings: BakeSettings, transport: Transport, job: JobContext
    ) -> None:
        self._layers = [layer for layer in settings.layers if layer.per_instance]
        self._settings, self._job = settings, job
        scene = scene.about(transport.origin)
        self._transport = transport.prepare(job.progress.advance)
        self._bvh, self._most_sites = Obstacles.of(scene).bvh, sites_at_once(settings)
        self._queue: list[_QueuedSites] = []
        self._queued_count = 0
        self._black: list[str] = []
        self._pyramids, self._flipped = PyramidCache(), list[str]()

    def add(
        self,
        in_grid: MeshInGrid,
        chunks: Callable[[], Iterator[VoxelChunk]],
        voxels: int,
        work: float,
    ) -> PendingPages:
        """Queue every instance of one mesh. The pages are valid only after `finish()`.

        `chunks` gives the mesh's voxels anew at each call. `work` is the progress of one instance.
        """
        mesh, instances = in_grid.triangles, []
        if not mesh.is_double_sided:
            self._flipped += [m.name for m in in_grid.mesh.members if has_flipped_faces(m.surface)]
        kept = list(_largest_fragments(mesh, chunks())) if voxels <= self._most_sites else None
        grid_area = lengths(area_vectors(mesh.corners)).sum()
        for objects in in_grid.mesh.instances:
            # The denoiser cannot see across batches, so start a new one rather than split a mesh.
            if self._queued_count + voxels > self._most_sites // 2:
                self._flush()
            writers = {
                layer.name: LayerWriter(layer, self._settings, self._job.spool)
                for layer in self._layers
            }
            instances.append(_LitInstance(objects[0].name, objects[0].unlit_by, voxels, writers))
            left = voxels
            corners, normals = _world_triangles(objects, mesh)
            corners = corners - self._transport.origin
            spacing = max(math.sqrt(lengths(area_vectors(corners)).sum() / grid_area), 1e-20)
            for fragments in kept or _largest_fragments(mesh, chunks()):
                count = len(fragments.areas)
                if self._queued_count + count > self._most_sites:
                    self._flush()
                positions, facing, lifts = np.empty((3, count, 3), np.float32)
                sites = VoxelSites(positions, facing, lifts, np.full(count, spacing, np.float32))
                place_sites(corners, normals, fragments.triangles, fragments.barycentrics, sites)
                share, left = work * count / voxels, left - count
                tilts = self._tilts(objects, in_grid, fragments)
                self._queue.append(
                    _QueuedSites(instances[-1], fragments, sites, tilts, share, not left)
                )
                self._queued_count += count
        return {
            layer.name: [each.writers[layer.name].close for each in instances]
            for layer in self._layers
        }

    def _tilts(
        self, objects: tuple[Instance, ...], in_grid: MeshInGrid, fragments: _Fragments
    ) -> Array | None:
        """How normal maps and bump turn the normal at each site, in the world."""
        if not any(instance.surface.bumpy for instance in objects):
            return None
        mesh, tilts = in_grid.triangles, np.zeros((len(fragments.areas), 3), np.float32)
        for member, instance in enumerate(objects):
            own = np.flatnonzero(mesh.members[fragments.triangles] == member)
            points = SurfacePoints(
                *mesh.on_source(fragments.triangles[own], fragments.barycentrics[own])
            )
            surface = instance.surface
            size = 1 / np.linalg.norm(in_grid.to_grid[member][:3, :3], axis=0)
            shader = Shader(in_grid.areas_of(member), self._pyramids)
            sources = {
                slot: surface.materials[slot].source("normal", size) for slot in surface.bumpy
            }
            bent = shading_normals(shader, surface, points, sources.__getitem__)
            plain = interpolate(surface.normals, *points)
            tilts[own] = np.subtract(
                *(transform_normals(instance.matrix, n) for n in (bent, plain))
            )
        return np.where(fragments.triangles[:, None] < mesh.front_count, tilts, -tilts)

    def finish(self) -> None:
        """Bake what is still queued, and warn of what no light reached."""
        self._flush()
        if self._flipped:
            warn_about(
                self._flipped,
                f"{listed(self._flipped)}: some faces are flipped against their neighbours and may "
                "bake black; recalculate the normals, or use light-draft or light-final",
            )
        if "light" in self._settings.maps and not self._transport.has_light:
            log.warning("the scene has no light, world or emissive material, so its light is black")
        elif self._black:
            warn_about(
                self._black,
                f"no light reaches {listed(self._black)}: if the normals are inverted, flip them "
                "or bake double-sided",
            )

    def _flush(self) -> None:
        queue, self._queue, self._queued_count = self._queue, [], 0
        # Neighbours are found on one grid, so a batch's spacings must be within a factor of two.
        batches: dict[object, list[_QueuedSites]] = defaultdict(list)
        widest = max((each.sites.spacings[0] for each in queue), default=1.0)
        for each in queue:
            octave = int(math.log2(widest / each.sites.spacings[0]))
            batches[octave, each.instance.unlit_by].append(each)
        for batch in batches.values():
            self._bake(batch)

    def _bake(self, batch: list[_QueuedSites]) -> None:
        sites = VoxelSites(*map(np.concatenate, zip(*(each.sites for each in batch), strict=True)))
        graph = SiteGraph.of(sites, self._bvh)
        if any(each.tilts is not None for each in batch):
            tilts = [0 * each.sites.normals if each.tilts is None else each.tilts for each in batch]
            graph = graph.shaded_as(unit(sites.normals + np.concatenate(tilts))[graph.order])
        areas = np.concatenate([each.fragments.areas for each in batch])
        weights = areas.copy()
        weights[graph.order[graph.buried]] *= _BURIED_WEIGHT
        starts = offsets(np.array([len(each.fragments.areas) for each in batch]))
        work = sum(each.work for each in batch) / len(self._layers)
        for layer in self._layers:
            sums = np.ones((len(weights), 4), np.float32)
            sums[graph.order, :3] = light_of(
                graph,
                self._transport,
                Request(self._settings.samples, layer.name, batch[0].instance.unlit_by),
                self._settings,
                lambda share: self._job.progress.advance(share * work),
            )
            if layer.name == "light" and self._settings.light_paths == "all":
                self._note_black(batch, starts, sums)
            # Deep in a solid nothing is filled in, and black must not darken the levels above.
            is_deep = (weights < areas) & ~sums[:, :3].any(axis=1)
            sums *= (weights * np.where(is_deep, _BURIED_WEIGHT, 1))[:, None]
            for each, own in zip(batch, np.split(sums, starts[1:-1]), strict=True):
                writer = each.instance.writers[layer.name]
                writer.write(each.fragments.leaves, own)
                if each.is_last:
                    writer.close()

    def _note_black(self, batch: list[_QueuedSites], starts: Array, light: Array) -> None:
        counts = np.add.reduceat(light[:, :3].sum(axis=1) > 1e-5, starts[:-1], dtype=np.int64)
        for each, lit in zip(batch, counts.tolist(), strict=True):
            instance = each.instance
            instance.lit_voxels += lit
            if each.is_last and instance.lit_voxels < 0.02 * instance.voxels:
                self._black.append(instance.name)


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
