"""The two kinds of bake of a scene's meshes, behind one door: textures, and lighting."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from ..baked.light_groups import LightGroup
from ..baked.texture_set import TextureSet
from ..jobs.runner import Runner
from ..model.errors import DagTexError
from ..model.lamp import DEFAULT_GROUP
from ..model.progress import Listener, listed
from ..model.scene import Scene
from ..model.settings import MOST_LIGHT_GROUPS, BakeSettings
from ..shadow.fitness import why_not_sharp
from ..shadow.sharp import choose_sharp_lamps, warn_of_sharp_lamps
from ..transport.choice import Transports
from ..transport.interface import Emitters
from .light_groups import bake_groups
from .lighting import LightingBake
from .lighting_plan import LightingPlan, plan_lighting
from .textures import bake_textures, plan_bake
from .update import share_of_update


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


@dataclass(frozen=True)
class BakeOrder:
    scene: Scene
    settings: BakeSettings
    transports: Transports
    runner: Runner
    earlier: TextureSet | None = None  # the bake that this one updates
    listener: Listener | None = None
    on_round: Callable[[TextureSet], None] | None = None  # gets each coarser result, if any


class Pipeline(NamedTuple):
    plan: Callable[[Scene, BakeSettings], Plan]
    run: Callable[[BakeOrder], TextureSet]


def pipeline_for(settings: BakeSettings) -> Pipeline:
    return (
        Pipeline(plan_lighting, _lighting) if settings.lighting else Pipeline(plan_bake, _textures)
    )


def _textures(order: BakeOrder) -> TextureSet:
    is_lit = any(layer.per_instance for layer in order.settings.layers)
    transport = order.transports(Emitters()) if is_lit else None
    return bake_textures(order.scene, order.settings, transport, order.listener, order.runner)


def _lighting(order: BakeOrder) -> TextureSet:
    """One bake for each light group, each with a transport of its own."""
    scene, settings, earlier = order.scene, order.settings, order.earlier
    groups = _light_groups(scene) if settings.light_groups else [LightGroup()]
    if earlier and earlier.light_groups != [group.name for group in groups]:
        raise DagTexError("the scene's light groups are no longer the bake's; bake all of it anew")
    plan = plan_lighting(scene, settings, order.transports.origin, share_of_update(earlier, scene))
    ranges, bakes = _sharp_lamps(order, plan), {}
    for group in groups:
        alone = group.name if len(groups) > 1 else None
        sharp = (
            each for each in ranges.items() if alone in (None, scene.lamp_named[each[0]].group)
        )
        transport = order.transports(emitters := Emitters(alone, tuple(sharp)), plan.whole_cells)
        bakes[group] = LightingBake(scene, plan, emitters, settings, transport)
    return bake_groups(bakes, order.runner, order.listener, order.on_round)


def _sharp_lamps(order: BakeOrder, plan: LightingPlan) -> dict[str, float]:
    """Their ranges by name. An update keeps the earlier bake's, as its other cells rely on them."""
    if not order.earlier:
        scene, level = order.scene.about(plan.origin), plan.level
        return choose_sharp_lamps(scene, order.settings, level.extent, level.obstacles.bvh)
    groups = (each.lamps for each in order.earlier.by_group if each.lamps)
    ranges = {name: own for lamps in groups for name, own in lamps.ranges.items()}
    if lost := sorted(ranges.keys() - {lamp.name for lamp in order.scene.lamps if lamp.intensity}):
        raise DagTexError(
            f"the bake's lamps {listed(lost)} are gone or changed; bake all of it anew"
        )
    if ranges and (cause := why_not_sharp(order.scene)):
        warn_of_sharp_lamps(list(ranges), cause)
    return ranges


def _light_groups(scene: Scene) -> list[LightGroup]:
    """Those that have any light, with the default one first."""
    glowing = [each for each in scene.instances if each.surface.glowing]
    names = {each.light_group for each in glowing} | {each.group for each in scene.lamps}
    names |= {scene.world.group} if scene.world else set()
    if len(names) > MOST_LIGHT_GROUPS:
        raise DagTexError(f"a bake holds at most {MOST_LIGHT_GROUPS} light groups; merge some")
    if scene.scatterers and len(names) > 1:
        raise DagTexError(
            f"{listed(scene.scatterers)} scatter lamps or emissive objects, which light groups "
            "cannot switch; make those instances real"
        )
    ordered = sorted(names or [DEFAULT_GROUP], key=lambda name: (name != DEFAULT_GROUP, name))
    return [LightGroup(n, tuple(e.name for e in glowing if e.light_group == n)) for n in ordered]
