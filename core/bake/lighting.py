"""The lighting bake: light alone, for the scene's own materials.

scene → visible faces → cells ⇄ sites, in rounds → DAG, with the sharp lamps' shadow maps
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...kernels.texture.records import ADAPTIVE
from ..baked.assemble import BakedMesh, PlacedObject, assemble, root_records
from ..baked.texture_set import TextureSet
from ..jobs.context import JobContext
from ..jobs.runner import Runner
from ..lighting.direction import light_gradients, sample_some_cells
from ..lighting.faces import Faces, find_faces, part_labels
from ..lighting.open_space import OpenSpace
from ..lighting.refinement import Refinement
from ..lighting.stored_cells import LitCells, lit_cells
from ..lighting.tuning import CLEAN, NOISY
from ..model.arrays import Array
from ..model.errors import DagTexError
from ..model.extent import Extent
from ..model.progress import Listener, Progress, log
from ..model.scene import Scene, world_bounds
from ..model.settings import BakeSettings
from ..rays.obstacles import scene_bvh
from ..store.baked_object import BakedObject
from ..store.layer_writer import LayerWriter
from ..system.memory import allowed_bytes, require_memory
from ..system.spool import Spool
from ..transport.interface import Emitters, Points, Request, Transport
from ..voxel.dag import DagBuilder
from .probes import ProbeBake
from .shadows import bake_sharp_lamps

_DIRECTION_SHARE = 0.05  # of the samples, where a transport needs others for it
_DEFAULT_CELLS = 200_000
_BYTES_A_CELL, _BYTES_A_TRIANGLE, _STORED_A_CELL = 1500.0, 1200.0, 9.0


@dataclass(frozen=True)
class LightingPlan:
    extent: Extent
    finest: float  # the width of the smallest cells, in the world
    cells: int  # the most that there may be
    peak_bytes: float

    @property
    def stored_bytes(self) -> float:
        return self.cells * _STORED_A_CELL

    def voxels_in_words(self, metre: float) -> str:
        return f"Up to {self.cells:,} voxels, from {self.finest / metre:.3g} m"


def plan_lighting(scene: Scene, settings: BakeSettings) -> LightingPlan:
    """A size in `settings` is that of the finest cells, and a count is the most cells."""
    chosen = tuple(instance for instance in scene.chosen if len(instance.surface.usable))
    if not chosen:
        raise DagTexError("there is nothing to bake: no chosen object has faces to render")
    extent, cells = Extent.of(scene), int(settings.voxels or _DEFAULT_CELLS)
    finest = settings.voxel_size or extent.finest
    if settings.resolution:
        finest = float(np.ptp(world_bounds(chosen), axis=0).max()) / settings.resolution
    triangles = sum(len(instance.surface.usable) for instance in scene.instances)
    peak = cells * _BYTES_A_CELL + triangles * _BYTES_A_TRIANGLE
    fitting = (allowed_bytes(settings.memory) - triangles * _BYTES_A_TRIANGLE) / _BYTES_A_CELL
    require_memory(
        peak,
        settings.memory,
        f"{fitting:,.0f} voxels would fit" if fitting > 1000 else "allow more",
    )
    return LightingPlan(extent, min(finest, 1e3 * extent.diagonal), cells, peak)


@dataclass(frozen=True)
class LightingBake:
    scene: Scene
    emitters: Emitters  # the transport's
    settings: BakeSettings
    transport: Transport
    share: float = 1.0  # of the settings' cells, for the surfaces of the chosen objects
    stage: str = "baking"

    def run(
        self,
        runner: Runner,
        listener: Listener | None = None,
        on_round: Callable[[TextureSet], None] | None = None,
    ) -> TextureSet:
        """`on_round` gets the bake so far, without its probes, after each round but the last."""
        scene, settings, plan = self.scene, self.settings, plan_lighting(self.scene, self.settings)
        origin, cells = self.transport.origin, max(round(plan.cells * self.share), 1)
        budget = float(cells * settings.samples)
        job, sharp = JobContext(runner, Progress(self.stage, budget, listener)), None
        if self.emitters.sharp:
            lamps = [scene.lamp_named[name] for name in self.emitters.sharp]
            sharp = bake_sharp_lamps(scene, lamps, plan.extent, settings, job)
        centred = scene.about(origin)
        extent = replace(plan.extent, low=plan.extent.low - origin, high=plan.extent.high - origin)
        transport = self.transport.prepare(job.progress.advance)
        measure = partial(transport.measure, advance=job.progress.advance)
        faces, space = self._faces(centred, extent, plan.finest)
        sampling = CLEAN if transport.is_clean else NOISY
        refinement = Refinement(faces, space.bvh, extent, measure, cells, sampling)
        samples = max(round(settings.samples / sampling.sites_a_cell), 1)  # for each site

        def so_far(gradients: Array | None = None) -> TextureSet:
            return replace(
                _assembled(lit_cells(refinement, gradients), scene, settings), lamps=sharp
            )

        def sites(share: float) -> int:
            return int(share * budget / samples)

        def trace_at(quantity: str, points: Array, normals: Array, samples: int) -> Array:
            in_air = Points(points, normals, np.full(len(points), extent.point_width))
            return measure(in_air, Request(samples, quantity, is_in_air=True)).values.clip(0)

        in_air = None
        for number, (cells_so_far, share) in enumerate(sampling.rounds):
            if number and on_round:
                on_round(so_far())
            if number == 1 and settings.probes:  # not sooner, which would delay the first picture
                in_air = ProbeBake.of(centred, space, settings, plan.cells)
                job.progress.add(in_air.samples)
            split = refinement.split_by_light if number else refinement.split_by_shape
            split(int(cells_so_far * cells))
            refinement.measure(sites(share), samples)
            if number == 2:  # by now the noise is known, and a noisy scene needs more samples
                noise = refinement.noise * samples / sampling.usual_noise
                scale = np.clip(noise ** (1 / 3), *sampling.budget_range)
                job.progress.add(
                    (scale - 1) * budget * sum(share for _, share in sampling.rounds[3:])
                )
                budget *= scale
        if not self.transport.has_light:
            log.warning("the scene has no light, world or emissive material, so its light is black")
        directed = (
            refinement.measurements
            if transport.is_clean
            else sample_some_cells(refinement, sites(_DIRECTION_SHARE), samples)
        )
        baked = so_far(light_gradients(refinement, directed))
        air, reflections = in_air.run(trace_at, origin, job.progress) if in_air else (None, None)
        return replace(baked, air=air, reflections=reflections)

    def _faces(self, centred: Scene, extent: Extent, finest: float) -> tuple[Faces, OpenSpace]:
        chosen = [instance for instance in centred.chosen if len(instance.surface.usable)]
        labels = part_labels(chosen)
        bvh = scene_bvh(centred, labels)
        return find_faces(centred, labels, bvh, extent, finest), OpenSpace(bvh, extent)


def _assembled(objects: Iterable[LitCells], scene: Scene, settings: BakeSettings) -> TextureSet:
    dag, spool, meshes = DagBuilder(), Spool(), []
    for lit in objects:
        roots, instance, pages = dag.add_cells(lit.cells), lit.source.instance, {}
        for layer in settings.layers:
            writer = LayerWriter(layer, settings, spool)
            writer.write_cells(lit.cells, lit.sums[layer.name])
            pages[layer.name] = [writer.close]
        baked = BakedObject(
            instance.name, instance.surface.signature, "none", instance.options.density
        )
        placed = PlacedObject(baked, lit.to_grid, scene.by_name[instance.name].matrix)
        meshes.append(
            BakedMesh([[placed]], roots, root_records(roots, lit.source.axes), ADAPTIVE, pages)
        )
    return assemble(meshes, dag, settings.layers, settings)
