"""The texture bake: scene → meshes → voxels → values → one DAG and its compressed layers."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ..baked.assemble import BakedMesh, PendingPages, PlacedObject, assemble, root_records
from ..baked.texture_set import TextureSet
from ..cloud.voxels import voxelize_cloud
from ..jobs.cache import Arrays
from ..jobs.context import JobContext
from ..jobs.runner import Call, Runner
from ..material.images import PyramidCache
from ..model.arrays import Array
from ..model.cloud import Cloud
from ..model.errors import DagTexError
from ..model.layers import LAYERS, Layer
from ..model.progress import Listener, Progress
from ..model.scene import Instance, Scene
from ..model.settings import COMPRESSION_SETTINGS, BakeSettings
from ..store.baked_object import BakedObject
from ..store.layer_writer import LayerWriter, codec_for
from ..texture.resampling import Lighting, LightResampler
from ..texture.transfer import Materials, sections_of, transfer, write_means
from ..voxel.dag import DagBuilder, Roots
from ..voxel.macrocells import MAX_ROOTS, ONE_SIDE, VoxelChunk, voxelize_mesh
from ..voxel.meshes import MeshInGrid, gather_meshes
from ..voxel.sides import choose_sides
from ..voxel.voxels import warn_of_skipped
from .budget import Budget, plan_budget
from .recompress import recompressed


def plan_bake(scene: Scene, settings: BakeSettings) -> Budget:
    """Choose the voxel size and estimate the cost, without baking."""
    instances = tuple(instance for instance in scene.chosen if len(instance.surface.usable))
    if not instances and not scene.clouds:
        raise DagTexError(
            "there is nothing to bake: no chosen object has faces or points to render"
        )
    return plan_budget(gather_meshes(instances, settings), scene.clouds, settings)


def bake_textures(
    scene: Scene,
    settings: BakeSettings,
    lighting: Lighting | None = None,
    listener: Listener | None = None,
    runner: Runner | None = None,
) -> TextureSet:
    """Bake the scene's chosen instances and clouds. Light and occlusion need their `lighting`."""
    if settings.codec not in ("vws", "fws"):  # a library that is missing is named now, not later
        codec_for(LAYERS["alpha"], settings).encode(np.zeros((1, 1), np.uint16))
    if settings.order != "morton" or not settings.mips:
        # Values are made in Morton order with their mips, so any other form is a second pass.
        plain = replace(settings, codec="raw", metric="srgb", order="morton", mips=True)
        return recompressed(bake_textures(scene, plain, lighting, listener, runner), settings)
    budget = plan_bake(scene, settings)
    surfaces = {instance.surface for instance in scene.chosen}
    warn_of_skipped(sum(len(surface.triangles) - len(surface.usable) for surface in surfaces))
    material_layers = sum(not layer.per_instance for layer in settings.layers)
    work = sum(budget.voxels) * material_layers + budget.sites * _light_work(settings)
    job = JobContext(runner or Runner(), Progress("baking", work, listener))
    return _Bake(scene, settings, budget, lighting, job).run()


