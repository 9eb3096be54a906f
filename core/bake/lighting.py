"""The lighting bake: light alone, for the scene's own materials.

scene → visible faces → a survey → regions → in each, cells ⇄ sites in rounds → DAG
with the sharp lamps' shadow maps before, and the probes after
"""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from ...kernels.texture.records import ADAPTIVE
from ..baked.assemble import (
    BakedMesh,
    PendingPages,
    PlacedObject,
    assemble,
    pages_of_cells,
    root_records,
)
from ..baked.record import LightBasis
from ..baked.texture_set import TextureSet
from ..jobs.cache import Arrays
from ..jobs.context import JobContext
from ..jobs.runner import Call, Runner
from ..lighting.anchored import Level
from ..lighting.attention import Attention
from ..lighting.grids import FILE_SCALE, Grid
from ..lighting.regions import Region, divided
from ..lighting.rounds import Effort, light_region, sketch_region
from ..lighting.stored_cells import LitCells, by_grid
from ..lighting.tuning import CLEAN, NOISY
from ..model.arrays import stacked
from ..model.progress import Listener, Progress, log
from ..model.scene import Scene
from ..model.settings import BakeSettings
from ..store.baked_object import BakedObject
from ..system.spool import Spool
from ..transport.interface import Emitters, Measurer, Transport
from ..voxel.dag import DagBuilder
from ..voxel.leaves import Cells
from .lighting_plan import LightingPlan
from .probes import ProbeBake
from .shadows import SAMPLES_A_LAMP, bake_sharp_lamps

_SHOWING_SHARE = 0.15  # of the time, at most, for showing regions as they are finished
Show = Callable[[Sequence[LitCells]], None]


def _light_on_farm(shared: tuple[Level, Measurer], region: Region, effort: Effort) -> Arrays:
    (level, transport), progress = shared, Progress("", 1, None)
    measure = partial(transport.measure, advance=progress.advance)
    return light_region(region.cells(level), measure, effort, progress)


