"""A lighting bake of Blender's scene: one for each light group, each with a tracer of its own."""

from collections.abc import Mapping

from ..core.bake.lighting import Lamps, LightingBake
from ..core.bake.update import share_of_update
from ..core.format.light_groups import LightGroup
from ..core.format.texture_set import TextureSet
from ..core.model.errors import DagTexError
from ..core.model.scene import Scene
from ..core.model.settings import BakeSettings, ObjectOptions
from .cycles.tracer import CyclesTracer
from .scene.evaluation import Snapshot
from .scene.lamps import lamps_for_lighting
from .scene.light_groups import light_groups


def lighting_bakes(
    scene: Scene,
    snapshot: Snapshot,
    settings: BakeSettings,
    earlier: TextureSet | None,
    options: Mapping[str, ObjectOptions] | None,
) -> dict[LightGroup, LightingBake]:
    lamps, bakes = lamps_for_lighting(scene, snapshot, settings, earlier, options), {}
    groups = light_groups(snapshot) if settings.light_groups else [LightGroup()]
    if earlier and earlier.light_groups != [group.name for group in groups]:
        raise DagTexError("the scene's light groups are no longer the bake's; bake all of it anew")
    for group in groups:
        alone = group.name if len(groups) > 1 else None
        every, sharp = (
            [e for e in own if alone in (None, e.group)] for own in (lamps.every, lamps.sharp)
        )
        tracer = CyclesTracer(scene, snapshot, settings, [each.name for each in sharp], alone)
        share = share_of_update(earlier, scene)
        bakes[group] = LightingBake(scene, Lamps(every, sharp), settings, tracer, share)
    return bakes