class _Bake:
    """One run of the pipeline. Meshes pass through it one after the other, into one DAG."""

    def __init__(
        self,
        scene: Scene,
        settings: BakeSettings,
        budget: Budget,
        lighting: Lighting | None,
        job: JobContext,
    ) -> None:
        self._settings, self._budget, self._job = settings, budget, job
        self._dag, self._pyramids = DagBuilder(), PyramidCache(job.progress.listener)
        self._light = lighting and LightResampler(scene, lighting, settings, job, self._pyramids)

    def run(self) -> TextureSet:
        budget, settings = self._budget, self._settings
        in_grids = (MeshInGrid(mesh, budget.voxel_size) for mesh in budget.meshes)
        baked = list(map(self._mesh, in_grids, budget.voxels))
        baked += [self._cloud(cloud, size) for cloud, size in budget.clouds]
        self._pyramids.keep_only(set())
        if self._light:
            self._light.warn_of_black()
        self._job.runner.finish()
        sized = settings.updated({"voxel_size": budget.voxel_size})
        return assemble(baked, self._dag, settings.layers, sized)

    def _mesh(self, in_grid: MeshInGrid, expected_voxels: float) -> BakedMesh:
        runner, options = self._job.runner, in_grid.mesh.options
        geometry_key = runner.key(in_grid.describe)

        def chunks() -> Iterator[VoxelChunk]:
            stored = runner.cache.sequence(
                geometry_key, lambda: map(VoxelChunk.arrays, _voxelized(in_grid))
            )
            return map(VoxelChunk.from_arrays, stored)

        materials = Materials(in_grid, self._settings, self._pyramids)
        clear = [member.surface.see_through for member in in_grid.mesh.members]
        compression = [getattr(self._settings, name) for name in COMPRESSION_SETTINGS]
        key = geometry_key and runner.key(
            lambda: (geometry_key, materials.triangle_slots, materials.sources, compression, clear)
        )
        writers = {layer: self._writer(layer) for layer in materials.sources}
        roots, first_value = Roots(in_grid.height), 0
        for chunk in chunks():
            voxels = self._dag.add(chunk.leaves, roots)
            if writers:
                runner.submit(
                    key and f"{key}/{first_value}",
                    partial(_transfer_call, materials, chunk, first_value),
                    partial(self._append, writers, chunk, voxels),
                )
            first_value, axes = first_value + chunk.leaves.value_count, chunk.axes
        pages: PendingPages = {layer.name: [writer.close] for layer, writer in writers.items()}
        if self._light:
            work = expected_voxels * _light_work(self._settings)
            pages = {**pages, **self._light.add(in_grid, chunks, roots.voxels, work)}

        def placed(instance: Instance, to_grid: Array) -> PlacedObject:
            signature = instance.surface.signature
            baked = BakedObject(instance.name, signature, options.split, options.density)
            return PlacedObject(baked, to_grid, instance.matrix)

        instances = [list(map(placed, own, in_grid.to_grid)) for own in in_grid.mesh.instances]
        is_double = options.sides == "double"
        return BakedMesh(instances, roots, root_records(roots, axes), is_double, pages)

    def _writer(self, layer: Layer) -> LayerWriter:
        return LayerWriter(layer, self._settings, self._job.spool)

    def _append(
        self, writers: dict[Layer, LayerWriter], chunk: VoxelChunk, voxels: int, arrays: Arrays
    ) -> None:
        levels = chunk.level, int(chunk.leaves.finished[-1])
        sections = dict(zip(writers, sections_of(arrays), strict=True))
        write_means(writers, {e: writers[e].append(sections[e], *levels) for e in writers})
        self._job.progress.advance(voxels * len(writers))

    def _cloud(self, cloud: Cloud, voxel_size: float) -> BakedMesh:
        """Points bring a base colour alone, so every other layer gets its neutral value."""
        voxels = voxelize_cloud(cloud, voxel_size)
        self._dag.add(voxels.leaves, roots := Roots(voxels.grid.height))
        pages = {}
        for layer in self._settings.layers:
            neutral = voxels.sums[:, 3:] * np.array([*layer.neutral, 1], np.float32)
            writer = self._writer(layer)
            writer.write(voxels.leaves, voxels.sums if layer.name == "base_color" else neutral)
            pages[layer.name] = [writer.close]
        baked = BakedObject(cloud.name, cloud.signature, "none", cloud.options.density)
        placed = PlacedObject(baked, voxels.grid.matrix, cloud.matrix)
        return BakedMesh([[placed]], roots, root_records(roots, ONE_SIDE), False, pages)


def _light_work(settings: BakeSettings) -> float:
    """What resampling light into a voxel costs, where one layer of a material costs 1."""
    return 15.0 * sum(layer.per_instance for layer in settings.layers)


def _transfer_call(materials: Materials, chunk: VoxelChunk, first_value: int) -> Call:
    return transfer, materials.shading, chunk, first_value


def _voxelized(in_grid: MeshInGrid) -> Iterator[VoxelChunk]:
    triangles, mesh = in_grid.triangles, in_grid.mesh
    axes = ONE_SIDE if mesh.options.sides == "single" else choose_sides(triangles.corners)
    if (triangles.parts.max() + 1) * len(axes) >= MAX_ROOTS:
        raise DagTexError(f"{mesh.name} has too many parts to split; turn its split off")
    return voxelize_mesh(
        triangles.corners, in_grid.height, triangles.normals, axes, triangles.parts
    )