@dataclass(frozen=True)
class LightingBake:
    scene: Scene
    plan: LightingPlan
    emitters: Emitters  # the transport's
    settings: BakeSettings
    transport: Transport
    share: float = 1.0  # of the plan's cells
    stage: str = "baking"
    denoises: bool = True

    def describe(self) -> object:
        """All that its result depends on."""
        scene = self.scene
        chosen = [(each.name, each.options, each.surface.vertices) for each in scene.chosen]
        size = (
            self.plan.cells,
            self.plan.regions,
            self.share,
            self.plan.survey.marks.is_own,
            self.plan.is_urgent,
        )
        placed = scene.probes, scene.detail_boxes, scene.metre
        settings = self.settings, self.denoises
        return self.transport.describe(), settings, self.emitters, chosen, size, placed

    def run(
        self,
        runner: Runner,
        listener: Listener | None = None,
        on_round: Callable[[TextureSet], None] | None = None,
    ) -> TextureSet:
        """`on_round` gets the bake so far, without its probes, each time that it has improved."""
        plan, settings, centred = self.plan, self.settings, self.scene.about(self.plan.origin)
        probes = ProbeBake.of(centred, plan, settings) if settings.probes else None
        work = self.share * plan.cells * settings.samples + (probes.samples if probes else 0)
        work += SAMPLES_A_LAMP * len(self.emitters.sharp)
        job = JobContext(runner, Progress(self.stage, work, listener))
        lamps = bake_sharp_lamps(self.scene, self.emitters.sharp, plan.extent, settings, job)
        transport = self.transport.prepare(job.progress.advance)

        def baked(regions: Sequence[LitCells]) -> TextureSet:
            return replace(self._assembled(stacked(regions)), lamps=lamps)

        show = (lambda regions: on_round(baked(regions))) if on_round else None
        whole = baked(self.lit_regions(transport, job, show))
        whole = replace(whole, basis=self._basis(whole.voxels, probes.most_probes if probes else 0))
        if not self.transport.has_light:
            log.warning("the scene has no light, world or emissive material, so its light is black")
        if probes is None:
            return whole
        air, reflections = probes.run(transport, self.emitters, job.progress)
        return replace(whole, air=air, reflections=reflections)

    @property
    def _added_cells(self) -> float:
        return max(self.share * self.plan.cells - int(self.plan.survey.marks.is_own.sum()), 0)

    def _effort(self, region: Region, transport: Transport) -> Effort:
        cells = region.first_count + int(region.share * self._added_cells)
        sampling = CLEAN if transport.is_clean else NOISY
        return Effort(cells, self.settings.samples, sampling, self.denoises)

    def lit_regions(
        self, transport: Transport, job: JobContext, show: Show | None
    ) -> list[LitCells]:
        """Each comes from the cache, from a farm's worker, or from here."""
        level, runner, progress = self.plan.level, job.runner, job.progress
        regions, key = (
            list(divided(self.plan.survey, self.plan.regions, self.plan.is_urgent)),
            runner.key(self.describe),
        )
        efforts = [self._effort(each, transport) for each in regions]
        measure, is_alone = partial(transport.measure, advance=progress.advance), len(regions) == 1
        lit, next_showing = dict[int, LitCells](), 0.0
        shared = cache(lambda: (level, transport.portable(progress.advance)))

        def keep(number: int, arrays: Arrays, is_counted: bool = False) -> None:
            nonlocal next_showing
            lit[number] = LitCells(*arrays)
            progress.advance(0 if is_counted else efforts[number].budget)
            if show and number < len(regions) - 1 and (now := time.monotonic()) > next_showing:
                show(list(lit.values()))
                next_showing = now + (time.monotonic() - now) / _SHOWING_SHARE

        def call(number: int) -> Call:
            return _light_on_farm, shared(), regions[number], efforts[number]

        if show and not is_alone:
            unpaid = partial(transport.measure, advance=lambda _: progress.advance(0))
            for number, region in enumerate(regions):
                lit[number] = sketch_region(region.cells(level), unpaid, efforts[number])
            show(list(lit.values()))
        on_round = (lambda so_far: show([so_far])) if show and is_alone else None
        for number, (region, effort) in enumerate(zip(regions, efforts, strict=True)):
            own_key = key and f"{key}/region {number}"
            if runner.has_farm and transport.is_portable and not is_alone:
                runner.submit(own_key, partial(call, number), partial(keep, number))
            elif found := runner.cache.get(own_key):
                keep(number, found)
            else:  # a farm can still share its rays
                found = light_region(region.cells(level), measure, effort, progress, on_round)
                runner.cache.put(own_key, found)
                keep(number, found, is_counted=True)
        runner.finish()
        return list(lit.values())

    def _assembled(self, lit: LitCells) -> TextureSet:
        dag, spool, meshes, settings = DagBuilder(), Spool(), [], self.settings
        for number, cells, sums in by_grid(lit, self.plan.grids):
            pages = pages_of_cells(cells, sums, settings.layers, settings, spool)
            meshes.append(grid_mesh(self.plan.grids[number], self.scene, dag, cells, pages))
        return assemble(meshes, dag, settings.layers, settings)

    def _basis(self, voxels: int, most_probes: int) -> LightBasis:
        plan, extent = self.plan, np.array((self.plan.extent.low, self.plan.extent.high))
        density = self._added_cells / float(Attention(plan.survey).importance.sum() + 1e-20)
        return LightBasis(
            extent, plan.whole_cells, density, voxels, most_probes, self.transport.check
        )


def grid_mesh(
    grid: Grid, scene: Scene, dag: DagBuilder, cells: Cells, pages: PendingPages
) -> BakedMesh:
    """Adds its `cells` to the `dag`."""
    placed = [
        PlacedObject(
            BakedObject(each.name, each.surface.signature, "none", each.options.density),
            FILE_SCALE @ to_grid,
            scene.by_name[each.name].matrix,
        )
        for each, to_grid in zip(grid.members, grid.to_grid, strict=True)
    ]
    roots = dag.add_cells(cells)
    return BakedMesh([placed], roots, root_records(roots, grid.axes), ADAPTIVE, pages)
