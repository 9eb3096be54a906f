"""The shadow bake: scene → occluders → views → one hierarchy for each lamp."""

from collections.abc import Iterable, Sequence

import numpy as np

from ..baked.shadow_set import ShadowSet, joined_lights
from ..baked.sharp_lamps import SharpLamps
from ..jobs.context import JobContext
from ..jobs.runner import Runner
from ..model.arrays import bounds, box_corners
from ..model.errors import DagTexError
from ..model.extent import Extent, without_ground
from ..model.lamp import Lamp
from ..model.progress import Listener, Progress
from ..model.scene import Scene, world_bounds
from ..model.settings import BakeSettings, ShadowSettings
from ..shadow.light import LightBuilder
from ..shadow.occluders import Occluders, gather_occluders
from ..shadow.sharp import resolution_for, with_penumbra

SAMPLES_A_LAMP = 30_000  # of light, which take about as long as a sharp lamp's maps


def bake_shadows(
    frames: Iterable[tuple[Scene, Sequence[Lamp]]],
    settings: ShadowSettings,
    listener: Listener | None = None,
    runner: Runner | None = None,
) -> ShadowSet:
    """Each frame is a scene, whose chosen instances are the receivers, and its lamps."""
    builders: dict[str, LightBuilder] = {}
    first_frame = settings.frames[0] if settings.frames else 0
    for index, (scene, lamps) in enumerate(frames):
        if not lamps:
            raise DagTexError("the scene has no light that renders; add a sun, spot or other light")
        if not any(len(instance.posed.usable) for instance in scene.chosen):
            raise DagTexError("there is nothing to receive shadows: no chosen object has faces")
        receivers = np.concatenate([i.world_corners().reshape(-1, 3) for i in scene.chosen])
        builders = builders or {
            lamp.name: LightBuilder(lamp, receivers, settings) for lamp in lamps
        }
        if set(builders) != {lamp.name for lamp in lamps}:
            raise DagTexError("the lights must render in every frame; choose those that do")
        low, high = world_bounds((*scene.instances, *scene.strands))
        occluders = _occluders_by_lamp(scene, lamps, (high - low).max() / settings.resolution)
        views = {
            lamp.name: builders[lamp.name].views(lamp, receivers, box_corners(low, high))
            for lamp in lamps
        }
        stage = f"shadows of frame {first_frame + index}" if settings.frames else "shadows"
        progress = Progress(stage, sum(map(len, views.values())), listener)
        for lamp in lamps:
            own = views[lamp.name], occluders[lamp.unblocked_by]
            builders[lamp.name].add(lamp, *own, runner or Runner(), progress)
    words = joined_lights([builder.words() for builder in builders.values()])
    return ShadowSet(words, tuple(builders), settings.receivers, first_frame)


def _occluders_by_lamp(
    scene: Scene, lamps: Sequence[Lamp], texel: float
) -> dict[frozenset[str], Occluders]:
    """By `Lamp.unblocked_by`, which is the same for all unless there is shadow linking."""
    distinct = {lamp.unblocked_by: lamp for lamp in lamps}
    return {key: gather_occluders(scene, lamp, texel) for key, lamp in distinct.items()}


def bake_sharp_lamps(
    scene: Scene,
    ranges: Sequence[tuple[str, float]],
    extent: Extent,
    settings: BakeSettings,
    job: JobContext,
) -> SharpLamps | None:
    """One map or a cube of them for each of the named lamps, from its centre and to its range."""
    if not ranges:
        return None
    lamps, lights = [scene.lamp_named[name] for name, _ in ranges], []
    corners = np.concatenate([instance.world_corners() for instance in scene.instances])
    everything, occluders = (
        box_corners(*bounds(corners)),
        _occluders_by_lamp(scene, lamps, extent.finest),
    )
    # A plane cannot shadow itself, so a sun's map need cover only what stands on the ground.
    shadowing = without_ground(corners).reshape(-1, 3)
    for lamp, (_, reach) in zip(lamps, ranges, strict=True):
        # A lamp's map reaches to any depth, and a huge ground must not push its near plane out.
        receivers, deepest = everything, box_corners(extent.low, extent.high)
        casting, place = occluders[lamp.unblocked_by], lamp.matrix[:3, 3]
        if lamp.kind == "sun":
            receivers, deepest = with_penumbra(shadowing, lamp, extent), everything
        elif reach < np.inf:
            receivers, deepest = (box_corners(place - r, place + r) for r in (reach, reach / 3))
            casting = casting.within(place, reach)
        own = ShadowSettings(resolution_for(lamp, reach, extent, settings), samples=1)
        builder = LightBuilder(lamp, receivers, own)
        views = builder.views(lamp, receivers, deepest)
        builder.add(lamp, views, casting, job.runner, Progress("", 1, None))
        lights.append(builder.words())
        job.progress.advance(SAMPLES_A_LAMP)
    shadows = ShadowSet(joined_lights(lights), tuple(lamp.name for lamp in lamps), "any", 0)
    return SharpLamps.of(lamps, shadows, [reach for _, reach in ranges])
