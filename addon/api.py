"""The parts of the public API that need Blender. The panel and the command line use them too."""

import atexit
import typing
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import bpy

from ..core.bake import shadows
from ..core.bake.order import BakeOrder
from ..core.bake.update import baked_or_updated, settings_to_match
from ..core.baked.files import Bakes, Files, textures_in
from ..core.baked.shadow_set import ShadowSet
from ..core.baked.texture_set import TextureSet
from ..core.jobs.runner import Runner
from ..core.model.errors import DagTexError, require_known
from ..core.model.lamp import Lamp
from ..core.model.picture import Picture
from ..core.model.progress import Listener, listed, warn_about
from ..core.model.scene import Scene
from ..core.model.settings import BakeSettings, JobSettings, ObjectOptions, ShadowSettings
from ..core.render.image_file import require_image_path
from ..core.render.picture import PreviewSettings, render_picture
from ..core.store.presets import Preset, settings_from
from ..core.system.interrupts import interrupts_raised
from ..core.transport.choice import Transports
from ..core.transport.cycles import CyclesTransport
from ..core.transport.interface import Emitters
from .cycles.device import asking_for
from .cycles.tracer import CyclesTracer
from .images import save_picture
from .materials.nodes import visible_maps
from .scene.evaluation import Snapshot, take_snapshot
from .scene.looks import read_looks
from .scene.motion import leave_out_moving
from .scene.reader import film_exposure, options_for, read_camera, read_scene, restore_baked_names
from .scene.units import units_in_a_metre
from .scene.unsupported import warn_of_shadows, warn_of_textures
from .scratch import Scratch
from .stored.baked_looks import wearers


@atexit.register
def _let_blender_exit() -> None:
    """Blender as a module hangs at exit if one of its types is still referenced.

    The glTF exporter leaves some in `typing`'s caches, which numba keeps alive.
    """
    for clear in getattr(typing, "_cleanups", ()):
        clear()


def _chosen(objects: Iterable[Any] | None) -> set[Any] | None:
    if objects is None:
        return None
    known = bpy.context.scene.objects
    chosen = set()
    for each in [objects] if isinstance(objects, str | bpy.types.Object) else objects:
        if isinstance(each, str):
            if each not in known:
                require_known("object", each, known.keys())
            each = known[each]
        if not isinstance(each, bpy.types.Object):
            raise DagTexError(f"expected Blender objects or their names, not {each!r}")
        chosen.add(each.original)
    return chosen


@contextmanager
def current_scene(
    objects: Iterable[Any] | None = None,
    options: Mapping[str, ObjectOptions] | None = None,
    frame: int | None = None,
    as_baked: bool = False,
    only_still: bool = False,
) -> Iterator[tuple[Scene, Snapshot]]:
    """Blender's current scene as it renders, with `objects` chosen, or all if that is None.

    With `as_baked`, objects that were renamed since the sidebar baked them have their old names.
    With `only_still`, it lacks the objects that move.
    """
    chosen = _chosen(objects)
    with interrupts_raised(), Scratch() as scratch:
        snapshot = take_snapshot(bpy.context.scene, scratch, frame)
        if as_baked:
            restore_baked_names(snapshot)
        absent = (chosen or set()) - {placed.owner for placed in snapshot.meshes}
        absent -= {placed.owner for placed in snapshot.clouds}
        if names := sorted(each.name for each in absent if each.type == "MESH"):
            warn_about(names, f"skipped, as they have no faces that render: {listed(names)}")
        if names := [each.name for each in wearers({e.owner for e in snapshot.meshes})]:
            warn_about(
                names, f"{listed(sorted(names))} have materials from a bake; switch back first"
            )
        if only_still:
            leave_out_moving(snapshot, chosen, partial(options_for, given=options))
        yield read_scene(snapshot, bpy.context.scene, chosen, dict(options or {})), snapshot


