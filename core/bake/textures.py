"""The bake: scene → bodies → voxels → values → one DAG and its compressed maps."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ..cloud.voxels import voxelize_cloud
from ..format.assemble import BakedMesh, Member, Runs, assemble, root_records
from ..format.layer_writer import SECTION_ARRAYS, LayerWriter, codec_for
from ..format.texture_set import BakedObject, TextureSet
from ..jobs.cache import Arrays
from ..jobs.runner import Call, Runner
from ..light.baker import LightBaker
from ..light.sampling import Tracer
from ..material.images import PyramidCache
from ..model.cloud import Cloud
from ..model.errors import DagTexError
from ..model.layers import LAYERS
from ..model.progress import Listener, Progress
from ..model.scene import Scene
from ..model.settings import COMPRESSION_SETTINGS, BakeSettings
from ..system.spool import Spool
from ..texture.transfer import Materials, transfer
from ..voxel.bricks import MAX_ROOTS, ONE_SIDE, VoxelChunk, voxelize_mesh
from ..voxel.dag import DagBuilder, Roots
from ..voxel.meshes import MeshInGrid, gather_meshes
from ..voxel.sides import choose_sides
from ..voxel.voxels import warn_of_skipped
from .budget import Budget, plan_budget
from .recompress import recompressed


def plan_bake(scene: Scene, settings: BakeSettings) -> Budget:
    instances = tuple(instance for instance in scene.chosen if len(instance.surface.usable))
    if not instances and not scene.clouds:
        raise DagTexError(
            "there is nothing to bake: no chosen object has faces or points to render"
        )
    return plan_budget(gather_meshes(instances, settings), scene.clouds, settings)


def bake_textures(
    scene: Scene,
    settings: BakeSettings,
    tracer: Tracer | None = None,
    listener: Listener | None = None,
    runner: Runner | None = None,
) -> TextureSet:
    """Meshes need a `tracer` for their light."""
    if settings.codec not in ("vws", "fws"):  # a library that is missing is named now, not later
        codec_for("alpha", settings).encode(np.zeros((1, 1), np.uint16))
    if settings.order != "morton" or not settings.mips:
        # Values are made in Morton order with their mips, so any other form is a second pass.
        plain = replace(settings, codec="raw", metric="srgb", order="morton", mips=True)
        return recompressed(bake_textures(scene, plain, tracer, listener, runner), settings)
    budget = plan_bake(scene, settings)
    surfaces = {instance.surface for instance in scene.chosen}
    warn_of_skipped(sum(len(surface.triangles) - len(surface.usable) for surface in surfaces))
    return _Bake(scene, settings, budget, tracer, listener, runner or Runner()).run()


class _Bake:
    def __init__(
        self,
        scene: Scene,
        settings: BakeSettings,
        budget: Budget,
        tracer: Tracer | None,
        listener: Listener | None,
        runner: Runner,
    ) -> None:
        self._settings, self._budget, self._runner = settings, budget, runner
        self._dag, self._pyramids, self._spool = DagBuilder(), PyramidCache(), Spool()
        self._maps = [name for name in settings.maps if not LAYERS[name].per_instance]
        lit_maps = [name for name in settings.maps if name not in self._maps]
        # In units of one voxel of a material map, which takes about a tenth of a sample of light.
        self._light_work = 10.0 * settings.samples * len(lit_maps)
        total = sum(budget.voxels) * len(self._maps) + budget.probes * self._light_work
        self._progress, self._light = Progress("baking", total, listener), None
        if lit_maps and tracer:
            tools = tracer, runner, self._spool, self._progress
            self._light = LightBaker(scene, lit_maps, settings, *tools)

    def run(self) -> TextureSet:
        budget = self._budget
        gridded = (MeshInGrid(body, budget.voxel_size) for body in budget.bodies)
        baked = list(map(self._mesh, gridded, budget.voxels))
        baked += [self._cloud(cloud, size) for cloud, size in budget.clouds]
        self._pyramids.keep_only(set())
        if self._light:
            self._light.finish()
        self._runner.finish()
        return assemble(baked, self._dag, self._settings, budget.voxel_size)

    def _mesh(self, gridded: MeshInGrid, expected: float) -> BakedMesh:
        body, runner, options = gridded.body, self._runner, gridded.body.options
        geometry = runner.key(gridded.describe)

        def spans() -> Iterator[VoxelChunk]:
            arrays = runner.cache.sequence(
                geometry, lambda: map(VoxelChunk.arrays, _voxelized(gridded))
            )
            return map(VoxelChunk.from_arrays, arrays)

        materials = Materials(gridded, self._maps, self._settings, self._pyramids)
        compression = [getattr(self._settings, name) for name in COMPRESSION_SETTINGS]
        key = geometry and runner.key(
            lambda: (geometry, materials.triangle_slots, materials.sources, compression)
        )
        writers = {name: LayerWriter(name, self._settings, self._spool) for name in self._maps}
        roots, first_value = Roots(gridded.height), 0
        for span in spans():
            voxels = self._dag.add(span.leaves, roots)
            if writers:
                runner.submit(
                    key and f"{key}/{first_value}",
                    partial(_transfer_call, materials, span, first_value),
                    partial(self._append, writers, span, voxels),
                )
            first_value, axes = first_value + span.leaves.value_count, span.axes
        runs: Runs = {name: [writer.close] for name, writer in writers.items()}
        if self._light:
            lit = self._light.add(gridded, spans, roots.voxels, expected * self._light_work)
            runs = {**runs, **lit}
        placements = [
            [
                Member(
                    BakedObject(each.name, each.surface.signature, options.split, options.density),
                    to_grid,
                    each.matrix,
                )
                for each, to_grid in zip(placement, gridded.to_grid, strict=True)
            ]
            for placement in body.placements
        ]
        return BakedMesh(
            placements, roots, root_records(roots, axes), options.sides == "double", runs
        )

    def _append(
        self, writers: dict[str, LayerWriter], span: VoxelChunk, voxels: int, arrays: Arrays
    ) -> None:
        for index, writer in enumerate(writers.values()):
            section = arrays[index * SECTION_ARRAYS : (index + 1) * SECTION_ARRAYS]
            writer.append(section, span.level, int(span.leaves.finished[-1]))
        self._progress.advance(voxels * len(writers))

    def _cloud(self, cloud: Cloud, voxel_size: float) -> BakedMesh:
        to_grid, height, leaves, sums = voxelize_cloud(cloud, voxel_size)
        self._dag.add(leaves, roots := Roots(height))
        runs = {}
        for name in self._settings.maps:
            writer = LayerWriter(name, self._settings, self._spool)
            neutral = np.array([*LAYERS[name].neutral, 1], np.float32)
            writer.write(leaves, sums if name == "base_color" else sums[:, 3:] * neutral)
            runs[name] = [writer.close]
        baked = BakedObject(cloud.name, cloud.signature, "none", cloud.options.density)
        member = Member(baked, to_grid, cloud.matrix)
        return BakedMesh([[member]], roots, root_records(roots, ONE_SIDE), False, runs)


def _transfer_call(materials: Materials, span: VoxelChunk, first_value: int) -> Call:
    return transfer, materials.shading, span, first_value


def _voxelized(gridded: MeshInGrid) -> Iterator[VoxelChunk]:
    mesh, body = gridded.mesh, gridded.body
    axes = ONE_SIDE if body.options.sides == "single" else choose_sides(mesh.corners)
    if (mesh.parts.max() + 1) * len(axes) >= MAX_ROOTS:
        raise DagTexError(f"{body.name} has too many parts to split; turn its split off")
    return voxelize_mesh(mesh.corners, gridded.height, mesh.normals, axes, mesh.parts)
