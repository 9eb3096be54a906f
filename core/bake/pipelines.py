"""The two kinds of bake of a scene's meshes, behind one door: textures, and lighting."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from ..baked.texture_set import TextureSet
from ..model.errors import DagTexError
from ..model.progress import listed
from ..model.scene import Scene
from ..model.settings import BakeSettings
from ..shadow.fitness import why_not_sharp
from ..shadow.sharp import choose_sharp_lamps, warn_of_sharp_lamps
from .light_groups import bake_groups
from .lighting import LightingBake
from .lighting_plan import LightingPlan, plan_lighting
from .lit_textures import bake_lit_textures
from .order import BakeOrder
from .textures import bake_textures, plan_bake


class Plan(Protocol):
    """What a bake will cost."""

    @property
    def stored_bytes(self) -> float: ...

    @property
    def peak_bytes(self) -> float: ...

    @property
    def seconds(self) -> float | None:
        """Roughly, where that can be told."""

    def voxels_in_words(self, metre: float) -> str: ...


class Pipeline(NamedTuple):
    plan: Callable[[Scene, BakeSettings], Plan]
    run: Callable[[BakeOrder], TextureSet]


def pipeline_for(settings: BakeSettings) -> Pipeline:
    return (
        Pipeline(plan_lighting, _lighting) if settings.lighting else Pipeline(plan_bake, _textures)
    )


def _textures(order: BakeOrder) -> TextureSet:
    if any(layer.per_instance for layer in order.settings.layers):
        return bake_lit_textures(order)
    return bake_textures(order.scene, order.settings, None, order.listener, order.runner)


def _lighting(order: BakeOrder) -> TextureSet:
    """One bake for each light group, each with a transport of its own."""
    scene, settings, earlier = order.scene, order.settings, order.earlier
    if earlier and earlier.light_groups != [group.name for group in order.light_groups()]:
        raise DagTexError("the scene's light groups are no longer the bake's; bake all of it anew")
    share = _share_of_update(earlier, scene)
    plan = plan_lighting(scene, settings, order.transports.origin, share, order.listener)
    bakes = {
        group: LightingBake(scene, plan, own, settings, order.transports(own, plan.whole_cells))
        for group, own in order.emitters(_sharp_lamps(order, plan)).items()
    }
    return bake_groups(bakes, order.runner, order.listener, order.on_round)


def _sharp_lamps(order: BakeOrder, plan: LightingPlan) -> dict[str, float]:
    """Their ranges by name. Named objects get the earlier bake's, which its others rely on."""
    if not order.earlier:
        scene, level = order.scene.about(plan.origin), plan.level
        return choose_sharp_lamps(scene, order.settings, level.extent, level.obstacles.bvh)
    ranges = order.earlier.sharp_ranges
    if lost := sorted(ranges.keys() - {lamp.name for lamp in order.scene.lamps if lamp.intensity}):
        raise DagTexError(
            f"the bake's lamps {listed(lost)} are gone or changed; bake all of it anew"
        )
    if ranges and (cause := why_not_sharp(order.scene)):
        warn_of_sharp_lamps(list(ranges), cause)
    return ranges


def _share_of_update(earlier: TextureSet | None, scene: Scene) -> float:
    """A lighting bake's count of cells is for the whole scene, so an update gets its part of it."""
    if earlier is None or not scene.others:
        return 1.0
    first_pages, grids = np.unique(earlier.records.first_pages(0), return_inverse=True)
    values = np.add.reduceat(earlier.records.page_sizes(0), first_pages)
    areas = np.square([each.signature[1] for each in earlier.baked_objects]) + 1e-30
    sizes = (values / np.bincount(grids, areas))[grids] * areas  # joined pieces share a grid
    own = [
        sizes[earlier.object_indices[i.name]] if i.name in earlier.object_indices else sizes.mean()
        for i in scene.chosen
    ]
    return min(1.2 * sum(own) / sizes.sum() + 0.02, 1.0)
