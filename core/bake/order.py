"""All that one bake of a scene's meshes is given, and the light groups that follow from it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ..baked.light_groups import LightGroup
from ..baked.texture_set import TextureSet
from ..jobs.runner import Runner
from ..model.arrays import Array
from ..model.camera import Camera
from ..model.errors import DagTexError
from ..model.lamp import DEFAULT_GROUP
from ..model.progress import Listener, listed
from ..model.scene import Scene
from ..model.settings import MOST_LIGHT_GROUPS, BakeSettings
from ..transport.choice import Transports
from ..transport.interface import Emitters


class Step(NamedTuple):
    """An update so far."""

    textures: TextureSet
    boxes: Array  # (N, 2, 3), in the world: around the cells that it changes, once it has any
    is_last: bool = False


class Watcher(NamedTuple):
    """Someone who looks at an update as it goes."""

    on_step: Callable[[Step], None]
    camera: Camera | None  # what it sees is lit first


@dataclass(frozen=True)
class BakeOrder:
    scene: Scene
    settings: BakeSettings
    transports: Transports
    runner: Runner
    earlier: TextureSet | None = None  # the bake that this one updates
    listener: Listener | None = None
    on_round: Callable[[TextureSet], None] | None = None  # gets each coarser result, if any
    watcher: Watcher | None = None

    def light_groups(self) -> list[LightGroup]:
        return _light_groups(self.scene) if self.settings.light_groups else [LightGroup()]

    def emitters(self, ranges: Mapping[str, float]) -> dict[LightGroup, Emitters]:
        """Those of each light group, where the sharp lamps have these `ranges`."""
        groups, lamps, found = self.light_groups(), self.scene.lamp_named, {}
        for group in groups:
            alone = group.name if len(groups) > 1 else None
            sharp = (each for each in ranges.items() if alone in (None, lamps[each[0]].group))
            found[group] = Emitters(alone, tuple(sharp))
        return found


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
