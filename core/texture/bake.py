"""The bake: scene → bodies → voxels → values → one DAG and its compressed maps."""

import numpy as np

from ..errors import DagTexError
from ..light.baker import LightBaker
from ..light.sampling import Tracer
from ..progress import Listener, Progress
from ..scene import Scene
from ..settings import BakeSettings
from ..voxel.bricks import MAX_ROOTS, ONE_SIDE, voxelize_mesh
from ..voxel.dag import DagBuilder
from ..voxel.sides import choose_sides
from ..voxel.voxels import warn_of_skipped
from .assemble import BakedBody, assemble
from .bodies import fit_to_grid, gather_bodies
from .budget import Budget, plan_budget
from .images import PyramidCache
from .maps import MAPS
from .texture_set import TextureSet
from .transfer import transfer


def plan_bake(scene: Scene, settings: BakeSettings) -> Budget:
    instances = tuple(instance for instance in scene.chosen if len(instance.surface.usable))
    if not instances:
        raise DagTexError("there is nothing to bake: no chosen object has faces that render")
    return plan_budget(gather_bodies(instances, settings), settings)


def bake_textures(
    scene: Scene, settings: BakeSettings, tracer: Tracer, listener: Listener | None = None
) -> TextureSet:
    budget = plan_bake(scene, settings)
    surfaces = {instance.surface for instance in scene.chosen}
    warn_of_skipped(sum(len(surface.triangles) - len(surface.usable) for surface in surfaces))
    shared_maps = [name for name in settings.maps if not MAPS[name].per_instance]
    lit_maps = [name for name in settings.maps if MAPS[name].per_instance]
    # In units of one voxel of a material map, which takes about a tenth of a sample of light.
    light_work = 10.0 * settings.samples * len(lit_maps)
    total = sum(budget.voxels) * len(shared_maps) + budget.probes * light_work
    progress = Progress("baking", total, listener)
    light = LightBaker(scene, lit_maps, settings, tracer, progress) if lit_maps else None
    dag, pyramids, baked = DagBuilder(), PyramidCache(), []

    for body, expected in zip(budget.bodies, budget.voxels, strict=True):
        mesh = fit_to_grid(body, budget.voxel_size)
        axes = ONE_SIDE if body.options.sides == "single" else choose_sides(mesh.corners)
        if (mesh.parts.max() + 1) * len(axes) >= MAX_ROOTS:
            raise DagTexError(f"{body.name} has too many parts to split; turn its split off")
        voxelized = voxelize_mesh(mesh.corners, mesh.height, mesh.normals, axes, mesh.parts)
        roots = dag.add(voxelized.leaves, mesh.height)
        result = BakedBody(
            body, mesh.to_grid, mesh.height, axes, roots, int(voxelized.leaves.voxel_offsets()[-1])
        )
        if shared_maps:
            work = expected * len(shared_maps)
            result.pages.update(
                transfer(body, mesh, voxelized, shared_maps, settings, pyramids, progress, work)
            )
        if light:
            light.add(body, mesh, voxelized, result.pages, expected * light_work)
        baked.append(result)
    pyramids.keep_only(set())
    if light:
        light.finish()
    return assemble(baked, np.ascontiguousarray(dag.words), settings, budget.voxel_size)