def bake(
    objects: Iterable[Any] | None = None,
    maps: Sequence[str] | None = None,
    *,
    preset: Preset = None,
    object_options: Mapping[str, ObjectOptions] | None = None,
    into: Files | None = None,
    progress: Listener | None = None,
    on_round: Callable[[TextureSet], None] | None = None,
    cache: float = JobSettings.cache,
    scheduler: str | None = None,
    **options: Any,
) -> TextureSet:
    """Bake objects of the current scene, or all of it. `options` are fields of `BakeSettings`.

    With no `maps` or `preset`, it bakes base colour, and alpha and emission if materials have them.
    With `into`, the result is that earlier bake with these objects baked anew, or with no `objects`
    with whatever has changed. A lighting bake passes each of its coarser results to `on_round`.
    """
    given = {"maps": maps, **options}
    settings, earlier = settings_from(preset, given), None if into is None else textures_in(into)
    metre = units_in_a_metre(bpy.context.scene)
    settings = (
        settings_to_match(earlier, settings, given, metre) if earlier else settings.in_units(metre)
    )
    for name in object_options or ():
        require_known("object", name, (each.name_full for each in bpy.context.scene.objects))
    job = JobSettings(cache, scheduler)
    with bake_order(objects, object_options, settings, earlier, job) as (order, snapshot):
        if maps is None and preset is None and into is None and settings.maps == BakeSettings.maps:
            names = {instance.name for instance in order.scene.chosen}
            used = {m for each in snapshot.meshes if each.name in names for m in each.materials}
            order = replace(order, settings=settings.updated({"maps": visible_maps(used)}))
        order = replace(order, listener=progress, on_round=on_round)
        return baked_or_updated(order, read_looks(snapshot, bpy.context.scene), objects is not None)


@contextmanager
def bake_order(
    objects: Iterable[Any] | None,
    options: Mapping[str, ObjectOptions] | None,
    settings: BakeSettings,
    earlier: TextureSet | None,
    job: JobSettings,
) -> Iterator[tuple[BakeOrder, Snapshot]]:
    """For the current scene. `settings` have lengths in its units."""
    # A farm's workers may have the GPUs that this machine lacks.
    own_device = "auto" if job.scheduler and settings.device == "gpu" else settings.device
    with (
        asking_for(own_device),
        Runner(job) as runner,
        current_scene(objects, options, None, bool(earlier), settings.lighting) as (
            scene,
            snapshot,
        ),
    ):
        warn_of_textures(snapshot, scene, settings)

        def cycles_for(emitters: Emitters) -> CyclesTransport:
            return CyclesTransport(scene, CyclesTracer(scene, snapshot, settings, emitters), runner)

        transports = Transports(scene, settings, runner, cycles_for)
        yield BakeOrder(scene, settings, transports, runner, earlier), snapshot


def bake_shadows(
    objects: Iterable[Any] | None = None,
    lights: Iterable[Any] | None = None,
    *,
    progress: Listener | None = None,
    cache: float = JobSettings.cache,
    scheduler: str | None = None,
    **options: Any,
) -> ShadowSet:
    """Shadow maps of `lights`, fitted to the receivers `objects`; None means all of either.

    `options` are fields of `ShadowSettings`.
    """
    for name in options:
        require_known("setting", name, ShadowSettings.__dataclass_fields__)
    settings, receivers = ShadowSettings(**options), _chosen(objects)
    given = [lights] if isinstance(lights, str | bpy.types.Object) else lights
    names = None if given is None else [getattr(light, "name_full", light) for light in given]
    blender_scene = bpy.context.scene
    numbers = range(settings.frames[0], settings.frames[1] + 1) if settings.frames else [None]

    def frames() -> Generator[tuple[Scene, list[Lamp]], None, None]:
        try:
            for frame in numbers:
                with current_scene(receivers, frame=frame) as (scene, snapshot):
                    if frame == numbers[0]:
                        warn_of_shadows(snapshot, scene, names)
                    for name in names or ():
                        require_known("light", name, scene.lamp_named)
                    yield scene, [e for e in scene.lamps if names is None or e.name in names]
        finally:
            if settings.frames:  # evaluating a frame writes its animated values onto the objects
                blender_scene.frame_set(
                    blender_scene.frame_current, subframe=blender_scene.frame_subframe
                )

    with Runner(JobSettings(cache, scheduler)) as runner, closing(frames()) as scenes:
        return shadows.bake_shadows(scenes, settings, progress, runner)


def preview(
    files: Files | Bakes, path: str | Path | None = None, *, trace: bool = False, **options: Any
) -> Picture:
    """A picture of bakes on the current scene. `options` are fields of `PreviewSettings`.

    With `trace`, the scene gives its camera alone, and rays find the voxels where they were baked.
    """
    options.setdefault("sky", not bpy.context.scene.render.film_transparent)
    settings = PreviewSettings(**options)
    if path is not None:
        require_image_path(Path(path))
    bakes = Bakes.of(files)
    camera = read_camera(bpy.context.scene, bpy.context.evaluated_depsgraph_get(), settings.size)
    with current_scene(as_baked=True) as (scene, _):
        picture = render_picture(bakes, None if trace else scene, camera, settings)
    if picture.display == "scene":
        picture.pixels[..., :3] *= film_exposure(bpy.context.scene)
    if path is not None:
        save_picture(picture, Path(path), bpy.context.scene)
    return picture
